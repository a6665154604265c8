"""Each frame's embedding. Its mean over a set is the set's, and sets of one exercise lie close together."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.models.memory import Memory
from imunet.recording import sensors_of

# Each axis is sorted softly against these accelerations in m/s², which averages to its distribution.
LEVELS_MS2, SOFTNESS_MS2 = (-9.0, -6.0, -3.0, 0.0, 3.0, 6.0, 9.0), 3.0
# Movement is measured from the mean of this long to either side.
CENTRE_S = 2.6
# The weights of the network's features, of the distribution, and of how pairs of axes move together.
LEARNED, POSTURE, TOGETHER, STRENGTH = 1.0, 0.17, 0.5, 0.06
LOST_BELOW_MS2 = 0.001


class Embedding(nn.Module):
    """Joins what the network has learned with plain statistics of each accelerometer. It has no weights.

    The network has learned to ignore how a watch is worn and how a person moves. But someone who teaches an exercise
    will do it the same way again, and for an exercise that the network never saw, that says most.
    With several IMUs, a last number is slightly above 0 while one of them is lost, and so gives zeros.
    """

    levels: Tensor
    pairs: Tensor

    def __init__(self, channels: Sequence[str], rate_hz: float, stride: int, delay_frames: int | None) -> None:
        """`delay_frames` is None for a network that is not causal."""
        super().__init__()
        sensors = sensors_of(channels)
        self.rows = [3 * at + axis for at, (_, kind) in enumerate(sensors) if kind == "acc" for axis in range(3)]
        self.stride, self.reach, self.delay = stride, max(1, round(CENTRE_S * rate_hz / stride)), delay_frames
        self.register_buffer("levels", torch.tensor(LEVELS_MS2)[:, None], persistent=False)
        self.register_buffer("pairs", torch.triu_indices(4, 4), persistent=False)

    def forward(self, signal: Tensor, features: Tensor, memory: Memory) -> Tensor:
        """From `[batch, channel, time]` and the network's `[batch, feature, frame]` to `[batch, size, frame]`."""
        learned = LEARNED * features / torch.sqrt((features * features).sum(dim=1, keepdim=True) + 1e-6)
        if not self.rows:
            return learned
        imus = len(self.rows) // 3
        acc = signal[:, self.rows].reshape(signal.shape[0], imus, 3, -1)
        norm = torch.sqrt((acc * acc).sum(dim=2, keepdim=True))
        frames = functional.avg_pool2d(torch.cat([acc, 1.5 * norm], dim=2), (1, self.stride))
        pose, centre = self._with_centre(frames, memory)
        sorted_softly = torch.tanh((pose[:, :, :3, None] - self.levels) / SOFTNESS_MS2).flatten(2, 3)
        swing = pose - centre
        products = swing.index_select(2, self.pairs[0]) * swing.index_select(2, self.pairs[1])
        together = products / ((swing * swing).sum(dim=2, keepdim=True) + 0.1)
        strength = products / torch.sqrt(products.abs() + 0.05)
        plain = torch.cat([POSTURE * sorted_softly, TOGETHER * together, STRENGTH * strength], dim=2)
        loss_flag = [functional.relu(LOST_BELOW_MS2 - pose[:, :, 3]).sum(dim=1, keepdim=True)] if imus > 1 else []
        return torch.cat([learned, plain.flatten(1, 2) / imus**0.5, *loss_flag], dim=1)

    def _with_centre(self, frames: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
        """The frames that the network is answering for, and the mean around each."""
        if self.delay is None:
            return frames, functional.avg_pool2d(frames, (1, 2 * self.reach + 1), 1, (0, self.reach), False, False)
        past = max(2 * self.reach, self.delay)
        joined = memory.extend(frames, past)
        return joined[..., past - self.delay : -self.delay or None], functional.avg_pool2d(joined, (1, past + 1), 1)
