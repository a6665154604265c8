"""What the config key `counter` can name."""

from functools import cache
from pathlib import Path

from imunet.counting.distance import MINIMA_RATE_HZ
from imunet.counting.learned import FRAME_SAMPLES
from imunet.errors import ImunetError, suggest
from imunet.runtime.metadata import METADATA_KEY, CounterInfo, ModelInfo, Task
from imunet.runtime.model import Model, open_model, shipped_model
from imunet.runtime.provenance import SHIPPED_COUNTER, SHIPPED_FINDER
from imunet.training.config import Config
from imunet.training.run import Run

AUTO, DISTANCE_HEAD, DISTANCE_MINIMA = "auto", "distance", "distance-minima"
NAMES = (SHIPPED_FINDER, SHIPPED_COUNTER, DISTANCE_HEAD, DISTANCE_MINIMA)


def counter_name(config: Config, task: Task) -> str:
    """`auto` is the model's distance head, or the shipped finder, or the shipped head if its labels find the sets."""
    if config.counter != AUTO:
        return config.counter
    return DISTANCE_HEAD if config.model.counts else SHIPPED_COUNTER if task.find_by == "labels" else SHIPPED_FINDER


def open_counter(name: str) -> Model | None:
    """A counter alone: by its name, or from a run folder or an ONNX file. A distance head needs none."""
    if name in NAMES:
        return None if name == DISTANCE_HEAD else _minima_counter() if name == DISTANCE_MINIMA else shipped_model(name)
    path = Run(Path(name)).model if Path(name).is_dir() else Path(name)
    if not path.is_file():
        raise ImunetError(f"counter: '{name}' is neither a counter nor a finished run. {suggest(name, NAMES)}")
    return alone(open_model(path))


@cache
def _minima_counter() -> Model:
    import onnx  # which is slow to import

    from imunet.counting.distance_graph import minima_graph

    info = CounterInfo(rate_hz=MINIMA_RATE_HZ, stride=FRAME_SAMPLES, parameters=0, splits=(), method="distance-minima")
    onnx.helper.set_model_props(graph := minima_graph(), {METADATA_KEY: ModelInfo(counter=info).to_json()})
    return Model(graph.SerializeToString(), DISTANCE_MINIMA)


def alone(counter: Model) -> Model:
    if counter.info.classifier is not None:
        raise ImunetError(
            f"{counter.source}: is not a finder or counting head alone. Give a run of `finder` or `counter`."
        )
    return counter
