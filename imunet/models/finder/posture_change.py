"""How far the movement of the last few seconds is from that of a little earlier, however the sensor is turned.

The lag map says that a movement repeats. This says whether it is still the same one, across a pause too.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.models.finder.live_lags import FRAME_SAMPLES
from imunet.models.memory import Memory
from imunet.recording import GRAVITY_MS2

WINDOW_FRAMES = 6
# The last of these sets a window after the longest hold beside one before it.
OFFSET_FRAMES = (3, 6, 9, 12, 15)
# The mean posture, its covariance, and that of the quick acceleration: each one's size, and its square when still.
SIZES, FLOORS = (3, 9, 9), (1e-3, 1e-7, 1e-8)
CHANGE_CHANNELS = len(OFFSET_FRAMES) * len(SIZES)


class PostureChange(nn.Module):
    groups: Tensor
    floors: Tensor

    def __init__(self) -> None:
        super().__init__()
        groups = torch.eye(len(SIZES)).repeat_interleave(torch.tensor(SIZES), dim=1)
        self.register_buffer("groups", groups, persistent=False)
        self.register_buffer("floors", torch.tensor(FLOORS)[:, None], persistent=False)

    def forward(self, views: Tensor, memory: Memory) -> Tensor:
        """From `[batch, row, time]` to `[batch, frame, channel]`: logarithms of relative squared distances."""
        quick, posture = (views[:, :6] / GRAVITY_MS2).split(3, dim=1)
        moments = functional.avg_pool1d(torch.cat([posture, _outer(posture), _outer(quick)], dim=1), FRAME_SAMPLES)
        moments = functional.avg_pool1d(memory.extend(moments, WINDOW_FRAMES - 1), WINDOW_FRAMES, 1)
        mean, spread, shaking = moments.split(list(SIZES), dim=1)
        latest = torch.cat([mean, spread - _outer(mean), shaking], dim=1)
        longest = OFFSET_FRAMES[-1]
        kept = memory.extend(latest, longest)
        earlier = torch.stack([kept[..., longest - offset : -offset] for offset in OFFSET_FRAMES], dim=1)
        latest = latest.unsqueeze(1)
        step = earlier - latest
        sizes = self.groups @ (earlier * earlier + latest * latest) + self.floors
        return (torch.log(self.groups @ (step * step) / sizes + 1e-3) / 2 + 1.5).flatten(1, 2).transpose(1, 2)


def _outer(vectors: Tensor) -> Tensor:
    return (vectors.unsqueeze(1) * vectors.unsqueeze(2)).flatten(1, 2)
