"""The nine statistics per axis of the Zagreb thesis, section 3.2.5: 81 per IMU, or 189 with the relative ones.

The thesis takes Euler angles from its device. Here each axis's tilt above the horizon stands in for them, since
it needs no magnetometer and no history. Its mode is the middle of the narrowest fifth of the values.
"""

from functools import partial

import torch
from torch import Tensor

from imunet.models.baseline.features import statistics as stats
from imunet.recording import GRAVITY_MS2
from imunet.signals.filters import low_pass

TRIMMED_SHARE = 0.05


def features(sensors: dict[str, Tensor], rate_hz: float) -> stats.Columns:
    return _nine_each(_signals(sensors, rate_hz))


def relative_features(sensors: dict[str, Tensor], rate_hz: float) -> stats.Columns:
    """The same statistics of linear acceleration, and of the change since the window's start."""
    signals, relative = _signals(sensors, rate_hz), {}
    if "acc" in signals:
        relative["linear_acc"] = signals["acc"] - GRAVITY_MS2 * torch.sin(signals["tilt"])
        relative |= {f"{name}_from_start": signals[name] - signals[name][..., :1] for name in ("acc", "tilt")}
    if "gyr" in signals:
        relative["angle_from_start"] = signals["gyr"].cumsum(dim=-1) / rate_hz
    return _nine_each(relative)


def _signals(sensors: dict[str, Tensor], rate_hz: float) -> dict[str, Tensor]:
    signals = {
        kind: stats.filtered(axes, partial(low_pass, rate_hz=rate_hz, cutoff_hz=10.0)) for kind, axes in sensors.items()
    }
    if "acc" in signals:
        posture = stats.filtered(sensors["acc"], partial(low_pass, rate_hz=rate_hz, cutoff_hz=1.0))
        signals["tilt"] = torch.asin(posture / torch.sqrt((posture * posture).sum(dim=1, keepdim=True) + 1e-3))
    return signals


def _nine_each(signals: dict[str, Tensor]) -> stats.Columns:
    return [column for name, axes in signals.items() for column in stats.named(name, "xyz", _nine(axes))]


def _nine(axes: Tensor) -> dict[str, Tensor]:
    length, in_order = stats.length_of(axes), stats.ordered(axes)
    trimmed, fifth = int(TRIMMED_SHARE * length), max(1, length // 5)
    variance = stats.moment(axes, 2) * length / (length - 1)
    # A soft minimum, so that rounding cannot make the mode jump between two equally narrow places.
    widths = in_order[..., fifth:] - in_order[..., :-fifth]
    narrowness = torch.softmax(-100 * widths / (widths.mean(dim=-1, keepdim=True) + 1e-4), dim=-1)
    return {
        "std": torch.sqrt(variance),
        "variance": variance,
        "mode": (narrowness * (in_order[..., fifth:] + in_order[..., :-fifth]) / 2).sum(dim=-1),
        "median": stats.quantile(in_order, 0.5),
        "range": in_order[..., -1] - in_order[..., 0],
        "trimmed_mean": in_order[..., trimmed : length - trimmed].mean(dim=-1),
        "mean": axes.mean(dim=-1),
        "skewness": stats.standard_moment(axes, 3),
        "kurtosis": stats.standard_moment(axes, 4),
    }
