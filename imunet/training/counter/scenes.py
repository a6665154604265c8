"""Whole training examples: sets with their pauses, and what goes on before and after."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.recording import Array
from imunet.training.counter.bouts import PERIOD_RANGE_S, out_and_back, respliced
from imunet.training.counter.clips import Clip, join, replay, stretch, wander
from imunet.training.counter.library import CountedSet, Library
from imunet.training.counter.sensing import as_sensed, with_tremor


class Mix(NamedTuple):
    """How often each kind of scene is drawn, and how often a set is cut tight or has no gyroscope."""

    kinds: Mapping[str, float]
    tight: float
    without_gyroscope: float
    fewest_reps: int


COUNTING = Mix({"as_recorded": 0.44, "respliced": 0.38, "out_and_back": 0.14, "nothing": 0.04}, 0.7, 0.4, 2)
FINDING = Mix(
    {"as_recorded": 0.32, "respliced": 0.28, "out_and_back": 0.13, "everyday": 0.25, "nothing": 0.02}, 0.4, 0.7, 3
)
# A repeated movement that is no exercise is drawn this much as often as one that is.
EVERYDAY_SET_WEIGHT = 0.6
MOST_REPS = 60

Item = TypeVar("Item")


class Shelf(Generic[Item]):
    """Things to draw from, each with its own odds."""

    def __init__(self, items: Sequence[Item], odds: Sequence[float]) -> None:
        self.items, self._totals = items, np.cumsum(odds)

    def __len__(self) -> int:
        return len(self.items)

    def pick(self, rng: np.random.Generator) -> Item:
        return self.items[np.searchsorted(self._totals, rng.random() * self._totals[-1])]


class Scenes:
    """Draws examples of exactly the length asked for, so that a batch needs no padding."""

    def __init__(self, library: Library, mix: Mix = COUNTING) -> None:
        self.sets, self.mix, self.kinds = library.sets, mix, Shelf(list(mix.kinds), list(mix.kinds.values()))
        exercises = [each for each in library.sets if each.is_exercise] or library.sets
        self.exercises = _by_weight(exercises)
        self.divided = _by_weight([each for each in exercises if each.edges is not None])
        self.stroke_sources = _by_weight([each for each in exercises if each.has_gyroscope] or exercises)
        self.lengths = np.array([len(each.samples) for each in library.sets])
        # Sets that cannot be respliced are seen only as recorded, so they get more of those turns.
        self.odds = np.array(
            [
                each.weight * (EVERYDAY_SET_WEIGHT if not each.is_exercise else 1.0 if each.edges is None else 0.6)
                for each in library.sets
            ]
        )
        self.rests, self.others = (
            Shelf([each.samples for each in shelf], [each.weight * len(each.samples) for each in shelf])
            for shelf in (library.rests, library.others)
        )

    def draw(self, rng: np.random.Generator, length: int) -> Clip:
        kind = self.kinds.pick(rng)
        if kind == "nothing":
            clip = self._nothing(rng, length)
        elif kind == "everyday":
            clip = self._everyday(rng, round(length * 1.3 ** rng.uniform(-1, 1)))
        elif kind == "as_recorded":
            clip = self._as_recorded(rng, length)
        else:
            source = self.divided.pick(rng) if kind == "respliced" and self.divided else None
            clip = self._spliced(rng, length, source)
            if rng.random() < 0.12:
                # As a live stream sees a set: ending part way through a repetition.
                clip = stretch(clip, round(length * rng.uniform(1, 1.25))).cut(length)
        clip = clip if len(clip) == length else stretch(clip, length)
        return as_sensed(rng, clip, self.mix.without_gyroscope)

    def _as_recorded(self, rng: np.random.Generator, length: int) -> Clip:
        room = length if rng.random() < self.mix.tight else round(length * rng.uniform(0.3, 0.95))
        odds = self.odds * np.exp(-0.5 * (np.log(room / self.lengths) / 0.2) ** 2) + 1e-300
        source = self.sets[rng.choice(len(odds), p=odds / odds.sum())]
        if not 0.55 < room / len(source.samples) < 1.8:
            return self._spliced(rng, length, None)
        period = np.full(len(source.samples), np.nan)
        if source.edges is not None:
            rep = np.searchsorted(source.edges, np.arange(len(period)), side="right")
            period = np.r_[0, np.diff(source.edges), 0][rep]
        clip = stretch(Clip(source.samples, period, source.reps, source.is_exercise), room, rng.uniform(1, 2))
        return self._surrounded(rng, clip, length, source)

    def _spliced(self, rng: np.random.Generator, length: int, source: CountedSet | None) -> Clip:
        around = max(0.0, rng.uniform(-0.15, 0.15)) if rng.random() < 0.6 * self.mix.tight else rng.uniform(0.15, 0.8)
        room = max(length * (1 - around), length - 45 * HEAD_RATE_HZ)
        pause = room * rng.uniform(0.1, 0.5) * (rng.random() < 0.15)
        shortest, longest = (HEAD_RATE_HZ * limit_s for limit_s in PERIOD_RANGE_S)
        if source is None:
            period = np.exp(rng.triangular(np.log(2 * shortest), np.log(3.5 * HEAD_RATE_HZ), np.log(longest)))
        else:
            period = len(source.samples) / source.reps * np.exp(rng.choice([0.3, 1.1]) * rng.uniform(-0.4, 1))
        reps = int(np.clip(round((room - pause) / np.clip(period, shortest, longest)), self.mix.fewest_reps, MOST_REPS))
        period = float(np.clip((room - pause) / reps, shortest, longest))
        if source is None or source.edges is None:
            source = self.exercises.pick(rng)
            bout = with_tremor(rng, out_and_back(rng, self.stroke(rng), reps, period), source.samples)
        else:
            bout = respliced(rng, source.samples, source.edges, reps, period)
            if period > 1.3 * len(source.samples) / source.reps:
                bout = with_tremor(rng, bout, source.samples)
        if pause > 1.5 * period and reps >= 4:
            bout = self._interrupted(rng, bout, round(pause))
        return self._surrounded(rng, bout, length, source)

    def _interrupted(self, rng: np.random.Generator, bout: Clip, pause: int) -> Clip:
        done = np.cumsum(1 / bout.period)
        cut = int(np.searchsorted(done, rng.integers(2, round(bout.reps) - 1) - 1e-6)) + 1
        idle = Clip.idle(_still(bout.samples[cut - 1], pause)) if rng.random() < 0.5 else self._filler(rng, pause)
        first, second = (Clip(bout.samples[part], bout.period[part], 0) for part in (slice(cut), slice(cut, None)))
        return replace(join([first, idle, second]), reps=bout.reps)

    def _surrounded(self, rng: np.random.Generator, clip: Clip, length: int, source: CountedSet) -> Clip:
        spare = length - len(clip)
        if spare < 4:
            return clip
        lead = round(spare * np.clip(rng.uniform(-0.15, 1.1), 0, 1))
        own = source if rng.random() < 0.8 else None
        before = self._approach(rng, lead, clip.samples[0], own.before[::-1] if own else None, is_backwards=True)
        after = self._approach(rng, spare - lead, clip.samples[-1], own.after if own else None, is_backwards=False)
        return join([before.reversed(), clip, after])

    def _approach(
        self, rng: np.random.Generator, length: int, pose: Array, own: Array | None, is_backwards: bool
    ) -> Clip:
        """What happens on one side of a set, in order of distance from it."""
        if length == 0:
            return Clip.idle(np.empty((0, 6), np.float32))
        parts = []
        if own is not None and len(own):
            parts.append(Clip.idle(own[: length if rng.random() < 0.7 else rng.integers(50, 250)]))
        elif rng.random() < 0.5:
            parts.append(Clip.idle(_still(pose, int(rng.integers(1, 3 * length // 2 + 2)))))
        if (missing := length - sum(map(len, parts))) > 0:
            filler = self._filler(rng, missing)
            parts.append(filler.reversed() if is_backwards else filler)
        return join(parts).cut(length)

    def _filler(self, rng: np.random.Generator, length: int, everyday: float = 0.3, longest: int = 750) -> Clip:
        parts: list[Clip] = []
        while (missing := length - sum(map(len, parts))) > 0:
            is_other = bool(self.others) and (rng.random() < everyday or not self.rests)
            if shelf := self.others if is_other else self.rests:
                source = shelf.pick(rng)
                start = rng.integers(max(1, len(source) - missing))
                part = source[start : start + min(missing, int(rng.integers(125, longest)))]
                parts.append(Clip.everyday(part) if is_other else Clip.idle(part))
            else:
                parts.append(Clip.idle(_still(self.exercises.pick(rng).samples[0], missing)))
        return join(parts)

    def _everyday(self, rng: np.random.Generator, length: int) -> Clip:
        return self._filler(rng, length, everyday=0.8, longest=4 * max(length, 125))

    def _nothing(self, rng: np.random.Generator, length: int) -> Clip:
        if rng.random() < 0.5:
            return self._filler(rng, length, everyday=0.0)
        level = 10 ** rng.uniform(-2.5, 0.7) * np.repeat([1, rng.uniform(0.05, 1)], 3)
        noise = wander(rng, length, rng.choice([1.0, 1.0, 2.0, 5.0])) * level
        return Clip.idle((_still(rng.normal(size=6) * 100, length) + noise).astype(np.float32))

    def stroke(self, rng: np.random.Generator) -> Array:
        """Of a few short pieces of real movement, the one that goes furthest."""
        samples = self.stroke_sources.pick(rng).samples
        length = min(int(rng.integers(10, 40)), len(samples) - 1)
        starts = rng.integers(len(samples) - length, size=6)
        up = samples[:, :3] / np.linalg.norm(samples[:, :3], axis=1, keepdims=True).clip(min=5)
        start = starts[np.linalg.norm(up[starts + length] - up[starts], axis=1).argmax()]
        return samples[start : start + length]


def _by_weight(sets: list[CountedSet]) -> Shelf[CountedSet]:
    return Shelf(sets, [each.weight for each in sets])


def _still(pose: Array, length: int) -> Array:
    return replay(np.stack([pose, pose]).astype(np.float32), np.zeros(length), 0.0)
