"""From all the tables of one recording to its tracks, by whichever reader fits them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from imunet.errors import ImunetError, listing
from imunet.mounting import MOUNTINGS
from imunet.readers.options import MissingOption, ReadOptions
from imunet.readers.tables.sources import several_recordings
from imunet.readers.tables.table import Table, stated_value
from imunet.readers.track import TOO_FEW_ROWS, Track
from imunet.readers.tracks import headerless
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.columns import generic_tracks
from imunet.readers.tracks.devices import DEVICES, apple
from imunet.readers.tracks.groups import ACCELERATION, NAME_THEM, unused_triples
from imunet.readers.tracks.long_format import has_acceleration, split_by_imu
from imunet.readers.tracks.names import kind_named
from imunet.readers.tracks.sensor_rows import sensor_key
from imunet.readers.tracks.stamps import column_unit
from imunet.readers.tracks.zones import utc_offset_s


def find_tracks(tables: list[Table], source: str, options: ReadOptions, notes: list[str]) -> tuple[str, list[Track]]:
    """The device family, and the tracks."""
    tables = _on_sheet(tables, str(options.sheet), source) if options.sheet else tables
    device = None if options.columns else next((name for name, each in DEVICES.items() if each.matches(tables)), None)
    if options.columns:
        tables = headerless.renamed(tables, options.columns)
    elif device != "empatica_e4":
        tables = _with_names(tables)
    imus = split_by_imu(tables)
    if sum(map(len, imus.values())) > len(tables) == 1 and not device:
        options = _with_one_time_unit(options, [part for parts in imus.values() for part in parts])
    tracks: list[Track] = []
    for position, parts in imus.items():
        if device and DEVICES[device].matches(parts):
            found = DEVICES[device].tracks(parts, options)
        else:
            found = [apple.with_sign_of_pose(track, part) for part in parts for track in generic_tracks(part, options)]
        tracks += [replace(track, position=position) for track in found] if position else found
    _check_is_one_recording(tables, tracks, source)
    # What else a known device writes is known to be of no use, unless the gyroscope is among it.
    is_complete = device and any(track.kind == "gyr" for track in tracks)
    for table in tables:
        if (line := table.source.partition(", from line ")[2]) and all(each.source != table.source for each in tracks):
            table.notes.append(f"Left out the table from line {line} on: {listing(table.header, 6)}.")
        elif not is_complete and (unused := unused_triples(table)):
            names = listing(table.title(at).removeprefix("column ") for at in unused)
            where = f" of {Path(table.source).name}" * (len(tables) > 1)
            table.notes.append(f"Left out the moving columns {names}{where}. If they are a sensor's, {NAME_THEM}.")
        notes += table.notes
    if not (positions := {track.position for track in tracks if track.kind in ACCELERATION}):
        raise _no_acceleration(tables, source)
    if (mounting := apple.watch_mounting(tables) or stated_value(tables, "mounting")) in MOUNTINGS:
        worn = {position for position in positions if "wrist" in position} or positions
        tracks = [replace(track, mounting=mounting) if track.position in worn else track for track in tracks]
    tracks = [
        replace(each, utc_offset_s=utc_offset_s(each, tables)) if each.kind in ACCELERATION else each for each in tracks
    ]
    return device or ("native" if tracks[0].is_native else "generic"), tracks


def _on_sheet(tables: list[Table], wanted: str, source: str) -> list[Table]:
    sheets = list(dict.fromkeys(table.sheet for table in tables if table.sheet))
    known = {str(number): name for number, name in enumerate(sheets, 1)} | {name.lower(): name for name in sheets}
    if (sheet := known.get(wanted.lower())) is None:
        raise ImunetError(f"{source}: has no sheet '{wanted}'. Its sheets are: {listing(sheets)}.")
    return [table for table in tables if table.sheet == sheet]


def _with_names(tables: list[Table]) -> list[Table]:
    """Guess the names of unnamed columns, unless some table names its acceleration."""
    unnamed = [table for table in tables if headerless.lacks_names(table)]
    if not unnamed or any(has_acceleration(each) or (each.header and sensor_key(each)) for each in tables):
        return tables
    guessed = {table: headerless.with_guessed_names(table, names) for table in unnamed if (names := _guess(table))}
    if not guessed and (nameless := [table for table in unnamed if len(tables) == 1 or table.header or table.sheet]):
        table = max(nameless, key=lambda table: table.cells.size)
        first = listing(str(cell)[:24] for cell in table.cells.iloc[0].dropna())
        raise headerless.columns_needed(table, f"{table.source}: has no header, and starts with {first}. Please")
    return [guessed.get(table, table) for table in tables]


def _guess(table: Table) -> list[str] | None:
    """With a row per sensor, only the accelerometer's rows show where x, y and z are."""
    if key := sensor_key(table):
        first = next(name for name in key.spelled if key.meaning(name).kind in ACCELERATION)
        table = replace(table, name=first, cells=table.cells.loc[key.names.index[key.names == first]])
    names, is_clear = headerless.guessed_names(table)
    return ["sensor" if key and at == key.column else name for at, name in enumerate(names)] if is_clear else None


def _with_one_time_unit(options: ReadOptions, parts: list[Table]) -> ReadOptions:
    """A slow sensor's rows alone could suggest another unit for the clock that all share."""
    longest = max(parts, key=lambda part: len(part.cells))
    if options.time_unit or options.rate_hz or (column := clock_column(longest)) is None:
        return options
    unit: Any = column_unit(longest, column)
    return replace(options, time_unit=unit or None)


def _check_is_one_recording(tables: list[Table], tracks: list[Track], source: str) -> None:
    """Sheets or folders that each hold acceleration are one recording only if each is an IMU or a sensor of its own."""
    is_workbook = len({table.file for table in tables}) == 1
    homes = {table.source: table.sheet if is_workbook else table.file.rpartition("/")[0] for table in tables}
    takes = list(dict.fromkeys(homes[each.source] for each in tables if len(tables) > 1 and has_acceleration(each)))
    if len(takes) < 2 or len(set(map(kind_named, takes)) - {""}) == len(takes):
        return
    accelerometers = [track for track in tracks if track.kind in ACCELERATION]
    read = {(homes[each.source], each.position, each.kind * is_workbook) for each in accelerometers}
    if len({each[0] for each in read}) < len(takes) or len({each[1:] for each in read}) < len(read):
        fault = f"{source}: has a recording on each of the sheets {listing(takes)}. Give --sheet: its name or number."
        raise MissingOption(fault, sheet=takes[0]) if is_workbook else several_recordings(source, takes)


def _no_acceleration(tables: list[Table], source: str) -> ImunetError:
    largest = max(tables, key=lambda table: table.cells.size)
    if len(largest.cells) < 2:
        return ImunetError(f"{source}: {TOO_FEW_ROWS}")
    if len(tables) == 1 and (kind := kind_named(largest.name)) not in ("", *ACCELERATION) and largest.has(r"^x\b"):
        fault = f"{source}: is named as the file of another sensor ({kind}) than the accelerometer"
        return ImunetError(f"{fault}. Give the whole export or, if it does hold acceleration, {NAME_THEM}.")
    names = listing(name[:40] for table in tables for name in table.header if name)
    fault = f"{source}: has no accelerometer columns that imunet knows; its columns are {names}"
    return headerless.columns_needed(largest, f"{fault}. Export the acceleration, or")
