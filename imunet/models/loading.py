"""From a checkpoint to its module, and from a module to its ONNX file."""

from pathlib import Path
from typing import Any

from imunet.errors import ImunetError
from imunet.exporting.quantisation import quantise, with_int8_weights
from imunet.files import PathLike
from imunet.models.base import BaseModule
from imunet.models.kinds import class_of
from imunet.runtime.model import Model
from imunet.training.checkpoints import read_checkpoint
from imunet.training.config import Config, as_config
from imunet.training.task import OwnCode

NO_CODE = OwnCode()


def make_module(config: Config, task: Any, own: OwnCode = NO_CODE) -> BaseModule:
    options = {"backbone": own.backbone} if config.model.kind == "custom" else {}
    return class_of(config.model.kind, "module")(config, task, **options)


def load_module(path: PathLike, own: OwnCode = NO_CODE) -> BaseModule:
    checkpoint = read_checkpoint(path)
    arguments = checkpoint["hyper_parameters"]
    module = make_module(as_config(arguments["config"]), arguments["task"], own)
    try:
        module.load_state_dict(checkpoint["state_dict"])
    except RuntimeError as error:
        raise ImunetError(f"{path}: its weights do not fit the network. Give the backbone that it trained.") from error
    module.on_load_checkpoint(checkpoint)
    return module.eval()


def export_checkpoint(path: Path, own: OwnCode = NO_CODE) -> Model:
    """The checkpoint's own network, with no counter added."""
    if own == NO_CODE and (graph := read_checkpoint(path)["imunet"].get("graph")) is not None:
        return Model(graph.numpy().tobytes(), str(path))
    module = load_module(path, own)
    if module.examples is None:
        raise ImunetError(
            f"{path}: holds no real windows to check an export on. Pass an ExerciseDataModule to `Trainer.fit`."
        )
    try:
        return module._export(module.examples)
    except Exception as error:  # a user's network can raise anything
        if own == NO_CODE:
            raise
        raise ImunetError(
            f"The backbone cannot be exported to ONNX. {_reason(error)}\nIts weights are kept in {path}, which "
            "ExerciseModule.load_from_checkpoint(path, backbone=make) loads."
        ) from error


def as_int8(network: Model, checkpoint: Path) -> Model:
    """`network` is what `export_checkpoint` made of the checkpoint, whose real windows give the ranges."""
    # Rounded activations would differ from one mounting to another.
    if network.info.classifier is None or network.info.classifier.naming_head:
        return with_int8_weights(network)
    return quantise(network, read_checkpoint(checkpoint)["imunet"]["examples"].numpy())


def _reason(error: Exception) -> str:
    if isinstance(error, ImunetError) and error.__cause__ is None:
        return (
            "Its graph gives other answers than the module. Look for a branch on a value or on the batch size, for "
            "randomness outside training, and for steps outside torch, such as NumPy."
        )
    return str(error.__cause__ if isinstance(error, ImunetError) else error).strip().splitlines()[0][:300]
