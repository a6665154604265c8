"""One sensor's readings on its own clock, before they meet the others on a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from imunet.recording import UNNAMED_POSITION, Array

ACCELERATION = ("acc", "linacc")
EPOCH_RANGE_S = (9e8, 4.2e9)
# `np.interp` makes several arrays as long as what it is given.
INTERPOLATED_ROWS = 1 << 16
FEWEST_TELLING_ROWS = 25
TOO_FEW_ROWS = "has fewer than two whole rows of samples. Check that it is a recording, saved and copied whole."


def is_dated(seconds: float) -> bool:
    return EPOCH_RANGE_S[0] < seconds < EPOCH_RANGE_S[1]


@dataclass(frozen=True, eq=False)
class Track:
    """
    Attributes:
        kind: `acc`, `linacc`, `gravity`, `gyr`, `mag`, `quat` or `hr`.
        time_s: As the file has it, one per row of `values`; seconds since 1970 if the file knows the date.
        lines: Each row's line in the file.
        unit: Empty if nothing says.
        rate_hz: The configured rate, if a logger states it.
        may_pause: Whether the clock can be trusted, however far it jumps.
        unit_is_assumed: Whether `unit` is only the habit of such a device or such names, and not stated in the file.
        apple_sign: Whether acceleration is the negative of Android's.
        apple_sign_if_in_g: Whether it is so only if it proves to be in g, as Core Motion gives it.
        is_guess: Whether only its place among unnamed columns or rows suggests the kind.
        holds_values: Whether a row repeats the last reading when another sensor fires.
        utc_offset_s: As in a `Recording`.
        blank_margins_s: For how long the file has zeros before the first row and after the last, if that time counts.
        frozen_s: When its IMU is frozen, in the times of `time_s`.
    """

    kind: str
    time_s: Array
    values: Array
    lines: pd.Index
    source: str
    unit: str = ""
    position: str = UNNAMED_POSITION
    mounting: str | None = None
    rate_hz: float | None = None
    may_pause: bool = False
    apple_sign: bool = False
    apple_sign_if_in_g: bool = False
    unit_is_assumed: bool = False
    is_guess: bool = False
    holds_values: bool = False
    is_native: bool = False
    utc_offset_s: float | None = None
    blank_margins_s: tuple[float, float] = (0.0, 0.0)
    frozen_s: Sequence[tuple[float, float]] = ()

    @property
    def unfrozen(self) -> "Track":
        """What can tell a unit, as an IMU may freeze on any reading. If too little would be left, that is all of it."""
        if not self.frozen_s:
            return self
        kept = np.searchsorted(np.ravel(self.frozen_s), self.time_s, "right") % 2 == 0
        return self.rows(kept) if kept.sum() >= FEWEST_TELLING_ROWS else self

    @property
    def norms(self) -> Array:
        return np.sqrt(np.einsum("ta,ta->t", self.values, self.values, dtype=float))

    @cached_property
    def median_norm(self) -> float:
        return float(np.median(self.norms, overwrite_input=True))

    @property
    def has_stated_unit(self) -> bool:
        return bool(self.unit) and not self.unit_is_assumed

    @property
    def is_counts(self) -> bool:
        return bool(self.values.any()) and not (self.values % 1).any()

    def exceeds(self, limit: float) -> Array:
        """Whether each row has an axis beyond the limit, either way."""
        return reduce(np.logical_or, ((axis > limit) | (axis < -limit) for axis in self.values.T))

    def scaled(self, factor: float) -> "Track":
        return self if factor == 1 else replace(self, values=self.values * factor)

    def assuming(self, units: Mapping[str, str]) -> "Track":
        """With the unit that is usual for its kind, unless it states one."""
        is_open = self.kind in units and not self.unit
        return replace(self, unit=units[self.kind], unit_is_assumed=True) if is_open else self

    def rows(self, chosen: Array) -> "Track":
        return replace(self, time_s=self.time_s[chosen], values=self.values[chosen], lines=self.lines[chosen])

    def at(self, time_s: Array, out: Array | None = None) -> Array:
        """The values at other times, interpolated, and held beyond the ends."""
        axes = np.empty((self.values.shape[1], len(time_s))) if out is None else out.T
        for start in range(0, len(time_s), INTERPOLATED_ROWS):
            wanted_s = time_s[start : start + INTERPOLATED_ROWS]
            first, last = np.searchsorted(self.time_s, [wanted_s.min(), wanted_s.max()], "right")
            near = slice(max(0, first - 1), last + 1)
            for axis, known in zip(axes, self.values[near].T, strict=True):
                axis[start : start + INTERPOLATED_ROWS] = np.interp(wanted_s, self.time_s[near], known)
        return axes.T
