"""What a model file says about itself, as JSON under the key `imunet` of its ONNX metadata."""

from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from imunet.datasets.splits import Split
from imunet.recording import UNITS, sensors_of
from imunet.runtime.decoding import Decoding
from imunet.settings import Settings
from imunet.version import __version__

METADATA_KEY = "imunet"


class Task(Settings):
    """What a classifier takes and gives, and whom it learned from: now, and before it was fine-tuned."""

    labels: tuple[str, ...]
    channels: tuple[str, ...]
    rate_hz: PositiveFloat
    has_gravity: bool = True
    split: Split
    earlier_splits: tuple[Split, ...] = ()


class ClassifierInfo(Task):
    """Output frame `i` labels the `stride` samples from `(i - delay_frames) * stride` on.

    `states` has the shape, for a batch of one, of each input `state_<n>`. Only a causal model has any.
    For a model without state, `reach_frames` is how far to either side a frame depends on, if that is bounded.
    """

    kind: str
    parameters: NonNegativeInt | None = None
    units: dict[str, str]
    stride: PositiveInt
    delay_frames: NonNegativeInt = 0
    states: tuple[tuple[int, ...], ...] = ()
    reach_frames: NonNegativeInt | None = None
    decoding: Decoding

    @property
    def frame_s(self) -> float:
        return self.stride / self.rate_hz


class CounterInfo(Settings):
    rate_hz: PositiveFloat
    stride: PositiveInt
    parameters: NonNegativeInt
    splits: tuple[Split, ...]


class ModelInfo(Settings):
    """A model holds a classifier, a counting head, or both."""

    format_version: Literal[1] = 1
    imunet_version: str = __version__
    weights: Literal["float32", "int8"] = "float32"
    classifier: ClassifierInfo | None = None
    counter: CounterInfo | None = None


def describe_classifier(task: Task, decoding: Decoding, **details: Any) -> ClassifierInfo:
    units = {kind: UNITS[kind] for _, kind in sensors_of(task.channels)}
    return ClassifierInfo(**dict(task), units=units, decoding=decoding, **details)
