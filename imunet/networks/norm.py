"""Batch normalisation that trains on Apple's GPUs too."""

from torch import Tensor, nn


class BatchNorm(nn.BatchNorm2d):
    def forward(self, values: Tensor) -> Tensor:
        # With channels last, which the CPU is fastest at, its gradients on MPS are silently wrong (pytorch#175189).
        return super().forward(values.contiguous() if values.is_mps else values)
