"""`read`: any supported file, folder or zip as a `Recording`."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from imunet.errors import ImunetError, listing, suggest
from imunet.files import PathLike
from imunet.readers.grid.assembly import assemble
from imunet.readers.options import MissingOption, ReadOptions
from imunet.readers.physics.sensors import si_tracks
from imunet.readers.tables.containers import read_tables
from imunet.readers.tables.table import Table
from imunet.readers.track import TOO_FEW_ROWS, Track, is_dated
from imunet.readers.tracks.binary import read_device_file
from imunet.readers.tracks.detection import find_tracks
from imunet.readers.tracks.units import SECONDS_PER
from imunet.recording import Recording, sensor_of

OPTION_NAMES = [each.name for each in fields(ReadOptions)]
GYROSCOPE_TOO = "The gyroscope may also need --gyr-unit: rad/s, deg/s or its counts per deg/s."

# The tracks, source, format and notes, as `assemble` takes them.
_Parsed = tuple[list[Track], str, str, list[str]]
RecordingLike = Recording | PathLike | Mapping[str, PathLike]


def read(
    path: PathLike | Mapping[str, PathLike], *, offsets_s: Mapping[str, float] | None = None, **options: Any
) -> Recording:
    """Read a device's export, or any table with time and acceleration columns.

    Args:
        path: A file, folder or zip; or one per body position, as in `{"wrist": "a.csv", "chest": "b.csv"}`.
        offsets_s: For files without a common clock, how much later than the first file each one started.
        options: What the file cannot tell: `rate_hz`, `time_unit`, `acc_unit`, `acc_zero`, `gyr_unit`, `columns`,
            `sheet`, `position`, `apple_sign`.
    """
    if isinstance(path, Mapping):
        return _explained(lambda told: _read_several(path, dict(offsets_s or {}), told), path, read_options(options))
    if offsets_s:
        raise ImunetError(f"{path}: an offset needs several files. Name them by position: wrist=a.csv chest=b.csv.")
    return _explained(lambda told: assemble(*_in_si(path, told)), path, read_options(options))


def as_recording(recording: RecordingLike) -> Recording:
    return recording if isinstance(recording, Recording) else read(recording)


def from_tables(tables: list[Table], source: str, options: ReadOptions) -> Recording:
    return _explained(lambda told: assemble(*_in_si(source, told, tables)), source, options)


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    for name in given.keys() - set(OPTION_NAMES):
        raise ImunetError(f"There is no reading option '{name}'. {suggest(name, OPTION_NAMES)}")
    options = ReadOptions(**given)
    if options.rate_hz is not None and not 0 < options.rate_hz < float("inf"):
        raise ImunetError(f"--rate-hz: {options.rate_hz} is not a rate. Give the samples per second.")
    if options.time_unit not in (None, *SECONDS_PER):
        raise ImunetError(f"--time-unit: '{options.time_unit}' is unknown. Choose from: {listing(SECONDS_PER)}.")
    return options if isinstance(options.columns, str | None) else replace(options, columns=",".join(given["columns"]))


def _explained(read: Callable[[ReadOptions], Recording], source: object, options: ReadOptions) -> Recording:
    """Where an option is missing, go on with a trial value, so that one error can name all that are needed."""
    try:
        return read(options)
    except MemoryError:
        raise ImunetError(f"{source}: is too long for the free memory. Export a part of it, or free more.") from None
    except MissingOption as first:
        needs, trial = [str(first)], replace(options, **first.trial)
    with suppress(ImunetError, MemoryError):  # any other fault may be the trial values' doing
        while trial != options:
            try:
                options, left_out = trial, [note for note in read(trial).warnings if note.startswith("Left out")]
                needs += [note for note in left_out if "--columns" in note]
                needs += [GYROSCOPE_TOO for note in left_out if "gyr" in note.lower() and not trial.gyr_unit]
            except MissingOption as further:
                needs.append(str(further))
                options, trial = trial, replace(trial, **further.trial)
    raise ImunetError("\n".join(dict.fromkeys(needs)))


def _in_si(path: PathLike, options: ReadOptions, tables: list[Table] | None = None) -> _Parsed:
    source, notes = str(path), list[str]()
    found = None if tables else read_device_file(Path(path), options, notes)
    # A long file's tables are freed once its tracks are found.
    format, tracks = found or find_tracks(tables or read_tables(Path(path)), source, options, notes)
    tracks = _at_position(tracks, options.position, source) if options.position else tracks
    if not (tracks := si_tracks(tracks, options, notes)):
        raise ImunetError(f"{source}: {TOO_FEW_ROWS}")
    return tracks, source, format, notes


def _at_position(tracks: list[Track], position: str, source: str) -> list[Track]:
    """One IMU's tracks under the name `position`: the IMU that has that name, or else the only one."""
    position = re.sub(r"[\s-]+", "_", position.strip().lower())
    present = list(dict.fromkeys(track.position for track in tracks if track.kind in ("acc", "linacc")))
    if not sensor_of(f"{position}_acc_x") or (len(present) > 1 and position not in present):
        raise ImunetError(f"{source}: cannot tell which of its IMUs is '{position}'. Choose from: {listing(present)}.")
    chosen = position if position in present else present[0]
    return [replace(track, position=position) for track in tracks if track.position == chosen or track.kind == "hr"]


def _read_several(paths: Mapping[str, PathLike], offsets_s: dict[str, float], options: ReadOptions) -> Recording:
    if not paths:
        raise ImunetError("No files were given. Name them by position: wrist=a.csv chest=b.csv.")
    for position in offsets_s.keys() - paths.keys():
        raise ImunetError(f"--offset: no file is given for '{position}'. {suggest(position, paths)}")
    tracks, formats, notes, starts_s = list[Track](), list[str](), list[str](), list[float]()
    for position, path in paths.items():
        own, _, format, own_notes = _in_si(path, replace(options, position=position))
        starts_s.append(float(own[0].time_s[0]))
        shift_s = starts_s[0] + offsets_s[position] - starts_s[-1] if position in offsets_s else 0.0
        kept = [track for track in own if track.kind != "hr" or all(each.kind != "hr" for each in tracks)]
        tracks += [replace(track, time_s=track.time_s + shift_s) for track in kept]
        formats.append(format)
        notes += [f"{position}: {note}" for note in own_notes]
    if len(paths) > 1 and not offsets_s and not all(map(is_dated, starts_s)):
        notes.append("The files carry no dates, so their clocks were taken to be one. If they are not, give --offset.")
    source = " ".join(f"{position}={path}" for position, path in paths.items())
    return assemble(tracks, source, "+".join(dict.fromkeys(formats)), notes, are_apart=True)
