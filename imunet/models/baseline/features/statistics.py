"""Statistics along the last axis, in operators that every ONNX runtime has."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from imunet.recording import Array

EPSILON = 1e-8

# Each statistic's name and values, `[window, column]`, with the names of those columns.
Columns = list[tuple[list[str], Tensor]]


def named(signal: str, axes: list[str] | str, statistics: dict[str, Tensor]) -> Columns:
    return [([f"{signal}_{axis}_{name}" for axis in axes], values) for name, values in statistics.items()]


def length_of(values: Tensor) -> int:
    return int(values.shape[-1])


def filtered(values: Tensor, linear_filter: Callable[[Array], Array]) -> Tensor:
    """Apply any linear filter as one matrix product, found by filtering the identity."""
    return values @ torch.tensor(linear_filter(np.eye(length_of(values))).T.copy(), dtype=torch.float32)


def centred(values: Tensor) -> Tensor:
    return values - values.mean(dim=-1, keepdim=True)


def moment(values: Tensor, order: int) -> Tensor:
    return (centred(values) ** order).mean(dim=-1)


def standard_moment(values: Tensor, order: int) -> Tensor:
    return moment(values, order) / (moment(values, 2) + EPSILON) ** (order / 2)


def ordered(values: Tensor) -> Tensor:
    return values.topk(length_of(values), dim=-1, largest=False).values


def quantile(in_order: Tensor, share: float) -> Tensor:
    place = share * (length_of(in_order) - 1)
    below, above = in_order[..., math.floor(place)], in_order[..., math.ceil(place)]
    return below + (above - below) * (place % 1)


def power_spectrum(values: Tensor, taper: Array | float = 1.0) -> Tensor:
    """The squared magnitude of the one-sided DFT."""
    basis = np.fft.rfft(np.eye(length_of(values)) * taper)
    real, imaginary = (values @ torch.tensor(part, dtype=torch.float32) for part in (basis.real, basis.imag))
    return real * real + imaginary * imaginary


def entropy_bits(power: Tensor) -> Tensor:
    shares = power / (power.sum(dim=-1, keepdim=True) + EPSILON)
    return -(shares * torch.log(shares + EPSILON)).sum(dim=-1) / math.log(2)
