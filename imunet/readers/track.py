"""One sensor's readings on its own clock, before they meet the others on a grid."""

from dataclasses import dataclass, replace

import numpy as np

from imunet.recording import UNNAMED_POSITION, Array

EPOCH_RANGE_S = (9e8, 4.2e9)


def is_dated(seconds: float) -> bool:
    return EPOCH_RANGE_S[0] < seconds < EPOCH_RANGE_S[1]


@dataclass(frozen=True, eq=False)
class Track:
    """
    Attributes:
        kind: `acc`, `linacc`, `gravity`, `gyr`, `mag`, `quat` or `hr`.
        time_s: As the file has it, one per row of `values`; seconds since 1970 if the file knows the date.
        lines: Each row's line in the file.
        unit: As declared; empty if the file does not say.
        apple_sign: Whether acceleration is the negative of Android's.
        holds_values: Whether a row repeats the last reading when another sensor fires.
    """

    kind: str
    time_s: Array
    values: Array
    lines: Array
    source: str
    unit: str = ""
    position: str = UNNAMED_POSITION
    apple_sign: bool = False
    holds_values: bool = False
    is_native: bool = False

    def rows(self, chosen: Array) -> "Track":
        return replace(self, time_s=self.time_s[chosen], values=self.values[chosen], lines=self.lines[chosen])

    def at(self, time_s: Array) -> Array:
        """The values at other times, interpolated, and held beyond the ends."""
        return np.column_stack([np.interp(time_s, self.time_s, axis) for axis in self.values.T])
