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


def resampled_length(length: int, from_hz: float, to_hz: float) -> int:
    up, down = rate_ratio(from_hz, to_hz)
    return -(-length * up // down)
