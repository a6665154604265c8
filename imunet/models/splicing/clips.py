"""Pieces of signal with their labels, and replaying and joining them as a body could have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from imunet.recording import GRAVITY_MS2, Array

BLEND_SAMPLES = 8
# The period of the samples that part one set from the next.
PARTING = -np.inf


@dataclass(frozen=True)
class Clip:
    """`samples` is `[time, 6]`. `period` is the length in samples of the repetition that each belongs to:
    0 outside any, NaN where only the count `reps` is known, `PARTING` between two sets, and otherwise negative in
    everyday movement that nobody counted."""

    samples: Array
    period: Array
    reps: float
    is_exercise: bool = True

    def __len__(self) -> int:
        return len(self.samples)

    @classmethod
    def idle(cls, samples: Array) -> "Clip":
        return cls(samples, np.zeros(len(samples)), 0.0)

    @classmethod
    def everyday(cls, samples: Array) -> "Clip":
        return cls(samples, np.full(len(samples), -1.0), 0.0)

    def reversed(self) -> "Clip":
        return replace(self, samples=self.samples[::-1], period=self.period[::-1])

    def cut(self, length: int) -> "Clip":
        """Its first `length` samples, with the repetitions that lie in them."""
        period = self.period[:length]
        reps = np.nan if np.isnan(period).any() else float(np.sum(1 / period[period > 0]))
        return replace(self, samples=self.samples[:length], period=period, reps=reps)


def replay(samples: Array, rows: Array, speed: Array | float, vigour: float = 2.0) -> Array:
    """The signal at fractional `rows`, passed through at `speed` times the pace (negative is backwards).

    Rotation rate goes with speed, and acceleration beyond gravity with speed to the power `vigour`: 2 for the
    same path, less for a path that is longer as well as slower.
    """
    below = np.clip(rows.astype(np.intp), 0, len(samples) - 2)
    share = (rows - below).astype(np.float32)[:, None]
    moved = samples[below] * (1 - share) + samples[below + 1] * share
    pace = np.reshape(speed, (-1, 1)).astype(np.float32)
    norm = np.sqrt(np.einsum("ij,ij->i", moved[:, :3], moved[:, :3])).clip(min=GRAVITY_MS2 / 2)[:, None]
    factor = np.abs(pace) ** vigour
    moved[:, :3] *= factor + (1 - factor) * GRAVITY_MS2 / norm
    moved[:, 3:] *= pace
    return moved


def stretch(clip: Clip, length: int, vigour: float = 2.0) -> Clip:
    """The clip at whatever pace makes it `length` samples long."""
    speed = len(clip) / length
    rows = np.linspace(0, len(clip) - 1, length)
    period = clip.period[np.rint(rows).astype(np.intp)] / speed
    return replace(clip, samples=replay(clip.samples, rows, speed, vigour), period=period)


def join(clips: Sequence[Clip]) -> Clip:
    """End to end, with each seam smoothed so that it gives nothing away."""
    clips = [clip for clip in clips if len(clip)]
    samples = np.concatenate([clip.samples for clip in clips])
    for seam in np.cumsum([len(clip) for clip in clips[:-1]]):
        mend_seam(samples, seam)
    period, reps = np.concatenate([clip.period for clip in clips]), sum(clip.reps for clip in clips)
    return Clip(samples, period, reps, all(clip.is_exercise for clip in clips))


def mend_seam(samples: Array, seam: int) -> None:
    """Spread the jump before row `seam` over its neighbours, in place."""
    reach = min(BLEND_SAMPLES, seam, len(samples) - seam)
    ramp = np.linspace(0, 0.5, reach + 1, dtype=np.float32)[1:, None] * (samples[seam] - samples[seam - 1])
    samples[seam - reach : seam] += ramp
    samples[seam : seam + reach] -= ramp[::-1]


def wander(rng: np.random.Generator, length: int, sigma: float, columns: int = 6) -> Array:
    """Noise of about unit size that changes over `sigma` samples."""
    knots = rng.standard_normal((int(length / sigma) + 3, columns), dtype=np.float32)
    rows = np.arange(length) / sigma
    below = rows.astype(np.intp)
    share = (rows - below).astype(np.float32)[:, None]
    share = share * share * (3 - 2 * share)
    return knots[below] * (1 - share) + knots[below + 1] * share


def smooth(values: Array, sigma: float) -> Array:
    return gaussian_filter1d(values, sigma, axis=0, mode="nearest")
