"""What a user can say about a file that cannot tell it itself."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The same names serve as flags, as arguments of `read` and as keys of `dataset.yaml`."""

    rate_hz: float | None = None
    """Samples per second, for a file without a usable clock."""

    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    """The unit of the time column."""

    acc_unit: str | None = None
    """m/s2, g, mg, or the number of raw counts per g."""

    gyr_unit: str | None = None
    """rad/s, deg/s, or the number of raw counts per deg/s."""

    columns: str | None = None
    """Names for the columns, in order, as in time,ax,ay,az,skip,gx,gy,gz."""

    position: str | None = None
    """Where a file's only IMU was worn, such as wrist."""

    apple_sign: bool | None = None
    """Whether acceleration reads -1 g, not +1 g, on the axis that points up."""
