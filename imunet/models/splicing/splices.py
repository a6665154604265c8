"""What lifters do and studies leave out: holds, changes of pace, triples and supersets, spliced from real sets."""

from dataclasses import replace

import numpy as np

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.splicing.clips import PARTING, Clip, join, stretch, wander
from imunet.recording import GRAVITY_MS2, Array

HOLD_S = (1.5, 6.2)
MOST_PACE_CHANGE = 1.7


def with_hold(rng: np.random.Generator, clip: Clip, rest: Array) -> Clip:
    """A pause between two repetitions, most often late in the set. It is spent still, or as the real `rest` is."""
    first, second = _halves(clip, _boundary(rng, clip))
    length = round(HEAD_RATE_HZ * rng.uniform(*HOLD_S))
    pose = first.samples[-int(rng.integers(1, 12)) :].mean(axis=0)
    is_still = rng.random() < 0.7 or len(rest) < length
    hold = _drift(rng, pose, pose if rng.random() < 0.5 else second.samples[0], length) if is_still else rest[:length]
    return replace(join([first, Clip.idle(hold), second]), reps=clip.reps)


def with_new_pace(rng: np.random.Generator, clip: Clip) -> Clip:
    """The last repetitions are slower, as near failure, or now and then quicker."""
    first, second = _halves(clip, _boundary(rng, clip))
    length = round(len(second) * MOST_PACE_CHANGE ** rng.uniform(-0.5, 1))
    return replace(join([first, stretch(second, max(2, length), rng.uniform(1, 2))]), reps=clip.reps)


def shortened(rng: np.random.Generator, clip: Clip, edges: Array, reps: int) -> Clip:
    """Only `reps` repetitions: some of the first, and then the last."""
    if reps >= clip.reps:
        return clip
    leading = int(rng.integers(reps + 1))
    first, second = _halves(clip, round(edges[leading]))[0], _halves(clip, round(edges[leading - reps - 1]))[1]
    return replace(join([first, second]), reps=reps)


def superset(rng: np.random.Generator, first: Clip, second: Clip, rest: Array) -> Clip:
    """Two sets with no more between them than a turn from one pose to the other, or a moment of the real `rest`."""
    length = max(1, round(HEAD_RATE_HZ * rng.choice([rng.uniform(0, 1), rng.uniform(1, 3), rng.uniform(1, 6)])))
    is_made_up = rng.random() < 0.6 or len(rest) < length
    turn = _drift(rng, first.samples[-1], second.samples[0], length) if is_made_up else rest[:length]
    return join([first, Clip(turn, np.full(length, PARTING), 0.0), second])


def _boundary(rng: np.random.Generator, clip: Clip) -> int:
    """A row near the end of a repetition. Those of a set without marked repetitions are taken to be even."""
    reps = clip.reps if clip.reps >= 3 else 8
    left = rng.choice([1, 2, 2, 3, int(rng.integers(1, round(reps)))]) + rng.normal(0, rng.choice([0.02, 0.2]))
    is_marked = (clip.period > 0).any()
    shares = np.divide(1, clip.period, where=clip.period > 0, out=np.zeros(len(clip))) if is_marked else None
    done = np.linspace(0, reps, len(clip)) if shares is None else shares.cumsum()
    return int(np.clip(np.searchsorted(done, max(1, reps - left)), 2, len(clip) - 2))


def _halves(clip: Clip, row: int) -> tuple[Clip, Clip]:
    first, second = (
        replace(clip, samples=clip.samples[part], period=clip.period[part]) for part in (slice(row), slice(row, None))
    )
    return first, second


def _drift(rng: np.random.Generator, start: Array, end: Array, length: int) -> Array:
    """From one pose to another, with gravity at its true size and the sway of an arm that holds a weight."""
    share = np.linspace(0, 1, length)[:, None]
    share = share if rng.random() < 0.5 else share * share * (3 - 2 * share)
    acc = start[:3] * (1 - share) + end[:3] * share
    if rng.random() < 0.8:
        acc *= GRAVITY_MS2 / np.linalg.norm(acc, axis=1, keepdims=True).clip(min=2)
    sway = wander(rng, length, rng.choice([1.0, 4.0, 15.0])) * 0.5 * rng.random() ** 2
    return (np.c_[acc, np.zeros_like(acc)] + sway * np.repeat([1, 0.2], 3)).astype(np.float32)
