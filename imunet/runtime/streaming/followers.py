"""The two ways to follow a stream's sets and count them. Times are from the start of the unbroken stretch."""

from collections.abc import Callable

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.counting.methods import SHORTEST_S, count_set
from imunet.recording import Array, Recording
from imunet.results import ExerciseSet, Repetition
from imunet.runtime.finding import SetFinder
from imunet.runtime.inputs import finder_imus
from imunet.runtime.model import Model
from imunet.runtime.sets import COUNT_MARGIN_S, counted_span, counting_model
from imunet.runtime.streaming.tally import CALLED_AT, LiveTally
from imunet.signals.resampling import Resampler

# The samples between two times.
Cut = Callable[[float, float], Recording]


class RepetitionFollower:
    """For a model with a finder."""

    def __init__(self, model: Model, like: Recording, cut: Cut) -> None:
        self._info, self._cut = model.classifier, cut
        self._finder = SetFinder(model, finder_imus(like, self._info).shape[1])
        self._resampler = Resampler(like.rate_hz, HEAD_RATE_HZ)
        self._called: list[Repetition] = []
        self.open_set, self.forget = self._finder.open_set, self._finder.forget

    @property
    def settled_s(self) -> float:
        return self._finder.settled_s

    def push(self, frames: Array, samples: Recording, is_last: bool) -> list[ExerciseSet]:
        signal = self._resampler.push(finder_imus(samples, self._info), is_last)
        return self._finder.push(frames, signal.transpose(1, 2, 0), is_last)

    def can_count(self, found: ExerciseSet, now_s: float) -> bool:
        return self._finder.counted_frames(found)[1] <= self._finder.sightings.answered

    def count(self, found: ExerciseSet) -> tuple[Repetition, ...]:
        self._called = []
        return self._finder.repetitions(found, self._cut)

    def count_so_far(self, found: ExerciseSet, now_s: float) -> tuple[Repetition, ...]:
        """The frames that the finder has answered for, and its estimate of the repetitions since."""
        seen = self._finder.sightings
        latest, start = seen.at(seen.seen - 1, seen.seen), self._finder.counted_frames(found)[0]
        done = float(seen.about(start, seen.answered).progress.sum() + latest.ahead[0])
        period_s = float(latest.early_period_s[0])
        # In a pause, what has been done since may belong to the next set.
        for number in range(len(self._called), 0 if self._finder.is_pausing else int(done + 1 - CALLED_AT)):
            end_s = seen.seen * seen.info.frame_s - (done - number - 1) * period_s
            start_s = max(end_s - period_s, self._called[-1].end_s if self._called else start * seen.info.frame_s)
            self._called.append(Repetition(start_s, max(start_s, end_s)))
        return tuple(self._called)


class LabelFollower:
    """For a model that finds sets by its own labels, and has the counting head read each again and again."""

    def __init__(self, model: Model, like: Recording, cut: Cut) -> None:
        self._decoder, self._head, self._cut = model.decoder(), counting_model(model), cut
        self._n_labels = len(model.classifier.labels)
        self._tally: LiveTally | None = None

    @property
    def settled_s(self) -> float:
        return self._decoder.settled_s

    def open_set(self) -> ExerciseSet | None:
        return self._decoder.open_set

    def push(self, frames: Array, samples: Recording, is_last: bool) -> list[ExerciseSet]:
        return self._decoder.push(frames[:, : self._n_labels]) + (self._decoder.finish() if is_last else [])

    def can_count(self, found: ExerciseSet, now_s: float) -> bool:
        return found.end_s + COUNT_MARGIN_S <= now_s

    def count(self, found: ExerciseSet) -> tuple[Repetition, ...]:
        self._tally, (start_s, end_s) = None, counted_span(found)
        part = self._cut(start_s, end_s)
        return tuple(each.shifted(start_s) for each in count_set(self._head.count, part, 0, part.duration_s))

    def count_so_far(self, found: ExerciseSet, now_s: float) -> tuple[Repetition, ...]:
        self._tally = tally = self._tally or LiveTally(self._head.read_set, counted_span(found)[0])
        from_s, to_s = tally.window_s(now_s)
        if not self._decoder.is_pausing and to_s - from_s >= SHORTEST_S:
            tally.update(self._cut(from_s, to_s), from_s)
        return tuple(tally.repetitions)

    def forget(self, before_s: float) -> None:
        """The decoder keeps only sums."""
