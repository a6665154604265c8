"""The live graph: the pipeline inside the loops that feed it any number of samples."""

import json
import math

import numpy as np
import onnx
import onnx_ir as ir

from imunet.live.clock import RATE_SAMPLES, measure_rate
from imunet.live.control import Layout, State, repeat, when
from imunet.live.pipeline import Pipeline
from imunet.live.reporting import events
from imunet.live.saving import as_model
from imunet.live.tensors import FLOAT, INT, Tensor, concat, constant, graph_input, new_graph, op, span, where
from imunet.runtime.model import LIVE_KEY, Model

LIVE_FORMAT_VERSION = 1
FASTEST_HZ = 500.0
BLOCK_ROWS = 128


def live_file(model: Model) -> bytes:
    return live_graph(Pipeline(model, model.classifier.channels, FASTEST_HZ)).SerializeToString()


def live_graph(pipeline: Pipeline, is_traced: bool = False) -> onnx.ModelProto:
    """A graph that `is_traced` gives float64 tables in place of `events`, for placing and judging repetitions.

    Their rows are `told`: an event, the rows of its stretch so far, and the stretch's origin; `gridded`: the origin,
    the row's number and its sample; and `sighted`: the origin, the finder's frame, its progress and its period. All
    times count from the origin.
    """
    width = 1 + pipeline.clock.channels
    described = {"labels": pipeline.labels, "channels": pipeline.channels}
    about = json.dumps(
        {"format_version": LIVE_FORMAT_VERSION, **described, "optional_channels": pipeline.info.optional_channels}
    )
    own = {"early_rows": (RATE_SAMPLES, width), "stretch": (sum(pipeline.layout.sizes),)}
    layout = pipeline.clock.layout + Layout(["early"], own)
    tables = {"told": 8, "gridded": 1 + width, "sighted": 4} if is_traced else {"told": 6}
    with new_graph() as graph:
        samples, given = graph_input("samples", FLOAT, ["time", "column"]), graph_input("state", FLOAT, ["state"])
        size = sum(layout.sizes)
        state = layout.unpack(op("Pad", given, concat(constant([0]), size - given.length()).to(INT)))
        state.update({name: empty_table(columns) for name, columns in tables.items()})
        # A caller who has yet to read `about` does not know the width, so without rows any will do.
        state.rows, state.position, state.taken = _with_width(samples, width), 0, 0
        is_ending = samples.length() < 1
        when(state.has_begun < 1, state, lambda state: _settle_rate(pipeline, state, is_ending))
        rows = state.rows.length()

        def advance(state: State) -> None:
            pipeline.clock.admit(state, state.rows[state.position : state.position + BLOCK_ROWS])
            state.position = state.position + state.taken

        def work(state: State) -> None:
            when(state.position >= rows, state, pipeline.clock.close)
            when(state.position < rows, state, advance)
            repeat(pipeline.is_due, state, lambda state: _tick(pipeline, state, is_traced))

        repeat(lambda state: (state.position < rows) | (is_ending & (state.is_running > 0)), state, work)
        outputs: dict[str, tuple[Tensor, list]] = {
            name: (state[name], [None, columns]) for name, columns in tables.items()
        }
        if not is_traced:
            outputs = {"events": (state.told.to(FLOAT), ["event", 6])}
        text = constant(list(about.encode()), ir.DataType.UINT8)
        outputs |= {"next_state": (layout.pack(state), [size]), "about": (op("Identity", text), [len(about.encode())])}
    model = as_model(graph, outputs)
    onnx.helper.set_model_props(model, {LIVE_KEY: str(LIVE_FORMAT_VERSION)})
    return model


def empty_table(columns: int) -> Tensor:
    table = op("Identity", constant(np.zeros((0, columns))))
    table.value.shape = ir.Shape([None, columns])
    return table


def _with_width(samples: Tensor, width: int) -> Tensor:
    rows = op("Reshape", samples, concat(samples.length(), constant([width])).to(INT), allowzero=1)
    rows.value.shape = ir.Shape([None, width])
    return rows


def _settle_rate(pipeline: Pipeline, state: State, is_ending: Tensor) -> None:
    """Unless the first state named the rate, the first rows wait until there are enough to measure it."""
    rows = concat(state.early_rows[: state.early], state.rows)
    padded = op("Pad", rows[:RATE_SAMPLES], [0, 0, RATE_SAMPLES, 0])
    state.early_rows = padded[:RATE_SAMPLES].reshape(RATE_SAMPLES, 1 + pipeline.clock.channels)
    is_given = (state.rate_hz > 0) & (state.rate_hz < math.inf)
    is_known = is_given | is_ending | (rows.length() >= RATE_SAMPLES)
    measured_hz = measure_rate(state.early_rows.take([0], axis=1).reshape(-1))
    pipeline.begin(state, where(is_given, state.rate_hz, where(is_known, measured_hz, 0)))
    state.early, state.rows = where(is_known, 0, rows.length()), rows[: where(is_known, rows.length(), 0)]


def _tick(pipeline: Pipeline, state: State, is_traced: bool) -> None:
    """A stretch's state is unpacked only here, so a call that brings no tick costs little."""

    def tell(state: State) -> None:
        rows = events(state, span(state.events_due, 1), 0 if is_traced else state.origin / state.rate_hz)
        if is_traced:
            rows = concat(rows, concat(state.now, state.origin) + 0 * rows.take([0], axis=1), axis=1)
        state.told = concat(state.told, rows)

    whole = State(state | pipeline.layout.unpack(state.stretch))
    pipeline.tick(whole)
    when(whole.events_due > 0, whole, tell)
    state.update({name: whole[name] for name in state})
    # Once the stretch is over, its state is all zeros again.
    state.stretch = where(whole.is_running > 0, pipeline.layout.pack(whole), 0)
