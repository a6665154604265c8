"""Checking windows that come as an array, `[window, channel, time]`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from imunet.console import log
from imunet.errors import ImunetError
from imunet.recording import GRAVITY_MS2, UNNAMED_POSITION, Array, channels_of

LAYOUT = "[window, channel, time]"
# The median norm of real acceleration, from lying still to jumping, in g.
PLAUSIBLE_NORM_G = (0.5, 5.0)
# With more of a window at exactly zero than this, it is hardly a still sensor's rounding.
MOST_ZERO_SHARE = 0.1


def as_windows(x: ArrayLike, n_channels: int | None = None) -> Array:
    """Finite float32 windows, with `n_channels` if that is known."""
    try:
        with np.errstate(over="ignore"):
            windows = np.asarray(x, dtype=np.float32)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ImunetError(f"x: is no array of numbers ({error}). Give equally long windows, as {LAYOUT}.") from None
    if windows.ndim != 3 or not windows.size:
        remedy = "For one window, give x[None]." if windows.ndim == 2 else ""
        raise ImunetError(f"x: has shape {windows.shape}. Give at least one window, as {LAYOUT}. {remedy}".strip())
    _, channels, length = windows.shape
    if (channels > length and length % 3 == 0) if n_channels is None else channels != n_channels == length:
        raise ImunetError(
            f"x: has shape {windows.shape}, which looks like [window, time, channel]. "
            f"Give {LAYOUT}: x.transpose(0, 2, 1)."
        )
    if n_channels not in (None, channels):
        raise ImunetError(f"x: has shape {windows.shape}, but there are {n_channels} channels. Give {LAYOUT}.")
    if len(broken := np.flatnonzero(~np.isfinite(windows).all(axis=(1, 2)))):
        raise ImunetError(
            f"x: holds NaN or infinity in {len(broken)} of its windows, first in window {broken[0]}. "
            "Interpolate those values, or leave the windows out."
        )
    return windows


def without_padding(windows: Array, channels: Sequence[str], has_gravity: bool) -> list[Array]:
    """Each window less the samples at its ends in which every channel is zero.

    Only a sensor that feels gravity never reads so. Any other zeros may be real, so they stay and are warned of.
    """
    is_real = np.asarray(windows.any(axis=1))
    firsts, stops = is_real.argmax(axis=1), windows.shape[2] - is_real[:, ::-1].argmax(axis=1)
    if not (has_gravity and any("_acc_" in name for name in channels)):
        firsts[:], stops[:] = 0, windows.shape[2]
    if len(doubtful := np.flatnonzero(is_real.sum(axis=1) < (1 - MOST_ZERO_SHARE) * (stops - firsts))):
        log.warning(
            "x: has many samples of only zeros in %d of its windows, first in window %d, and they are read as signal. "
            "If they are padding or lost samples, fill their place by repeating the real ones.",
            *(len(doubtful), doubtful[0]),
        )
    return [window[:, first:stop] for window, first, stop in zip(windows, firsts, stops, strict=True)]


def as_rate(rate_hz: float) -> float:
    if not (isinstance(rate_hz, int | float | np.number) and 1 <= rate_hz < np.inf):
        raise ImunetError(f"rate_hz: is {rate_hz!r}. Give the number of samples per second, such as 50.")
    return float(rate_hz)


def usual_channels(count: int) -> tuple[str, ...]:
    """An accelerometer, and perhaps a gyroscope after it. Any more could be in many orders."""
    if count not in (3, 6):
        raise ImunetError(
            f"x: has {count} channels, if it is {LAYOUT}, and only 3 or 6 go without names. "
            'Give them, as in channels=["wrist_acc_x", "wrist_acc_y", "wrist_acc_z", "wrist_gyr_x", ...].'
        )
    return tuple(channels_of(UNNAMED_POSITION, "acc") + channels_of(UNNAMED_POSITION, "gyr"))[:count]


def acceleration_norm(windows: Array, channels: Sequence[str]) -> float | None:
    """The median norm of the first accelerometer, if there is one. Padding is left out."""
    first = next((name for name in channels if name.endswith("_acc_x")), None)
    if first is None:
        return None
    rows = [channels.index(first[:-1] + axis) for axis in "xyz"]
    some = windows[:: 1 + len(windows) // 1000]
    norms = np.linalg.norm(some[:, rows], axis=1)[some.any(axis=1)]
    return float(np.median(norms)) if len(norms) else 0.0


def is_gravity(norm_ms2: float) -> bool:
    return PLAUSIBLE_NORM_G[0] < norm_ms2 / GRAVITY_MS2 < PLAUSIBLE_NORM_G[1]
