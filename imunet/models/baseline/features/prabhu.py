"""The 24 features of Prabhu et al., Table 2, for each three-axis sensor.

The paper does not define energy and entropy. Both are of the spectrum without its constant term, as in Bao &
Intille 2004; energy is divided by the window's length, so that it holds at any rate.
"""

import torch
from torch import Tensor

from imunet.models.baseline.features import statistics as stats


def features(sensors: dict[str, Tensor], rate_hz: float) -> stats.Columns:
    columns = []
    for kind, axes in sensors.items():
        deviation = stats.centred(axes)
        spread = torch.sqrt(stats.moment(axes, 2))
        power = stats.power_spectrum(deviation)[..., 1:]
        per_axis = {
            "mean": axes.mean(dim=-1),
            "std": spread,
            "min": axes.amin(dim=-1),
            "max": axes.amax(dim=-1),
            "rms": torch.sqrt((axes * axes).mean(dim=-1)),
            "energy": power.sum(dim=-1) / stats.length_of(axes) ** 2,
            "entropy": stats.entropy_bits(power),
        }
        following = [1, 2, 0]
        covariance = (deviation * deviation[:, following]).mean(dim=-1)
        correlation = covariance / (spread * spread[:, following] + stats.EPSILON)
        columns += stats.named(kind, "xyz", per_axis) + stats.named(
            kind, ["xy", "yz", "zx"], {"correlation": correlation}
        )
    return columns
