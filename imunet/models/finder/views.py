"""The finder's first step: smoothed views of an IMU, and measures of movement that no turning of it changes."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.models.counter.lag_map import gaussian
from imunet.models.layers import compress
from imunet.models.memory import Memory
from imunet.recording import GRAVITY_MS2

# The filters are centred, so the views are this many samples late.
REACH = 8
MOTION_HOP = 2
MOTION_CHANNELS = 8
# In hops: the posture is compared with that of a moment ago, and of most of a brisk repetition ago.
SHORT_STEP, LONG_STEP = 2, 10


class Past:
    """Puts earlier values in front of a chunk. Before the start it holds the first, where zeros would be a jolt."""

    def __init__(self, signal: Tensor, memory: Memory) -> None:
        self._memory, has_begun = memory, memory.recall()
        self._is_start = None if has_begun is None else 1 - has_begun
        memory.keep(torch.ones_like(signal[:, :1, :1]))

    def extend(self, values: Tensor, steps: int, dim: int) -> Tensor:
        """`values` has three axes, and `dim` is that of time."""
        past, before = self._memory.recall(), (slice(None),) * dim
        first = values[(*before, slice(1))]
        if past is None or self._is_start is None:
            past = first.repeat_interleave(steps, dim)
        else:
            past = past + first * self._is_start
        joined = torch.cat([past, values], dim)
        self._memory.keep(joined[(*before, slice(-steps, None))])
        return joined


class Views(nn.Module):
    filters: Tensor
    floors: Tensor
    gains: Tensor

    def __init__(self) -> None:
        super().__init__()
        posture, norm, turning = (gaussian(sigma_s, REACH) for sigma_s in (0.17, 0.12, 0.08))
        quick = gaussian(0.05, REACH) - gaussian(0.3, REACH)
        # ONNX Runtime filters twelve rows ten times as fast as eleven, so the last is there twice.
        filters = torch.stack([quick] * 3 + [posture] * 3 + [turning] * 3 + [norm] * 3)
        constants = {
            "filters": filters[:, None, None],
            "floors": torch.tensor([1e-4, 1e-6, 1e-6, 1e-3])[:, None],
            "gains": torch.tensor([2.0, 2, 2, 12, 5, 12, 4, 1])[:, None],
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, signal: Tensor, past: Past) -> tuple[Tensor, Tensor]:
        """From `[batch, 6, time]` to the rows of `lag_map.VIEW_OF_ROW`, and `[batch, channel, 1, hop]` of movement."""
        signal = past.extend(signal, 2 * REACH + 1, dim=2)
        since = signal[:, :3]
        acc = since[..., 1:]
        jerk = acc - since[..., :-1]
        # Taps and tremor come back with each repetition, but never with the same waveform.
        roughness = torch.log(_dot(jerk, jerk) + 0.02)
        rows = torch.cat([acc, signal[..., 1:], _dot(acc, acc).sqrt(), roughness, roughness], dim=1).unsqueeze(2)
        views = functional.conv2d(rows, self.filters, groups=len(self.filters)).flatten(2)[:, :-1]

        quick, posture, _, norm, roughness = views[..., MOTION_HOP - 1 :: MOTION_HOP].split([3, 3, 3, 1, 1], dim=1)
        up = posture / torch.sqrt(_dot(posture, posture) + 1)
        earlier = past.extend(up, LONG_STEP, dim=2)
        tilt, swing = up - earlier[..., LONG_STEP - SHORT_STEP : -SHORT_STEP], up - earlier[..., :-LONG_STEP]
        vertical, swung = _dot(quick, up), _dot(swing, swing)
        squares = torch.cat([(_dot(quick, quick) - vertical * vertical).abs(), _dot(tilt, tilt), swung, swung], dim=1)
        lengths, swing_length = torch.sqrt(squares + self.floors).split([3, 1], dim=1)
        parts = [norm - GRAVITY_MS2, vertical, lengths, _dot(tilt, swing) / swing_length, _dot(quick, swing), roughness]
        return views, compress(torch.cat(parts, dim=1) * self.gains, 0.3).unsqueeze(2)


def _dot(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum(dim=1, keepdim=True)
