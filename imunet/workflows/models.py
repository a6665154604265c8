"""Loading a model from wherever it is."""

from pathlib import Path

from imunet.errors import ImunetError, listing
from imunet.files import PathLike, shipped
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model, open_model, shipped_model
from imunet.runtime.sets import SHIPPED_COUNTER, SHIPPED_FINDER
from imunet.training.run import Run
from imunet.workflows.extras import require_training

DEFAULT_MODEL = "gym-wrist"

ModelLike = Model | PathLike


def load_model(model: ModelLike = DEFAULT_MODEL) -> Model:
    """Load a run folder, an `.onnx` file, a shipped model by name, or a checkpoint (which needs torch)."""
    if isinstance(model, Model):
        return model
    path = Path(model)
    if Run(path).model.is_file():
        return open_model(Run(path).model)
    if path.is_dir() or (path.suffix == ".ckpt" and path.is_file()):
        return model_from_checkpoint(find_checkpoint(path))
    return open_model(model)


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


def model_from_checkpoint(checkpoint: Path, counter: ModelLike | None = None) -> Model:
    require_training("Reading a checkpoint")
    from imunet.models.loading import export_checkpoint

    model = with_its_head(export_checkpoint(checkpoint), counter)
    model.source = str(checkpoint)
    return model


def with_its_head(network: Model, counter: ModelLike | None = None) -> Model:
    """A classifier joined with what finds or counts its sets, in its own precision."""
    from imunet.exporting.bundling import with_head
    from imunet.exporting.quantisation import with_int8_weights

    if network.info.classifier is None:
        return network
    head = shipped_head(network.classifier) if counter is None else _head_alone(counter)
    return with_head(network, with_int8_weights(head) if network.info.weights == "int8" else head)


def shipped_head(task: Task) -> Model:
    return shipped_model(SHIPPED_COUNTER if task.find_by == "labels" else SHIPPED_FINDER)


def _head_alone(counter: ModelLike) -> Model:
    head = load_model(counter)
    if head.info.classifier is not None:
        raise ImunetError(
            f"{head.source}: is not a finder or counting head alone. Give a run of `finder` or `counter`."
        )
    return head
