"""From raw sensor axes to what a network reads best. It is part of the network, and so of the ONNX graph."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.networks.memory import Memory
from imunet.recording import GRAVITY_MS2, sensors_of

GRAVITY_WINDOW_S = 1.6


def _compress(values: Tensor, knee: float) -> Tensor:
    """Linear below the knee and a square root above, so that a push-up is not lost beside a jump."""
    return values / torch.sqrt(values.abs() + knee)


def _length(vectors: Tensor) -> Tensor:
    return torch.sqrt((vectors * vectors).sum(dim=2, keepdim=True) + 1e-6)


class Inputs(nn.Module):
    """Standardised channels, `[batch, width, 1, time]`.

    With `derived`, each sensor's axes are joined by what stays the same however it is mounted: its norm, its
    parts along and across gravity, and on a logarithmic scale how much it moves.
    """

    def __init__(self, channels: Sequence[str], rate_hz: float, derived: bool, causal: bool) -> None:
        super().__init__()
        sensors = sensors_of(channels)
        self.derived, self.causal = derived, causal
        self.gravity_steps = 2 * round(GRAVITY_WINDOW_S * rate_hz / 2) + 1
        self.rows = {
            kind: [row for row, sensor in enumerate(sensors) if sensor[1] == kind] for kind in ("acc", "gyr", "mag")
        }
        with_acc = [position for position, kind in sensors if kind == "acc"]
        spinning = [position for position, kind in sensors if kind == "gyr"]
        # The accelerometer that tells each gyroscope where up is, if all have one.
        self.up_rows = [with_acc.index(each) for each in spinning] if set(spinning) <= set(with_acc) else []
        self.n_sensors = len(sensors)
        self.width = self._channels(torch.zeros(1, len(channels), 1), Memory()).shape[1]
        self.scale = nn.BatchNorm2d(self.width)

    def forward(self, signal: Tensor, memory: Memory) -> Tensor:
        channels = self._channels(signal, memory).unsqueeze(2)
        return self.scale(channels.contiguous(memory_format=torch.channels_last))

    def _channels(self, signal: Tensor, memory: Memory) -> Tensor:
        if not self.derived:
            return signal
        if self.n_sensors == 1:
            by_kind = {kind: signal.unsqueeze(1) for kind, rows in self.rows.items() if rows}
        else:
            sensors = signal.reshape(signal.shape[0], self.n_sensors, 3, -1)
            by_kind = {kind: sensors[:, rows] for kind, rows in self.rows.items() if rows}
        parts = []
        if (acc := by_kind.get("acc")) is not None:
            excess = _length(acc) - GRAVITY_MS2
            gravity, power = self._mean(torch.cat([acc, excess * excess], dim=2), memory).split([3, 1], dim=2)
            up = gravity / _length(gravity)
            vertical = (acc * up).sum(dim=2, keepdim=True)
            motion = torch.cat(
                [acc - GRAVITY_MS2 * up, excess, vertical - GRAVITY_MS2, _length(acc - vertical * up)], dim=2
            )
            parts.append(
                torch.cat([_compress(acc, GRAVITY_MS2), _compress(motion, 0.3), torch.log(power + 0.02)], dim=2)
            )
        if (gyr := by_kind.get("gyr")) is not None:
            speed = _length(gyr)
            turning = [(gyr * up[:, self.up_rows]).sum(dim=2, keepdim=True)] if self.up_rows else []
            parts.append(
                torch.cat([_compress(torch.cat([gyr, *turning], dim=2), 0.05), torch.log(speed + 0.02)], dim=2)
            )
        if (mag := by_kind.get("mag")) is not None:
            parts.append(mag / _length(mag))
        return torch.cat([part.flatten(1, 2) for part in parts], dim=1)

    def _mean(self, values: Tensor, memory: Memory) -> Tensor:
        reach = self.gravity_steps // 2
        padded = memory.extend(values, 2 * reach) if self.causal else functional.pad(values, (reach, reach))
        if torch.jit.is_tracing():
            return functional.avg_pool2d(padded, (1, self.gravity_steps), stride=1)
        # The same mean, many times faster in torch. Not every ONNX runtime has the doubles that it needs.
        total = functional.pad(padded.double().cumsum(dim=-1), (1, 0))
        return (total[..., self.gravity_steps :] - total[..., : -self.gravity_steps]).float() / self.gravity_steps
