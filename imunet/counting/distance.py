"""The two distance counters of Krutz et al. 2023, section 4.

Their sample counts at 30 Hz are given here in seconds. They keep 9 of 18 channels; with 9 or fewer, all are kept.
"""

from dataclasses import replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from imunet.counting.boundaries import around
from imunet.recording import Array, Recording
from imunet.results import Count
from imunet.signals.filters import moving_average
from imunet.signals.resampling import resample

PATTERN_S = 30 / 30
SMOOTHING_S = 15 / 30
SEPARATION_S = 20 / 30
STEADINESS_WINDOW_S = 90 / 30
CHANNELS, PROMINENCE = 9, 0.2
MINIMA_RATE_HZ = 25.0


def count_median_crossings(recording: Recording) -> Count:
    """Count the times the distance to the set's middle second falls through its median."""
    time_s, curve = distance_curve(recording)
    above = curve > np.median(curve)
    return around(time_s[1:][above[:-1] & ~above[1:]], recording.duration_s)


def count_minima(recording: Recording, channels: int = CHANNELS, prominence: float = PROMINENCE) -> Count:
    """Count the prominent minima of that distance, taken over the steadiest `channels`.

    It works at `MINIMA_RATE_HZ` whatever the sensor's rate, as `distance_graph` does.
    """
    samples = resample(recording.samples, recording.rate_hz, MINIMA_RATE_HZ)
    time_s, curve = distance_curve(replace(recording, samples=samples, rate_hz=MINIMA_RATE_HZ), channels)
    minima, found = scipy.signal.find_peaks(-curve, distance=SEPARATION_S * MINIMA_RATE_HZ, prominence=0)
    prominent = found["prominences"] >= prominence * found["prominences"].max(initial=0)
    return around(time_s[minima[prominent]], recording.duration_s)


def distance_curve(recording: Recording, channels: int | None = None) -> tuple[Array, Array]:
    """The middle of every segment, and its smoothed L1 distance to the segment in the middle of the set."""
    samples = recording.columns(recording.inertial_channels)
    samples = samples[:, np.ptp(samples, axis=0) > 0]
    scaled = 2 * (samples - samples.min(axis=0)) / np.ptp(samples, axis=0) - 1
    if channels is not None:
        scaled = scaled[:, _by_steadiness(scaled, recording.rate_hz)[:channels]]
    width = round(PATTERN_S * recording.rate_hz)
    middle = (len(scaled) - width) // 2
    curve = distance_to(scaled[middle : middle + width], scaled)
    time_s = (np.arange(len(curve)) + width / 2) / recording.rate_hz
    return time_s, moving_average(curve, round(SMOOTHING_S * recording.rate_hz))


def distance_to(pattern: Array, samples: Array) -> Array:
    """Equations 1 and 2: the L1 distance from `pattern` to the segment that starts at each row."""
    segments = len(samples) - len(pattern) + 1
    total = np.zeros((segments, samples.shape[1]), np.float32)
    for offset, row in enumerate(pattern):
        total += np.abs(samples[offset : offset + segments] - row)
    return total.sum(axis=1)


def _by_steadiness(samples: Array, rate_hz: float) -> Array:
    """Channels in order of equation 6: the range of their windowed standard deviation over its mean."""
    width = min(len(samples), round(STEADINESS_WINDOW_S * rate_hz))
    spread = sliding_window_view(samples, width, axis=0)[:: width // 2].std(axis=-1)
    return np.argsort(np.ptp(spread, axis=0) / (spread.mean(axis=0) + 1e-12), kind="stable")
