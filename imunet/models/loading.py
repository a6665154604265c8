"""Making a module, or loading one from a checkpoint. A checkpoint names its class, and that is never imported."""

from typing import Any

from imunet.errors import ImunetError, listing
from imunet.files import PathLike
from imunet.models.base import BaseModule
from imunet.models.frames.module import ExerciseModule
from imunet.models.kinds import class_of
from imunet.runtime.metadata import Task
from imunet.training.checkpoints import read_checkpoint
from imunet.training.config import Config, as_config
from imunet.training.own_code import NO_CODE, OwnCode


def make_module(config: Config, task: Any, own: OwnCode = NO_CODE, **options: Any) -> BaseModule:
    if own.module is not None and not (isinstance(own.module, type) and issubclass(own.module, ExerciseModule)):
        raise ImunetError("module: takes a subclass of imunet.ExerciseModule. Give the class, without calling it.")
    if own.backbone is not None and config.model.kind == "custom":
        options["backbone"] = own.backbone
    return (own.module or class_of(config.model.kind, "module"))(config, task, **options)


def load_module(path: PathLike, own: OwnCode = NO_CODE) -> BaseModule:
    """Without `own.module`, a subclass that only trains otherwise is loaded as imunet's class."""
    checkpoint = read_checkpoint(path)
    about, options, weights = checkpoint["imunet"], dict(checkpoint["hyper_parameters"]), checkpoint["state_dict"]
    config, task, name = as_config(options.pop("config")), options.pop("task"), about.get("module", "")
    if about.get("needs_class"):
        _require_class(name, own.module, path)
    if own.module is None and name:
        weights = {key: each for key, each in weights.items() if key.startswith("network.")}
    typed = Task.parse(task, path) if config.model.recognises else task
    module = make_module(config, typed, own, **(options if own.module else {}))
    try:
        missing, spare = module.load_state_dict(weights, strict=False)
    except RuntimeError as error:
        raise _misfit(path, "other shapes", config) from error
    if missing or spare:
        raise _misfit(path, f"{'no ' * bool(missing)}{listing((missing or spare)[:3])}", config)
    module.examples = about["examples"]
    return module.eval()


def _require_class(name: str, given: type | None, path: PathLike) -> None:
    short = name.rpartition(".")[2]
    if name.startswith(f"{ExerciseModule.__module__}."):
        raise ImunetError(f"{path}: is of a module whose layers were replaced. Replace them in a subclass's __init__.")
    if short not in [each.__name__ for each in getattr(given, "__mro__", ())]:
        raise ImunetError(
            f"{path}: was trained as {name}, whose code it does not hold. Give that class in Python, as module={short}."
        )


def _misfit(path: PathLike, has: str, config: Config) -> ImunetError:
    remedy = "the backbone, and any module," if config.model.kind == "custom" else "as `module` the class"
    return ImunetError(f"{path}: its weights do not fit the module, as it has {has}. Give {remedy} that it trained.")
