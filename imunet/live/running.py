"""Calling the live graph from Python, and keeping the samples that repetitions are placed and judged in."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import onnxruntime

from imunet.counting.methods import SHORTEST_S, count_set
from imunet.live.finding import REMEMBERED_S
from imunet.live.graph import live_graph
from imunet.live.pipeline import Pipeline
from imunet.live.reporting import KINDS
from imunet.recording import Array, Recording
from imunet.results import Event, ExerciseSet, Repetition
from imunet.runtime.finding import counted_frames, placed_repetitions
from imunet.runtime.inputs import check_gravity
from imunet.runtime.model import Model, open_session
from imunet.runtime.sets import counted_span, counting_model

# The graph gets at most this much signal at a call, so that the tapes need little room beyond the longest set.
CALL_S = 30.0


class Tape:
    """The latest rows of a table that starts again with each stretch. A stretch is known by its `origin`."""

    def __init__(self, rows: int, columns: int) -> None:
        self._ring, self._written = np.zeros((rows, columns), np.float32), 0
        self._starts: dict[float, int] = {}

    def append(self, origins: Array, numbers: Array, values: Array) -> None:
        self._starts = dict(list(self._starts.items())[-1:])
        self._starts |= {origins[row]: self._written + int(row) for row in np.flatnonzero(numbers == 0)}
        self._ring[np.arange(self._written, self._written + len(values)) % len(self._ring)] = values
        self._written += len(values)

    def read(self, origin: float, start: int, stop: int) -> Array:
        first = self._starts[origin]
        end = min([self._written, first + stop, *(each for each in self._starts.values() if each > first)])
        return self._ring.take(np.arange(first + start, end), axis=0, mode="wrap")


class LiveRun:
    """One stream through the graph. `like` is an empty recording with its channels and rate."""

    def __init__(self, model: Model, like: Recording) -> None:
        self._model, self._like = model, like
        fastest_hz = 125 * 2 ** max(0, math.ceil(math.log2(like.rate_hz / 125)))
        self._session, self._labels = _open(model.content, model.source, like.channels, fastest_hz)
        self._state = np.array([like.rate_hz], np.float32)
        self._graph_s_per_s = like.rate_hz / float(self._state[0])
        self._sent_s: float | None = None
        kept_s = REMEMBERED_S + 3 * CALL_S
        self._samples = Tape(math.ceil(kept_s * like.rate_hz), len(like.channels))
        self._sightings = Tape(math.ceil(kept_s / model.head.frame_s) if model.has_finder else 1, 2)
        self._told = ExerciseSet("", 0, 0)
        self._origin = self._now = 0

    def push(self, samples: Array, time_s: Array) -> Iterator[Event]:
        """While an event is being looked at, `since` gives the samples that led to it."""
        has_time, step = np.isfinite(time_s), math.ceil(CALL_S * self._like.rate_hz)
        samples, time_s = samples[has_time], time_s[has_time] * self._graph_s_per_s
        for start in range(0, len(samples), step):
            own_s = time_s[start : start + step]
            rows = np.empty((len(own_s), 1 + samples.shape[1]), np.float32)
            # Each step is from where the graph's clock stands, so rounding to float32 does not add up.
            before_s = own_s[0] if self._sent_s is None else self._sent_s
            rows[0, 0], rows[1:, 0], rows[:, 1:] = (
                own_s[0] - before_s,
                own_s[1:] - own_s[:-1],
                samples[start : start + step],
            )
            self._sent_s = before_s + rows[:, 0].sum(dtype=float)
            yield from self._call(rows)

    def close(self) -> Iterator[Event]:
        return self._call(np.empty((0, 1 + len(self._like.channels)), np.float32))

    def since(self, found: ExerciseSet) -> tuple[Recording, float]:
        """The samples from just before a set until now, and the time at which they start."""
        offset_s = self._origin / self._like.rate_hz
        start_s = counted_span(found.shifted(-offset_s))[0]
        return self._cut(start_s, self._now / self._like.rate_hz), offset_s + start_s

    def _call(self, rows: Array) -> Iterator[Event]:
        wanted, rate_hz = ["told", "gridded", "sighted", "next_state"], self._like.rate_hz
        told, gridded, sighted, self._state = self._session.run(wanted, {"samples": rows, "state": self._state})
        self._samples.append(gridded[:, 0], gridded[:, 1], gridded[:, 2:])
        if len(sighted):
            self._sightings.append(sighted[:, 0], sighted[:, 1], sighted[:, 2:])
        judged = math.ceil(SHORTEST_S * rate_hz)
        for origin in gridded[gridded[:, 1] == judged - 1, 0]:
            check_gravity(replace(self._like, samples=self._samples.read(origin, 0, judged)), self._model.classifier)
        for kind, label, _, start_s, end_s, confidence, now, origin in told.tolist():
            self._origin, self._now = round(origin), round(now)
            yield from self._events(KINDS[int(kind)], ExerciseSet(self._labels[int(label)], start_s, end_s, confidence))

    def _events(self, kind: str, found: ExerciseSet) -> Iterator[Event]:
        """`found` has the times of the graph's event, from the start of the stretch."""
        rate_hz, called = self._like.rate_hz, self._told.repetitions
        at_s, offset_s = (self._origin + self._now) / rate_hz, self._origin / rate_hz
        if kind == "set_start":
            self._told = found
            yield Event("set_start", at_s, found.shifted(offset_s))
        elif kind == "rep":
            repetitions = (*called, Repetition(found.start_s, found.end_s))
            self._told = replace(found, start_s=self._told.start_s, repetitions=repetitions)
            yield Event("rep", at_s, self._told.shifted(offset_s))
        else:
            found = replace(found, end_s=min(found.end_s, self._now / rate_hz))
            found = replace(found, repetitions=self._repetitions(found)).shifted(offset_s)
            for reps in range(len(called) + 1, found.reps + 1):
                yield Event("rep", at_s, replace(found, repetitions=found.repetitions[:reps]))
            yield Event("set_end", at_s, found)

    def _repetitions(self, found: ExerciseSet) -> tuple[Repetition, ...]:
        """Their boundaries need the whole set's samples, which a fixed state has no room for."""
        if self._model.has_finder:
            start, stop = counted_frames(found, self._model.head)
            progress, period_s = self._sightings.read(self._origin, start, stop).T
            return placed_repetitions(found, self._model.head, progress, period_s, self._cut)
        start_s, end_s = counted_span(found)
        part, count = self._cut(start_s, end_s), partial(count_set, counting_model(self._model).count)
        return tuple(each.shifted(start_s) for each in count(part, 0, part.duration_s))

    def _cut(self, start_s: float, end_s: float) -> Recording:
        start, stop = (max(0, round(edge_s * self._like.rate_hz)) for edge_s in (start_s, end_s))
        return replace(self._like, samples=self._samples.read(self._origin, start, min(stop, self._now)))


@lru_cache(maxsize=4)
def _open(
    content: bytes, source: str, channels: tuple[str, ...], fastest_hz: float
) -> tuple[onnxruntime.InferenceSession, list[str]]:
    pipeline = Pipeline(Model(content, source), channels, fastest_hz)
    return open_session(live_graph(pipeline, is_traced=True).SerializeToString()), pipeline.labels
