"""The 54 features of Cardoso 2017, Table 4.1 and Appendix C, for each three-axis sensor.

The filters run within each window, and gravity is what lies below 0.3 Hz; the thesis gives no cut-off.
The power spectral density is one Hann periodogram, which is Welch's estimate for its 250-sample windows.
"""

import numpy as np
import torch
from scipy.signal import get_window
from torch import Tensor

from imunet.models.baseline.features import statistics as stats
from imunet.recording import Array
from imunet.signals.filters import low_pass, moving_average

ENTROPY_BANDS = 10


def features(sensors: dict[str, Tensor], rate_hz: float) -> stats.Columns:
    def clean(samples: Array) -> Array:
        moving = low_pass(samples - low_pass(samples, rate_hz, 0.3), rate_hz, 15.0)
        return moving_average(moving, round(rate_hz / 10) | 1)

    columns = []
    for kind, raw in sensors.items():
        axes = stats.filtered(raw, clean)
        total = torch.sqrt((axes * axes).sum(dim=1, keepdim=True))
        columns += stats.named(kind, [*"xyz", "total"], thirteen(torch.cat([axes, total], dim=1)))
        density = power_density(total, rate_hz)
        columns += stats.named(kind, ["total"], {"psd_peak": density.amax(dim=-1), "total_power": density.sum(dim=-1)})
    return columns


def thirteen(values: Tensor) -> dict[str, Tensor]:
    length, in_order = stats.length_of(values), stats.ordered(values)
    mean, median = values.mean(dim=-1), stats.quantile(in_order, 0.5)
    spread, energy = torch.sqrt(stats.moment(values, 2)), (values * values).mean(dim=-1)
    positive = (values > 0).float()
    power = stats.power_spectrum(values)
    band = np.arange(length // 2 + 1) // max(1, (length // 2 + 1) // ENTROPY_BANDS)
    bands = torch.tensor(band[:, None] == np.arange(ENTROPY_BANDS), dtype=torch.float32)
    return {
        "mean": mean,
        "median": median,
        "max": in_order[..., -1],
        "min": in_order[..., 0],
        "rms": torch.sqrt(energy),
        "std": spread,
        "mad": stats.quantile(stats.ordered((values - median.unsqueeze(-1)).abs()), 0.5),
        "iqr": stats.quantile(in_order, 0.75) - stats.quantile(in_order, 0.25),
        "energy": energy,
        "zero_crossing_rate": (positive[..., 1:] - positive[..., :-1]).abs().sum(dim=-1) / length,
        "skewness": 3 * (mean - median) / (spread + 1e-4),
        "kurtosis": stats.standard_moment(values, 4),
        "spectral_entropy": stats.entropy_bits(power @ bands),
    }


def power_density(values: Tensor, rate_hz: float) -> Tensor:
    length = stats.length_of(values)
    taper = get_window("hann", length)
    # Every frequency but 0 and the highest stands for its negative twin as well.
    twins = np.where(2 * np.arange(length // 2 + 1) % length == 0, 1.0, 2.0)
    return stats.power_spectrum(stats.centred(values), taper) * torch.tensor(twins / (rate_hz * taper @ taper)).float()
