"""Zero-phase smoothing, autocorrelation, and runs of equal values."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, signal

from imunet.recording import Array


def moving_average(samples: Array, width: int) -> Array:
    return ndimage.uniform_filter1d(samples, max(1, width), axis=0, mode="nearest")


def zero_phase(sections: Array, samples: Array) -> Array:
    """Run a filter forwards and backwards, however short the signal."""
    return signal.sosfiltfilt(sections, samples, axis=0, padtype="even", padlen=len(samples) - 1)


@lru_cache(maxsize=32)
def _butterworth(order: int, edges_hz: float | tuple[float, float], kind: str, rate_hz: float) -> Array:
    """Designing a filter takes longer than running it over one set."""
    return signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")


def low_pass(samples: Array, rate_hz: float, cutoff_hz: float, order: int = 2) -> Array:
    """Butterworth low-pass. A signal too slow to hold anything above the cutoff passes unchanged."""
    if cutoff_hz >= rate_hz / 2:
        return samples
    return zero_phase(_butterworth(order, cutoff_hz, "lowpass", rate_hz), samples)


def band_pass(samples: Array, rate_hz: float, low_hz: float, high_hz: float, order: int = 2) -> Array:
    band_hz = (low_hz, min(high_hz, 0.45 * rate_hz))
    return zero_phase(_butterworth(order, band_hz, "bandpass", rate_hz), samples)


def runs(values: Array) -> tuple[Array, Array]:
    """The first index, and the index past the last, of each run of equal values."""
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    if len(values) == 0:
        return edges, edges
    return np.r_[0, edges], np.r_[edges, len(values)]


def true_runs(mask: Array) -> list[tuple[int, int]]:
    """`(start, stop)` of each run of True."""
    return [(int(start), int(stop)) for start, stop in zip(*runs(mask), strict=True) if mask[start]]


def autocorrelate(samples: Array) -> Array:
    """The biased autocorrelation at lags 0 and up, 1 at lag 0."""
    size = fft.next_fast_len(2 * len(samples), real=True)
    power = np.abs(fft.rfft(samples - samples.mean(axis=0), size, axis=0)) ** 2
    covariance = fft.irfft(power, size, axis=0)[: len(samples)]
    return covariance / np.maximum(covariance[0], 1e-20)


def steady_norm(acc: Array, rate_hz: float) -> float:
    """The norm that survives averaging over a few seconds: gravity does, movement does not."""
    width = min(len(acc), max(1, round(4 * rate_hz)))
    blocks = acc[: len(acc) // width * width].reshape(-1, width, 3)
    return float(np.median(np.linalg.norm(np.einsum("bta->ba", blocks) / width, axis=1)))
