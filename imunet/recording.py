"""The one form a recording has behind the readers: SI units on an even time grid."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from imunet.errors import ImunetError, listing
from imunet.mounting import parse_mounting

Array = NDArray[Any]
Spans = list[tuple[float, float]]

GRAVITY_MS2 = 9.80665
AXES = {"acc": "xyz", "gyr": "xyz", "mag": "xyz", "quat": "wxyz"}
UNITS = {"acc": "m/s^2", "gyr": "rad/s", "mag": "uT", "quat": "1"}
HEART_RATE = "hr_bpm"
UNNAMED_POSITION = "sensor"

_CHANNEL = re.compile(r"(?P<position>.+)_(?P<kind>(?:acc|gyr|mag)(?=_[xyz])|quat)_[wxyz]")


def sensor_of(channel: str) -> tuple[str, str] | None:
    """The position and kind of a channel: `left_arm_acc_x` gives `("left_arm", "acc")`."""
    match = _CHANNEL.fullmatch(channel)
    return (match["position"], match["kind"]) if match else None


def sensors_of(channels: Iterable[str]) -> list[tuple[str, str]]:
    """Each (position, kind) among the channels, once and in order."""
    return list(_sensors_of(tuple(channels)))


@lru_cache(256)  # a data set of windows asks this of the same channels for each of them
def _sensors_of(channels: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    return tuple(dict.fromkeys(filter(None, map(sensor_of, channels))))


def positions_of(channels: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(position for position, _ in sensors_of(channels)))


def is_at(channels: Iterable[str], position: str) -> Array:
    return np.array([positions_of([name]) == [position] for name in channels])


def channels_of(position: str, kind: str) -> list[str]:
    return [f"{position}_{kind}_{axis}" for axis in AXES[kind]]


class Loss(NamedTuple):
    """A time for which one of several IMUs is not reading."""

    position: str
    start_s: float
    end_s: float


def merged(spans: Iterable[Sequence[float]]) -> Spans:
    """In order, with those that meet made one."""
    joined: Spans = []
    for start_s, end_s in sorted((float(a), float(b)) for a, b in spans):
        first_s, last_s = joined.pop() if joined and start_s <= joined[-1][1] else (start_s, end_s)
        joined.append((first_s, max(last_s, end_s)))
    return joined


def lost_together(losses: Iterable[Loss], positions: Sequence[str], fewest: int) -> tuple[tuple[float, float], ...]:
    """When at least so many of the IMUs at these positions are lost."""
    starts_s, ends_s = np.sort(np.reshape([each[1:] for each in losses if each.position in positions], (-1, 2)).T)
    edges_s = np.union1d(starts_s, ends_s)
    lost = np.searchsorted(starts_s, edges_s[:-1], "right") - np.searchsorted(ends_s, edges_s[:-1], "right")
    return tuple(merged(np.c_[edges_s[:-1], edges_s[1:]][lost >= fewest]))


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly spaced samples from any number of IMUs.

    Attributes:
        samples: `[time, channel]`. Acceleration in m/s² (+9.81 on the axis pointing up), rotation rate in
            rad/s, magnetic field in µT, quaternions as wxyz, heart rate in bpm (0 for no reading).
        channels: `<position>_<acc|gyr|mag>_<x|y|z>`, `<position>_quat_<w|x|y|z>` or `hr_bpm`.
        rate_hz: Samples per second.
        source: What messages call this recording; usually its path.
        format: The device family it was read as.
        has_gravity: False where the device has subtracted gravity from the acceleration.
        gaps: `(start_s, end_s)` of each stretch without real data. Its samples are filler.
        warnings: What the reader inferred or found amiss.
        started_at: When the first sample was taken, if the file says. A time without a zone counts as UTC.
        mounting: How the sensor is worn on the wrist, such as `left,+x`, if the file or the user has stated it.
        utc_offset_s: How far the wearer's clock was ahead of UTC, if the file says. It is 0 for a time without a zone.
        lost_imus: `(position, start_s, end_s)` of each time for which one of several IMUs is not reading. Its samples
            are filler, as if it lay still.
    """

    samples: Array = field(repr=False)
    channels: Sequence[str]
    rate_hz: float
    source: str = "recording"
    format: str = "native"
    has_gravity: bool = True
    gaps: tuple[tuple[float, float], ...] = ()
    warnings: tuple[str, ...] = ()
    started_at: datetime | None = None
    mounting: str | None = None
    utc_offset_s: float | None = None
    lost_imus: tuple[Loss, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", np.asarray(self.samples, dtype=np.float32))
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "lost_imus", tuple(map(Loss._make, self.lost_imus)))
        if self.mounting is not None:
            object.__setattr__(self, "mounting", parse_mounting(self.mounting, self.source))
        if fault := self._fault():
            raise ImunetError(f"{self.source}: {fault}")

    def _fault(self) -> str | None:
        if self.samples.ndim != 2 or self.samples.shape[1] != len(self.channels):
            return f"samples have shape {self.samples.shape}. Give [time, {len(self.channels)} channels]."
        if not 0 < self.rate_hz < np.inf:
            return f"rate_hz is {self.rate_hz}. Give the number of samples per second."
        whole = {name for sensor in sensors_of(self.channels) for name in channels_of(*sensor)}
        if unknown := set(self.channels) - whole - {HEART_RATE}:
            return f"unknown channels {listing(sorted(unknown))}. Name them like wrist_acc_x or wrist_gyr_z."
        if missing := whole - set(self.channels):
            return f"{listing(sorted(missing))} missing. Give every axis of each sensor."
        if len(set(self.channels)) < len(self.channels):
            return "a channel name occurs twice. Give each IMU a position of its own."
        if not np.isfinite(self.samples).all():
            return "samples hold NaN or infinity. Interpolate them, or let imunet.read() load the file."
        return None

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    @property
    def time_s(self) -> Array:
        return np.arange(len(self)) / self.rate_hz

    @property
    def positions(self) -> list[str]:
        """The body positions that have an accelerometer."""
        return [position for position, kind in sensors_of(self.channels) if kind == "acc"]

    @property
    def inertial_channels(self) -> list[str]:
        """The accelerometer and gyroscope axes."""
        inertial = [sensor for sensor in sensors_of(self.channels) if sensor[1] in ("acc", "gyr")]
        return [name for sensor in inertial for name in channels_of(*sensor)]

    def has(self, position: str, kind: str) -> bool:
        return f"{position}_{kind}_x" in self.channels

    def sensor(self, position: str, kind: str) -> Array:
        """One sensor's axes, `[time, axis]`."""
        return self.columns(channels_of(position, kind))

    def columns(self, channels: Sequence[str]) -> Array:
        """The named channels, `[time, channel]`."""
        if missing := [name for name in channels if name not in self.channels]:
            raise ImunetError(
                f"{self.source}: lacks {listing(missing)}; it has {listing(self.channels)}. "
                "Rename its columns if they are these sensors, or use a model trained on the ones it has."
            )
        return self.samples[:, [self.channels.index(name) for name in channels]]

    def spans_without(self, position: str) -> Spans:
        """When the IMU at this position is lost."""
        return [(each.start_s, each.end_s) for each in self.lost_imus if each.position == position]

    def rows_between(self, span_s: tuple[float, float]) -> tuple[int, int]:
        return max(0, round(span_s[0] * self.rate_hz)), max(0, round(span_s[1] * self.rate_hz))

    def is_within(self, spans: Spans) -> Array:
        """For each sample."""
        inside = np.zeros(len(self), bool)
        for first, stop in map(self.rows_between, spans):
            inside[first:stop] = True
        return inside

    @property
    def local_start(self) -> datetime | None:
        """What the wearer's clock read at `started_at`. Where only UTC is known, it is this computer's clock."""
        if (start := self.started_at) is None:
            return None
        if self.utc_offset_s is not None:
            start += timedelta(seconds=self.utc_offset_s)
        elif start.tzinfo == UTC:
            start = start.astimezone()
        return start.replace(tzinfo=None)

    def cut(self, start_s: float, end_s: float) -> "Recording":
        """The part between two times, with its clock starting again at 0."""
        first, last = self.rows_between((start_s, end_s))
        offset_s, length_s = first / self.rate_hz, (min(last, len(self)) - first) / self.rate_hz

        def inside(spans: Iterable[tuple[float, float]]) -> Spans:
            shifted = ((max(0.0, start - offset_s), min(length_s, end - offset_s)) for start, end in spans)
            return [(start, end) for start, end in shifted if start < end]

        gaps, started_at = tuple(inside(self.gaps)), self.started_at and self.started_at + timedelta(seconds=offset_s)
        lost = tuple(Loss(each.position, *span) for each in self.lost_imus for span in inside([each[1:]]))
        return replace(self, samples=self.samples[first:last], gaps=gaps, started_at=started_at, lost_imus=lost)

    def stretches(self) -> list[tuple[float, "Recording"]]:
        """The start and samples of each unbroken part between the gaps."""
        if not self.gaps:
            return [(0.0, self)]
        edges_s = [0.0, *(edge_s for gap in self.gaps for edge_s in gap), self.duration_s]
        edges_s = [round(edge_s * self.rate_hz) / self.rate_hz for edge_s in edges_s]
        spans = zip(edges_s[::2], edges_s[1::2], strict=True)
        parts = [(start_s, replace(self.cut(start_s, end_s), gaps=())) for start_s, end_s in spans]
        return [(start_s, part) for start_s, part in parts if len(part)]
