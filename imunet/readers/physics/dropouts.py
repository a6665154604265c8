"""When a sensor is not reading, in a file and in a stream alike.

A sample is missing if it is absent, NaN or blank. Up to `LONGEST_DROPOUT_S` of those are interpolated. For longer, or
while its accelerometer is frozen, an IMU is lost. The first three functions also run on traced tensors.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from imunet.readers.physics.timing import LONGEST_DROPOUT_S, gap_threshold_s, has_changed
from imunet.readers.track import ACCELERATION, Track
from imunet.recording import Array, Spans

# Samples further apart than this cannot follow a repetition.
SPARSE_STEP_S = 0.3
FROZEN_S = 3.0
FROZEN_REPEATS = 5


def feels_gravity(acc: Any) -> Any:
    """For each row of `[row, axis]`. Total acceleration is never exactly nothing, so a row that is, is blank."""
    return abs(acc).sum(axis=1) > 0


def is_recent(age: Any, steps_per_s: Any = 1.0) -> Any:
    """Whether a worn accelerometer could have kept one reading for so long."""
    return age < (FROZEN_S - 1e-6) * steps_per_s


def is_frozen(repeats: Any, has_recent_change: Any) -> Any:
    return ~has_recent_change & (repeats >= FROZEN_REPEATS)


def gaps(track: Track) -> Spans:
    """Where samples are missing, or far sparser than elsewhere, for longer than a dropout."""
    sparse_s, longest_s = gap_threshold_s(track.time_s, SPARSE_STEP_S), gap_threshold_s(track.time_s)
    return _spans(track.time_s, _step_runs(np.diff(track.time_s) > sparse_s), longest_s)


def silent(track: Track, end_s: float) -> Spans:
    """The `gaps`, and whatever the track lacks of a recording from 0 to `end_s`."""
    first_s, last_s = track.time_s[[0, -1]]
    is_late, is_early = np.array([first_s, end_s - last_s]) > LONGEST_DROPOUT_S + 1e-6
    return [(-np.inf, first_s)] * int(is_late) + gaps(track) + [(last_s, np.inf)] * int(is_early)


def frozen(track: Track) -> Spans:
    """From each reading that is then repeated for too long, to the next new one."""
    rows = _step_runs(~has_changed(track.values)[1:])
    rows = rows[is_frozen(np.diff(rows)[:, 0], is_recent(np.diff(track.time_s[rows])[:, 0]))]
    return _spans(np.r_[track.time_s, np.inf], rows + np.array([0, 1]), 0.0) if len(rows) else []


def with_frozen_spans(imu: list[Track]) -> list[Track]:
    """The tracks of one IMU, which is frozen while its accelerometer is."""
    acc = next((track for kind in ACCELERATION for track in imu if track.kind == kind), None)
    return [replace(track, frozen_s=spans) for track in imu] if acc and (spans := frozen(acc)) else imu


def without_blank_rows(tracks: list[Track], notes: list[str]) -> Iterator[Track]:
    """Where an accelerometer is blank, so is the rest of its IMU. One that never reads goes, if others do."""
    accelerometers = [track for track in tracks if track.kind in ACCELERATION]
    reading = {track.position for track in accelerometers if _ever_reads(track)}
    dead = dict.fromkeys(track.position for track in accelerometers if reading and track.position not in reading)
    notes += [f"Left out the IMU at {position}, which is lost from start to end." for position in dead]
    blanks = [(each, rows) for each in tracks if each.position not in dead and (rows := _blank_rows(each)).any()]
    if blanks and len(reading) <= 1:
        notes.append(f"Skipped {blanks[0][1].sum()} row(s) in which the accelerometer reads only zeros.")
    for track in tracks:
        kept = np.ones(len(track.values), bool)
        for acc, rows in blanks:
            if track is acc:
                kept &= ~rows
            elif (acc.kind, acc.position) == ("acc", track.position) and track.kind != "hr":
                kept &= ~(track.lines.isin(acc.lines[rows]) & np.isin(track.time_s, acc.time_s[rows]))
        if track.position not in dead or track.kind == "hr":
            yield track if kept.all() else _with_margins(track, kept)


def _ever_reads(acc: Track) -> bool:
    """It gives more than one reading."""
    is_reading = feels_gravity(acc.values)
    first = is_reading.argmax()
    return any(((axis != axis[first]) & is_reading).any() for axis in acc.values.T)


def _blank_rows(track: Track) -> Array:
    """Acceleration with gravity taken out can be exactly nothing, but then it is often next to nothing too."""
    if track.kind not in ("acc", "gravity") or track.holds_values:
        return np.zeros(len(track.values), bool)
    is_reading = feels_gravity(track.values)
    is_zero = ~is_reading & np.isfinite(track.values).all(axis=1)
    norms = track.norms[is_reading] if is_zero.any() else np.empty(0)
    return is_zero & (len(norms) > 1 and np.quantile(norms, 0.05) >= 0.1 * np.median(norms))


def _with_margins(track: Track, kept: Array) -> Track:
    """Other files are padded with zeros, but a native one keeps its clock."""
    is_whole = np.isfinite(track.time_s) & np.isfinite(track.values).all(axis=1)
    all_s, kept_s = track.time_s[is_whole], track.time_s[is_whole & kept]
    if track.is_native and len(kept_s):
        track = replace(track, blank_margins_s=(kept_s.min() - all_s.min(), all_s.max() - kept_s.max()))
    return track.rows(kept)


def _step_runs(is_chosen: Array) -> Array:
    """The first and last row of each run of chosen steps between rows."""
    return np.flatnonzero(np.diff(np.r_[False, is_chosen, False])).reshape(-1, 2)


def _spans(time_s: Array, rows: Array, least_s: float) -> Spans:
    return [(start_s, end_s) for start_s, end_s in time_s[rows].tolist() if end_s - start_s > least_s]
