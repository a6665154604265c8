"""From all the tables of one recording to its tracks, by whichever reader fits them."""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.tables.sources import several_recordings
from imunet.readers.tables.table import Table
from imunet.readers.track import TOO_FEW_ROWS, Track
from imunet.readers.tracks import headerless
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.columns import generic_tracks
from imunet.readers.tracks.devices import DEVICES
from imunet.readers.tracks.groups import ACCELERATION, sensor_groups
from imunet.readers.tracks.names import kind_named, meaning_of, with_axes
from imunet.readers.tracks.owners import by_owner, few_valued
from imunet.readers.tracks.sensor_rows import sensor_key
from imunet.readers.tracks.stamps import column_unit


def find_tracks(tables: list[Table], source: str, options: ReadOptions) -> tuple[str, list[Track]]:
    """The device family, and the tracks. What was inferred is added to the tables' notes."""
    tables = headerless.renamed(tables, options.columns) if options.columns else _with_names(tables)
    device = None if options.columns else next((name for name, each in DEVICES.items() if each.matches(tables)), None)
    owned = by_owner(tables)
    if sum(map(len, owned.values())) > len(tables) == 1 and not device:
        options = _with_one_time_unit(options, [part for parts in owned.values() for part in parts])
    tracks: list[Track] = []
    for position, parts in owned.items():
        if device and DEVICES[device].matches(parts):
            found = DEVICES[device].tracks(parts, options)
        else:
            found = [track for part in parts for track in generic_tracks(part, options)]
        tracks += [replace(track, position=position) for track in found] if position else found
    _check_is_one_recording(tables, tracks, source)
    _note_unread(tables, tracks)
    if not any(track.kind in ACCELERATION for track in tracks):
        raise ImunetError(f"{source}: {_why_unusable(tables)}")
    return device or ("native" if tracks[0].is_native else "generic"), tracks


def _with_names(tables: list[Table]) -> list[Table]:
    """Guess the names of unnamed columns, unless some table names its acceleration."""
    unnamed = [table for table in tables if headerless.lacks_names(table)]
    if not unnamed or any(_names_acceleration(table) or _has_sensor_key(table) for table in tables):
        return tables
    guessed = {table: headerless.with_guessed_names(table, names) for table in unnamed if (names := _guess(table))}
    if not guessed and (nameless := [table for table in unnamed if len(tables) == 1 or table.header]):
        raise headerless.unnamed_columns(max(nameless, key=lambda table: table.cells.size))
    return [guessed.get(table, table) for table in tables]


def _has_sensor_key(table: Table) -> bool:
    return bool(table.header) and sensor_key(table, few_valued(table)) is not None


def _guess(table: Table) -> list[str] | None:
    """With a row per sensor, only the accelerometer's rows show where x, y and z are."""
    if (key := sensor_key(table, few_valued(table))) is None:
        return headerless.guessed_names(table)
    first = next(name for name in key.spelled if key.meaning(name).kind in ACCELERATION)
    rows = table.cells.loc[key.names.index[key.names == first]]
    names = headerless.guessed_names(replace(table, name=first, cells=rows))
    return names and ["sensor" if at == key.column else name for at, name in enumerate(names)]


def _names_acceleration(table: Table) -> bool:
    if not any(map(meaning_of, with_axes(table.header))) or len(table.cells) < 2:
        return False
    try:
        return any(group.meaning.kind in ACCELERATION for group in sensor_groups(table))
    except ImunetError:  # for the table's reader to raise, or to read by other names
        return True


def _with_one_time_unit(options: ReadOptions, parts: list[Table]) -> ReadOptions:
    """A slow sensor's rows alone could suggest another unit for the clock that all share."""
    longest = max(parts, key=lambda part: len(part.cells))
    if options.time_unit or options.rate_hz or (column := clock_column(longest)) is None:
        return options
    unit: Any = column_unit(longest, column)
    return replace(options, time_unit=unit or None)


def _check_is_one_recording(tables: list[Table], tracks: list[Track], source: str) -> None:
    """Folders that each hold acceleration are one recording only if each is an IMU, or a sensor, of its own."""
    folders = {table.source: "/".join(PurePosixPath(table.file).parts[:-1]) for table in tables}
    if len(set(folders.values())) < 2:
        return
    exports = dict.fromkeys(folders[table.source] for table in tables if _names_acceleration(table))
    if len(exports) < 2 or len(set(map(kind_named, exports)) - {""}) == len(exports):
        return
    read = {(folders[track.source], track.position) for track in tracks if track.kind in ACCELERATION}
    if len({folder for folder, _ in read}) < len(exports) or len({position for _, position in read}) < len(read):
        raise several_recordings(source, list(exports))


def _note_unread(tables: list[Table], tracks: list[Track]) -> None:
    read = {track.source for track in tracks}
    for table in tables:
        if ", from line " in table.source and table.source not in read:
            table.notes.append(
                f"Left out the table from line {table.source.rpartition(' ')[2]} on: {listing(table.header, 6)}."
            )


def _why_unusable(tables: list[Table]) -> str:
    if all(len(table.cells) < 2 for table in tables):
        return TOO_FEW_ROWS
    names = listing(name[:40] for table in tables for name in table.header if name)
    kinds = {kind_named(table.name) for table in tables} - {"", *ACCELERATION}
    if len(tables) == 1 and kinds and tables[0].has(r"^x\b"):
        return (
            f"is named as the file of another sensor ({kinds.pop()}) than the accelerometer. Give the whole export "
            "or, if it does hold acceleration, name the columns in order with --columns, as in time,ax,ay,az."
        )
    return (
        f"has no accelerometer columns that imunet knows; its columns are {names}. Export the acceleration, "
        "or name the columns in order with --columns, as in time,ax,ay,az."
    )
