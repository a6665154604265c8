"""The sequence LSTM of Krutz et al. 2023 and the window LSTM of Wu et al. 2022."""

from itertools import pairwise
from typing import Any, Literal

import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor, nn

from imunet.models.frames.classifier import Backbone, FrameSettings, SequenceSettings
from imunet.models.frames.tcn import STEM_KERNEL, RunningMax
from imunet.models.layers import TimeConv
from imunet.models.memory import Memory
from imunet.training.config import Trial

WINDOW_STEM = (32, 48)


class LstmSettings(SequenceSettings):
    """
    Attributes:
        stem: The width of each layer that halves the rate, before the one that gathers a step.
        running_max_s: If above 0, the steps get a TCN's running maximum, and are also added to the LSTM's output.
    """

    kind: Literal["lstm"] = "lstm"
    hidden: PositiveInt = 80
    layers: PositiveInt = 2
    step_s: PositiveFloat = 0.32
    bidirectional: bool = False
    stem: tuple[PositiveInt, ...] = ()
    running_max_s: float = Field(default=0.0, ge=0)

    def backbone(self, width_in: int, rate_hz: float) -> "SequenceLstm":
        return SequenceLstm(width_in, self, rate_hz)

    def _fitting(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        """Within one window, an LSTM alone is slow to learn to hold on to a brief sign, such as a lift setting off."""
        layers = (
            {"stem": self.stem or WINDOW_STEM, "running_max_s": self.running_max_s or 2 * length_s} if is_new else {}
        )
        fitted = SequenceSettings._fitting(self.model_copy(update=layers), length_s, rate_hz, is_new)
        return fitted | {f"model.{key}": value for key, value in layers.items()}

    def suggest(self, trial: Trial) -> dict[str, Any]:
        return super().suggest(trial) | _suggest_width(trial)


class WindowLstmSettings(FrameSettings):
    """The defaults are Wu's: 128 samples at 100 Hz, every 32. `dense` is the width of a ReLU layer after the LSTM."""

    kind: Literal["window-lstm"] = "window-lstm"
    hidden: PositiveInt = 128
    layers: PositiveInt = 1
    window_s: PositiveFloat = 1.28
    step_s: PositiveFloat = 0.32
    dropout: float = Field(default=0.5, ge=0, lt=1)
    bidirectional: bool = False
    attention: bool = False
    dense: NonNegativeInt = 0
    derived_channels: bool = False

    @property
    def hops(self) -> int:
        """The steps in a window."""
        return max(1, round(self.window_s / self.step_s))

    def backbone(self, width_in: int, rate_hz: float) -> "WindowLstm":
        return WindowLstm(width_in, self, rate_hz)

    def delay_frames(self, stride: int, rate_hz: float) -> int:
        return (self.hops - 1) // 2

    def _fitting(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        return {"training.window_s": max(length_s, self.hops * max(1, round(self.step_s * rate_hz)) / rate_hz)}

    def suggest(self, trial: Trial) -> dict[str, Any]:
        return super().suggest(trial) | _suggest_width(trial)


def _suggest_width(trial: Trial) -> dict[str, int]:
    return {"model.hidden": trial.suggest_int("model.hidden", 32, 160, step=16)}


class SequenceLstm(Backbone):
    """One label per step, from a state that runs through the whole recording.

    Krutz steps once per sample. Here a learned filter first gathers `stride` samples into one step, which
    trains that many times faster and leaves the LSTM fewer steps to remember.
    """

    def __init__(self, width_in: int, settings: LstmSettings, rate_hz: float) -> None:
        super().__init__()
        hidden, self.causal = settings.hidden, not settings.bidirectional
        widths, halved = [width_in, *settings.stem], 2 ** len(settings.stem)
        gathered = max(1, round(settings.step_s * rate_hz / halved))
        self.width, self.stride = hidden * (1 + settings.bidirectional), halved * gathered
        self.stem = nn.ModuleList(TimeConv(*each, STEM_KERNEL, self.causal, stride=2) for each in pairwise(widths))
        self.gather = TimeConv(widths[-1], hidden, 3 * gathered, self.causal, gathered)
        max_reach = round(settings.running_max_s * rate_hz / self.stride / 2)
        self.running_max = RunningMax(hidden, max_reach, self.causal) if max_reach and hidden > 1 else None
        self.lstm = nn.LSTM(hidden, hidden, settings.layers, bidirectional=settings.bidirectional)
        self.dropout = nn.Dropout2d(settings.dropout)

    def forward(self, values: Tensor, memory: Memory) -> Tensor:
        for layer in (*self.stem, self.gather, *filter(None, [self.running_max])):
            values = layer(values, memory)
        values = self.dropout(values)
        steps, past = values[:, :, 0].permute(2, 0, 1), memory.recall()
        # States are stored batch first, like every other layer's.
        state = None if past is None else (past[:, 0].transpose(0, 1), past[:, 1].transpose(0, 1))
        # On MPS, an LSTM passes wrong gradients back to an input that is not contiguous.
        outputs, state = self.lstm(steps.contiguous(), state)
        if not self.lstm.bidirectional:
            memory.keep(torch.stack(state).permute(2, 0, 1, 3))
        outputs = self.dropout(outputs.permute(1, 2, 0).unsqueeze(2))
        if self.running_max is None:
            return outputs
        return outputs + (values if self.causal else torch.cat([values, values], dim=1))


class WindowLstm(Backbone):
    """One label per sliding window, from an LSTM that starts afresh in each.

    A window is `hops` strides long. Wu's variants are `layers=2`, `bidirectional` and `attention`.
    """

    causal = True  # Reading a window both ways needs nothing that comes after the window.

    def __init__(self, width_in: int, settings: WindowLstmSettings, rate_hz: float) -> None:
        super().__init__()
        self.width_in, self.hops, self.stride = width_in, settings.hops, max(1, round(settings.step_s * rate_hz))
        width, dense = settings.hidden * (1 + settings.bidirectional), settings.dense
        self.lstm = nn.LSTM(width_in, settings.hidden, settings.layers, bidirectional=settings.bidirectional)
        self.attention = nn.Linear(width, 1) if settings.attention else None
        self.dropout = nn.Dropout(settings.dropout)
        self.dense = nn.Sequential(nn.Linear(width, dense), nn.ReLU()) if dense else nn.Identity()
        self.width = dense or width

    def forward(self, values: Tensor, memory: Memory) -> Tensor:
        batch = values.shape[0]
        values = values[..., : values.shape[-1] // self.stride * self.stride]
        if self.hops > 1:
            values = memory.extend(values, (self.hops - 1) * self.stride)
        strides = values.reshape(batch, self.width_in, -1, self.stride)
        shifted = [strides[:, :, hop : (hop + 1 - self.hops) or None] for hop in range(self.hops)]
        windows = torch.cat(shifted, dim=-1).permute(3, 0, 2, 1).flatten(1, 2)
        outputs, (last, _) = self.lstm(windows.contiguous())
        if self.attention is not None:
            summary = (outputs * self.attention(torch.tanh(outputs)).softmax(dim=0)).sum(dim=0)
        else:
            summary = torch.cat([last[-2], last[-1]], dim=-1) if self.lstm.bidirectional else last[-1]
        return self.dense(self.dropout(summary)).reshape(batch, 1, -1, self.width).permute(0, 3, 1, 2)
