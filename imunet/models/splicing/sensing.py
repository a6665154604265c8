"""What another arm and another sensor would add to a clip."""

from dataclasses import replace

import numpy as np

from imunet.models.splicing.clips import Clip, smooth, wander
from imunet.recording import Array

# Each kind of sway: how many samples it takes to change, and the most it may be in m/s².
LIGHT_SWAYS = ((1.0, 0.15), (5.0, 0.06), (40.0, 0.15))
ROUGH_SWAYS = ((1.0, 0.45), (5.0, 0.08), (40.0, 0.15))


def with_tremor(rng: np.random.Generator, clip: Clip, real: Array) -> Clip:
    """A slowed or made-up movement is smoother than any real one, so it is given the tremor of `real`."""
    tremor = np.roll(real - smooth(real, rng.uniform(0.8, 2.0)), rng.integers(len(real)), axis=0)
    usual = 2.5 * np.median(np.abs(tremor), axis=0)
    tremor = np.resize(tremor.clip(-usual, usual), clip.samples.shape) * np.float32(rng.uniform(0.2, 1.1))
    return replace(clip, samples=clip.samples + tremor)


def lightly_sensed(rng: np.random.Generator, samples: Array, is_recorded: bool) -> Array:
    """Add a little noise and sway, change the size of the movement, and sometimes do without the gyroscope."""
    # Made-up holds are too still without noise, but noise would drown the faintest real movements.
    is_noisy = not is_recorded or rng.random() < 0.3
    samples = smooth(samples, rng.uniform(0.5, 1.2)) if rng.random() < 0.15 else samples.copy()
    if rng.random() < 0.3:
        samples = _resized(samples, rng.uniform(0.5, 1.2))
    for sigma, most_ms2 in LIGHT_SWAYS:
        samples += _sway(rng, len(samples), sigma, is_noisy * most_ms2 * rng.random() ** 2, rads_per_ms2=0.6)
    if rng.random() < 0.3:
        samples[:, 3:] = 0
    return samples


def roughly_sensed(rng: np.random.Generator, samples: Array) -> Array:
    """As a cheaper watch would: with more noise, an offset, and mostly without a gyroscope."""
    samples = _resized(samples, rng.uniform(0.55, 1.2)) if rng.random() < 0.25 else samples.copy()
    # Noise would drown the faintest real movements, so some clips get none.
    for sigma, most_ms2 in ROUGH_SWAYS if rng.random() < 0.7 else ():
        samples += _sway(rng, len(samples), sigma, most_ms2 * rng.random() ** 2.5, rads_per_ms2=0.4)
    if rng.random() < 0.3:
        samples = smooth(samples, rng.uniform(0.5, 1.3))
    # No accelerometer is quite true, and its offset shows in the norm whenever it turns.
    samples[:, :3] += rng.normal(0, 0.12, 3).astype(np.float32)
    if rng.random() < 0.7:
        samples[:, 3:] = 0
    return samples


def _resized(samples: Array, factor: float) -> Array:
    centre = np.r_[samples[:, :3].mean(axis=0), 0, 0, 0].astype(np.float32)
    return centre + (samples - centre) * np.float32(factor)


def _sway(rng: np.random.Generator, length: int, sigma: float, level_ms2: float, rads_per_ms2: float) -> Array:
    level = level_ms2 * np.repeat([1, rads_per_ms2 / sigma**0.75], 3)
    return wander(rng, length, sigma) * level.astype(np.float32)
