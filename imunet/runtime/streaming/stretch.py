"""The events of one unbroken stretch of a stream."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imunet.counting.methods import SHORTEST_S
from imunet.recording import Array, Recording
from imunet.results import Event, ExerciseSet, Repetition
from imunet.runtime.inputs import check_gravity, model_columns
from imunet.runtime.model import Model
from imunet.runtime.sets import COUNT_MARGIN_S, counted_span
from imunet.runtime.streaming.followers import LabelFollower, RepetitionFollower
from imunet.runtime.streaming.frames import LiveFrames

# Work is done each time this much signal has come, so that events do not depend on how it was chunked.
TICK_S = 0.64

# Adds to an event, given the samples since just before its set and the time at which those start.
Remark = Callable[[Event, Recording, float], Event]


class LiveStretch:
    """`like` is an empty recording with the stream's channels and rate. It starts at the stream's `first_row`."""

    def __init__(self, model: Model, like: Recording, first_row: int, remark: Remark | None) -> None:
        self._info, self._like, self._remark = model.classifier, like, remark
        model_columns(like, self._info.channels, self._info.optional_channels)
        self._frames = LiveFrames(model, like.rate_hz)
        self._follower = (RepetitionFollower if model.has_finder else LabelFollower)(model, like, self._cut)
        self._offset_s = first_row / like.rate_hz
        self._tick = max(1, round(TICK_S * like.rate_hz))
        self._unread = self._kept = like.samples
        self._kept_from = 0
        self._ended: deque[ExerciseSet] = deque()
        # How many repetitions of the announced set have been called; None if no set is announced.
        self._called: int | None = None
        self._is_checked = False

    def push(self, samples: Array) -> list[Event]:
        self._unread = np.concatenate([self._unread, samples])
        events = []
        while len(self._unread) >= self._tick:
            tick, self._unread = self._unread[: self._tick], self._unread[self._tick :]
            events += self._advance(tick, is_last=False)
        return events

    def finish(self) -> list[Event]:
        return self._advance(self._unread, is_last=True)

    @property
    def _now_s(self) -> float:
        return (self._kept_from + len(self._kept)) / self._like.rate_hz

    def _advance(self, samples: Array, is_last: bool) -> list[Event]:
        self._kept = np.concatenate([self._kept, samples])
        if not self._is_checked and self._now_s >= SHORTEST_S:
            self._is_checked = True
            check_gravity(self._cut(0, self._now_s), self._info)
        fresh = replace(self._like, samples=samples)
        frames = self._frames.push(model_columns(fresh, self._info.channels, self._info.optional_channels), is_last)
        self._ended += map(self._until_now, self._follower.push(frames, fresh, is_last))
        events = []
        while self._ended and (is_last or self._follower.can_count(self._ended[0], self._now_s)):
            found = self._ended.popleft()
            events += self._events(found, self._follower.count(found), has_ended=True)
        if not self._ended and not is_last and (open_set := self._follower.open_set()):
            found = self._until_now(open_set)
            events += self._events(found, self._follower.count_so_far(found, self._now_s), has_ended=False)
        self._forget()
        return events

    def _events(self, found: ExerciseSet, repetitions: tuple[Repetition, ...], has_ended: bool) -> list[Event]:
        at_s, counted = self._offset_s + self._now_s, replace(found, repetitions=repetitions).shifted(self._offset_s)
        events = [Event("set_start", at_s, replace(counted, repetitions=()))] if self._called is None else []
        for number in range((self._called or 0) + 1, counted.reps + 1):
            events.append(Event("rep", at_s, replace(counted, repetitions=counted.repetitions[:number])))
        events += [Event("set_end", at_s, counted)] * has_ended
        self._called = None if has_ended else counted.reps
        if self._remark is None or not events:
            return events
        start_s, _ = counted_span(found)
        return [self._remark(each, self._cut(start_s, self._now_s), self._offset_s + start_s) for each in events]

    def _until_now(self, found: ExerciseSet) -> ExerciseSet:
        return replace(found, end_s=min(found.end_s, self._now_s))

    def _cut(self, start_s: float, end_s: float) -> Recording:
        first, last = (max(0, round(edge_s * self._like.rate_hz) - self._kept_from) for edge_s in (start_s, end_s))
        return replace(self._like, samples=self._kept[first:last])

    def _forget(self) -> None:
        needed_s = self._ended[0].start_s if self._ended else self._follower.settled_s
        self._follower.forget(needed_s)
        first = max(self._kept_from, int((needed_s - max(COUNT_MARGIN_S, SHORTEST_S)) * self._like.rate_hz) - 1)
        self._kept, self._kept_from = self._kept[first - self._kept_from :], first
