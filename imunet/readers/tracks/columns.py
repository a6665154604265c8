"""The tracks in any table whose columns have usual names. Device readers add only what differs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.tables.cells import to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.clocks import table_clock
from imunet.readers.tracks.names import BODY_PARTS, Meaning, kind_named, meaning_of
from imunet.recording import GRAVITY_MS2, UNNAMED_POSITION, Array

# Files and sheets of bare x, y, z that are not motion sensors.
_OTHER_SENSORS = re.compile(r"euler|orientation|location|gps|position|attitude|rotationmatrix|highg")


def table_tracks(
    table: Table,
    options: ReadOptions,
    *,
    names: Sequence[str] | None = None,
    kind: str = "",
    clock: Callable[[], Array] | None = None,
) -> list[Track]:
    """
    Args:
        names: Usual names to read the columns by, in place of the table's own. An empty one skips its column.
        kind: What bare axes hold, if the table's name does not say.
        clock: Each row's time in seconds, if the time column needs special care.
    """
    groups = _groups(table, names or table.header, kind)
    if not groups or table.cells.empty:
        return []
    if table.fault:
        raise ImunetError(
            f"{table.source}: {table.fault}, so a value could land under the wrong name. "
            "Correct the header, or name the columns with --columns."
        )
    time_s = table_clock(table, options) if clock is None or options.rate_hz else clock()
    prefixes = {meaning.prefix for meaning, _ in groups}
    tracks = []
    for meaning, columns in groups:
        values = np.column_stack([table.numbers(column) for column in columns])
        is_place = meaning.is_native or len(prefixes - {""}) > 1 or BODY_PARTS.search(meaning.prefix)
        position = re.sub(r"^(?=\d)", "imu", meaning.prefix) if is_place and meaning.prefix else UNNAMED_POSITION
        details = (table.cells.index.to_numpy(), table.source, meaning.unit, position)
        tracks.append(Track(meaning.kind, time_s, values, *details, is_native=meaning.is_native))
    return tracks


def renamed(table: Table, columns: str) -> Table:
    """The table with the names that the user gave."""
    names = [name.strip() for name in columns.split(",")]
    if len(names) > table.cells.shape[1]:
        raise ImunetError(
            f"{table.source}: has {table.cells.shape[1]} columns, but --columns names {len(names)}. Correct it."
        )
    return replace(table, header=names + [""] * (table.cells.shape[1] - len(names)), fault=None)


def with_guessed_header(table: Table) -> Table:
    """Name the column that only rises, and the only three neighbours whose norm is gravity."""
    numbers = np.column_stack([to_numbers(table.cells[column].head(5000), table.decimal) for column in table.cells])
    numbers = numbers[np.isfinite(numbers).any(axis=1)]
    names = [""] * numbers.shape[1]
    if len(rising := np.flatnonzero((np.diff(numbers, axis=0) > 0).mean(axis=0) > 0.9)) == 1:
        names[rising[0]] = "time"
    starts = [at for at in range(len(names) - 2) if not any(names[at : at + 3])]
    after_clock = starts[0] if starts else None
    if after_clock is None or not _is_gravity(numbers[:, after_clock : after_clock + 3]):
        raise ImunetError(
            f"{table.source}: has no header, and its values do not show which columns are which. "
            "Name them in order with --columns, as in time,ax,ay,az,gx,gy,gz."
        )
    names[after_clock : after_clock + 3] = "ax", "ay", "az"
    table.notes.append(
        f"No header: read the columns as {','.join(name or 'skip' for name in names)}. --columns overrides this."
    )
    return replace(table, header=names)


def _is_gravity(values: Array) -> bool:
    norms = np.linalg.norm(values, axis=1)
    norms = norms[np.isfinite(norms)]
    return len(norms) > 0 and any(0.85 < np.median(norms) / one_g < 1.3 for one_g in (1.0, GRAVITY_MS2, 1000.0))


def _groups(table: Table, names: Sequence[str], bare_kind: str) -> list[tuple[Meaning, list[int]]]:
    """Each whole sensor, with its columns in axis order."""
    found: dict[tuple[str, str], dict[str, tuple[int, Meaning]]] = {}
    named = bare_kind or kind_named(table.name)
    for column, name in enumerate(names):
        if (meaning := meaning_of(name)) is None:
            continue
        # A unit alone cannot tell gravity from acceleration, but the name of the file can.
        if named in ("linacc", "gravity") and meaning.kind == "acc" and not meaning.is_native:
            meaning = replace(meaning, kind=named)
        axes = found.setdefault((meaning.prefix, meaning.kind), {})
        if meaning.axis in axes:
            twins = f"'{table.header[axes[meaning.axis][0]]}' and '{table.header[column]}'"
            raise ImunetError(f"{table.source}: the columns {twins} mean the same. Remove or rename one.")
        axes[meaning.axis] = column, meaning
    groups = []
    for (_, kind), axes in found.items():
        if not kind:
            if "w" not in axes and (_OTHER_SENSORS.search(table.stem) or any(each == "acc" for _, each in found)):
                continue
            kind = "quat" if "w" in axes else named or "acc"
        wanted = {"hr": [""], "quat": list("wxyz")}.get(kind, list("xyz"))
        meaning = replace(next(iter(axes.values()))[1], kind=kind)
        if not (missing := [axis for axis in wanted if axis not in axes]):
            groups.append((meaning, [axes[axis][0] for axis in wanted]))
        elif meaning.is_native or (kind in ("acc", "gyr") and len(axes) == 2):
            present = listing(table.header[column] for column, _ in axes.values())
            raise ImunetError(f"{table.source}: has {present} but no {listing(missing)} axis. Export every axis.")
    return groups
