"""Temporal convolutional network (Bai et al. 2018), as used for exercises by Krutz et al. 2023.

Unlike theirs it first strides down to a few frames a second, which makes half a minute of context cheap.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from imunet.datasets.dataset import Dataset
from imunet.models.frames.classifier import Backbone, Classifier, SequenceSettings
from imunet.models.frames.pretrained import load_start, pretrained_splits
from imunet.models.frames.recogniser import MakeBackbone
from imunet.models.layers import TimeConv
from imunet.models.memory import Memory
from imunet.runtime.metadata import Task
from imunet.split import Split
from imunet.training.config import Trial

STEM_KERNEL = 6
BLOCK_KERNEL = 3
BLOCKS_BEFORE_MAX = 2


class TcnSettings(SequenceSettings):
    """`stem` has the width of each layer that halves the rate, and `dilations` one entry per residual block."""

    kind: Literal["tcn"] = "tcn"
    stem: tuple[PositiveInt, ...] = Field(default=(32, 48, 64), min_length=1)
    dilations: tuple[PositiveInt, ...] = (1, 2, 4, 8, 16, 1, 2, 4)
    running_max_s: float = Field(default=20.0, ge=0)
    causal: bool = False

    def backbone(self, width_in: int, rate_hz: float) -> "Tcn":
        return Tcn(width_in, self, rate_hz)

    def network(self, task: Task, make: MakeBackbone | None = None) -> Classifier:
        network = super().network(task)
        if task.pretrained_splits:
            load_start(network)
        return network

    def pretrained_splits(self, task: Task, datasets: Sequence[Dataset]) -> tuple[Split, ...]:
        return pretrained_splits(self, task, datasets)

    def _fitting(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        """A block whose taps lie half a window apart reads mostly padding, and is left out."""
        frames = length_s * rate_hz / 2 ** len(self.stem)
        layers = {
            "model.dilations": [each for each in self.dilations if each == 1 or 2 * each < frames],
            "model.running_max_s": min(self.running_max_s, 2 * length_s),
        }
        return super()._fitting(length_s, rate_hz, is_new) | (layers if is_new else {})

    def suggest(self, trial: Trial) -> dict[str, Any]:
        shared, longest = super().suggest(trial), trial.suggest_int("doublings", 3, 6)
        return shared | {"model.dilations": [2 ** (block % (longest + 1)) for block in range(len(self.dilations))]}


class RunningMax(nn.Module):
    """Adds to half of the channels their maximum over `reach` frames to either side, or twice as many back.

    One brief sign, such as a lift setting off or someone sitting down, then holds for the frames around it.
    Convolutions alone are slow to learn that.
    """

    def __init__(self, width: int, reach: int, causal: bool) -> None:
        super().__init__()
        self.width, self.half_width, self.reach, self.causal = width, width // 2, reach, causal

    def forward(self, values: Tensor, memory: Memory) -> Tensor:
        # Slices would pass back gradients with channels first, which slows every layer below.
        held, others = values.split([self.half_width, self.width - self.half_width], dim=1)
        span = memory.extend(held, 2 * self.reach) if self.causal else held
        peaks = functional.max_pool2d(span, (1, 2 * self.reach + 1), 1, (0, 0 if self.causal else self.reach))
        return torch.cat([held + peaks, others], dim=1)


class Tcn(Backbone):
    """A stem in which each layer halves the rate, then residual dilated convolutions."""

    def __init__(self, width_in: int, settings: TcnSettings, rate_hz: float) -> None:
        super().__init__()
        stem, causal = settings.stem, settings.causal
        self.width, self.stride, self.causal, self.is_residual = stem[-1], 2 ** len(stem), causal, True
        max_reach = round(settings.running_max_s * rate_hz / self.stride / 2)
        self.reach = (STEM_KERNEL // 2 + sum(settings.dilations) + max_reach) * self.stride
        self.stem = nn.ModuleList(
            TimeConv(before, after, STEM_KERNEL, causal, stride=2) for before, after in pairwise([width_in, *stem])
        )
        self.blocks = nn.ModuleList(
            TimeConv(self.width, self.width, BLOCK_KERNEL, causal, dilation=each) for each in settings.dilations
        )
        self.running_max = RunningMax(self.width, max_reach, causal) if max_reach and self.width > 1 else None
        self.dropout = nn.Dropout2d(settings.dropout)

    def forward(self, values: Tensor, memory: Memory) -> Tensor:
        for layer in self.stem:
            values = layer(values, memory)
        for depth, block in enumerate(self.blocks):
            if depth == BLOCKS_BEFORE_MAX and self.running_max is not None:
                values = self.running_max(values, memory)
            values = values + self.dropout(block(values, memory))
        return values
