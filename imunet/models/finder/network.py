"""The finder: says frame by frame whether an exercise is being repeated, and counts it, at a fixed cost per frame.

It knows no names, and nothing it reads depends on how a sensor is turned. Most answers are about the frame
`DELAY_FRAMES` ago, because a slow repetition is known for one only once the next has been seen.
"""

from typing import ClassVar, Literal, NamedTuple

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.finder.live_lags import DELAY_FRAMES, FRAME_SAMPLES, LAGS_PER_OCTAVE, MAP_CHANNELS, LiveLags
from imunet.models.finder.posture_change import CHANGE_CHANNELS, PostureChange
from imunet.models.finder.views import MOTION_CHANNELS, Past, Views
from imunet.models.layers import TimeConv
from imunet.models.memory import Memory
from imunet.training.config import ModelSettings

FRAME_S = FRAME_SAMPLES / HEAD_RATE_HZ
# An octave sets a period beside its half and its double, and 13 lags beside its third.
LAG_DILATIONS = (1, LAGS_PER_OCTAVE, 13)
MOTION_WIDTH = 32
# The period is read from the likeliest lags alone. A little doubt about its double would otherwise lengthen it.
SHARPNESS = 2.5
PERIOD_CORRECTION = 0.05
# Enough to reach back across the longest hold.
PACE_FRAMES = 16


class FinderSettings(ModelSettings):
    """The widths of the layers that run over the lags and over time, and one dilation for each of the latter.

    With `follows_sets` it learns to bridge a hold, and to part two movements that have no pause between them.
    """

    recognises: ClassVar[bool] = False

    kind: Literal["finder"] = "finder"
    map_width: PositiveInt = 16
    track_width: PositiveInt = 48
    dilations: tuple[PositiveInt, ...] = (1, 2, 4, 8, 1, 2)
    dropout: float = Field(default=0.03, ge=0, lt=1)
    follows_sets: bool = False


class FinderHeads(NamedTuple):
    """Per frame. The first six are about the frame `DELAY_FRAMES` ago, and the others about the time since.

    Attributes:
        progress: The share of a repetition done in the frame, so that its sum is the count.
        active_logit: Whether anything is being repeated.
        in_set_logit: Whether the frame is in a set, which takes in its holds and ends where the movement changes.
        exercise_logit: Whether that is a set of an exercise.
        ahead: The repetitions done since.
        early_logit: Whether an exercise is being repeated now.
        loudness: How much the IMU has been moving.
    """

    progress: Tensor
    period_s: Tensor
    active_logit: Tensor
    in_set_logit: Tensor
    exercise_logit: Tensor
    lag_logits: Tensor
    ahead: Tensor
    early_logit: Tensor
    early_period_s: Tensor
    early_lag_logits: Tensor
    loudness: Tensor


class Finder(nn.Module):
    """Maps `[batch, 6, time]` to `FinderHeads`. A missing gyroscope is all zeros."""

    def __init__(self, settings: FinderSettings) -> None:
        super().__init__()
        width, track = settings.map_width, settings.track_width
        self.views, self.lag_map = Views(), LiveLags()
        self.enter = nn.Linear(MAP_CHANNELS, width)
        self.across_lags = nn.ModuleList(
            nn.Conv2d(width, width, (1, 3), padding=(0, each), dilation=(1, each)) for each in LAG_DILATIONS
        )
        self.lags = nn.Linear(width, 2)
        self.motion = nn.ModuleList(
            [
                TimeConv(MOTION_CHANNELS, MOTION_WIDTH, 8, causal=True, stride=4),
                TimeConv(MOTION_WIDTH, MOTION_WIDTH, 4, causal=True, stride=2),
                # Sets the movement of now beside that of the frame to be answered for.
                TimeConv(MOTION_WIDTH, track, 3, causal=True, dilation=DELAY_FRAMES // 2 - 1),
            ]
        )
        self.follows_sets, self.posture_change = settings.follows_sets, PostureChange()
        self.join = TimeConv(3 * width + (CHANGE_CHANNELS + 2) * self.follows_sets, track, 1, causal=True)
        self.track = nn.ModuleList(TimeConv(track, track, 3, causal=True, dilation=each) for each in settings.dilations)
        self.dropout = nn.Dropout2d(settings.dropout)
        self.answers = nn.Conv2d(track, 7 if self.follows_sets else 4, 1)

    def forward(self, signal: Tensor, memory: Memory | None = None, is_one_body: bool = False) -> FinderHeads:
        """With `is_one_body`, the batch is the IMUs of one person, and they share one lag map."""
        memory = memory or Memory()
        past = Past(signal, memory)
        views, motion = self.views(signal, past)
        cells, detuned, loudness = self.lag_map(views, past, memory, is_one_body)
        # Channels stay last in memory throughout. Summing in any other order makes the backward pass crawl.
        cells = self.enter(cells).permute(0, 3, 1, 2)
        for layer in self.across_lags:
            cells = cells + torch.relu(layer(cells))
        cells = cells.permute(0, 2, 3, 1)
        scores = self.lags(cells).transpose(2, 3)
        lag_probabilities = scores.softmax(dim=3)
        read = torch.cat([(lag_probabilities @ cells).flatten(2), cells.mean(dim=2)], dim=2)
        likeliest = (SHARPNESS * scores).softmax(dim=3)
        log_periods = (likeliest * self.lag_map.log_lags_s).sum(dim=3)

        for layer in self.motion:
            motion = layer(motion, memory)
        if self.follows_sets:
            change = self.posture_change(views, memory)
            read = torch.cat([torch.cat([read, log_periods], dim=2).expand(change.shape[0], -1, -1), change], dim=2)
        track = motion + self.join(read.transpose(1, 2).unsqueeze(2), memory)
        for layer in self.track:
            track = track + self.dropout(layer(track, memory))
        active, exercise, busy, early, *more = self.answers(track)[:, :, 0].unbind(dim=1)

        log_period, early_log_period = log_periods.unbind(dim=2)
        log_period, in_set = log_period + (likeliest[:, :, 0, 1:-1] * detuned).sum(dim=2), active
        # The gate reaches 0 and 1 exactly: a sigmoid's tails would add up over a long rest or a long set.
        gate = (1.04 * active.sigmoid() - 0.02).clamp(0, 1)
        if self.follows_sets:
            correction, in_set, doubt = more
            # The lags waver at the last repetition and after a hold, where the set's pace so far is the better guess.
            usual = _recent_mean(log_period.detach(), gate.detach(), memory)
            log_period = log_period + (doubt - 1).sigmoid() * (usual - log_period) + PERIOD_CORRECTION * correction
        period_s, early_period_s = log_period.exp(), early_log_period.exp()
        progress = gate * FRAME_S / period_s
        ahead = busy.sigmoid() * (1.3 * DELAY_FRAMES * FRAME_S) / early_period_s
        lags, early_lags = scores.permute(2, 0, 3, 1)
        return FinderHeads(
            progress, period_s, active, in_set, exercise, lags, ahead, early, early_period_s, early_lags, loudness
        )


def _recent_mean(values: Tensor, gate: Tensor, memory: Memory) -> Tensor:
    """Over the last `PACE_FRAMES` of `[batch, frame]`, as far as the gate is open. With none open, the value itself."""
    weight = gate * gate * gate
    both = memory.extend(torch.stack([weight * values, weight], dim=1), PACE_FRAMES - 1)
    total, weights = functional.avg_pool1d(both, PACE_FRAMES, 1).unbind(dim=1)
    return (total + 0.01 * values) / (weights + 0.01)
