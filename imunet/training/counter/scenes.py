"""Whole training examples: sets with their pauses, and what goes on before and after."""

from typing import TypeVar

import numpy as np

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.recording import Array
from imunet.training.counter.bouts import PERIOD_RANGE_S, out_and_back, respliced
from imunet.training.counter.clips import Clip, join, replay, smooth, stretch, wander
from imunet.training.counter.library import CountedSet, Library

SHARES = {"as_recorded": 0.46, "respliced": 0.37, "out_and_back": 0.13, "nothing": 0.04}
MOST_REPS = 60

Item = TypeVar("Item")


class Scenes:
    """Draws examples of exactly the length asked for, so that a batch needs no padding."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.divided = [each for each in library.sets if each.edges is not None]
        self.lengths = np.array([len(each.samples) for each in library.sets])
        # Sets that cannot be respliced are seen only as recorded, so they get more of those turns.
        self.odds = np.array([1.0 if each.edges is None else 0.25 for each in library.sets])
        self.stroke_sources = [each for each in library.sets if each.has_gyroscope] or library.sets

    def draw(self, rng: np.random.Generator, length: int) -> Clip:
        kind = rng.choice(list(SHARES), p=list(SHARES.values()))
        if kind == "nothing":
            clip = self._nothing(rng, length)
        elif kind == "as_recorded":
            clip = self._as_recorded(rng, length)
        else:
            source = _pick(rng, self.divided) if kind == "respliced" and self.divided else None
            clip = self._spliced(rng, length, source)
            if rng.random() < 0.12:
                clip = _cut_short(stretch(clip, round(length * rng.uniform(1, 1.25))), length)
        clip = clip if len(clip) == length else stretch(clip, length)
        # Made-up holds are too still without noise, but noise would drown the faintest real movements.
        return _as_sensed(rng, clip, noise=1.0 if kind != "as_recorded" else float(rng.random() < 0.3))

    def _as_recorded(self, rng: np.random.Generator, length: int) -> Clip:
        room = length if rng.random() < 0.8 else round(length * rng.uniform(0.5, 0.95))
        odds = self.odds * np.exp(-0.5 * (np.log(room / self.lengths) / 0.15) ** 2) + 1e-300
        source = self.library.sets[rng.choice(len(odds), p=odds / odds.sum())]
        if not 0.6 < room / len(source.samples) < 1.7:
            return self._spliced(rng, length, None)
        period = np.full(len(source.samples), np.nan)
        if source.edges is not None:
            rep = np.searchsorted(source.edges, np.arange(len(period)), side="right")
            period = np.r_[0, np.diff(source.edges), 0][rep]
        clip = stretch(Clip(source.samples, period, source.reps), room, rng.uniform(1, 2))
        return self._surrounded(rng, clip, length, source)

    def _spliced(self, rng: np.random.Generator, length: int, source: CountedSet | None) -> Clip:
        around = rng.choice([0.0, rng.uniform(0, 0.15), rng.uniform(0.15, 0.8)], p=[0.25, 0.2, 0.55])
        room = max(length * (1 - around), length - 45 * HEAD_RATE_HZ)
        pause = room * rng.uniform(0.1, 0.5) * (rng.random() < 0.25)
        shortest, longest = (HEAD_RATE_HZ * limit_s for limit_s in PERIOD_RANGE_S)
        if source is None:
            period = np.exp(rng.uniform(np.log(2 * shortest), np.log(longest)))
        else:
            period = len(source.samples) / source.reps * np.exp(rng.choice([0.3, 1.3]) * rng.uniform(-0.4, 1))
        reps = int(np.clip(round((room - pause) / np.clip(period, shortest, longest)), 2, MOST_REPS))
        period = float(np.clip((room - pause) / reps, shortest, longest))
        if source is None or source.edges is None:
            bout = out_and_back(rng, self.stroke(rng), reps, period)
        else:
            bout = respliced(rng, source.samples, source.edges, reps, period)
        if pause > 1.5 * period and reps >= 4:
            bout = self._interrupted(rng, bout, round(pause))
        return self._surrounded(rng, bout, length, source)

    def _interrupted(self, rng: np.random.Generator, bout: Clip, pause: int) -> Clip:
        done = np.cumsum(1 / bout.period)
        cut = int(np.searchsorted(done, rng.integers(2, round(bout.reps) - 1) - 1e-6)) + 1
        idle = _still(bout.samples[cut - 1], pause) if rng.random() < 0.4 else self._filler(rng, pause)
        first, second = (Clip(bout.samples[part], bout.period[part], 0) for part in (slice(cut), slice(cut, None)))
        whole = join([first, Clip.idle(idle), second])
        return Clip(whole.samples, whole.period, bout.reps)

    def _surrounded(self, rng: np.random.Generator, clip: Clip, length: int, source: CountedSet | None) -> Clip:
        spare = length - len(clip)
        if spare < 4:
            return clip
        lead = round(spare * np.clip(rng.uniform(-0.1, 1.1), 0, 1))
        own = source if source is not None and rng.random() < 0.75 else None
        before = self._approach(rng, lead, clip.samples[0], own.before[::-1] if own else None)[::-1]
        after = self._approach(rng, spare - lead, clip.samples[-1], own.after if own else None)
        return join([Clip.idle(before), clip, Clip.idle(after)])

    def _approach(self, rng: np.random.Generator, length: int, pose: Array, own: Array | None) -> Array:
        """What happens on one side of a set, in order of distance from it."""
        if length == 0:
            return np.empty((0, 6), np.float32)
        parts = []
        if own is not None and len(own):
            parts.append(own[: length if rng.random() < 0.7 else rng.integers(50, 250)])
        elif rng.random() < 0.5:
            parts.append(_still(pose, int(rng.integers(1, 3 * length // 2 + 2))))
        missing = length - sum(map(len, parts))
        if missing > 0:
            parts.append(self._filler(rng, missing))
        return join([Clip.idle(part) for part in parts]).samples[:length]

    def _filler(self, rng: np.random.Generator, length: int, rest_only: bool = False) -> Array:
        parts: list[Clip] = []
        while (missing := length - sum(map(len, parts))) > 0:
            other = not rest_only and self.library.others and rng.random() < 0.3
            if shelf := self.library.others if other else self.library.rests:
                source = _pick(rng, shelf)
                start = rng.integers(max(1, len(source) - missing))
                parts.append(Clip.idle(source[start : start + min(missing, int(rng.integers(125, 750)))]))
            else:
                parts.append(Clip.idle(_still(_pick(rng, self.library.sets).samples[0], missing)))
        return join(parts).samples

    def _nothing(self, rng: np.random.Generator, length: int) -> Clip:
        if rng.random() < 0.5:
            return Clip.idle(self._filler(rng, length, rest_only=True))
        level = 10 ** rng.uniform(-2.5, 0.7) * np.repeat([1, rng.uniform(0.05, 1)], 3)
        noise = wander(rng, length, rng.choice([1.0, 1.0, 2.0, 5.0])) * level
        return Clip.idle((_still(rng.normal(size=6) * 100, length) + noise).astype(np.float32))

    def stroke(self, rng: np.random.Generator) -> Array:
        """Of a few short pieces of real movement, the one that goes furthest."""
        samples = _pick(rng, self.stroke_sources).samples
        length = min(int(rng.integers(10, 30)), len(samples) - 1)
        starts = rng.integers(len(samples) - length, size=6)
        up = samples[:, :3] / np.linalg.norm(samples[:, :3], axis=1, keepdims=True).clip(min=5)
        start = starts[np.linalg.norm(up[starts + length] - up[starts], axis=1).argmax()]
        return samples[start : start + length]


def _pick(rng: np.random.Generator, items: list[Item]) -> Item:
    return items[rng.integers(len(items))]


def _still(pose: Array, length: int) -> Array:
    return replay(np.stack([pose, pose]).astype(np.float32), np.zeros(length), 0.0)


def _cut_short(clip: Clip, length: int) -> Clip:
    """As a live stream sees a set: ending part way through a repetition."""
    period = clip.period[:length]
    return Clip(clip.samples[:length], period, float(np.sum(1 / period[period > 0])))


def _as_sensed(rng: np.random.Generator, clip: Clip, noise: float) -> Clip:
    """Add tremor and sway, change the size of the movement, and sometimes do without the gyroscope."""
    samples, length = clip.samples.copy(), len(clip)
    if rng.random() < 0.15:
        samples = smooth(samples, rng.uniform(0.5, 1.2))
    centre = np.r_[samples[:, :3].mean(axis=0), 0, 0, 0].astype(np.float32)
    if rng.random() < 0.3:
        samples = centre + (samples - centre) * np.float32(rng.uniform(0.5, 1.2))
    for sigma, most_ms2 in ((1.0, 0.15), (5.0, 0.06), (40.0, 0.15)):
        level = noise * most_ms2 * rng.random() ** 2 * np.repeat([1, 0.6 / np.sqrt(sigma) / sigma**0.25], 3)
        samples += wander(rng, length, sigma) * level.astype(np.float32)
    if rng.random() < 0.3:
        samples[:, 3:] = 0
    return Clip(samples, clip.period, clip.reps)
