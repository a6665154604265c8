"""Laying tracks on one even time grid."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from imunet.errors import ImunetError, listing
from imunet.readers.options import no_clock
from imunet.readers.physics import timing
from imunet.readers.physics.timing import Spans
from imunet.readers.track import ACCELERATION, Track, is_dated
from imunet.recording import HEART_RATE, Array, Recording, channels_of
from imunet.signals.resampling import resample

RATE_RANGE_HZ = (0.9, 20_000.0)
FASTEST_USUAL_HZ = 2500.0
# A grid may be mostly gap, but not so much that a small file fills the memory.
ALWAYS_ALLOWED_VALUES = 30_000_000
MOST_FILLER = 20
HEART_RATE_HOLDS_S = 10.0
LONGEST_TURN_S = 0.5
INERTIAL = (*ACCELERATION, "gyr")


def assemble(tracks: list[Track], source: str, format: str, notes: list[str]) -> Recording:
    """The grid has the first accelerometer's rate, and spans the time that all accelerometers share."""
    accelerometers = [track for track in tracks if track.kind in ACCELERATION]
    names = listing(track.position for track in accelerometers)
    if len({track.kind for track in accelerometers}) > 1:
        fault = f"{source}: some IMUs have gravity and some do not"
        raise ImunetError(f"{fault}. Export the total acceleration of all, or take one with --position: {names}.")
    start_s, end_s = _span_s(accelerometers)
    if end_s <= start_s:
        fault = f"{source}: the IMUs' clocks share no time. Take one with --position ({names})"
        raise ImunetError(f"{fault} or, if each has a file of its own, say how much later it started with --offset.")
    rate_hz = accelerometers[0].rate_hz or grid_rate_hz(accelerometers[0].time_s)
    if rate_hz < RATE_RANGE_HZ[0]:
        fault = f"{source}: its clock gives {rate_hz:.3g} samples a second, too few to show a movement"
        raise ImunetError(f"{fault}. Record faster or, if the clock is in another unit, give --time-unit.")
    if rate_hz > min(RATE_RANGE_HZ[1], max(FASTEST_USUAL_HZ, 2 * len(accelerometers[0].time_s))):
        raise no_clock(source, f"its clock gives {rate_hz:.0f} samples a second, so it may be that of saving the rows")
    length, width = round((end_s - start_s) * rate_hz) + 1, sum(track.values.shape[1] for track in tracks)
    if length * width > max(ALWAYS_ALLOWED_VALUES, MOST_FILLER * sum(track.values.size for track in tracks)):
        raise ImunetError(
            f"{source}: spans {length / rate_hz / 3600:.3g} hours, nearly all gaps. Split it into sessions."
        )
    grid_s = np.arange(length) / rate_hz
    samples, channels, gaps = np.empty((length, width), np.float32), list[str](), Spans()
    running = ~_within(grid_s, [(a - start_s, b - start_s) for a, b in timing.gaps(accelerometers[0])])
    for track in tracks:
        track = replace(track, time_s=track.time_s - start_s)
        missing = _missing(track, grid_s[-1], notes)
        if track.kind not in ACCELERATION and _within(grid_s, missing)[running].mean() > 0.5:
            notes.append(f"Left out the {track.kind} sensor, which has no data for most of the recording.")
            continue
        # The samples on both sides of a gap are real, but the recording's ends are not samples of this track.
        for a, b in missing if track.kind in INERTIAL else ():
            gaps.append((a + (a >= track.time_s[0]) / rate_hz, b + (b >= grid_s[-1] > track.time_s[-1]) / rate_hz))
        own = samples[:, len(channels) : len(channels) + track.values.shape[1]]
        own[:] = _on_grid(track, grid_s, rate_hz, own)
        channels += [HEART_RATE] if track.kind == "hr" else channels_of(track.position, track.kind.removeprefix("lin"))
    return Recording(
        np.ascontiguousarray(samples[:, : len(channels)]),
        channels,
        rate_hz,
        source,
        format,
        has_gravity=accelerometers[0].kind == "acc",
        gaps=_merged(gaps),
        warnings=tuple(dict.fromkeys(notes)),
        started_at=datetime.fromtimestamp(start_s, UTC) if is_dated(start_s) else None,
        utc_offset_s=accelerometers[0].utc_offset_s,
        mounting=next((track.mounting for track in accelerometers if track.mounting), None),
    )


def grid_rate_hz(time_s: Array) -> float:
    """The rate between dropouts: a round number, if the clock's precision allows that it is one."""
    longest_s = 1.6 * np.median(np.diff(time_s), overwrite_input=True) + 1e-9
    steps_s = np.diff(time_s)
    usual_s = steps_s if steps_s.max() < longest_s else steps_s[steps_s < longest_s]
    # Where steps are all over the place, long ones are not dropouts.
    if len(usual_s) < 0.8 * len(steps_s):
        usual_s = steps_s[steps_s <= timing.gap_threshold_s(time_s)]
    if not usual_s.any():
        return np.inf
    rate_hz = float(1 / usual_s.mean())
    slack = (1e-6 + min(np.ptp(usual_s), 0.1 / rate_hz) * (1 + len(steps_s) - len(usual_s))) / usual_s.sum()
    return next((each for digits in range(4) if abs((each := round(rate_hz, digits)) / rate_hz - 1) <= slack), rate_hz)


def _span_s(accelerometers: list[Track]) -> tuple[float, float]:
    """The time that all share. IMUs that take turns in one file cannot all have its first row, nor its last."""
    first, *_ = accelerometers
    start_s, end_s = max(each.time_s[0] for each in accelerometers), min(each.time_s[-1] for each in accelerometers)
    is_interleaved = all(each.source == first.source and not each.is_native for each in accelerometers)
    if is_interleaved and max(start_s - first.time_s[0], first.time_s[-1] - end_s) < LONGEST_TURN_S:
        return first.time_s[0], first.time_s[-1]
    return start_s, end_s


def _within(grid_s: Array, spans: Spans) -> Array:
    inside = np.zeros(len(grid_s), bool)
    for start_s, end_s in spans:
        inside[np.searchsorted(grid_s, start_s, "right") : np.searchsorted(grid_s, end_s)] = True
    return inside


def _merged(spans: Spans) -> tuple[tuple[float, float], ...]:
    merged: Spans = []
    for start_s, end_s in sorted((float(a), float(b)) for a, b in spans):
        first_s, last_s = merged.pop() if merged and start_s <= merged[-1][1] else (start_s, end_s)
        merged.append((first_s, max(last_s, end_s)))
    return tuple(merged)


def _missing(track: Track, end_s: float, notes: list[str]) -> Spans:
    """Where a track has no samples, reported if it matters."""
    ends = [(0.0, track.time_s[0]), (track.time_s[-1], end_s)]
    if track.kind == "hr":
        return ends if track.time_s[0] > end_s or track.time_s[-1] < 0 else []
    silent = timing.gaps(track) + [(a, b) for a, b in ends if b - a > timing.LONGEST_DROPOUT_S]
    stuck = timing.frozen(track) if track.kind in ACCELERATION else []
    for what, spans in (("Gap in the data", silent), ("Frozen sensor", stuck)):
        spans[:] = sorted((max(0.0, a), min(end_s, b)) for a, b in spans if b > 0 and a < end_s)
        if spans and track.kind in INERTIAL:
            times = listing((f"{a:.1f} to {b:.1f} s" for a, b in spans), 4)
            notes.append(f"{what} ({track.position} {track.kind}): {times}. Nothing is counted there.")
    return silent + stuck


def _on_grid(track: Track, grid_s: Array, rate_hz: float, out: Array) -> Array:
    if track.kind == "hr":
        return _heart_rate_on_grid(track, grid_s)
    own_s, track = track.time_s, timing.without_held_values(track)
    if len(own_s) == len(grid_s) and np.abs(own_s - grid_s).max() < timing.SNAP_STEPS / rate_hz:
        return track.values if track.time_s is own_s else track.at(own_s, out)
    if track.kind == "quat":
        # q and -q are one rotation, and halfway between them is none.
        flips = np.r_[1, np.where(np.sum(track.values[1:] * track.values[:-1], axis=1) < 0, -1, 1)]
        turned = replace(track, values=track.values * np.cumprod(flips)[:, None]).at(grid_s)
        return turned / np.linalg.norm(turned, axis=1, keepdims=True).clip(min=1e-9)
    if (factor := min(MOST_FILLER, round(grid_rate_hz(track.time_s) / rate_hz))) > 1:
        return resample(track.at(np.arange(len(grid_s) * factor) / (rate_hz * factor)), factor, 1)
    return track.at(grid_s, out)


def _heart_rate_on_grid(track: Track, grid_s: Array) -> Array:
    beating = track.rows(track.values[:, 0] > 0)
    if len(beating.time_s) == 0:
        return np.zeros((len(grid_s), 1))
    following = np.searchsorted(beating.time_s, grid_s).clip(max=len(beating.time_s) - 1)
    nearest_s = np.abs(beating.time_s[[following, (following - 1).clip(min=0)]] - grid_s).min(axis=0)
    return beating.at(grid_s) * (nearest_s <= HEART_RATE_HOLDS_S)[:, None]
