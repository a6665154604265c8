"""Training load (Wu et al. 2022, Table 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

from imunet.recording import GRAVITY_MS2


@dataclass(frozen=True)
class Load:
    """Power is a repetition's work over its whole duration, so its peak is that of the best repetition."""

    load_kg: float
    volume_kg: float
    work_j: float | None = None
    mean_power_w: float | None = None
    peak_power_w: float | None = None


def training_load(load_kg: float, durations_s: Sequence[float], heights_m: Sequence[float | None]) -> Load:
    """Work needs the height of most repetitions; the others are taken to be like those."""
    volume_kg = load_kg * len(durations_s)
    known = [
        (height_m, length_s) for height_m, length_s in zip(heights_m, durations_s, strict=True) if height_m is not None
    ]
    if 2 * len(known) <= len(durations_s):
        return Load(load_kg, volume_kg)
    weight_n = load_kg * GRAVITY_MS2
    work_j = weight_n * sum(height_m for height_m, _ in known) * len(durations_s) / len(known)
    peak_w = weight_n * max(height_m / length_s for height_m, length_s in known)
    return Load(load_kg, volume_kg, work_j, work_j / sum(durations_s), peak_w)
