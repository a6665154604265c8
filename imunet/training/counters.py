"""What the config key `counter` can name."""

from pathlib import Path

from imunet.errors import ImunetError, suggest
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model, open_model, shipped_model
from imunet.runtime.sets import SHIPPED_COUNTER, SHIPPED_FINDER
from imunet.training.run import Run

AUTO = "auto"
NAMES = (SHIPPED_FINDER, SHIPPED_COUNTER)


def counter_name(asked: str, task: Task) -> str:
    """`auto` is the shipped finder, unless the model finds sets by its own labels."""
    return asked if asked != AUTO else SHIPPED_COUNTER if task.find_by == "labels" else SHIPPED_FINDER


def open_counter(name: str) -> Model:
    """A counter alone: by its name, or from a run folder or an ONNX file."""
    path = Run(Path(name)).model if Path(name).is_dir() else Path(name)
    if name not in NAMES and not path.is_file():
        raise ImunetError(f"counter: '{name}' is neither a counter nor a finished run. {suggest(name, NAMES)}")
    return alone(shipped_model(name) if name in NAMES else open_model(path))


def alone(counter: Model) -> Model:
    if counter.info.classifier is not None:
        raise ImunetError(
            f"{counter.source}: is not a finder or counting head alone. Give a run of `finder` or `counter`."
        )
    return counter
