"""The counting head: reads from the lag map a period, and whether a repetition is under way."""

from typing import ClassVar, Literal, NamedTuple

import torch
from pydantic import PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ
from imunet.models.counter.lag_map import LAGS_PER_OCTAVE, MAP_CHANNELS, LagMap
from imunet.training.config import ModelSettings

# (lag, frame) dilations. An octave sets a period beside its half and its double; 13 lags beside its third.
LOCAL_DILATIONS = ((1, 1), (LAGS_PER_OCTAVE, 2), (2, 4))
WIDE_DILATIONS = ((13, 8), (LAGS_PER_OCTAVE, 1))
TRACK_DILATIONS = (1, 2, 4, 8)


class CounterSettings(ModelSettings):
    """The widths of the layers that run over lag and time, and of those that run over time alone."""

    recognises: ClassVar[bool] = False

    kind: Literal["counter"] = "counter"
    map_width: PositiveInt = 16
    track_width: PositiveInt = 32


class CounterOutput(NamedTuple):
    """Per frame. `progress` is the share of a repetition done in the frame, so its sum is the count."""

    progress: Tensor
    period_s: Tensor
    active_logit: Tensor
    lag_logits: Tensor
    draft_active_logit: Tensor


class Residual(nn.Module):
    def __init__(self, layers: list[nn.Module]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(layers)

    def forward(self, values: Tensor) -> Tensor:
        for layer in self.layers:
            values = values + torch.relu(layer(values))
        return values


def _map_layers(width: int, dilations: tuple[tuple[int, int], ...]) -> Residual:
    return Residual([nn.Conv2d(width, width, 3, padding=each, dilation=each) for each in dilations])


def _track_layers(width_in: int, width: int) -> nn.Sequential:
    convs: list[nn.Module] = [nn.Conv1d(width, width, 3, padding=each, dilation=each) for each in TRACK_DILATIONS]
    return nn.Sequential(nn.Conv1d(width_in, width, 1), Residual(convs))


class CountingHead(nn.Module):
    """Maps `[batch, imu, 6, time]` to a `CounterOutput`, in two passes.

    The first drafts where repetitions are. The second sees what is typical of those frames (lags, posture and
    kind of movement), which tells a set from the walking and handling around it and settles half against
    whole periods.
    """

    def __init__(self, settings: CounterSettings) -> None:
        super().__init__()
        width, track = settings.map_width, settings.track_width
        self.lag_map = LagMap()
        self.enter = nn.Conv2d(MAP_CHANNELS, width, 1)
        self.local = _map_layers(width, LOCAL_DILATIONS)
        self.draft_lags = nn.Conv2d(width, 1, 1)
        self.draft_track = _track_layers(2 * width, track)
        self.draft_active = nn.Conv1d(track, 2, 1)
        self.typical_to_map = nn.Conv2d(width, width, (3, 1), padding=(1, 0))
        self.track_to_map = nn.Conv1d(track, width, 1)
        self.wide = _map_layers(width, WIDE_DILATIONS)
        self.lags = nn.Conv2d(width, 2, 1)
        self.track = _track_layers(2 * width + 2 * track + 2, track)
        self.active = nn.Conv1d(track, 2, 1)

    def forward(self, signal: Tensor) -> CounterOutput:
        features, up = self.lag_map(signal)
        lag_map = self.local(self.enter(features.contiguous(memory_format=torch.channels_last)))
        draft = self.draft_track(_along_lags(lag_map, self.draft_lags(lag_map)))
        draft_active, salience = self.draft_active(draft).split(1, dim=1)
        weights = (functional.logsigmoid(draft_active) + salience).softmax(dim=-1)

        typical_map = (weights.unsqueeze(1) @ _channels_last(lag_map)).permute(0, 3, 1, 2)
        lag_map = self.wide(lag_map + self.typical_to_map(typical_map) + self.track_to_map(draft).unsqueeze(2))
        lag_logits, detune = self.lags(lag_map).split(1, dim=1)
        typical, typical_up = ((each * weights).sum(dim=-1, keepdim=True) for each in (draft, up))
        off_posture = torch.log(((up - typical_up) ** 2).sum(dim=1, keepdim=True) + 0.01)
        spread = (off_posture * weights).sum(dim=-1, keepdim=True)
        unlike = [(draft - typical).abs(), off_posture / 2, off_posture - spread]
        track = self.track(torch.cat([_along_lags(lag_map, lag_logits), draft, *unlike], dim=1))
        active, stretch = self.active(track).unbind(dim=1)

        lags_s = self.lag_map.lags[:, None] / HEAD_RATE_HZ
        log_period = (lag_logits.softmax(dim=2) * (torch.log(lags_s) + 0.1 * torch.tanh(detune))).sum(dim=2)
        period_s = torch.exp(log_period[:, 0] + 0.1 * torch.tanh(stretch))
        # The gate reaches 0 and 1 exactly: a sigmoid's tails would add up over a long rest or a long set.
        gate = (1.04 * torch.sigmoid(active) - 0.02).clamp(0, 1)
        progress = gate * (FRAME_SAMPLES / HEAD_RATE_HZ) / period_s
        return CounterOutput(progress, period_s, active, lag_logits[:, 0], draft_active[:, 0])


def _along_lags(lag_map: Tensor, logits: Tensor) -> Tensor:
    """Each frame's features at its likely period, and over all lags."""
    cells = _channels_last(lag_map)
    at_period = (cells * _channels_last(logits.softmax(dim=2))).sum(dim=1)
    return torch.cat([at_period, cells.mean(dim=1)], dim=2).transpose(1, 2)


def _channels_last(values: Tensor) -> Tensor:
    """The order the map has in memory. Summing in any other makes the backward pass crawl."""
    return values.permute(0, 2, 3, 1)
