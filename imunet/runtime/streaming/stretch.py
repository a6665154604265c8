"""The events of one unbroken stretch of a stream."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imunet.counting.methods import SHORTEST_S, count_set
from imunet.recording import Array, Recording
from imunet.results import Event, ExerciseSet
from imunet.runtime.inputs import check_gravity, own_names
from imunet.runtime.model import Model
from imunet.runtime.sets import COUNT_MARGIN_S, counted_span, counting_model
from imunet.runtime.streaming.frames import LiveFrames
from imunet.runtime.streaming.tally import LiveTally

# Work is done each time this much signal has come, so that events do not depend on how it was chunked.
TICK_S = 0.64

# Adds to an event, given the samples since just before its set and the time at which those start.
Remark = Callable[[Event, Recording, float], Event]


class LiveStretch:
    """`like` is an empty recording with the stream's channels and rate. Times count from `first_row`'s zero."""

    def __init__(self, model: Model, like: Recording, first_row: int, remark: Remark | None) -> None:
        self._model, self._head, self._like, self._remark = model, counting_model(model), like, remark
        wanted = own_names(like.channels, model.classifier.channels)
        like.columns(wanted)
        self._columns = [like.channels.index(name) for name in wanted]
        self._frames, self._decoder = LiveFrames(model, like.rate_hz), model.decoder()
        self._offset_s = first_row / like.rate_hz
        self._tick = max(1, round(TICK_S * like.rate_hz))
        self._unread = like.samples
        self._kept = like.samples
        self._kept_from = self._now = first_row
        self._ended: deque[ExerciseSet] = deque()
        self._tally: LiveTally | None = None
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
        return self._now / self._like.rate_hz

    def _advance(self, samples: Array, is_last: bool) -> list[Event]:
        self._kept = np.concatenate([self._kept, samples])
        self._now += len(samples)
        if not self._is_checked and self._now_s - self._offset_s >= SHORTEST_S:
            self._is_checked = True
            check_gravity(self._cut(0, self._now_s), self._model.classifier)
        ended = self._decoder.push(self._frames.push(samples[:, self._columns], is_last))
        self._ended += map(self._on_stream_clock, ended + (self._decoder.finish() if is_last else []))
        events = []
        while self._ended and (is_last or self._ended[0].end_s + COUNT_MARGIN_S <= self._now_s):
            events += self._end(self._ended.popleft())
        if not self._ended and not is_last and (open_set := self._decoder.open_set):
            events += self._follow(self._on_stream_clock(open_set))
        events = [self._with_remarks(event) for event in events]
        self._forget()
        return events

    def _with_remarks(self, event: Event) -> Event:
        start_s, _ = self._span_s(event.set)
        return self._remark(event, self._cut(start_s, self._now_s), start_s) if self._remark else event

    def _follow(self, found: ExerciseSet) -> list[Event]:
        events = self._announce(found)
        assert self._tally is not None
        if not self._decoder.is_pausing:
            from_s, to_s = self._tally.window_s(self._now_s)
            added = self._tally.update(self._cut(from_s, to_s), from_s) if to_s - from_s >= SHORTEST_S else 0
            events += self._reps(replace(found, repetitions=tuple(self._tally.repetitions)), added)
        return events

    def _end(self, found: ExerciseSet) -> list[Event]:
        events = self._announce(found)
        assert self._tally is not None
        start_s, end_s = self._span_s(found)
        part = self._cut(start_s, end_s)
        repetitions = count_set(self._head.count, part, 0, part.duration_s)
        found = replace(found, repetitions=tuple(each.shifted(start_s) for each in repetitions))
        called, self._tally = len(self._tally.repetitions), None
        return [*events, *self._reps(found, found.reps - called), Event("set_end", self._now_s, found)]

    def _announce(self, found: ExerciseSet) -> list[Event]:
        if self._tally is not None:
            return []
        self._tally = LiveTally(self._head.read_set, self._span_s(found)[0])
        return [Event("set_start", self._now_s, found)]

    def _reps(self, found: ExerciseSet, added: int) -> list[Event]:
        numbers = range(found.reps - added + 1, found.reps + 1)
        return [Event("rep", self._now_s, replace(found, repetitions=found.repetitions[:number])) for number in numbers]

    def _span_s(self, found: ExerciseSet) -> tuple[float, float]:
        return counted_span(found, self._offset_s)

    def _on_stream_clock(self, found: ExerciseSet) -> ExerciseSet:
        return replace(
            found, start_s=self._offset_s + found.start_s, end_s=min(self._offset_s + found.end_s, self._now_s)
        )

    def _cut(self, start_s: float, end_s: float) -> Recording:
        first, last = (max(0, round(edge_s * self._like.rate_hz) - self._kept_from) for edge_s in (start_s, end_s))
        return replace(self._like, samples=self._kept[first:last])

    def _forget(self) -> None:
        needed_s = self._ended[0].start_s if self._ended else self._offset_s + self._decoder.settled_s
        first = max(self._kept_from, int((needed_s - max(COUNT_MARGIN_S, SHORTEST_S)) * self._like.rate_hz) - 1)
        self._kept, self._kept_from = self._kept[first - self._kept_from :], first
