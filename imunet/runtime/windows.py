"""One answer for each of many windows."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from imunet.console import progress
from imunet.errors import ImunetError
from imunet.recording import Array
from imunet.runtime.metadata import ClassifierInfo
from imunet.signals.resampling import resample
from imunet.windows import acceleration_norm, as_rate, as_windows, is_gravity, without_padding

# Unless a network was fitted to its windows, a shorter one is tiled to this length, as it is in training.
SHORTEST_READ_S = 12.0
BATCH_SAMPLES = 50_000


def checked_signals(x: ArrayLike, rate_hz: float | None, info: ClassifierInfo) -> list[Array]:
    """A user's windows at the model's rate, without their padding."""
    windows = as_windows(x, len(info.channels))
    norm = acceleration_norm(windows, info.channels)
    if info.has_gravity and norm is not None and not is_gravity(norm):
        raise ImunetError(
            f"x: the acceleration has a median norm of {norm:.3g}, where gravity gives 9.81. "
            "Give it in m/s² and with gravity, as the model was trained."
        )
    from_hz = (info.window_rate_hz or info.rate_hz) if rate_hz is None else as_rate(rate_hz)
    real = without_padding(windows, info.channels, info.has_gravity)
    return _by_length(lambda alike: resample(alike.T, from_hz, info.rate_hz).T, real)


def tile_indices(length: int, rate_hz: float, fitted_samples: int | None) -> Array:
    """They repeat `length` samples up to `fitted_samples`, or else as often as it takes to fill `SHORTEST_READ_S`."""
    if fitted_samples:
        return np.arange(max(length, fitted_samples)) % length
    return np.tile(np.arange(length), -(-round(SHORTEST_READ_S * rate_hz) // length))


def rows_to_read(length: int, info: ClassifierInfo) -> Array:
    """The samples of a window that the classifier is given, in order."""
    rows = tile_indices(length, info.rate_hz, info.fitted_samples)
    if info.fitted_samples:
        return rows
    # The frames that come late are drawn out by going on from the start.
    return np.resize(rows, (max(1, len(rows) // info.stride) + info.delay_frames) * info.stride)


def mean_outputs(run: Callable[[Array], Array], signals: Sequence[Array], info: ClassifierInfo) -> list[Array]:
    """From each `[channel, time]` at the model's rate to the mean of the frames that `run` gives for it."""

    def means(alike: Array) -> Iterator[Array]:
        rows = rows_to_read(alike.shape[-1], info)
        batch = max(1, BATCH_SAMPLES // len(rows))
        for start in progress(range(0, len(alike), batch), "Predicting"):
            some = np.ascontiguousarray(alike[start : start + batch][..., rows])
            yield from run(some)[:, info.delay_frames :].mean(axis=1)

    return _by_length(means, signals)


def _by_length(function: Callable[[Array], Iterable[Array]], windows: Sequence[Array]) -> list[Array]:
    """The result for each window, from a function that takes a stack of equally long ones."""
    lengths = np.array([each.shape[-1] for each in windows])
    results: dict[int, Array] = {}
    for length in np.unique(lengths):
        places = np.flatnonzero(lengths == length).tolist()
        results.update(zip(places, function(np.stack([windows[place] for place in places])), strict=True))
    return [results[place] for place in range(len(windows))]
