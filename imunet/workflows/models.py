"""Loading a model from wherever it is."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Union

from imunet.console import log
from imunet.errors import ImunetError, listing
from imunet.files import PathLike, shipped
from imunet.runtime.model import Model, open_model, with_classifier
from imunet.runtime.provenance import SHIPPED_COUNTER, SHIPPED_FINDER, with_provenance
from imunet.training.counters import NAMES, alone, counter_name, open_counter
from imunet.training.own_code import NO_CODE, OwnCode
from imunet.training.run import Run
from imunet.workflows.extras import require_training

if TYPE_CHECKING:
    from imunet.models.exported import Exported
    from imunet.models.frames.module import ExerciseModule

DEFAULT_MODEL = "gym-wrist"

ModelLike = Union[Model, PathLike, "ExerciseModule"]


def load_model(model: ModelLike = DEFAULT_MODEL) -> Model:
    """Load a run folder, an `.onnx` file or a shipped model by name. A checkpoint or a module needs torch."""
    return as_model(model)


def as_model(model: ModelLike, module: type | None = None) -> Model:
    """`module` is the class of a checkpoint that needs one."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        exported = export_network(model)
    elif Run(path := Path(model)).model.is_file():
        return open_model(Run(path).model)
    elif path.is_dir() or (path.suffix == ".ckpt" and path.is_file()):
        exported = export_network(find_checkpoint(path), OwnCode(module=module))
    else:
        return open_model(model)
    return attach(exported.network, counter_of(exported))


def find_checkpoint(run: Path) -> Path:
    """That of a run folder, the file itself, or that of a shipped model."""
    checkpoint, known = Run(run).best_checkpoint if run.is_dir() else run, shipped("exported_models", ".ckpt")
    if not checkpoint.is_file() and str(run) in known:
        return known[str(run)]
    if not checkpoint.is_file():
        raise ImunetError(
            f"{run}: is neither a checkpoint nor a run folder with one. Give the --out of `imunet train`, "
            f"or a shipped model: {listing(known)}."
        )
    return checkpoint


def export_network(model: object, own: OwnCode = NO_CODE) -> "Exported":
    """From a checkpoint or a module, with the counter that its run attached."""
    require_training("Reading a checkpoint")
    from imunet.exporting.bundling import parted
    from imunet.models.exported import export_checkpoint, export_module

    if not isinstance(model, Path):
        return export_module(model)
    exported, run = export_checkpoint(model, own), Run(model.parent.parent)
    if exported.counter is None and model in (run.best_checkpoint, run.last_checkpoint) and run.model.is_file():
        return replace(exported, counter=parted(open_model(run.model))[1])
    return exported


def counter_of(exported: "Exported", asked: ModelLike | None = None) -> Model | None:
    """What is to count for it: what was asked for, or else what its run attached, or else what its config names."""
    if (info := exported.network.info.classifier) is None:
        return None
    if asked is not None or exported.counter is not None:
        return exported.counter if asked is None else load_counter(asked)
    name = counter_name(exported.config, info)
    if name in (SHIPPED_COUNTER, SHIPPED_FINDER) and Path(exported.network.source).is_file():
        log.warning(
            "%s: holds no counter, so it gets the `%s` of this release, and its counts may change with the next. "
            "An exported file keeps its own.",
            *(exported.network.source, name),
        )
    return open_counter(name)


def load_counter(counter: ModelLike) -> Model | None:
    return open_counter(counter) if isinstance(counter, str) and counter in NAMES else alone(load_model(counter))


def attach(network: Model, counter: Model | None) -> Model:
    """A classifier joined with what finds or counts its sets, in its own precision."""
    from imunet.exporting.bundling import with_counter

    if counter is None and network.info.classifier and not network.classifier.has_distance:
        raise ImunetError(f"{network.source}: has no distance head. Train `tcn-distance` or `lstm-distance`.")
    if counter is None:
        if (info := network.info.classifier) and info.find_by != "labels":
            network = with_classifier(network, find_by="labels")
        return with_provenance(network)
    if network.info.weights == "int8" and counter.head.parameters:
        from imunet.exporting.quantisation import with_int8_weights

        counter = with_int8_weights(counter)
    return with_provenance(with_counter(network, counter))
