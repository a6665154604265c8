"""Names for columns that have none: as the user gives them, or as their values show."""

import re
from dataclasses import replace

import numpy as np

from imunet.errors import ImunetError
from imunet.readers.tables.table import Table
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.groups import first_rows, resembles_gravity
from imunet.readers.tracks.names import OTHER_SENSORS, is_time, kind_named, meaning_of
from imunet.readers.tracks.stamps import counts_rows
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
    if len(wide) == 1 and kind_named(wide[0].name) == "gravity":
        wide = [replace(wide[0], name="")]
    return [replace(table, header=names + [""] * (table.cells.shape[1] - len(names)), fault=None) for table in wide]


def lacks_names(table: Table) -> bool:
    unnamed = [at for at, name in enumerate(table.header) if _is_placeholder(name)]
    return len(table.cells) > 1 and (not table.header or len(unnamed) >= 3)


def guessed_names(table: Table) -> list[str] | None:
    """The clock, and the first three neighbours that hold readings, if they are gravity or the file's sensor."""
    header = table.header or [""] * table.cells.shape[1]
    clock = clock_column(replace(table, header=header))
    if clock is None and counts_rows(first_rows(table, [0])[:, 0]):
        clock = 0
    names = ["time" if at == clock else "" for at in range(len(header))]
    free = [at for at, name in enumerate(header) if at != clock and _is_placeholder(name)]
    numbers = {at: values[:, 0] for at in free if len(values := first_rows(table, [at])) > 1}
    has_fractions = any((values % 1).any() for values in numbers.values())
    levels = max((len(np.unique(values)) for values in numbers.values()), default=0)
    readings = [at for at, values in numbers.items() if not _is_bookkeeping(values, has_fractions, levels)]
    readings = [at for at in readings if not _is_a_norm(table, at, readings)]
    # Made-up data may hold an axis still.
    first = next((at for each in (readings, numbers) for at in each if {at + 1, at + 2} <= set(each)), None)
    if first is None:
        return None
    if len(readings) == 3 and kind_named(table.name) in ("linacc", "gravity", "gyr", "mag"):
        names[first : first + 3] = "xyz"
        return names
    if not _starts_gravity(table, first, readings):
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


def _is_bookkeeping(values: Array, others_have_fractions: bool, most_levels: int) -> bool:
    """A constant, a code or a count."""
    steps = np.diff(values)
    is_code = not (values % 1).any() and (others_have_fractions or len(np.unique(values)) < min(5, most_levels / 10))
    return is_code or not steps.any() or (len(steps) > 20 and bool(np.mean(steps > 0) > 0.95))


def _is_a_norm(table: Table, column: int, readings: list[int]) -> bool:
    """Whether a column is the length of the three before it, or after it."""
    for axes in (range(column - 3, column), range(column + 1, column + 4)):
        if set(axes) <= set(readings) and len(values := first_rows(table, [column, *axes])):
            error = np.abs(values[:, 0] - np.linalg.norm(values[:, 1:], axis=1))
            if np.quantile(error, 0.9) < 0.01 * np.median(values[:, 0]) and error.std() < 0.2 * values[:, 0].std():
                return True
    return False


def _starts_gravity(table: Table, first: int, readings: list[int]) -> bool:
    """Two axes and a stranger can pass for gravity too, and so can a steady turn. Then nothing is guessed."""
    count = next(count for count in range(3, len(readings) + 4) if first + count not in readings)
    values = first_rows(table, range(first, first + count))
    own, shifted, following = values[:, :3], values[:, 1:4], values[:, 3:6]
    if not resembles_gravity(own):
        return False
    if count >= 6 and resembles_gravity(following) and _unevenness(own) > max(0.25, 1.5 * _unevenness(following)):
        return False
    if count % 3 == 0 or not resembles_gravity(shifted):
        return True
    # The next three columns fit as well, and one column belongs to no sensor.
    allowance = 1.4 if count > 6 else 0.7
    return _unevenness(own) < allowance * _unevenness(shifted) and _oddness(own) < max(4, _oddness(shifted))


def _unevenness(values: Array) -> float:
    norms = np.linalg.norm(values, axis=1)
    return float(norms.std() / norms.mean())


def _oddness(values: Array) -> float:
    """The axes of one sensor are about as rough as each other."""
    roughness = np.abs(np.diff(values, 2, axis=0)).sum(axis=0)
    return float(roughness.max() / max(roughness.min(), 1e-30))
