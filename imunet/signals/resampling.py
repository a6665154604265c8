"""Changing the sample rate without aliasing."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from imunet.recording import Array

# Half the filter's length, in samples of the slower rate. A live stream lags by this much, so it is short.
LOBES = 5
CUTOFF_OF_NYQUIST = 0.8
KAISER_BETA = 5.0


def rate_ratio(from_hz: float, to_hz: float) -> tuple[int, int]:
    """Whole numbers `up, down` with `to_hz / from_hz = up / down`, to within milliseconds an hour."""
    ratio = Fraction(to_hz / from_hz).limit_denominator(100_000)
    return ratio.numerator, ratio.denominator


@lru_cache(maxsize=4)
def _low_pass(up: int, down: int) -> Array:
    slower = max(up, down)
    taps = signal.firwin(2 * LOBES * slower + 1, CUTOFF_OF_NYQUIST / slower, window=("kaiser", KAISER_BETA))
    # Each output uses every `up`-th tap. Unless each such phase sums alike, gravity gains a ripple.
    phase = np.arange(len(taps)) % up
    return taps / np.bincount(phase, taps)[phase] / up


def resample(samples: Array, from_hz: float, to_hz: float) -> Array:
    """Resample with a windowed-sinc filter. Sample 0 keeps its time; the ends are held, not zeroed."""
    up, down = rate_ratio(from_hz, to_hz)
    if up == down or len(samples) == 0:
        return samples
    changed = signal.resample_poly(samples, up, down, window=_low_pass(up, down), padtype="edge")
    return changed.astype(np.float32)


class Resampler:
    """`resample` for a signal that comes in chunks. It lags by `LOBES` samples of the slower rate."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self._up, self._down = rate_ratio(from_hz, to_hz)
        taps = np.ones(1) if self._up == self._down else _low_pass(self._up, self._down) * self._up
        self._half, self._width = len(taps) // 2, -(-len(taps) // self._up)
        self._taps = np.pad(taps, (0, self._up)).astype(np.float32)
        self._kept: Array | None = None
        self._taken = self._given = 0

    def push(self, samples: Array, is_last: bool = False) -> Array:
        kept = samples if self._kept is None else np.concatenate([self._kept, samples])
        self._taken += len(samples)
        ready = -(-(self._taken * self._up - (0 if is_last else self._half)) // self._down)
        places = np.arange(self._given, ready) * self._down + self._half
        back = np.arange(self._width)
        rows = (places // self._up)[:, None] - back - (self._taken - len(kept))
        weights = self._taps[(places % self._up)[:, None] + back * self._up]
        self._given, self._kept = max(self._given, ready), kept[-2 * self._width :]
        return np.einsum("ot,ot...->o...", weights, kept.take(rows, axis=0, mode="clip"))


def resampled_length(length: int, from_hz: float, to_hz: float) -> int:
    up, down = rate_ratio(from_hz, to_hz)
    return -(-length * up // down)
