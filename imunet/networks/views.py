"""The finder's first step: smoothed views of an IMU, and measures of movement that no turning of it changes."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.networks.inputs import compress
from imunet.networks.lag_map import gaussian
from imunet.networks.memory import Memory
from imunet.recording import GRAVITY_MS2

# The filters are centred, so the views are this many samples late.
REACH = 8
MOTION_HOP = 2
MOTION_CHANNELS = 8
# In hops: the posture is compared with that of a moment ago, and of most of a brisk repetition ago.
SHORT_STEP, LONG_STEP = 2, 10


class Views(nn.Module):
    filters: Tensor

    def __init__(self) -> None:
        super().__init__()
        posture, norm, turning = (gaussian(sigma_s, REACH) for sigma_s in (0.17, 0.12, 0.08))
        quick = gaussian(0.05, REACH) - gaussian(0.3, REACH)
        filters = torch.stack([quick] * 3 + [posture] * 3 + [turning] * 3 + [norm] * 2)
        self.register_buffer("filters", filters[:, None, None], persistent=False)

    def forward(self, signal: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
        """From `[batch, 6, time]` to the rows of `lag_map.VIEW_OF_ROW`, and `[batch, channel, 1, hop]` of movement."""
        signal = memory.extend_held(signal, 2 * REACH + 1)
        acc, gyr, jerk = signal[:, :3, 1:], signal[:, 3:, 1:], signal[:, :3, 1:] - signal[:, :3, :-1]
        # Taps and tremor come back with each repetition, but never with the same waveform.
        roughness = torch.log(_dot(jerk, jerk) + 0.02)
        rows = torch.cat([acc, acc, gyr, _dot(acc, acc).sqrt(), roughness], dim=1).unsqueeze(2)
        views = functional.conv2d(rows, self.filters, groups=len(self.filters))[:, :, 0]

        quick, posture, _, norm, roughness = views[..., MOTION_HOP - 1 :: MOTION_HOP].split([3, 3, 3, 1, 1], dim=1)
        up = posture / torch.sqrt(_dot(posture, posture) + 1)
        earlier = memory.extend_held(up, LONG_STEP)
        tilt, swing = up - earlier[..., LONG_STEP - SHORT_STEP : -SHORT_STEP], up - earlier[..., :-LONG_STEP]
        vertical = _dot(quick, up)
        parts = [
            (norm - GRAVITY_MS2) * 2,
            vertical * 2,
            torch.sqrt((_dot(quick, quick) - vertical * vertical).abs() + 1e-4) * 2,
            torch.sqrt(_dot(tilt, tilt) + 1e-6) * 12,
            torch.sqrt(_dot(swing, swing) + 1e-6) * 5,
            _dot(tilt, swing) / torch.sqrt(_dot(swing, swing) + 1e-3) * 12,
            _dot(quick, swing) * 4,
            roughness,
        ]
        return views, compress(torch.cat(parts, dim=1), 0.3).unsqueeze(2)


def _dot(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum(dim=1, keepdim=True)
