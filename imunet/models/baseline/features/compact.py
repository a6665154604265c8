"""imunet's own feature set, made for classifiers that measure distances.

Powers are logarithms and skewness is bounded, so that one violent exercise cannot squeeze the others together.
"""

from itertools import combinations, pairwise

import numpy as np
import torch
from torch import Tensor

from imunet.models.baseline.features import statistics as stats

# Movement below these amplitudes, in each kind's unit, counts as stillness.
STILL = {"acc": 0.05, "gyr": 0.02, "mag": 0.5}
BAND_EDGES_HZ = (0.1, 0.6, 1.1, 2.1, 4.1, 8.1, np.inf)
PERCENTILES = (5, 25, 50, 75, 95)


def features(sensors: dict[str, Tensor], rate_hz: float) -> stats.Columns:
    columns, names, scaled = [], [], []
    for kind, axes in sensors.items():
        signals = torch.cat([axes, torch.sqrt((axes * axes).sum(dim=1, keepdim=True) + stats.EPSILON)], dim=1)
        spread = torch.sqrt(stats.moment(signals, 2) + STILL[kind] ** 2)
        standard = stats.centred(signals) / spread[..., None]
        own = {"mean": signals.mean(dim=-1), "log_std": torch.log(spread)}
        own |= _shape(signals, standard) | _bands(signals, rate_hz, STILL[kind])
        parts = ["x", "y", "z", "norm"]
        columns += stats.named(kind, parts, own)
        names += [f"{kind}_{part}" for part in parts]
        scaled.append(standard)
    return columns + _couplings(names, torch.cat(scaled, dim=1))


def _shape(signals: Tensor, standard: Tensor) -> dict[str, Tensor]:
    in_order = stats.ordered(signals)
    skewness = (standard**3).mean(dim=-1)
    return {f"p{each}": stats.quantile(in_order, each / 100) for each in PERCENTILES} | {
        "skewness": skewness / (1 + skewness.abs()),
        "log_kurtosis": torch.log((standard**4).mean(dim=-1) + 1),
    }


def _bands(signals: Tensor, rate_hz: float, still: float) -> dict[str, Tensor]:
    length = stats.length_of(signals)
    power = stats.power_spectrum(stats.centred(signals), np.hanning(length)) / length**2
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    bands = {}
    for low_hz, high_hz in pairwise(BAND_EDGES_HZ):
        inside = torch.tensor((frequency_hz >= low_hz) & (frequency_hz < high_hz), dtype=torch.float32)
        bands[f"log_power_from_{low_hz}_hz"] = torch.log((power * inside).sum(dim=-1) + still**2 / 10)
    return bands


def _couplings(names: list[str], standard: Tensor) -> stats.Columns:
    """For each pair of signals, how far they move together, and which of them leads."""
    pairs = list(combinations(range(len(names)), 2))
    cells = [first * len(names) + second for first, second in pairs]
    swept = stats.centred(standard.cumsum(dim=-1))
    swept = swept / torch.sqrt(stats.moment(swept, 2) + 1)[..., None]
    return [
        (
            [f"{names[first]}_{names[second]}_{name}" for first, second in pairs],
            (values @ standard.transpose(1, 2)).flatten(1)[:, cells] / stats.length_of(standard),
        )
        for name, values in (("correlation", standard), ("lead", swept))
    ]
