"""Mending a track's clock."""

from dataclasses import replace
from functools import reduce

import numpy as np

from imunet.errors import ImunetError
from imunet.readers.options import MissingOption
from imunet.readers.track import Track
from imunet.readers.tracks.stamps import typical_step
from imunet.recording import Array
from imunet.signals.filters import moving_average, runs

LONGEST_DROPOUT_S = 1.0
LONGEST_GAP_S = 6 * 3600
BURST_SMOOTHING_S = 2.0
MOST_RESTARTS_TRIED = 20
# Within this share of a step, a sample counts as on the grid.
SNAP_STEPS = 0.11


def with_monotonic_time(track: Track, notes: list[str]) -> Track | None:
    """The track with whole rows only and a clock that strictly rises; None if it has next to no rows."""
    whole = np.isfinite(track.time_s) & np.isfinite(track.values).all(axis=1)
    if track.holds_values:
        # Such apps write zeros until a sensor's first reading.
        whole &= np.maximum.accumulate(track.exceeds(0))
    track = track if whole.all() else track.rows(whole)
    if len(track.time_s) < 2:
        notes.append(f"Left out the {track.kind} columns, which have next to no whole rows.")
        return None
    track = _sorted_by_time(track, notes) if (np.diff(track.time_s) < 0).any() else track
    if not (steps_s := np.diff(track.time_s)).any():
        return None
    if steps_s.max() > LONGEST_GAP_S and not track.may_pause:
        stray = steps_s.argmax() + (steps_s.argmax() >= len(steps_s) / 2)
        fault = f"{track.source}, line {track.lines[stray]}: the clock jumps by {steps_s.max() / 3600:.4g} hours"
        raise ImunetError(f"{fault}, too long for a gap. Remove the row if its time is wrong, or split the file there.")
    return track if track.kind == "hr" and steps_s.all() else replace(track, time_s=_dejittered(track.time_s, notes))


def gap_threshold_s(time_s: Array, least_s: float = LONGEST_DROPOUT_S) -> float:
    """The longest step that has lost at most `least_s` of samples. A clock that ticks seldom needs more patience."""
    steps_s = np.diff(time_s)
    step_s = float(np.median(steps_s if (steps_s > 0).all() else steps_s[steps_s > 0], overwrite_input=True))
    return max(least_s + 1.5 * step_s, 2.5 * step_s + 1e-6)


def without_held_values(track: Track) -> Track:
    """Only the rows with a new reading, if most rows merely repeat one. Steps would add false high frequencies."""
    # Where over two rows in three are new, most runs must be of one row.
    if track.is_native or not (track.holds_values or has_changed(track.values).mean() < 0.7):
        return track
    edges = np.flatnonzero(np.r_[has_changed(track.values), True])
    starts, stops = edges[:-1], edges[1:]
    if not (track.holds_values or np.median(stops - starts, overwrite_input=True) >= 2):
        return track
    # A long run is a sensor at rest, whose last row must stay so that the value does not drift to the next.
    resting = track.time_s[stops - 1] - track.time_s[starts] > 0.25
    return track.rows(np.unique(np.r_[starts, stops[resting] - 1, len(track.time_s) - 1]))


def has_changed(values: Array) -> Array:
    return np.r_[True, reduce(np.logical_or, (axis[1:] != axis[:-1] for axis in values.T))]


def _sorted_by_time(track: Track, notes: list[str]) -> Track:
    if np.median(np.diff(track.time_s)) < 0:
        track = track.rows(np.arange(len(track.time_s))[::-1])
    _, first_seen = np.unique(np.c_[track.time_s, track.values], axis=0, return_index=True)
    track = track.rows(np.sort(first_seen))
    time_s = track.time_s
    falls = np.flatnonzero(np.diff(time_s) < -LONGEST_DROPOUT_S)
    # Sorting would interleave two recordings that each count from zero. Shuffled rows have far more falls.
    for fall in falls[:MOST_RESTARTS_TRIED] if len(falls) < len(time_s) / 50 else ():
        earlier, later = time_s[: fall + 1], time_s[fall + 1 : fall + 201]
        shared = min(np.sum((earlier >= later[0]) & (earlier <= later[-1])), np.sum(later < np.median(earlier[-5:])))
        if shared > 20 and np.median(np.diff(later[:5])) * 20 > later[1] - later[0]:
            sizes = [np.median(np.linalg.norm(part, axis=1)) for part in np.split(track.values, falls + 1)]
            fault = f"{track.source}, line {track.lines[fall + 1]}: the clock starts again, so the file holds several "
            fault += "recordings or sensors. Split it there"
            if max(sizes) < 1.3 * min(sizes) and (step_s := typical_step(earlier)):
                remedy = f"or, if one follows the other, give --rate-hz {1 / step_s:.3g} to read them end to end."
                raise MissingOption(f"{fault}, {remedy}", rate_hz=1 / step_s)
            raise ImunetError(f"{fault}.")
    notes.append("Put rows that were out of order, or there twice, in order of time.")
    return track.rows(np.argsort(time_s, kind="stable"))


def _dejittered(time_s: Array, notes: list[str]) -> Array:
    """Space out samples that were stamped on arrival, in bursts. Each unbroken part keeps its own span."""
    typical_s, steps_s = typical_step(time_s), np.diff(time_s)
    is_bursty = np.mean(steps_s < 0.3 * typical_s) > 0.15
    if not is_bursty and steps_s.all():
        return time_s
    if is_bursty:
        notes.append("Spread out samples whose time stamps come in bursts.")
    parts = np.split(time_s - time_s[0], np.flatnonzero(steps_s > gap_threshold_s(time_s)) + 1)
    width = round(BURST_SMOOTHING_S / max(typical_s, 1e-4)) if is_bursty else 1
    spread = np.concatenate([_smoothed_timestamps(part, typical_s, width) for part in parts])
    return time_s[0] + np.maximum.accumulate(spread) + 1e-6 * np.arange(len(spread)) / len(spread)


def _smoothed_timestamps(time_s: Array, typical_s: float, width: int) -> Array:
    rows = np.arange(len(time_s))
    firsts, _ = runs(time_s)
    last_s = time_s[-1] + typical_s * (len(time_s) - firsts[-1])
    time_s = np.interp(rows, np.r_[firsts, len(rows)], np.r_[time_s[firsts], last_s])
    if (reach := min(width // 2, len(rows) - 1)) == 0:
        return time_s
    return moving_average(np.pad(time_s, reach, "reflect", reflect_type="odd"), 2 * reach + 1)[reach:-reach]
