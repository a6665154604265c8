"""From raw sensor axes to what a network reads best. It is part of the network, and so of the ONNX graph."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from imunet.errors import ImunetError
from imunet.models.layers import BatchNorm, compress
from imunet.models.memory import Memory
from imunet.recording import GRAVITY_MS2, sensors_of

GRAVITY_WINDOW_S = 1.6
# Longer than a slow repetition, so that the mean posture stays put during a set.
POSTURE_WINDOW_S = 10.2


def _length(vectors: Tensor) -> Tensor:
    return torch.sqrt((vectors * vectors).sum(dim=2, keepdim=True) + 1e-6)


def _facing(vectors: Tensor, up: Tensor) -> Tensor:
    """`vectors` with x and y turned about z until x points up. Both fade where z itself points up."""
    x, y, z = vectors.split(1, dim=2)
    flat = up[:, :, :2]
    cos, sin = (flat / torch.sqrt((flat * flat).sum(dim=2, keepdim=True) + 0.04)).split(1, dim=2)
    return torch.cat([x * cos + y * sin, y * cos - x * sin, z], dim=2)


def _moving_sum(values: Tensor, steps: int) -> Tensor:
    """By doubling. Pooling is many times slower, and a running total needs float64, which not every device has."""
    total = values
    for place, digit in enumerate(f"{steps:b}"[1:]):
        length = steps >> (steps.bit_length() - 1 - place)
        total = total[..., length:] + total[..., :-length]
        if digit == "1":
            total = total[..., :-1] + values[..., 2 * length :]
    return total


class Inputs(nn.Module):
    """Standardised channels, `[batch, width, 1, time]`.

    With `derived`, each sensor's axes are joined by what stays the same however it is mounted: its norm, its
    parts along and across gravity, and on a logarithmic scale how much it moves. With `upright_axes`, the axes
    x and y are turned to follow gravity, and only their sizes are left to hint at which lies along the forearm.
    With `causal`, its moving means are of the past alone.
    """

    causal = False

    def __init__(self, channels: Sequence[str], rate_hz: float, derived: bool, upright_axes: bool = False) -> None:
        super().__init__()
        sensors = sensors_of(channels)
        self.derived, self.upright_axes = derived, upright_axes
        self.gravity_steps, self.posture_steps = (
            2 * round(window_s * rate_hz / 2) + 1 for window_s in (GRAVITY_WINDOW_S, POSTURE_WINDOW_S)
        )
        self.reach = (self.posture_steps if upright_axes else self.gravity_steps) // 2
        self.rows = {
            kind: [row for row, sensor in enumerate(sensors) if sensor[1] == kind] for kind in ("acc", "gyr", "mag")
        }
        with_acc = [position for position, kind in sensors if kind == "acc"]
        spinning = [position for position, kind in sensors if kind == "gyr"]
        # The accelerometer that tells each gyroscope where up is, if all have one.
        self.up_rows = [with_acc.index(each) for each in spinning] if set(spinning) <= set(with_acc) else []
        if upright_axes and (not derived or len(self.up_rows) < len(spinning)):
            raise ImunetError(
                "model.upright_axes: needs model.derived_channels, and an accelerometer beside each gyroscope. "
                "Change data.sensors, or turn it off."
            )
        self.n_sensors = len(sensors)
        self.width = self._channels(torch.zeros(1, len(channels), 1), Memory()).shape[1]
        # The first layer can scale and shift by itself, and then no gradient need be passed back through it.
        self.scale = BatchNorm(self.width).requires_grad_(False)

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
            means = self._mean(torch.cat([acc, excess * excess], dim=2), self.gravity_steps, memory)
            gravity, power = means.split([3, 1], dim=2)
            up = gravity / _length(gravity)
            vertical = (acc * up).sum(dim=2, keepdim=True)
            swing, axes = acc - GRAVITY_MS2 * up, acc
            if self.upright_axes:
                posture = self._mean(acc, self.posture_steps, memory)
                usual_up = posture / _length(posture)
                tilts = [
                    acc[:, :, :2].abs(),
                    _length(acc[:, :, :2]),
                    GRAVITY_MS2 * usual_up[:, :, 2:],
                    (acc * usual_up).sum(2, True),
                ]
                swing, axes = _facing(swing, up), torch.cat([_facing(acc, usual_up), *tilts], dim=2)
            motion = torch.cat([swing, excess, vertical - GRAVITY_MS2, _length(acc - vertical * up)], dim=2)
            parts.append(
                torch.cat([compress(axes, GRAVITY_MS2), compress(motion, 0.3), torch.log(power + 0.02)], dim=2)
            )
        if (gyr := by_kind.get("gyr")) is not None:
            speed = _length(gyr)
            turning = [(gyr * up[:, self.up_rows]).sum(dim=2, keepdim=True)] if self.up_rows else []
            axes = _facing(gyr, up[:, self.up_rows]) if self.upright_axes else gyr
            parts.append(
                torch.cat([compress(torch.cat([axes, *turning], dim=2), 0.05), torch.log(speed + 0.02)], dim=2)
            )
        if (mag := by_kind.get("mag")) is not None:
            parts.append(mag / _length(mag))
        return torch.cat([part.flatten(1, 2) for part in parts], dim=1)

    def _mean(self, values: Tensor, steps: int, memory: Memory) -> Tensor:
        padded = memory.extend(values, steps - 1) if self.causal else functional.pad(values, (steps // 2, steps // 2))
        if torch.jit.is_tracing() and steps == self.gravity_steps:
            return functional.avg_pool2d(padded, (1, steps), stride=1)  # One node, which a short chunk runs faster.
        return _moving_sum(padded, steps) / steps
