"""Layers that several kinds of network share."""

import torch
from torch import Tensor, nn

from imunet.models.memory import Memory


def compress(values: Tensor, knee: float) -> Tensor:
    """Linear below the knee and a square root above, so that a push-up is not lost beside a jump."""
    return values / torch.sqrt(values.abs() + knee)


class BatchNorm(nn.BatchNorm2d):
    """Trains on Apple's GPUs too."""

    def forward(self, values: Tensor) -> Tensor:
        # With channels last, which the CPU is fastest at, its gradients on MPS are silently wrong (pytorch#175189).
        return super().forward(values.contiguous() if values.is_mps else values)


class TimeConv(nn.Module):
    """Convolution over time, batch normalisation and ReLU.

    Time is the width of a 2-D convolution of height 1, for which torch and ONNX Runtime have faster kernels.
    """

    def __init__(
        self, width_in: int, width: int, kernel: int, causal: bool, stride: int = 1, dilation: int = 1
    ) -> None:
        super().__init__()
        overhang = (kernel - 1) * dilation + 1 - stride
        self.history = overhang if causal else 0
        padding = (0, 0 if causal else overhang // 2)
        self.conv = nn.Conv2d(width_in, width, (1, kernel), (1, stride), padding, (1, dilation), bias=False)
        self.norm = BatchNorm(width)

    def forward(self, values: Tensor, memory: Memory) -> Tensor:
        if self.history:
            values = memory.extend(values, self.history)
        return torch.relu(self.norm(self.conv(values)))
