"""The live graph: the pipeline inside the loops that feed it any number of samples."""

import json
import math

import numpy as np
import onnx
import onnx_ir as ir

from imunet.compiler.arrays import span
from imunet.compiler.control import repeat, tracking
from imunet.compiler.saving import as_model
from imunet.compiler.state import Flag, Floats, Number, State, when
from imunet.compiler.storage import Packed, Table
from imunet.compiler.tensors import DOUBLE, FLOAT, concat, constant, graph_input, new_graph, op, where
from imunet.live.clock import RATE_SAMPLES, measure_rate
from imunet.live.events import EventRow
from imunet.live.pipeline import Pipeline
from imunet.mounting import NUMBERED_MOUNTINGS
from imunet.recording import positions_of
from imunet.runtime.model import LIVE_KEY, Model

LIVE_FORMAT_VERSION = 1
FASTEST_HZ = 500.0
BLOCK_ROWS = 128


class Header(State):
    """The start of the state, which the clock's `Faults` follow. Callers read these five numbers.

    A caller's first state may give the rate and then, in the place of `at_s`, the mounting.
    """

    rate_hz: Number
    at_s: Number


class Setup(State):
    """
    Attributes:
        has_mounting_column: Whether the caller gave a mounting, and so knows of the last column of `events`.
        early: How many of `early_rows` wait for the rate to be measured.
    """

    mounting: Number
    early: Number
    has_mounting_column: Flag
    early_rows: Floats


class Cursor(State):
    position: Number


def live_file(model: Model) -> bytes:
    return live_graph(Pipeline(model, model.classifier.channels, FASTEST_HZ)).SerializeToString()


def live_graph(pipeline: Pipeline, is_detailed: bool = False) -> onnx.ModelProto:
    """A graph that `is_detailed` has more tables, for placing and judging repetitions.

    `gridded` has the samples on the grid, and `counter_outputs` the counter's. A row of `starts` says at which of their
    rows a stretch may begin, and one of `losses` which IMUs are lost since when. `events` then have float64 times from
    the origin of their stretch, and more columns: the counted frames, that origin, the stretch's rows so far, how many
    rows `starts` had, and the name's probabilities.
    """
    with new_graph() as graph:
        samples, state = graph_input("samples", FLOAT, ["time", "column"]), graph_input("state", FLOAT, ["state"])
        outputs = _Driver(pipeline, is_detailed).call(samples, state)
    model = as_model(graph, outputs)
    held = json.dumps([each.model_dump() for each in pipeline.shipped_weights])
    onnx.helper.set_model_props(model, {LIVE_KEY: str(LIVE_FORMAT_VERSION), "imunet_shipped_weights": held})
    return model


class _Driver:
    def __init__(self, pipeline: Pipeline, is_detailed: bool) -> None:
        self._pipeline, self._clock, self._is_detailed = pipeline, pipeline.clock, is_detailed
        self._width = 1 + len(pipeline.channels)
        self._header, self._setup, self._cursor = Header(), Setup(early_rows=(RATE_SAMPLES, self._width)), Cursor()
        self._given, self._starts = Table(self._width), Table(2, DOUBLE)
        columns = len(EventRow._fields)
        self._events = Table(columns + 5 + len(pipeline.namer.labels), DOUBLE) if is_detailed else Table(columns)
        details = {"starts": self._starts, "gridded": self._clock.gridded, "counter_outputs": pipeline.counter.outputs}
        details["losses"] = self._clock.losses
        self._tables = {"events": self._events} | (details if is_detailed else {})

    def call(self, samples: Floats, given: Floats) -> dict[str, tuple[Floats, list]]:
        pipeline, setup, cursor = self._pipeline, self._setup, self._cursor
        whole = Packed(self._header, *pipeline.lasting, setup, pipeline.stretch)
        whole.vector = concat(given, op("ConstantOfShape", whole.size - op("Shape", given)))
        for table in self._tables.values():
            table.clear()
        with whole.opened(), tracking(cursor, *self._tables.values()):
            # A caller who has yet to read `about` does not know the width, so without rows any will do.
            self._given.rows, is_ending = _with_width(samples, self._width), samples.length() < 1
            with tracking(self._given):
                when(~self._clock.has_begun, lambda: self._begin(is_ending, given.length()))
            rows, count = self._given.rows, self._given.rows.length()

            def work() -> None:
                self._take_rows(rows[cursor.position : cursor.position + BLOCK_ROWS])
                repeat(pipeline.is_due, lambda: pipeline.tick(setup.mounting, self._append_events))

            repeat(lambda: cursor.position < count + (is_ending & self._clock.grid.is_running), work)
            outputs: dict[str, tuple[Floats, list]]
            outputs = {name: (table.rows, [None, table.columns]) for name, table in self._tables.items()}
            if not self._is_detailed:
                columns = setup.has_mounting_column + (self._events.columns - 1)
                outputs["events"] = self._events.rows[:, :columns], ["event", "event_column"]
        about = self._about()
        outputs["next_state"] = whole.vector, [whole.size]
        return outputs | {"about": (op("Identity", constant(list(about), np.uint8)), [len(about)])}

    def _about(self) -> bytes:
        info = self._pipeline.info
        about = {
            "format_version": LIVE_FORMAT_VERSION,
            "labels": self._pipeline.namer.labels,
            "channels": self._pipeline.channels,
            "optional_channels": info.channels if info.can_lose_imus else info.optional_channels,
            "imus": self._pipeline.positions,
            "optional_imus": info.optional_imus,
            "optional_gyroscopes": positions_of(info.optional_channels),
            "mountings": [each or "" for each in NUMBERED_MOUNTINGS],
        }
        return json.dumps(about, separators=(",", ":")).encode()

    def _begin(self, is_ending: Flag, given: Number) -> None:
        """Unless the first state named the rate, the first rows wait until there are enough to measure it."""
        header, setup = self._header, self._setup
        is_mounting = (header.at_s > 0) & (header.at_s < len(NUMBERED_MOUNTINGS))
        setup.mounting, header.at_s = where(is_mounting, np.trunc(header.at_s), setup.mounting), 0
        setup.has_mounting_column = setup.has_mounting_column | (given == 2)
        rows = concat(setup.early_rows[: setup.early], self._given.rows)
        padded = op("Pad", rows[:RATE_SAMPLES], [0, 0, RATE_SAMPLES, 0])
        setup.early_rows = padded[:RATE_SAMPLES].reshape(RATE_SAMPLES, self._width)
        is_given = (header.rate_hz > 0) & (header.rate_hz < math.inf)
        is_known = is_given | is_ending | (rows.length() >= RATE_SAMPLES)
        header.rate_hz = where(is_given, header.rate_hz, is_known * measure_rate(setup.early_rows[:, 0]))
        self._pipeline.set_rate(header.rate_hz)
        setup.early = ~is_known * rows.length()
        self._given.rows = rows[: is_known * rows.length()]

    def _take_rows(self, rows: Floats) -> None:
        """Give the clock some of these rows, and move the cursor past them. No rows close the stretch."""
        clock, cursor = self._clock, self._cursor

        def start_afresh() -> None:
            self._pipeline.stretch.vector = 0
            if self._is_detailed:
                lengths = clock.gridded.rows.length(), self._pipeline.counter.outputs.rows.length()
                self._starts.append(concat(*lengths).reshape(1, 2))

        def admit() -> None:
            cursor.position = cursor.position + clock.admit(rows)

        def decide() -> None:
            when(~clock.grid.is_running, start_afresh)
            when(rows.length() > 0, admit)
            when(rows.length() < 1, clock.close)

        is_even = clock.append_if_even(rows)
        cursor.position = cursor.position + is_even * rows.length()
        when(~is_even, decide)

    def _append_events(self) -> None:
        emitter, grid = self._pipeline.emitter, self._clock.grid
        name = self._pipeline.name_events(self._setup.mounting)
        self._header.at_s = self._pipeline.now_s()
        numbers = span(emitter.batch.size, 1)[:, None]
        columns = [*emitter.events(numbers, 0 if self._is_detailed else grid.origin / grid.rate_hz)]
        if self._is_detailed:
            place = grid.origin, self._pipeline.rows_read(), self._starts.rows.length()
            counted = emitter.batch.first_frame, emitter.batch.stop_frame
            columns.append(concat(*counted, *place, name.probabilities) + 0 * numbers)
        self._events.append(concat(*columns, axis=1))


def _with_width(samples: Floats, width: int) -> Floats:
    rows = op("Reshape", samples, concat(op("Shape", samples, end=1), [width]), allowzero=1)
    rows.value.shape = ir.Shape([None, width])
    return rows
