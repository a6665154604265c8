"""The C files for a model."""

import json

from jinja2 import Environment, PackageLoader, StrictUndefined

from imunet.compiler.c.memory import ITEM_BYTES, Memory
from imunet.compiler.state import Change, Flag, Floats, Number, State, slots_of
from imunet.errors import ImunetError
from imunet.live.clock import RATE_SAMPLES, measure_rate
from imunet.live.pipeline import Pipeline
from imunet.mounting import NUMBERED_MOUNTINGS
from imunet.runtime.model import Model, shipped_model
from imunet.runtime.provenance import SHIPPED_FINDER, describe
from imunet.version import __version__

C_FORMAT_VERSION = 1
FASTEST_HZ = 128.0


class Ports(State):
    """What `imunet.c` and the steps hand each other. The fields from `kind` on are an event."""

    row: Floats
    steps_s: Floats
    rate_hz: Number
    stated_mounting: Number
    taken: Number
    is_due: Flag
    is_finished: Flag
    events_due: Number
    event_number: Number
    at_s: Number
    kind: Number
    label: Number
    reps: Number
    start_s: Number
    end_s: Number
    confidence: Number
    mounting: Number


def c_counter(model: Model) -> Model:
    """What counts in C. The counting head has no form with a small fixed cost, so the shipped finder stands in."""
    if model.info.counter and model.head.method:
        raise ImunetError(
            f"{model.source}: counts with {model.head.method}, which reads each set whole, and cannot become C. "
            "Train `tcn-distance`, or export with --counter finder."
        )
    return model if model.has_finder or model.counts_by_distance else shipped_model(SHIPPED_FINDER)


def c_sources(model: Model) -> dict[str, str]:
    """Each file's name and text."""
    info = model.classifier
    if not model.is_causal or not info.has_gravity:
        raise ImunetError(
            f"{model.source}: cannot become C, which takes a causal model and acceleration with gravity. "
            "Train `tcn-causal`, or `lstm` without model.bidirectional, on the total acceleration."
        )
    pipeline = Pipeline(model, info.channels, FASTEST_HZ, c_counter(model), may_idle=False)
    ports, stretch = Ports(row=(1, 1 + len(info.channels)), steps_s=(RATE_SAMPLES,)), pipeline.stretch.flattened()
    memory, steps, files = Memory([ports, *pipeline.lasting, *stretch]), _steps(pipeline, ports), {}
    templates = Environment(
        loader=PackageLoader("imunet.live.c"), undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    templates.filters |= {"literal": _string_literal, "json": json.dumps}
    templates.globals |= {"version": __version__}
    for name, change in steps.items():
        definitions, statements = memory.compile(change)
        parts = {"name": name, "definitions": definitions, "statements": statements}
        files[f"imunet_{name}.c"] = templates.get_template("step.c").render(parts)
    shared = ports, pipeline.clock.faults
    facts = {
        "format_version": C_FORMAT_VERSION,
        "labels": pipeline.namer.labels,
        "channels": pipeline.channels,
        "imus": pipeline.positions,
        "optional_imus": sum(1 << at for at, each in enumerate(pipeline.positions) if each in info.optional_imus),
        "mountings": [each or "" for each in NUMBERED_MOUNTINGS],
        "fastest_hz": FASTEST_HZ,
        "rate_samples": RATE_SAMPLES,
        "steps": steps,
        "provenance": describe(pipeline.shipped_weights),
        "size_bytes": memory.size_bytes,
        "item_bytes": ITEM_BYTES,
        "ports": dict(zip((slot.name for slot in slots_of(*shared)), memory.blocks(*shared), strict=True)),
        "stretch": memory.blocks(*stretch),
    }
    names = ("imunet.h", "imunet_steps.h", "imunet.c", "example.c")
    return files | {name: templates.get_template(name).render(facts) for name in names}


def _steps(pipeline: Pipeline, ports: Ports) -> dict[str, Change]:
    """The steps that `imunet.c` calls, in the order in which the live graph's loops would."""
    clock = pipeline.clock

    def measure() -> None:
        ports.rate_hz = measure_rate(ports.steps_s)

    def admit() -> None:
        ports.taken = clock.admit(ports.row)

    def check() -> None:
        ports.is_due = pipeline.is_due()

    def note_time() -> None:
        ports.at_s = pipeline.now_s()

    def tick() -> None:
        pipeline.tick(ports.stated_mounting, note_time)
        ports.events_due, ports.is_finished = pipeline.emitter.batch.size, ~clock.grid.is_running

    def write_event() -> None:
        event = pipeline.emitter.events(ports.event_number, clock.grid.origin / clock.grid.rate_hz)
        for name, value in event._asdict().items():
            setattr(ports, name, value)

    return {
        "measure": measure,
        "begin": lambda: pipeline.set_rate(ports.rate_hz),
        "admit": admit,
        "end": clock.close,
        "check": check,
        "tick": tick,
        "name": lambda: pipeline.name_events(ports.stated_mounting),
        "tell": write_event,
    }


def _string_literal(text: str) -> str:
    """A label may hold any character."""
    plain = text.encode()
    return '"' + "".join(chr(at) if 32 <= at < 127 and chr(at) not in '"\\?' else f"\\{at:03o}" for at in plain) + '"'
