"""Whole training examples: sets with their pauses, and what goes on before and after."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.splicing.bouts import PERIOD_RANGE_S, out_and_back, respliced
from imunet.models.splicing.clips import Clip, join, replay, stretch, wander
from imunet.models.splicing.library import CountedSet, Library
from imunet.models.splicing.recipes import Recipe, Spliced
from imunet.models.splicing.sensing import with_tremor
from imunet.models.splicing.splices import shortened, superset, with_hold, with_new_pace
from imunet.recording import Array
from imunet.training.store import MappedList

# A repeated movement that is no exercise is drawn this much as often as one that is.
EVERYDAY_SET_WEIGHT = 0.6
# And less again in excerpts. More of it makes the finder miss slow exercises that it does not know.
EVERYDAY_EXCERPT_WEIGHT = 0.3
MOST_REPS = 60
# The second set of a superset is mostly the same person's, or their sensors would give the change away.
SAME_PERSON_ODDS = 0.85

Item = TypeVar("Item")


class Shelf(Generic[Item]):
    """Things to draw from, each with its own odds. Those with none are left out."""

    def __init__(self, items: Sequence[Item] | MappedList[Item], odds: ArrayLike) -> None:
        self._items, self._rows = items, np.flatnonzero(odds)
        kept = np.asarray(odds)[self._rows]
        self._totals, self._is_even = kept.cumsum(), len(np.unique(kept)) == 1

    def __len__(self) -> int:
        return len(self._rows)

    def pick(self, rng: np.random.Generator) -> Item:
        if self._is_even:
            return self._items[self._rows[rng.integers(len(self))]]
        return self._items[self._rows[np.searchsorted(self._totals, rng.random() * self._totals[-1])]]


class Scenes:
    """Draws examples of exactly the length asked for, so that a batch needs no padding."""

    def __init__(self, library: Library, recipe: Recipe) -> None:
        self.sets, self.recipe = library.sets, recipe
        self.kinds = Shelf(list(recipe.kinds), list(recipe.kinds.values()))
        facts = (
            (len(each.samples), each.weight, each.is_exercise, each.edges is not None, each.has_gyroscope)
            for each in library.sets
        )
        self.lengths, weights, is_exercise, is_divided, has_gyroscope = map(np.array, zip(*facts, strict=True))
        self.labels, self.people = map(np.array, zip(*((each.label, each.person) for each in self.sets), strict=True))
        self.superset_odds = weights * is_exercise * is_divided
        exercises = _preferring(is_exercise, weights)
        self.exercises, self.divided = Shelf(self.sets, exercises), Shelf(self.sets, exercises * is_divided)
        self.stroke_sources = Shelf(self.sets, _preferring(has_gyroscope, exercises))
        turns = np.where(is_divided, recipe.recorded.divided_odds, 1.0)
        self.odds = weights * np.where(is_exercise, turns, EVERYDAY_SET_WEIGHT)
        self.undivided = Shelf(self.sets, self.odds * ~is_divided * np.where(is_exercise, 1, EVERYDAY_EXCERPT_WEIGHT))
        self.rests, self.others = (
            Shelf(shelf, [each.weight * (len(each.samples) if recipe.learns_everyday else 1) for each in shelf])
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
        elif kind == "excerpt" and self.undivided:
            clip = self._excerpt(rng, length)
        elif kind == "superset" and len(set(self.labels[self.superset_odds > 0])) > 1:
            clip = self._superset(rng, length)
        else:
            source = self.divided.pick(rng) if kind == "respliced" and self.divided else None
            clip = self._spliced(rng, length, source, self.recipe.fluent if kind == "fluent" else None)
            if rng.random() < 0.12:
                # As a live stream sees a set: ending part way through a repetition.
                clip = stretch(clip, round(length * rng.uniform(1, 1.25))).cut(length)
        clip = clip if len(clip) == length else stretch(clip, length)
        return replace(clip, samples=self.recipe.sensed(rng, clip.samples, kind == "as_recorded"))

    def _as_recorded(self, rng: np.random.Generator, length: int) -> Clip:
        recipe = self.recipe.recorded
        is_tight = rng.random() < recipe.tight_chance
        room = length if is_tight else round(length * rng.uniform(recipe.least_share, 0.95))
        odds = self.odds * np.exp(-0.5 * (np.log(room / self.lengths) / recipe.length_spread) ** 2) + 1e-300
        source = self.sets[rng.choice(len(odds), p=odds / odds.sum())]
        if not recipe.stretch_range[0] < room / len(source.samples) < recipe.stretch_range[1]:
            return self._spliced(rng, length, None)
        clip = _labelled(source)
        speed = len(clip) / room
        if recipe.short_chance and source.edges is not None and rng.random() < recipe.short_chance:
            clip = shortened(rng, clip, source.edges, rng.choice([3, 3, 3, 4, 5]))
        if recipe.new_pace_chance and rng.random() < recipe.new_pace_chance:
            clip = with_new_pace(rng, clip)
        clip = stretch(clip, min(length, round(len(clip) / speed)), rng.uniform(1, 2))
        if recipe.hold_chance and not is_tight and rng.random() < recipe.hold_chance:
            clip = with_hold(rng, clip, source.after)
        return self._surrounded(rng, clip, length, source)

    def _excerpt(self, rng: np.random.Generator, length: int) -> Clip:
        """Part of an undivided set, at nearly its own pace. Many are too long, with their pauses, to be shown whole."""
        source = self.undivided.pick(rng)
        clip = stretch(_labelled(source), round(len(source.samples) * 1.25 ** rng.uniform(-1, 1)), rng.uniform(1, 2))
        if len(clip) > length:
            rows = rng.integers(len(clip) - length) + np.arange(length)
            clip = replace(clip, samples=clip.samples[rows], period=clip.period[rows], reps=np.nan)
        return self._surrounded(rng, clip, length, source)

    def _superset(self, rng: np.random.Generator, length: int) -> Clip:
        row = rng.choice(len(self.sets), p=self.superset_odds / self.superset_odds.sum())
        odds = self.superset_odds * (self.labels != self.labels[row])
        if rng.random() < SAME_PERSON_ODDS:
            odds = _preferring(self.people == self.people[row], odds)
        sources = self.sets[row], self.sets[rng.choice(len(odds), p=odds / odds.sum())]
        clips, room = [], length * rng.uniform(0.3, 0.5)
        for each in sources:
            assert each.edges is not None
            clips.append(shortened(rng, _labelled(each), each.edges, max(3, int(each.reps * room / len(each.samples)))))
        around = replace(sources[0], after=sources[1].after)
        return self._surrounded(rng, superset(rng, clips[0], clips[1], sources[0].after), length, around)

    def _spliced(
        self, rng: np.random.Generator, length: int, source: CountedSet | None, recipe: Spliced | None = None
    ) -> Clip:
        recipe = recipe or self.recipe.spliced
        room = max(length * (1 - recipe.spare_share(rng)), length - 45 * HEAD_RATE_HZ)
        pause = room * rng.uniform(0.1, 0.5) * (rng.random() < recipe.pause_chance)
        shortest, longest = (HEAD_RATE_HZ * limit_s for limit_s in PERIOD_RANGE_S)
        if source is None:
            period = recipe.stroke_period(rng)
        else:
            log_slowing = rng.choice([0.3, recipe.most_log_slowing]) * rng.uniform(-0.4, 1)
            period = len(source.samples) / source.reps * np.exp(log_slowing)
        reps = int(np.clip(round((room - pause) / np.clip(period, shortest, longest)), recipe.fewest_reps, MOST_REPS))
        period = float(np.clip((room - pause) / reps, shortest, longest))
        if source is None or source.edges is None:
            source = self.exercises.pick(rng) if recipe.borrows_from_real_sets else None
            bout, is_too_smooth = out_and_back(rng, self.stroke(rng), reps, period, recipe.style), True
        else:
            bout = respliced(rng, source.samples, source.edges, reps, period, recipe.style)
            is_too_smooth = period > 1.3 * len(source.samples) / source.reps
        if source and is_too_smooth and recipe.borrows_from_real_sets:
            bout = with_tremor(rng, bout, source.samples)
        if pause > 1.5 * period and reps >= 4:
            bout = self._interrupted(rng, bout, round(pause))
        return self._surrounded(rng, bout, length, source)

    def _interrupted(self, rng: np.random.Generator, bout: Clip, pause: int) -> Clip:
        done = np.cumsum(1 / bout.period)
        cut = int(np.searchsorted(done, rng.integers(2, round(bout.reps) - 1) - 1e-6)) + 1
        is_still = rng.random() < self.recipe.spliced.still_pause_chance
        idle = Clip.idle(_still(bout.samples[cut - 1], pause)) if is_still else self._filler(rng, pause)
        first, second = (Clip(bout.samples[part], bout.period[part], 0) for part in (slice(cut), slice(cut, None)))
        return replace(join([first, idle, second]), reps=bout.reps)

    def _surrounded(self, rng: np.random.Generator, clip: Clip, length: int, source: CountedSet | None) -> Clip:
        spare = length - len(clip)
        if spare < 4:
            return clip
        lead = round(spare * np.clip(rng.uniform(self.recipe.least_lead, 1.1), 0, 1))
        own = source if source and rng.random() < self.recipe.own_surroundings_chance else None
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
            parts.append(filler.reversed() if is_backwards and self.recipe.learns_everyday else filler)
        return join(parts).cut(length)

    def _filler(self, rng: np.random.Generator, length: int, everyday: float = 0.3, longest: int = 750) -> Clip:
        parts: list[Clip] = []
        while (missing := length - sum(map(len, parts))) > 0:
            is_other = bool(self.others) and self._takes_other(rng, everyday)
            if shelf := self.others if is_other else self.rests:
                source = shelf.pick(rng).samples
                start = rng.integers(max(1, len(source) - missing))
                part = source[start : start + min(missing, int(rng.integers(125, longest)))]
                parts.append(Clip.everyday(part) if is_other else Clip.idle(part))
            else:
                parts.append(Clip.idle(_still(self.exercises.pick(rng).samples[0], missing)))
        return join(parts)

    def _takes_other(self, rng: np.random.Generator, chance: float) -> bool:
        if self.recipe.learns_everyday:
            return rng.random() < chance or not self.rests
        return chance > 0 and rng.random() < chance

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
        length = min(int(rng.integers(10, self.recipe.spliced.longest_stroke)), len(samples) - 1)
        starts = rng.integers(len(samples) - length, size=6)
        up = samples[:, :3] / np.linalg.norm(samples[:, :3], axis=1, keepdims=True).clip(min=5)
        start = starts[np.linalg.norm(up[starts + length] - up[starts], axis=1).argmax()]
        return samples[start : start + length]


def _labelled(source: CountedSet) -> Clip:
    period = np.full(len(source.samples), np.nan)
    if source.edges is not None:
        rep = np.searchsorted(source.edges, np.arange(len(period)), side="right")
        period = np.r_[0, np.diff(source.edges), 0][rep]
    return Clip(source.samples, period, source.reps, source.is_exercise)


def _preferring(is_preferred: Array, odds: Array) -> Array:
    """The odds of only the preferred items, if any of them has some."""
    return odds * is_preferred if odds[is_preferred].any() else odds


def _still(pose: Array, length: int) -> Array:
    return replay(np.stack([pose, pose]).astype(np.float32), np.zeros(length), 0.0)
