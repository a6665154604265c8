"""Steps, cadence and arm swing from a wrist accelerometer (Cardoso 2017, section 4.7).

The thesis counts every peak of the total acceleration above its standard deviation, during a run. To work through
a day, peaks here count only in bouts that keep a walking rhythm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from imunet.errors import ImunetError
from imunet.recording import Array, Recording
from imunet.signals.filters import band_pass, true_runs
from imunet.signals.resampling import resample

RATE_HZ = 50.0
SHORTEST_S = 3.0


@dataclass(frozen=True)
class Gait:
    """What passes for walking. scripts/benchmarks/steps.py searches these on its training subjects."""

    low_hz: float = 1.2
    high_hz: float = 2.6
    least_peak_ms2: float = 0.3
    longest_step_s: float = 0.96
    fewest_steps: int = 8
    most_unevenness: float = 0.28
    fewest_in_rhythm: int = 5
    longest_turn_s: float = 0.7


@dataclass(frozen=True)
class Steps:
    """`arm_swing_ms2` is the median fall of acceleration from a step's peak to the trough after it."""

    steps: int
    walking_s: float
    cadence_per_min: float | None
    arm_swing_ms2: float | None


def count_steps(recording: Recording, gait: Gait | None = None) -> Steps:
    if not recording.has_gravity:
        raise ImunetError(f"{recording.source}: counting steps needs gravity in the acceleration. Export the total.")
    if recording.duration_s < SHORTEST_S:
        raise ImunetError(
            f"{recording.source}: {recording.duration_s:.1f} s is too short to count steps. Record longer."
        )
    position = "wrist" if "wrist" in recording.positions else recording.positions[0]
    gait, steps, walking_s, swings = gait or Gait(), 0.0, 0.0, list[float]()
    for _, part in recording.stretches():
        if part.duration_s < SHORTEST_S:
            continue
        total = resample(np.linalg.norm(part.sensor(position, "acc"), axis=1), part.rate_hz, RATE_HZ)
        for peaks, step_s in _walks(total, gait):
            length_s = int(peaks[-1] - peaks[0]) / RATE_HZ + step_s
            # Counting by time and cadence also takes in steps whose peak the arm's swing hid.
            steps, walking_s = steps + length_s / step_s, walking_s + length_s
            swings += (total[peaks[:-1]] - np.minimum.reduceat(total[: peaks[-1]], peaks[:-1])).tolist()
    if not steps:
        return Steps(0, 0.0, None, None)
    return Steps(
        round(steps), round(walking_s, 1), round(60 * steps / walking_s, 1), round(float(np.median(swings)), 2)
    )


def _walks(total: Array, gait: Gait) -> list[tuple[Array, float]]:
    """The peaks of each walk, and the length of its steps. A walk is rhythmic bouts with short turns between."""
    wave = band_pass(total, RATE_HZ, gait.low_hz, gait.high_hz)
    peaks, _ = find_peaks(wave, gait.least_peak_ms2, distance=0.25 * RATE_HZ)
    if len(peaks) < gait.fewest_steps:
        return []
    intervals_s = np.diff(peaks) / RATE_HZ
    ratios = intervals_s / median_filter(intervals_s, 7, mode="reflect")
    is_step = (np.abs(np.log(ratios)) <= gait.most_unevenness) & (intervals_s <= gait.longest_step_s)
    walks: list[list[int]] = []
    for start, stop in true_runs(is_step):
        if stop - start < gait.fewest_in_rhythm:
            continue
        if walks and (peaks[start] - peaks[walks[-1][1]]) / RATE_HZ <= gait.longest_turn_s:
            walks[-1][1] = stop
        else:
            walks.append([start, stop])
    return [
        (peaks[start : stop + 1], float(intervals_s[start:stop][is_step[start:stop]].mean()))
        for start, stop in walks
        if is_step[start:stop].sum() >= gait.fewest_steps
    ]
