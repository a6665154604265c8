"""Names for columns that have none: as the user gives them, or as their values show."""

import re
from dataclasses import replace

import numpy as np

from imunet.errors import ImunetError
from imunet.readers.tables.table import Table
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.groups import first_rows, resembles_gravity
from imunet.readers.tracks.names import OTHER_SENSORS, is_time, kind_named, meaning_of
from imunet.recording import Array

# As an array's columns are called, or those of a table that was saved without names.
_PLACEHOLDER = re.compile(r"(.* )?(\d*|[xyz])|(col|column|var|field|unnamed|ch|channel|c|v|f)[\W_]*\d+", re.I)


def renamed(tables: list[Table], columns: str) -> list[Table]:
    """The tables that have columns enough, with the names that the user gave."""
    names = [name.strip() for name in columns.split(",")]
    wide = [table for table in tables if table.cells.shape[1] >= len(names)]
    if not wide:
        widest = max(tables, key=lambda table: table.cells.shape[1])
        raise ImunetError(
            f"{widest.source}: has {widest.cells.shape[1]} columns, but --columns names {len(names)}. Correct it."
        )
    if len({table.file for table in wide}) == 1 and len({kind_named(table.name) for table in wide}) == 1:
        wide = [max(wide, key=lambda table: len(table.cells))]
    return [replace(table, header=names + [""] * (table.cells.shape[1] - len(names)), fault=None) for table in wide]


def lacks_names(table: Table) -> bool:
    unnamed = [at for at, name in enumerate(table.header) if _is_placeholder(name)]
    return len(table.cells) > 1 and (not table.header or len(unnamed) >= 3)


def guessed_names(table: Table) -> list[str] | None:
    """The clock, and the first three neighbours that hold readings, if they are gravity or the file's sensor."""
    header = table.header or [""] * table.cells.shape[1]
    clock = clock_column(replace(table, header=header))
    names = ["time" if at == clock else "" for at in range(len(header))]
    free = [at for at, name in enumerate(header) if at != clock and _is_placeholder(name)]
    numbers = {at: values[:, 0] for at in free if len(values := first_rows(table, [at])) > 1}
    has_fractions = any((values % 1).any() for values in numbers.values())
    readings = [at for at, values in numbers.items() if not _is_bookkeeping(values, has_fractions)]
    # Made-up data may hold an axis still.
    first = next((at for each in (readings, numbers) for at in each if {at + 1, at + 2} <= set(each)), None)
    if first is None or OTHER_SENSORS.search(table.stem):
        return None
    if (kind := kind_named(table.name)) not in ("", "acc"):
        names[first : first + 3] = "xyz"
        return names if len(readings) == 3 and kind != "quat" else None
    if not _starts_gravity(table, first, first + 3 in readings):
        return None
    names[first : first + 3] = "ax", "ay", "az"
    following = [first + 3, first + 4, first + 5]
    # Only where all the readings make up sensors of three axes is the next one likely to be the gyroscope.
    if len(readings) % 3 == 0 and set(following) <= set(readings) and (first_rows(table, following) < 0).any():
        names[first + 3 : first + 6] = "gx", "gy", "gz"
    return names


def with_guessed_names(table: Table, names: list[str]) -> Table:
    read_as = ",".join(name or "skip" for name in names)
    table.notes.append(f"No header: read the columns as {read_as}. --columns overrides this.")
    own = table.header or [""] * len(names)
    header = [
        old if is_time(old) or not (new or _is_placeholder(old)) else new for old, new in zip(own, names, strict=True)
    ]
    return replace(table, header=header, is_guessed=True, fault=None)


def unnamed_columns(table: Table) -> ImunetError:
    first = ", ".join(str(cell)[:24] for cell in table.cells.iloc[0].dropna().head(12))
    return ImunetError(
        f"{table.source}: has no header, and its values do not show which columns are which. Its first row is "
        f"{first}. Name the columns in order with --columns, as in time,skip,ax,ay,az,gx,gy,gz."
    )


def _is_placeholder(name: str) -> bool:
    is_named = meaning_of(name) or OTHER_SENSORS.search(name.lower())
    return bool(_PLACEHOLDER.fullmatch(name)) and not is_named


def _is_bookkeeping(values: Array, others_have_fractions: bool) -> bool:
    """A constant, a code or a count."""
    steps = np.diff(values)
    is_code = others_have_fractions and not (values % 1).any()
    return is_code or not steps.any() or (len(steps) > 20 and bool(np.mean(steps > 0) > 0.95))


def _starts_gravity(table: Table, first: int, has_rival: bool) -> bool:
    """Two axes and a stranger can pass for gravity too, but less well than the three axes."""
    values = first_rows(table, range(first, first + 3))
    if not resembles_gravity(values):
        return False
    rival = first_rows(table, range(first + 1, first + 4)) if has_rival else values
    return not (resembles_gravity(rival) and _unevenness(rival) < 0.7 * _unevenness(values))


def _unevenness(values: Array) -> float:
    norms = np.linalg.norm(values, axis=1)
    return float(norms.std() / norms.mean())
