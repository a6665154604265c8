"""Names for columns that have none: as the user gives them, or as their values show."""

import re
from dataclasses import replace

import numpy as np

from imunet.errors import ImunetError
from imunet.readers.gravity import has_gravity, is_gyroscope
from imunet.readers.options import MissingOption
from imunet.readers.tables.packets import are_windows
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.groups import NAME_THEM, first_rows, resembles_gravity
from imunet.readers.tracks.names import OTHER_SENSORS, is_time, kind_named, meaning_of
from imunet.readers.tracks.stamps import counts_rows
from imunet.recording import GRAVITY_MS2, Array

MOST_CANDIDATES = 30
# As an array's columns are called, or those of a table that was saved without names.
_PLACEHOLDER = re.compile(r"(.* )?(\d*|[xyz])|(col|column|var|field|unnamed|ch|channel|c|v|f)[\W_]*\d+", re.I)


def renamed(tables: list[Table], columns: str) -> list[Table]:
    """The tables that have columns enough, with the names that the user gave."""
    names = ["" if name == "skip" else name for name in map(str.strip, columns.split(","))]
    wide = [table for table in tables if table.cells.shape[1] >= len(names)]
    if not wide:
        widest = max(table.cells.shape[1] for table in tables)
        raise ImunetError(f"{tables[0].source}: has {widest} columns, but --columns names {len(names)}. Correct it.")
    if len({(table.file, table.sheet) for table in wide}) == 1 and len({kind_named(table.name) for table in wide}) == 1:
        wide = [max(wide, key=lambda table: len(table.cells))]
    if len(wide) == 1 and kind_named(wide[0].name) == "gravity":
        wide = [replace(wide[0], name="")]
    return [replace(table, header=names + [""] * (table.cells.shape[1] - len(names)), fault=None) for table in wide]


def lacks_names(table: Table) -> bool:
    return len(table.cells) > 1 and (not table.header or sum(map(_is_placeholder, table.header)) >= 3)


def guessed_names(table: Table) -> tuple[list[str], bool]:
    """The likeliest names, and whether the values leave no doubt of them."""
    header = table.header or [""] * table.cells.shape[1]
    clock = clock_column(replace(table, header=header))
    if clock is None and counts_rows(first_rows(table, [0])[:, 0]):
        clock = 0
    names = ["time" if at == clock else "" for at in range(len(header))]
    is_free = _is_placeholder if lacks_names(table) else _is_unknown
    free = [at for at, name in enumerate(header) if at != clock and is_free(name)]
    numbers = {at: values[:, 0] for at in free if len(values := first_rows(table, [at])) > 1}
    has_fractions = any((values % 1).any() for values in numbers.values())
    levels = max((len(np.unique(values)) for values in numbers.values()), default=0)
    readings = [at for at, values in numbers.items() if not _is_metadata(values, has_fractions, levels)]
    readings = [at for at in readings if not _is_a_norm(table, at, readings)]
    # Made-up data may hold an axis still.
    starts = [at for each in (readings, numbers) for at in each if {at + 1, at + 2} <= set(each)]
    if starts and len(readings) == 3 and kind_named(table.name) in ("linacc", "gravity", "gyr", "mag"):
        names[starts[0] : starts[0] + 3] = "xyz"
        return names, True
    triples = {at: first_rows(table, range(at, at + 3)) for at in starts[:MOST_CANDIDATES]}
    moving = [at for at, values in triples.items() if {at, at + 1, at + 2} <= set(readings) and len(values) > 2]
    norms = {at: np.linalg.norm(values, axis=1) for at, values in triples.items() if resembles_gravity(values)}
    variation = {at: each.std() / each.mean() for at, each in norms.items()}
    whole = first_rows(table, readings[: len(readings) // 3 * 3]) if len(readings) > 2 else np.empty((0, 3))
    if not (variation or (starts and lacks_names(table))) or are_windows(whole.reshape(-1, whole.shape[1] // 3, 3)):
        return [], False
    if not (is_clear := lacks_names(table) and _is_clear_winner(table, starts[0], readings, variation)):
        # Two axes and a neighbour are no sensor, so only whole triples from either end of the readings count.
        aligned = {*readings[::3], *readings[-3::-3], *(at for at in readings if at - 1 not in readings)}
        fit = (at for at in moving if at in aligned and (len(readings) == 3 or _is_accelerometer(table, at, readings)))
        starts = sorted(fit, key=lambda at: max(0.1, variation.get(at, np.inf)))  # the first of the calm ones
    if not starts:
        return [], False
    names[starts[0] : starts[0] + 3] = "ax", "ay", "az"
    # Rotation swings around zero, unlike a field or a temperature. How gravity turns will tell if it is rotation.
    later = [at for at in moving if at >= starts[0] + 3 and triples[at].min() < 0]
    swinging = (at for at in later if (np.abs(triples[at].mean(axis=0)) < triples[at].std(axis=0)).all())
    if (gyr := next(swinging, starts[0] + 3)) in later:
        names[gyr : gyr + 3] = "gx", "gy", "gz"
    return names, is_clear


def with_guessed_names(table: Table, names: list[str]) -> Table:
    table.notes.append(f"No header: read the columns as {_as_option(names)}. --columns overrides this.")
    pairs = zip(table.header or [""] * len(names), names, strict=True)
    header = [old if is_time(old) or not (new or _is_placeholder(old)) else new for old, new in pairs]
    return replace(table, header=header, is_guessed=True, fault=None)


def columns_needed(table: Table, fault: str) -> MissingOption:
    names = guessed_names(table)[0]
    if "gx" in names and not _could_turn(*(_trial_track(table, names.index(name)) for name in ("ax", "gx"))):
        names = ["" if name.startswith("g") else name for name in names]
    guess = _as_option(names) if "ax" in names else None
    return MissingOption(f"{fault} {NAME_THEM}." + f" The likeliest is --columns {guess}." * bool(guess), columns=guess)


def _trial_track(table: Table, first: int, axes: int = 3) -> Track:
    """For checks that need neither the unit nor the exact rate."""
    values = first_rows(table, range(first, first + axes))
    return Track("acc", np.arange(len(values)) / 50, values, table.cells.index, table.source)


def _is_accelerometer(table: Table, first: int, readings: list[int]) -> bool:
    """It holds gravity and more: gravity alone has a fixed length, and so has a quaternion."""
    acc = _trial_track(table, first)
    vectors = acc, *(_trial_track(table, at, 4) for at in (first - 1, first) if {at, at + 3} <= set(readings))
    is_fixed = any(np.allclose(each.norms, length, rtol=2e-3) for each in vectors for length in (1, GRAVITY_MS2))
    verdict = has_gravity(acc, acc.median_norm or 1)
    return not is_fixed and (resembles_gravity(acc.values) if verdict is None else verdict)


def _could_turn(acc: Track, gyr: Track) -> bool:
    """At rest nothing proves a gyroscope, but a second accelerometer is as large as the first."""
    is_at_rest = np.linalg.norm(acc.values.std(axis=0)) < 0.05 * acc.median_norm
    return not 0.7 < gyr.median_norm / acc.median_norm < 1.4 if is_at_rest else is_gyroscope(gyr, acc)


def _as_option(names: list[str]) -> str:
    return ",".join(name or "skip" for name in names)


def _is_unknown(name: str) -> bool:
    return not (meaning_of(name) or OTHER_SENSORS.search(name.lower()))


def _is_placeholder(name: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(name)) and _is_unknown(name)


def _is_metadata(values: Array, others_have_fractions: bool, most_levels: int) -> bool:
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


def _is_clear_winner(table: Table, first: int, readings: list[int], variation: dict[int, float]) -> bool:
    """Two axes and a stranger can pass for gravity too, and so can a steady turn."""
    count = next(count for count in range(3, len(readings) + 4) if first + count not in readings)
    if first not in variation or (count >= 6 and variation[first] > max(0.25, 1.5 * variation.get(first + 3, np.inf))):
        return False
    if count % 3 == 0 or first + 1 not in variation:
        return True
    # The next three columns fit as well, and one column belongs to no sensor.
    is_steadier = variation[first] < (1.4 if count > 6 else 0.7) * variation[first + 1]
    # The axes of one sensor are about as rough as each other.
    roughness = np.abs(np.diff(first_rows(table, range(first, first + 4)), 2, axis=0)).sum(axis=0) + 1e-30
    own, shifted = (each.max() / each.min() for each in (roughness[:3], roughness[1:]))
    return is_steadier and own < max(4, shifted)
