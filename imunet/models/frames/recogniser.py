"""What `ExerciseModule` and the export ask of a network that recognises exercises, and of its settings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import torch
from torch import Tensor, nn

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.models.frames.sampler import WindowSampler
from imunet.models.memory import Memory
from imunet.runtime.metadata import Task
from imunet.runtime.model import Model
from imunet.training.config import Config, ModelSettings, Trial
from imunet.training.task import label_row

Batch = Sequence[Tensor]
MakeBackbone = Callable[[int], nn.Module]
# By name, each with frames on its last axis.
Outputs = dict[str, Tensor]


class Scored(NamedTuple):
    """The module's pass over a batch. The frames' delay is taken out.

    Attributes:
        loss: The module's `loss` of the `logits`.
        classes: The true class of each frame.
        middles: The sample in the middle of each frame.
        targets: The batch's further tensors, as they came.
        outputs: What `Recogniser.read` gave.
    """

    loss: Tensor
    logits: Tensor
    classes: Tensor
    middles: Tensor
    targets: list[Tensor]
    outputs: Outputs


class Recogniser(nn.Module):
    """Maps `[batch, channel, time]` to logits, `[batch, class, time // stride]`.

    Output frame `i` labels the `stride` samples from `(i - delay_frames) * stride` on. If the network is `causal`,
    that frame depends on no sample from `(i + 1) * stride` on.

    Attributes:
        reach_frames: For one that is not causal, how far to either side a frame depends on, if that is bounded.
        residual_width: That of its residual sums, if they are all alike.
        per_label: The layers and buffers that have a row for each label.
        renamed: The present name of each layer that older checkpoints call otherwise.
        logit_scale: What its file multiplies the logits by.
    """

    causal: bool
    stride: int
    delay_frames: int
    class_head: nn.Conv2d
    reach_frames: int | None = None
    residual_width: int | None = None
    per_label: ClassVar[tuple[str, ...]] = ("class_head",)
    renamed: ClassVar[dict[str, str]] = {"head": "class_head"}
    logit_scale: ClassVar[float] = 1.0

    _recording: tuple[Outputs, Memory | None] | None = None

    def read(self, signal: Tensor, memory: Memory) -> Outputs:
        """The `features`, and whatever its further heads give."""
        raise NotImplementedError

    def file_outputs(self, signal: Tensor, outputs: Outputs, memory: Memory) -> Outputs:
        """What its file gives beside the probabilities: the `embedding`, `[batch, frame, feature]`, at least."""
        raise NotImplementedError

    def training_loss(self, batch: Batch, score: Callable[[Batch], Scored], config: Config, task: Task) -> Tensor:
        return score(batch).loss

    def validation_loss(self, scored: Scored, config: Config, task: Task) -> Tensor:
        return scored.loss

    def metadata(self) -> dict[str, Any]:
        """Further fields of its file's `ClassifierInfo`."""
        return {}

    def check_metadata(self, model: Model, embeddings: Tensor) -> None:
        """Hold any layers in the file's metadata to torch, on the mean embeddings of real windows."""

    def forward(self, signal: Tensor, memory: Memory | None = None) -> Tensor:
        return self.class_head(self.features(signal, memory))[:, :, 0]

    def features(self, signal: Tensor, memory: Memory | None = None) -> Tensor:
        """What `class_head` reads, `[batch, feature, 1, frame]`."""
        outputs, recorded_memory = self._recording or ({}, None)
        outputs |= self.read(signal, memory or recorded_memory or Memory())
        return outputs["features"]

    def within(
        self, forward: Callable[[Tensor], Tensor], signal: Tensor, memory: Memory | None = None
    ) -> tuple[Tensor, Outputs]:
        """The logits of a module's `forward`, and the outputs that this network gave on the way.

        A subclass's `forward` passes no memory in and no further heads out, so both go round it.
        """
        outputs: Outputs = {}
        self._recording = outputs, memory
        try:
            logits = forward(signal)
        finally:
            self._recording = None
        outputs = outputs or self.read(signal, memory or Memory())
        wanted = signal.shape[0], self.class_head.out_channels, outputs["features"].shape[-1]
        if not torch.jit.is_tracing() and (shape := getattr(logits, "shape", ())) != wanted:
            raise ImunetError(
                f"forward: gave the shape {list(shape)}, where logits of [batch, class, frame] have {list(wanted)}. "
                "Return the logits alone, and read any further head in `training_step`."
            )
        return logits, outputs

    @property
    def head(self) -> nn.Conv2d:
        """Another name of `class_head`."""
        return self.class_head

    def _load_from_state_dict(self, weights: dict[str, Any], prefix: str, *rest: Any) -> None:
        for old, new in self.renamed.items():
            for name in [each for each in weights if each.startswith(f"{prefix}{old}.")]:
                weights[prefix + new + name.removeprefix(prefix + old)] = weights.pop(name)
        super()._load_from_state_dict(weights, prefix, *rest)


class RecogniserSettings(ModelSettings):
    def network(self, task: Task, make: MakeBackbone | None = None) -> Recogniser:
        """`make` is the user's own backbone, for the kind that has one."""
        raise NotImplementedError

    def sampler(self, training: Sequence[Dataset], config: Config, task: Task) -> WindowSampler:
        return WindowSampler(training, config, task)

    def suggest(self, trial: Trial) -> dict[str, Any]:
        super().suggest(trial)
        trial.suggest_float("training.balance", 0, 1)
        trial.suggest_float("augment.rotation_deg", 0, 60)
        trial.suggest_float("augment.time_warp", 1, 1.8)
        trial.suggest_float("augment.range_of_motion", 1, 4, log=True)
        if "dropout" in type(self).model_fields:
            trial.suggest_float("model.dropout", 0, 0.5)
        return trial.params


def label_weights(weights: Mapping[str, float], labels: Sequence[str]) -> Tensor | None:
    """`training.class_weights` in the order of the labels, which have 1 unless they are named."""
    by_row = {label_row(name, labels, "training.class_weights"): weight for name, weight in weights.items()}
    return torch.tensor([by_row.get(row, 1.0) for row in range(len(labels))]) if weights else None
