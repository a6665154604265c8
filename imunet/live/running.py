"""Calling the live graph from Python, and keeping the samples that repetitions are placed and judged in."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import onnxruntime

from imunet.console import log
from imunet.counting.learned import place, place_around
from imunet.counting.methods import count_set
from imunet.live.classifying import frames_late
from imunet.live.events import KINDS, EventRow
from imunet.live.finding import REMEMBERED_S
from imunet.live.graph import live_graph
from imunet.live.pipeline import Pipeline
from imunet.live.schedule import COUNTER_STEP_S
from imunet.live.swaps import SwapWatch
from imunet.mounting import NUMBERED_MOUNTINGS
from imunet.recording import Array, Recording, positions_of
from imunet.results import Event, ExerciseSet, Repetition
from imunet.runtime.inputs import NEEDS_ALL, SHORTEST_JUDGED_S, check_gravity
from imunet.runtime.model import Model, open_session
from imunet.runtime.rules.naming import Name, Namer
from imunet.runtime.sets import counted_span, counting_model

# The graph gets at most this much signal at a call, so that the buffers need little room beyond the longest set.
CALL_S = 30.0
# The graph's clock is further off than this only after a jump, which is not worth making up for.
ROUNDING_S = 1e-3
# For the counts of `Faults`, which are the third and fourth numbers of the state.
WARNINGS = (
    "stream: skipped a sample that reads only zeros or an absurd value, and will skip any more. "
    "If there are many, check the sensor, and that it gives seconds, m/s² and rad/s.",
    "stream: the clock was set back, or a time stamp was wrong. That ends the set under way.",
)
OUTPUTS = ["events", "starts", "gridded", "counter_outputs", "losses", "next_state"]


class RingBuffer:
    """The latest rows of a table. They are numbered from the start of the stream."""

    def __init__(self, rows: int, columns: int) -> None:
        self._ring, self.written = np.zeros((rows, columns), np.float32), 0

    def append(self, rows: Array) -> None:
        start = self.written % len(self._ring)
        if start + len(rows) <= len(self._ring):
            self._ring[start : start + len(rows)] = rows
        else:
            self._ring[np.arange(start, start + len(rows)) % len(self._ring)] = rows
        self.written += len(rows)

    def read(self, start: int, stop: int) -> Array:
        return self._ring.take(np.arange(start, stop) % len(self._ring), axis=0)


class Start(NamedTuple):
    """The rows of the two buffers at which a stretch begins."""

    sample: int
    counter_frame: int


class LiveRun:
    """One stream through the graph. `like` is an empty recording with its channels, rate and mounting."""

    def __init__(self, model: Model, like: Recording) -> None:
        self._model, self._like = model, like
        fastest_hz = 125 * 2 ** max(0, math.ceil(math.log2(like.rate_hz / 125)))
        self._session = _open(model.content, model.source, like.channels, fastest_hz)
        self._namer = Namer(model.classifier)
        self._state = np.array([like.rate_hz, NUMBERED_MOUNTINGS.index(like.mounting)], np.float32)
        self._graph_s_per_s = like.rate_hz / float(self._state[0])
        self._sent_s: float | None = None
        kept_s = REMEMBERED_S + 3 * CALL_S
        self._samples = RingBuffer(math.ceil(kept_s * like.rate_hz), len(like.channels))
        # The first two of the counter's outputs for each frame.
        self._counter_frames = RingBuffer(math.ceil(kept_s / min(model.classifier.frame_s, COUNTER_STEP_S)), 2)
        self._under_way = ExerciseSet("", 0, 0)
        # The stretch of the event in hand, and the latest one.
        self._start = self._latest = Start(0, 0)
        self._origin = self._now = 0
        self._is_acc = ["_acc_" in name for name in like.channels]
        self._unheeded, self._refused = dict(enumerate(WARNINGS, start=2)), like.samples
        self.lost_imus, self._warned_of = list[str](), set[str]()
        placement = model.classifier.placement
        self._swaps = SwapWatch(placement, like) if placement and len(like.positions) > 1 else None

    def push(self, samples: Array, time_s: Array) -> Iterator[Event]:
        """Times must be finite. While an event is being looked at, `since` gives the samples that led to it."""
        time_s, step = time_s * self._graph_s_per_s, math.ceil(CALL_S * self._like.rate_hz)
        for start in range(0, len(samples), step):
            own_s = time_s[start : start + step]
            rows = np.empty((len(own_s), 1 + samples.shape[1]), np.float32)
            # Each step is from where the graph's clock stands, so rounding to float32 does not add up.
            before_s = own_s[0] if self._sent_s is None else self._sent_s
            rows[0, 0], rows[1:, 0] = own_s[0] - before_s, own_s[1:] - own_s[:-1]
            rows[:, 1:] = samples[start : start + step]
            sent_s = before_s + rows[:, 0].sum(dtype=float)
            self._sent_s = sent_s if abs(sent_s - own_s[-1]) < ROUNDING_S else own_s[-1]
            yield from self._call(rows)

    def close(self) -> Iterator[Event]:
        return self._call(np.empty((0, 1 + len(self._like.channels)), np.float32))

    def since(self, found: ExerciseSet) -> tuple[Recording, float]:
        """The samples from just before a set until now, and the time at which they start."""
        offset_s = self._origin / self._like.rate_hz
        start_s = counted_span(found.start_s - offset_s, found.end_s - offset_s)[0]
        return self._cut(start_s, self._now / self._like.rate_hz), offset_s + start_s

    def _call(self, rows: Array) -> Iterator[Event]:
        feeds = {"samples": rows, "state": self._state}
        events, begun, gridded, outputs, losses, self._state = self._session.run(OUTPUTS, feeds)
        written = self._samples.written
        starts = [self._latest]
        starts += [
            Start(written + int(row), self._counter_frames.written + int(frame)) for row, frame in begun.tolist()
        ]
        self._latest = starts[-1]
        self._samples.append(gridded[:, : len(self._like.channels)])
        self._counter_frames.append(outputs[:, :2])
        self._check_units(rows[:, 1:], starts, written)
        for field in [each for each in self._unheeded if self._state[each]]:
            log.warning(self._unheeded.pop(field))
        for since_s in losses.tolist():
            self._note_losses(since_s)
        if self._swaps:
            self._swaps.push(gridded)
        for event in events:
            probabilities = event[-len(self._namer.labels) :]
            *row, first_frame, stop_frame, origin, now, stretch = event[: -len(probabilities)].tolist()
            self._origin, self._now, self._start = round(origin), round(now), starts[round(stretch)]
            yield from self._events(EventRow(*row), probabilities, slice(round(first_frame), round(stop_frame)))

    def _note_losses(self, since_s: list[float]) -> None:
        lost = {position: at_s for position, at_s in zip(self._like.positions, since_s, strict=True) if at_s >= 0}
        info = self._model.classifier
        for position in [each for each in lost if each not in self._warned_of]:
            is_needed = position in positions_of(info.channels) and not info.can_lose_imus
            log.warning(
                "stream: the IMU at %s is lost from %.1f s: it is missing, zero or frozen. %s.",
                *(position, lost[position], NEEDS_ALL.format("it") if is_needed else "Any others carry on"),
            )
        self.lost_imus, self._warned_of = list(lost), self._warned_of | lost.keys()

    def _check_units(self, given: Array, starts: list[Start], written: int) -> None:
        """On the start of each stretch. Before the first, on what the graph refused, as it does readings in mg."""
        judged, stops = math.ceil(SHORTEST_JUDGED_S * self._like.rate_hz), [each.sample for each in starts[1:]]
        parts = [
            self._samples.read(start, start + judged)
            for (start, _), stop in zip(starts, [*stops, self._samples.written], strict=True)
            if written < start + judged <= stop
        ]
        if not self._samples.written:
            is_reading = np.isfinite(given).all(axis=1) & given[:, self._is_acc].any(axis=1)
            self._refused = np.r_[self._refused, given[is_reading]][-judged:]
            parts.append(self._refused)
        for samples in parts:
            check_gravity(replace(self._like, samples=samples), self._model.classifier)

    def _events(self, row: EventRow, probabilities: Array, counted: slice) -> Iterator[Event]:
        """`row` has its times from the start of the stretch."""
        kind, name = KINDS[int(row.kind)], Name(row.label, row.confidence, row.mounting, probabilities)
        found = self._namer.named_set(name, row.start_s, row.end_s)
        rate_hz, called = self._like.rate_hz, self._under_way.repetitions
        at_s, offset_s = (self._origin + self._now) / rate_hz, self._origin / rate_hz
        if kind == "set_start":
            self._under_way = found
            yield Event("set_start", at_s, found.shifted(offset_s))
        elif kind == "rep":
            repetitions = (*called, Repetition(found.start_s, found.end_s))
            self._under_way = replace(found, start_s=self._under_way.start_s, repetitions=repetitions)
            yield Event("rep", at_s, self._under_way.shifted(offset_s))
        else:
            found = replace(found, end_s=min(found.end_s, self._now / rate_hz))
            found = replace(found, repetitions=self._repetitions(found, counted, int(row.reps))).shifted(offset_s)
            for reps in range(len(called) + 1, found.reps + 1):
                yield Event("rep", at_s, replace(found, repetitions=found.repetitions[:reps]))
            yield Event("set_end", at_s, found)

    def _repetitions(self, found: ExerciseSet, counted: slice, reps: int) -> tuple[Repetition, ...]:
        """Their boundaries need the whole set's samples, which a fixed state has no room for."""
        if self._model.has_finder:
            head = self._model.head
            first, start_s = self._start.counter_frame + head.delay_frames, counted.start * head.frame_s
            progress, period_s = self._counter_frames.read(first + counted.start, first + counted.stop).T
            placed = place(self._cut(start_s, counted.stop * head.frame_s), progress, period_s, head.stride, reps)
            return tuple(each.shifted(start_s) for each in placed.repetitions)
        if self._model.counts_by_distance:
            first = self._start.counter_frame + frames_late(self._model)
            minima_s = self._counter_frames.read(first + counted.start, first + counted.stop)[:, 0].astype(float)
            return place_around(self._cut, minima_s[minima_s > 0], found.start_s, found.end_s).repetitions
        start_s, end_s = counted_span(found.start_s, found.end_s)
        part, count = self._cut(start_s, end_s), partial(count_set, counting_model(self._model).count)
        return tuple(each.shifted(start_s) for each in count(part, 0, part.duration_s))

    def _cut(self, start_s: float, end_s: float) -> Recording:
        rows = (min(max(0, round(edge_s * self._like.rate_hz)), self._now) for edge_s in (start_s, end_s))
        return replace(self._like, samples=self._samples.read(*(self._start.sample + row for row in rows)))


@lru_cache(maxsize=4)
def _open(content: bytes, source: str, channels: tuple[str, ...], fastest_hz: float) -> onnxruntime.InferenceSession:
    pipeline = Pipeline(Model(content, source), channels, fastest_hz)
    graph = live_graph(pipeline, is_detailed=True).SerializeToString()
    # Its tensors are so small that pooling them costs more than it saves.
    return open_session(graph, pools_memory=False)
