"""A classifier for one wrist accelerometer, which reads the signal once and then tries every way of wearing it.

Its frames hold scalars, which are the same however the watch is strapped on, and vectors, which turn with the watch
(the network is equivariant, as in Deng et al. 2021, "Vector neurons"). So a set's mean frame can be brought into the
wrist's frame afterwards, and only the small `NamingHead` is run for each mounting.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError, listing
from imunet.models.frames.recogniser import Batch, MakeBackbone, Outputs, Recogniser, RecogniserSettings, Scored
from imunet.models.layers import TimeConv
from imunet.models.memory import Memory
from imunet.models.wrist.export import LIKENESS, check_naming_head, describe_naming_head
from imunet.models.wrist.layers import STRIDE, EquivariantTcn, NamingHead
from imunet.models.wrist.loss import naming_loss, turn_some_any_way, whole_sets_loss
from imunet.models.wrist.sampler import MountingSampler
from imunet.mounting import WRIST_FRAME
from imunet.recording import sensors_of
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model
from imunet.training.config import Config


class WristSettings(RecogniserSettings):
    """
    Attributes:
        scalars: With `vectors`, what a frame's embedding holds.
        naming_widths: Those of the layers that name a set under each mounting.
        invariant_width: That of the mounting-invariant layers, which label each frame. Only a plain file needs them,
            unless the model finds sets by its labels.
    """

    mounting: ClassVar[str | None] = WRIST_FRAME

    kind: Literal["wrist"] = "wrist"
    width: PositiveInt = 44
    scalars: PositiveInt = 32
    vectors: PositiveInt = 16
    dilations: tuple[PositiveInt, ...] = (1, 2, 4, 8)
    dropout: float = Field(default=0.05, ge=0, lt=1)
    delay_s: float = Field(default=1.3, ge=0)
    naming_widths: tuple[PositiveInt, ...] = Field(default=(80, 56), min_length=1, serialization_alias="head")
    naming_dropout: float = Field(default=0.2, ge=0, lt=1, serialization_alias="head_dropout")
    invariant_width: PositiveInt = Field(default=64, serialization_alias="blind_width")
    invariant_dilations: tuple[PositiveInt, ...] = Field(default=(1, 4, 16, 2), serialization_alias="blind_dilations")

    def network(self, task: Task, make: MakeBackbone | None = None) -> "WristClassifier":
        network = WristClassifier(self, task.channels, len(task.labels), task.rate_hz)
        return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def sampler(self, training: Sequence[Dataset], config: Config, task: Task) -> MountingSampler:
        return MountingSampler(training, config, task)


class WristClassifier(Recogniser):
    """Its logits are mounting-invariant. Its `embedding` is the scalars, and then each vector's x, y and z."""

    causal, stride = True, STRIDE
    per_label = ("class_head", "namer.scores", "namer.centroids", "namer.centroid_weights")
    renamed: ClassVar[dict[str, str]] = Recogniser.renamed | {"blind": "invariant_blocks"}
    # A plain file's callers average the frames' probabilities, and hold that against a threshold chosen for whole sets.
    logit_scale = 2.0

    def __init__(self, settings: WristSettings, channels: Sequence[str], n_labels: int, rate_hz: float) -> None:
        super().__init__()
        if [kind for _, kind in sensors_of(channels)] != ["acc"]:
            raise ImunetError(
                f"model.kind: `wrist` takes one accelerometer, not {listing(channels)}. "
                "Set data.sensors=acc and one of data.positions, or train `tcn`."
            )
        self.delay_frames = int(settings.delay_s * rate_hz / STRIDE)
        self.backbone = EquivariantTcn(settings.width, settings.vectors, settings.dilations, settings.dropout)
        width, naming_dropout = settings.invariant_width, settings.naming_dropout
        self.widen = TimeConv(settings.width, width, 1, causal=True)
        self.invariant_blocks = nn.ModuleList(
            TimeConv(width, width, 3, causal=True, dilation=each) for each in settings.invariant_dilations
        )
        self.dropout, self.class_head = nn.Dropout2d(settings.dropout), nn.Conv2d(width, n_labels, 1)
        self.summary = nn.Sequential(nn.Dropout2d(naming_dropout), nn.Conv2d(settings.width, settings.scalars, 1))
        self.namer = NamingHead(settings.scalars, settings.vectors, settings.naming_widths, naming_dropout, n_labels)

    def read(self, signal: Tensor, memory: Memory) -> Outputs:
        scalars, vectors = self.backbone(signal, memory)
        features = self.widen(scalars, memory)
        for block in self.invariant_blocks:
            features = features + self.dropout(block(features, memory))
        return {
            "features": features,
            "embedding": torch.cat([self.summary(scalars)[:, :, 0], vectors.flatten(1, 2)], 1),
        }

    def file_outputs(self, signal: Tensor, outputs: Outputs, memory: Memory) -> Outputs:
        return {"embedding": outputs["embedding"].transpose(1, 2)}

    def training_loss(self, batch: Batch, score: Callable[[Batch], Scored], config: Config, task: Task) -> Tensor:
        signal, classes, *rest = batch
        signal, is_turned = turn_some_any_way(signal)
        scored, is_stated = score([signal, classes]), rest[0] if rest else torch.zeros_like(is_turned)
        return scored.loss + naming_loss(self.namer, scored, is_stated, is_turned, config.training, task.labels)

    def validation_loss(self, scored: Scored, config: Config, task: Task) -> Tensor:
        return scored.loss + whole_sets_loss(self.namer, scored, config.training, task.labels)

    def metadata(self) -> dict[str, Any]:
        return {"naming_head": describe_naming_head(self.namer, len(self.invariant_blocks)), "likeness": LIKENESS}

    def check_metadata(self, model: Model, embeddings: Tensor) -> None:
        assert model.classifier.naming_head is not None
        check_naming_head(self.namer, model.classifier.naming_head, embeddings)
