"""Laying tracks on one even time grid."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from imunet.errors import ImunetError, listing
from imunet.readers.grid.losses import describe, loss_notes, with_losses
from imunet.readers.options import no_clock
from imunet.readers.physics import dropouts, timing
from imunet.readers.track import ACCELERATION, Track, is_dated
from imunet.recording import HEART_RATE, Array, Recording, Spans, channels_of
from imunet.signals.resampling import resample

RATE_RANGE_HZ = (0.9, 20_000.0)
FASTEST_USUAL_HZ = 2500.0
# A grid may be mostly gap, but not so much that a small file fills the memory.
ALWAYS_ALLOWED_VALUES = 30_000_000
MOST_FILLER = 20
HEART_RATE_HOLDS_S = 10.0
INERTIAL = (*ACCELERATION, "gyr")


def assemble(tracks: list[Track], source: str, format: str, notes: list[str], are_apart: bool = False) -> Recording:
    """The grid has the first accelerometer's rate. It goes on for as long as any IMU does.

    The IMUs `are_apart` if each was given as a file of its own.
    """
    accelerometers = [track for track in tracks if track.kind in ACCELERATION]
    names = listing(track.position for track in accelerometers)
    if len({track.kind for track in accelerometers}) > 1:
        fault = f"{source}: some IMUs have gravity and some do not"
        raise ImunetError(f"{fault}. Export the total acceleration of all, or take one with --position: {names}.")
    start_s, end_s = _span_s(accelerometers, notes, are_apart)
    if not _are_linked(accelerometers, start_s):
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
    samples, channels = np.empty((length, width), np.float32), list[str]()
    inertial, is_running = list[Track](), np.ones(length, bool)
    for track in tracks:
        track = replace(track, time_s=track.time_s - start_s)
        is_silent = _within(grid_s, _silent(track, grid_s[-1]))
        if track.kind in ACCELERATION:
            is_running = ~is_silent
        elif 2 * np.sum(is_silent & is_running) > is_running.sum():
            notes.append(f"Left out the {track.kind} sensor, which has no data for most of the recording.")
            continue
        inertial += [track] * (track.kind in INERTIAL)
        own = samples[:, len(channels) : len(channels) + track.values.shape[1]]
        own[:] = _on_grid(track, grid_s, rate_hz, own)
        channels += [HEART_RATE] if track.kind == "hr" else channels_of(track.position, track.kind.removeprefix("lin"))
    recording = Recording(
        np.ascontiguousarray(samples[:, : len(channels)]),
        channels,
        rate_hz,
        source,
        format,
        has_gravity=accelerometers[0].kind == "acc",
        started_at=datetime.fromtimestamp(start_s, UTC) if is_dated(start_s) else None,
        utc_offset_s=accelerometers[0].utc_offset_s,
        mounting=next((track.mounting for track in accelerometers if track.mounting), None),
    )
    recording = with_losses(recording, inertial)
    notes = [*notes, *_gap_notes(recording, inertial), *loss_notes(recording)]
    return replace(recording, warnings=tuple(dict.fromkeys(notes)))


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


def _span_s(accelerometers: list[Track], notes: list[str], are_apart: bool) -> tuple[float, float]:
    """Files of their own start once all have begun. They end together, unless that would cut off over a dropout."""
    starts_s = [each.time_s[0] - each.blank_margins_s[0] for each in accelerometers]
    ends_s = [each.time_s[-1] + each.blank_margins_s[1] for each in accelerometers]
    if not are_apart and len({each.source for each in accelerometers}) == 1:
        return min(starts_s), max(ends_s)
    if (early_s := np.ptp(starts_s)) > timing.LONGEST_DROPOUT_S:
        latest = accelerometers[np.argmax(starts_s)]
        notes.append(f"Left out the first {early_s:.1f} s, before the IMU at {latest.position} began.")
    return max(starts_s), max(ends_s) if np.ptp(ends_s) > timing.LONGEST_DROPOUT_S else min(ends_s)


def _are_linked(accelerometers: list[Track], start_s: float) -> bool:
    """Whether each runs for some of the time that the longest does. If not, their clocks have nothing in common."""
    longest = max(accelerometers, key=lambda each: each.time_s[-1] - each.time_s[0])
    first_s, last_s = max(start_s, longest.time_s[0]), longest.time_s[-1]
    return all(each.time_s[-1] > first_s and each.time_s[0] < last_s for each in accelerometers)


def _within(grid_s: Array, spans: Spans) -> Array:
    inside = np.zeros(len(grid_s), bool)
    for start_s, end_s in spans:
        inside[np.searchsorted(grid_s, start_s, "right") : np.searchsorted(grid_s, end_s)] = True
    return inside


def _silent(track: Track, end_s: float) -> Spans:
    if track.kind == "hr":
        return [(0.0, end_s)] * bool(track.time_s[0] > end_s or track.time_s[-1] < 0)
    return dropouts.silent(track, end_s)


def _gap_notes(recording: Recording, tracks: list[Track]) -> Iterator[str]:
    frozen = [span for each in tracks if recording.gaps and each.kind in ACCELERATION for span in dropouts.frozen(each)]
    stuck = [gap for gap in recording.gaps if any(a <= sum(gap) / 2 <= b for a, b in frozen)]
    silent = [gap for gap in recording.gaps if gap not in stuck]
    for what, spans in (("Gap in the data", silent), ("Frozen sensor", stuck)):
        if spans:
            yield f"{what} ({listing(recording.positions)}): {describe(spans)}. Nothing is counted there."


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
