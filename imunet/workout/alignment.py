"""Finding a saved workout in a recording, by the samples that are kept of each set.

They need not be equal, since a file with an uneven clock is laid on another grid once it is cut.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import oaconvolve

from imunet.recording import Array, Recording
from imunet.teaching.clips import Clip

RATE_HZ = 50
SMOOTHED_SAMPLES = 25
# The largest difference from a copy, as a share of the movement's size. Nobody repeats a set that exactly.
MOST_MISMATCH = 0.5


def smoothed(recording: Recording) -> Array:
    """The first IMU's acceleration at `RATE_HZ`, without the detail that depends on the grid."""
    grid_s, own_s = np.arange(int(recording.duration_s * RATE_HZ)) / RATE_HZ, recording.time_s
    axes = [np.interp(grid_s, own_s, each) for each in recording.sensor(recording.positions[0], "acc").T]
    return np.stack(uniform_filter1d(axes, SMOOTHED_SAMPLES), axis=1)


def shift_s(signal: Array, sets: Sequence[tuple[float, Clip]]) -> float | None:
    """How much later a saved workout's sets lie in a `smoothed` recording, or None if it is of another workout.

    Args:
        sets: Each one's start in the saved recording, and its samples.
    """
    parts = [(_first_row(start_s, clip), smoothed(clip.recording)) for start_s, clip in sets]
    for first, part in (parts[at] for at in {0, len(parts) // 2, len(parts) - 1} if parts):
        if len(signal) < len(part) / 2:
            continue
        shift = _closest_row(signal, part) - first
        if max(_mismatch(signal, each, row + shift) for row, each in parts) < MOST_MISMATCH:
            return shift / RATE_HZ
    return None


def _first_row(start_s: float, clip: Clip) -> int:
    rate_hz = clip.recording.rate_hz
    return round(round((start_s - clip.span_s[0]) * rate_hz) / rate_hz * RATE_HZ)


def _closest_row(signal: Array, part: Array) -> int:
    """Where `part` starts if its mean squared difference is least. Up to half of it may lie outside."""
    whole, own = np.ones_like(signal), np.ones_like(part)

    def products(one: Array, other: Array) -> Array:
        return oaconvolve(one, other[::-1], axes=0).mean(axis=1)

    shared = products(whole, own)
    squares = products(signal**2, own) + products(whole, part**2) - 2 * products(signal, part)
    return int(np.where(shared >= len(part) / 2, squares / shared, np.inf).argmin()) - len(part) + 1


def _mismatch(signal: Array, part: Array, first: int) -> float:
    """Over the rows that both have, but for their ends, which are smoothed from one side only."""
    rows = np.arange(max(first, 0) + SMOOTHED_SAMPLES, min(first + len(part), len(signal)) - SMOOTHED_SAMPLES)
    differences = np.linalg.norm(signal[rows] - part[rows - first], axis=1)
    return float(differences.max(initial=0) / (np.linalg.norm(part.std(axis=0)) + 1e-9))
