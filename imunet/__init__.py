"""From labelled wearable-IMU recordings to a phone model that recognises and counts exercises."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from imunet.version import __version__ as __version__

# Each name is imported on first use, so that `imunet --help` is instant and analysis never loads torch.
_HOMES = {
    "read": "readers.reading",
    "load_spar": "datasets.spar",
    "train": "workflows.train",
    "teach": "workflows.teach",
    "compare": "workflows.compare",
    "tune": "workflows.tune",
    "evaluate": "workflows.evaluate",
    "export": "workflows.export",
    "load_model": "workflows.models",
    "analyze": "workflows.analyze",
    "Lifting": "workout.options",
    "Effort": "workout.options",
    "Keeping": "workout.options",
    "History": "workout.log",
    "count": "workflows.count",
    "Stream": "workflows.stream",
    "Event": "results",
    "Recording": "recording",
    "Dataset": "datasets.dataset",
    "Model": "runtime.model",
    "Workout": "workout.summary",
    "ExerciseSet": "results",
    "Count": "results",
    "Repetition": "results",
    "Evaluation": "evaluation.result",
    "TrainedRun": "workflows.train",
    "Taught": "workflows.teach",
    "Comparison": "evaluation.comparison",
    "Tuned": "workflows.tune",
    "ImunetError": "errors",
}
_NEED_TORCH = {
    "ExerciseModule": "models.frames.module",
    "ExerciseDataModule": "models.frames.data_module",
    "WindowClassifier": "workflows.window_classifier",
}

__all__ = list(_HOMES)

if TYPE_CHECKING:
    from imunet.datasets.dataset import Dataset as Dataset
    from imunet.datasets.spar import load_spar as load_spar
    from imunet.errors import ImunetError as ImunetError
    from imunet.evaluation.comparison import Comparison as Comparison
    from imunet.evaluation.result import Evaluation as Evaluation
    from imunet.models.frames.data_module import ExerciseDataModule as ExerciseDataModule
    from imunet.models.frames.module import ExerciseModule as ExerciseModule
    from imunet.readers.reading import read as read
    from imunet.recording import Recording as Recording
    from imunet.results import Count as Count
    from imunet.results import Event as Event
    from imunet.results import ExerciseSet as ExerciseSet
    from imunet.results import Repetition as Repetition
    from imunet.runtime.model import Model as Model
    from imunet.workflows.analyze import analyze as analyze
    from imunet.workflows.compare import compare as compare
    from imunet.workflows.count import count as count
    from imunet.workflows.evaluate import evaluate as evaluate
    from imunet.workflows.export import export as export
    from imunet.workflows.models import load_model as load_model
    from imunet.workflows.stream import Stream as Stream
    from imunet.workflows.teach import Taught as Taught
    from imunet.workflows.teach import teach as teach
    from imunet.workflows.train import TrainedRun as TrainedRun
    from imunet.workflows.train import train as train
    from imunet.workflows.tune import Tuned as Tuned
    from imunet.workflows.tune import tune as tune
    from imunet.workflows.window_classifier import WindowClassifier as WindowClassifier
    from imunet.workout.log import History as History
    from imunet.workout.options import Effort as Effort
    from imunet.workout.options import Keeping as Keeping
    from imunet.workout.options import Lifting as Lifting
    from imunet.workout.summary import Workout as Workout


def __getattr__(name: str) -> Any:
    if name in _NEED_TORCH:
        import_module("imunet.workflows.extras").require_training(name)
    elif name not in _HOMES:
        raise AttributeError(f"module 'imunet' has no attribute '{name}'")
    return getattr(import_module(f"imunet.{(_HOMES | _NEED_TORCH)[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOMES, *_NEED_TORCH, "__version__"]
