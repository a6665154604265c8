"""The four-state counter of Wu et al. 2022, section 2.4, on the wrist's height above the shoulder.

Heights are in segment lengths, from -2 (hanging) to 2. The paper sets both thresholds by hand for each exercise
and person; by default they lie at a quarter and three quarters of the set's range. With one IMU, the arm is taken
to be straight.
"""

import numpy as np

from imunet.recording import Array, Recording
from imunet.results import Count, Repetition
from imunet.signals.arm import UPPER_ARM, WRIST, elevation, has_arm
from imunet.signals.filters import runs

LOW, MIDDLE, HIGH = 0, 1, 2


def count(recording: Recording, low: float | None = None, high: float | None = None) -> Count:
    """A repetition rises through `low` and `high`, and falls through both again."""
    height = _height(recording)
    lowest, highest = np.percentile(height, [2, 98])
    low = lowest + 0.25 * (highest - lowest) if low is None else low
    high = lowest + 0.75 * (highest - lowest) if high is None else high
    zones = np.digitize(height, sorted([low, high]))
    repetitions, valley, has_peaked = [], None, False
    for start, stop in zip(*runs(zones), strict=True):
        if zones[start] == HIGH:
            has_peaked = valley is not None
        elif zones[start] == LOW:
            bottom = int(start + height[start:stop].argmin())
            if has_peaked and valley is not None:
                repetitions.append(Repetition(valley / recording.rate_hz, bottom / recording.rate_hz))
            valley, has_peaked = bottom, False
    return Count(tuple(repetitions))


def _height(recording: Recording) -> Array:
    if has_arm(recording):
        return elevation(recording, UPPER_ARM) + elevation(recording, WRIST)
    return 2 * max((elevation(recording, position) for position in recording.positions), key=np.ptp)
