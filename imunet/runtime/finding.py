"""Sets found by their repetition, and then named. It works a chunk at a time, so a stream and a file agree."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imunet.counting import learned
from imunet.recording import Array, Recording
from imunet.results import OTHER, REST, ExerciseSet, Repetition
from imunet.runtime.decoding import Decoder
from imunet.runtime.embedding import frames_between
from imunet.runtime.model import Model
from imunet.runtime.naming import Namer
from imunet.runtime.sightings import LiveSightings

# What the decoder is told of a frame: that a set may go on in it, or that one surely does.
MAYBE, SURE = 0.6, 1.0
# A set is counted with this many of the finder's frames around it, since a repetition may stick out.
MARGIN_FRAMES = 2


class SetFinder:
    """Joins the finder's answers with the classifier's frames, and decodes them on the classifier's clock.

    The finder is several seconds late. To announce a set sooner, its early answer can raise an alarm, which makes
    the frames just before it sure. A set is then bound to follow, in a stream and in a file alike.
    """

    def __init__(self, model: Model, imus: int) -> None:
        self._info = info = model.classifier
        self.sightings, self._namer = LiveSightings(model, imus), Namer(info)
        self._own_rest = info.labels.index(REST) if info.find_by == "both" else None
        sureness = {"smoothing_s": 0.0, "threshold": (MAYBE + SURE) / 2}
        labels = [REST, OTHER] if self._own_rest is None else [*info.labels, OTHER]
        self._decoder = Decoder(labels, info.frame_s, info.decoding.model_copy(update=sureness))
        self._finder_frame_s = self.sightings.info.frame_s
        self._bound_frames = self._decoder.frames_for_a_set
        self._alarm_frames = math.ceil(self._bound_frames * info.frame_s / self._finder_frame_s - 1e-6)
        # A classifier that knows rest announces its own sets as soon, and knows better where they start.
        if self._alarm_frames > self.sightings.info.delay_frames or self._own_rest is not None:
            self._alarm_frames = 0
        self._frames = np.empty((0, info.frame_width), np.float32)
        self._forgotten = self._decoded = 0

    @property
    def settled_s(self) -> float:
        """No set that is yet to be returned starts before this."""
        return self._decoder.settled_s

    @property
    def is_pausing(self) -> bool:
        return self._decoder.is_pausing

    def push(self, frames: Array, signal: Array, is_last: bool = False) -> list[ExerciseSet]:
        """Take the classifier's `[frame, column]` and the finder's input, and return the sets that have ended."""
        self.sightings.push(signal, is_last)
        self._frames = np.concatenate([self._frames, frames])
        places = self._finder_frames(self._decoded, self._forgotten + len(self._frames))
        answered = self.sightings.answered
        places = places.clip(max=answered - 1) if is_last else places[places < answered]
        ended = self._decoder.push(self._votes(places)) if len(places) else []
        self._decoded += len(places)
        return [self._named(each) for each in ended + (self._decoder.finish() if is_last else [])]

    def open_set(self) -> ExerciseSet | None:
        """The set that is under way, or bound to be, with the name that it has so far."""
        latest_s = (self._forgotten + len(self._frames)) * self._info.frame_s
        if found := self._decoder.open_set:
            return self._named(replace(found, end_s=self._active_until_s(found.end_s)))
        first = round(self.settled_s / self._info.frame_s)
        places = self._finder_frames(first, math.ceil(self.sightings.seen * self._finder_frame_s / self._info.frame_s))
        is_bound = self._is_bound(first, places[places < self.sightings.seen])
        runs = np.flatnonzero(np.convolve(np.r_[is_bound, 0], np.ones(self._bound_frames)) >= self._bound_frames)
        if not len(runs):
            return None
        start_s = (first + int(runs[0]) + 1 - self._bound_frames) * self._info.frame_s
        return self._named(ExerciseSet(OTHER, start_s, max(latest_s, start_s + self._info.frame_s)))

    def counted_frames(self, found: ExerciseSet) -> tuple[int, int]:
        """The finder's frames that a set is counted over. Its count is final once they are answered."""
        start, stop = (int(edge_s / self._finder_frame_s + 0.501) for edge_s in (found.start_s, found.end_s))
        return max(0, start - MARGIN_FRAMES), stop + MARGIN_FRAMES

    def repetitions(self, found: ExerciseSet, cut: Callable[[float, float], Recording]) -> tuple[Repetition, ...]:
        """`cut` gives the samples between two times."""
        start, stop = self.counted_frames(found)
        start_s, seen = start * self._finder_frame_s, self.sightings.about(start, stop)
        part = cut(start_s, stop * self._finder_frame_s)
        placed = learned.place(part, seen.progress, seen.period_s, self.sightings.info.stride)
        return tuple(each.shifted(start_s) for each in placed.count.repetitions)

    def forget(self, before_s: float) -> None:
        first = max(self._forgotten, int(before_s / self._info.frame_s) - 1)
        self._frames, self._forgotten = self._frames[first - self._forgotten :], first
        self.sightings.forget(int(before_s / self._finder_frame_s) - MARGIN_FRAMES - 1)

    def _finder_frames(self, start: int, stop: int) -> Array:
        """The finder's frame in which each of these frames of the classifier has its middle."""
        return ((np.arange(start, stop) + 0.5) * self._info.frame_s / self._finder_frame_s + 1e-6).astype(int)

    def _own_frames(self, start: int, stop: int) -> Array:
        return self._frames[start - self._forgotten : stop - self._forgotten]

    def _votes(self, places: Array) -> Array:
        seen = self.sightings.about(places[0], places[-1] + 1)
        is_bout, evidence = seen.is_bout[places - places[0]], seen.evidence[places - places[0]]
        is_sure = (is_bout * evidence > self.sightings.rules.sure) | self._is_bound(self._decoded, places)
        level = np.where(is_sure, SURE, MAYBE * is_bout)
        rest, label = 0, np.full(len(places), len(self._decoder.labels) - 1)
        if self._own_rest is not None:
            # The classifier's own names can part two exercises that have no rest between them.
            likeliest = self._own_frames(self._decoded, self._decoded + len(places))[:, : label[0]].argmax(axis=1)
            rest, label = self._own_rest, np.where(likeliest == self._own_rest, label, likeliest)
        votes = np.zeros((len(places), len(self._decoder.labels)))
        votes[:, rest], votes[np.arange(len(places)), label] = 1 - level, level
        return votes

    def _is_bound(self, start: int, places: Array) -> Array:
        """Which frames from `start` on are sure to be in a set, whatever the finder's late answer."""
        is_bound = np.zeros(len(places), bool)
        if len(places) and self._alarm_frames:
            stop = min(self.sightings.seen, places[-1] + self._alarm_frames)
            seen, rules = self.sightings.at(places[0], stop), self.sightings.rules
            alarms = places[0] + np.flatnonzero((seen.early > rules.alarm) & (seen.evidence > rules.doubt))
            following = np.r_[alarms, np.inf][np.searchsorted(alarms, places)]
            is_bound = following - places < self._alarm_frames
        if self._own_rest is not None:
            rest = self._own_frames(start, start + len(places))[:, self._own_rest]
            is_bound[: len(rest)] |= 1 - rest > max(0.5, self._info.decoding.threshold)
        return is_bound

    def _active_until_s(self, decoded_s: float) -> float:
        """How far an open set has got, by the finder's early answers."""
        start = self.sightings.answered
        is_active = self.sightings.at(start, self.sightings.seen).early > 0.5
        return (start + int(np.flatnonzero(is_active)[-1]) + 1) * self._finder_frame_s if is_active.any() else decoded_s

    def _named(self, found: ExerciseSet) -> ExerciseSet:
        span = frames_between(self._info, found.start_s, found.end_s)
        frames = self._own_frames(span.start, span.stop)
        label, confidence = self._namer.name(frames.mean(axis=0, dtype=float)) if len(frames) else (OTHER, 0.0)
        return replace(found, label=label, confidence=confidence)
