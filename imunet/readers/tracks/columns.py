"""The tracks in any table whose columns have usual names. Device readers add only what differs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions, no_clock
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.clocks import sensor_clocks, table_clock
from imunet.readers.tracks.groups import ACCELERATION, NAME_THEM, sensor_groups
from imunet.readers.tracks.names import positions
from imunet.recording import GRAVITY_MS2, Array

# More rows than this take the precision of a recording at once, which halves their memory.
MANY_ROWS = 1_000_000
NATIVE_UNITS = {"acc": "m/s2", "linacc": "m/s2", "gyr": "rad/s", "mag": "ut"}
CORE_MOTION_UNITS = {"acc": "g", "linacc": "g", "gravity": "g", "gyr": "rad/s"}
_CORE_MOTION = re.compile(r"(?i)user[\W_]*acceleration|accelerometer[\W_]*acceleration[\W_]*[xyz]|motion[\W_]*gravity")
# Other systems use these names too, but in m/s².
_CORE_MOTION_IN_G = re.compile(
    r"user[\W_]*acc(el)?[\W_]*[xyz]|attitude[\W_]*(roll|pitch|yaw)|(wrist|device)[\W_]*motion|motion(roll|pitch|yaw)"
    r"|^(?=.*rot(ation)?[\W_]*rate).*(grav|acceleration)",
    re.I,
)
# Android, ROS, Bosch and Xsens, which coined these names, all give m/s².
_LINEAR = re.compile(r"lin(ear)?[\W_]*acc|free[\W_]*acc|user[\W_]*accelerometer", re.I)


def table_tracks(
    table: Table,
    options: ReadOptions,
    *,
    names: Sequence[str] | None = None,
    kind: str = "",
    time: str | None = None,
    time_unit: str = "",
    clock: Callable[[], Array] | None = None,
) -> list[Track]:
    """
    Args:
        names: Usual names to read the columns by, in place of the table's own. An empty one skips its column.
        kind: What bare axes hold, if the table's name does not say.
        time: A pattern for the name of the time column, which is in `time_unit`.
        clock: Each row's time in seconds, if the time column needs special care.
    """
    if time and (column := table.find(time)) is not None:
        clock = partial(table_clock, table, options, column, time_unit)
    groups = sensor_groups(table, names, kind)
    if not groups or table.cells.empty:
        return []
    if table.fault:
        fault = f"{table.source}: {table.fault}, so a value could land under the wrong name"
        raise ImunetError(f"{fault}. Correct the header, or {NAME_THEM}.")
    clocks = sensor_clocks(table, options, groups) if clock is None or options.rate_hz else [clock()] * len(groups)
    tracks, precision = [], np.float32 if len(table.cells) > MANY_ROWS else np.float64
    for group, time_s, position in zip(groups, clocks, positions([each.meaning for each in groups]), strict=True):
        # With each axis contiguous, a test along the rows is ten times as fast.
        values = np.stack([table.numbers(column) for column in group.columns], dtype=precision).T
        if np.count_nonzero(np.isnan(time_s) & np.isfinite(values[:, 0])) > len(values) / 2:
            raise no_clock(table.source, "has a time in only a few of its rows")
        meaning = group.meaning
        table.used.update(group.columns)
        track = Track(meaning.kind, time_s, values, table.cells.index, table.source, meaning.unit, position)
        if meaning.is_native:
            is_assumed = not (meaning.unit or table.has("^time_s$"))
            track = replace(track.assuming(NATIVE_UNITS), is_native=True, unit_is_assumed=is_assumed)
        tracks.append(replace(track, is_guess=table.is_guessed and meaning.kind == "gyr"))
    return _without_filler(tracks)


def generic_tracks(table: Table, options: ReadOptions) -> list[Track]:
    """A table of no known device, with the units and the sign that its names stand for."""
    tracks, names = table_tracks(table, options), [table.header[group.columns[0]] for group in sensor_groups(table)]
    own_names = dict.fromkeys((track.position for track in tracks), "")
    for track, name in zip(tracks, names, strict=False):
        own_names[track.position] += f" {table.stem} {name}" if len(name) == 1 else f" {name}"
    if len(own_names) == 1:
        own_names = dict.fromkeys(own_names, " ".join([*own_names.values(), *table.header]))
    tracks = [_by_convention(track, own_names[track.position]) for track in tracks]
    return _fastest_first([_by_signal(track, name, tracks, table) for track, name in zip(tracks, names, strict=False)])


def _by_signal(track: Track, name: str, others: list[Track], table: Table) -> Track:
    """`gx` may be short for gravity, whose length never changes, and `bx` may be the accelerometer after `ax`."""
    if track.kind not in ("gyr", "mag") or track.is_native or track.has_stated_unit or np.isnan(track.norms).all():
        return track
    own = {other.kind: other for other in others if other.position == track.position}
    low, middle, high = np.nanquantile(track.norms, [0.1, 0.5, 0.9])
    is_one_g = any(0.95 * one_g < low <= high < 1.05 * one_g for one_g in (1, GRAVITY_MS2, 1000))
    if track.kind == "gyr" and is_one_g and "gravity" not in own:
        table.notes.append(f"Took {name} and its other axes for gravity, as their length stays at 1 g.")
        return replace(track, kind="gravity", unit="")
    is_second = name[0] in "bB" and "acc" in own and middle / 1.4 < np.nanmedian(own["acc"].norms) < 1.4 * middle
    return replace(track, kind="acc", position="b") if is_second and track.kind == "mag" else track


def _by_convention(track: Track, names: str) -> Track:
    if track.is_native:
        return track
    if _CORE_MOTION.search(names):
        return replace(track.assuming(CORE_MOTION_UNITS), apple_sign=True)
    if _LINEAR.search(names):
        return track.assuming({"linacc": "m/s2"})
    if _CORE_MOTION_IN_G.search(names):
        return replace(track.assuming({"gyr": "rad/s"}), apple_sign_if_in_g=True)
    return track


def _without_filler(tracks: list[Track]) -> list[Track]:
    """Where each row is one sensor's, the others' cells may be zeros in place of empty."""
    moving = [track for track in tracks if track.kind in ("acc", "linacc", "gravity", "gyr", "mag")]
    if len(moving) < 2 or any(track.is_native for track in moving):
        return tracks
    has_reading = np.array([track.exceeds(0) for track in moving])
    if np.mean(has_reading.sum(axis=0, dtype=np.int16) > 1) > 0.02 or np.sum(has_reading.mean(axis=1) > 0.05) < 2:
        return tracks
    own_rows = dict(zip(moving, has_reading, strict=True))
    return [track.rows(own_rows[track]) if track in own_rows else track for track in tracks]


def _fastest_first(tracks: list[Track]) -> list[Track]:
    """The first IMU sets the rate, so it should not be one whose rows mostly repeat the last reading."""
    values = {each.position: each.values for each in tracks if each.kind in ACCELERATION and not each.is_native}
    if len(values) < 2:
        return tracks
    readings = {at: np.diff(each[~np.isnan(each[:, 0])], axis=0).any(axis=1).sum() for at, each in values.items()}
    return sorted(tracks, key=lambda track: readings.get(track.position, 0) < 0.8 * max(readings.values()))
