"""The usual shape of a recognising network: inputs, a backbone, and a class score per frame."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from pydantic import Field
from torch import Tensor, nn

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.models.frames.distance_loss import distance_loss
from imunet.models.frames.embedding import Embedding
from imunet.models.frames.inputs import Inputs
from imunet.models.frames.recogniser import Batch, MakeBackbone, Outputs, Recogniser, RecogniserSettings, Scored
from imunet.models.frames.resplicing import RepetitionSampler
from imunet.models.frames.sampler import WindowSampler
from imunet.models.memory import Memory
from imunet.runtime.metadata import Task
from imunet.training.config import Config

FEWEST_FRAMES = 2


class Backbone(nn.Module):
    """Maps `[batch, channel, 1, time]` and a `Memory` to `[batch, width, 1, time // stride]`.

    Attributes:
        causal: Whether it reads only the past. It then streams, if it keeps all its state in the memory.
        reach: For one that is not, how many samples to either side a frame depends on, if that is bounded.
        is_residual: Whether it has residual sums, all of its `width`.
    """

    width: int
    stride: int
    causal: bool = False
    reach: int | None = None
    is_residual: bool = False


class FrameSettings(RecogniserSettings):
    """
    Attributes:
        derived_channels: Also read what stays the same however a sensor is turned.
        upright_axes: Read x and y relative to gravity, so that it hardly matters which way round a watch is.
        fit_to_windows: Read training windows at their own length, rather than tiled. If it is None, a network does
            so unless it starts from trained weights.
    """

    derived_channels: bool = True
    upright_axes: bool = False
    fit_to_windows: bool | None = None

    def backbone(self, width_in: int, rate_hz: float) -> Backbone:
        raise NotImplementedError

    def delay_frames(self, stride: int, rate_hz: float) -> int:
        """How late a causal backbone answers."""
        return 0

    def fitted_to(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        is_fitted = is_new if self.fit_to_windows is None else self.fit_to_windows
        return {"model.fit_to_windows": True} | self._fitting(length_s, rate_hz, is_new) if is_fitted else {}

    def fitted_samples(self, config: Config, task: Task) -> int | None:
        return round(config.training.window_s * task.rate_hz) if self.fit_to_windows and task.window_s else None

    def _fitting(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        with torch.random.fork_rng([]):
            frame_s = self.backbone(1, rate_hz).stride / rate_hz
        return {"training.window_s": max(length_s, FEWEST_FRAMES * frame_s)}

    def network(self, task: Task, make: MakeBackbone | None = None) -> "Classifier":
        network = Classifier(self, task.channels, len(task.labels), task.rate_hz)
        return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


class SequenceSettings(FrameSettings):
    """
    Attributes:
        delay_s: How far a causal network may read past the moment that it labels.
        distance_head: Also give a distance that dips once in each repetition.
    """

    dropout: float = Field(default=0.1, ge=0, lt=1)
    delay_s: float = Field(default=2.0, ge=0)
    distance_head: bool = False

    @property
    def counts(self) -> bool:
        return self.distance_head

    def sampler(self, training: Sequence[Dataset], config: Config, task: Task) -> WindowSampler:
        return (RepetitionSampler if self.distance_head else WindowSampler)(training, config, task)

    def delay_frames(self, stride: int, rate_hz: float) -> int:
        return int(self.delay_s * rate_hz / stride + 1e-9)

    def _fitting(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        """A causal network must answer before the window ends."""
        return super()._fitting(length_s, rate_hz, is_new) | {"model.delay_s": min(self.delay_s, length_s / 2)}


class Classifier(Recogniser):
    def __init__(
        self,
        settings: FrameSettings,
        channels: Sequence[str],
        n_labels: int,
        rate_hz: float,
        backbone: Callable[[int, float], Backbone] | None = None,
    ) -> None:
        super().__init__()
        self.inputs = Inputs(channels, rate_hz, settings.derived_channels, settings.upright_axes)
        self.backbone = (backbone or settings.backbone)(self.inputs.width, rate_hz)
        self.class_head = nn.Conv2d(self.backbone.width, n_labels, 1)
        self.distance_head = nn.Conv2d(self.backbone.width, 1, 1) if settings.counts else None
        self.stride = self.backbone.stride
        self.causal = self.inputs.causal = self.backbone.causal
        self.delay_frames = settings.delay_frames(self.stride, rate_hz) if self.causal else 0
        self.embedding = Embedding(channels, rate_hz, self.stride, self.delay_frames if self.causal else None)
        self.residual_width = self.backbone.width if self.backbone.is_residual else None
        if not self.causal and self.backbone.reach is not None:
            self.reach_frames = max(-(-(self.backbone.reach + self.inputs.reach) // self.stride), self.embedding.reach)

    def read(self, signal: Tensor, memory: Memory) -> Outputs:
        features = self.backbone(self.inputs(signal, memory), memory)
        further = {} if self.distance_head is None else {"distance_logit": self.distance_head(features)[:, 0, 0]}
        return {"features": features} | further

    def file_outputs(self, signal: Tensor, outputs: Outputs, memory: Memory) -> Outputs:
        further = {} if self.distance_head is None else {"distance": outputs["distance_logit"].sigmoid()}
        return {"embedding": self.embedding(signal, outputs["features"][:, :, 0], memory).transpose(1, 2)} | further

    def training_loss(self, batch: Batch, score: Callable[[Batch], Scored], config: Config, task: Task) -> Tensor:
        return self.validation_loss(score(batch), config, task)

    def validation_loss(self, scored: Scored, config: Config, task: Task) -> Tensor:
        if self.distance_head is None:
            return scored.loss
        if not scored.targets:
            raise ImunetError(
                "A distance head learns from a third tensor in each batch, `[batch, time]`, which has the distance or "
                "NaN. Give that, or train on an ExerciseDataModule."
            )
        wanted, rate_hz = scored.targets[0], task.rate_hz
        return scored.loss + distance_loss(scored.outputs["distance_logit"], wanted, scored.middles, rate_hz)

    def metadata(self) -> dict[str, Any]:
        return {"has_distance": self.distance_head is not None}
