"""Which of a table's columns make up which sensor."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from imunet.errors import ImunetError, listing
from imunet.readers.tables.cells import to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.track import ACCELERATION
from imunet.readers.tracks.names import OTHER_SENSORS, PLACES, Meaning, best_ranks, kind_named, meaning_of, with_axes
from imunet.recording import GRAVITY_MS2, Array

SAMPLED_ROWS = 5000
NAME_THEM = "name the columns in order with --columns, as in time,skip,ax,ay,az,gx,gy,gz"
_AXES = {"hr": [""], "quat": list("wxyz")}

_Axes = dict[str, tuple[int, Meaning]]


@dataclass(frozen=True)
class Group:
    """One whole sensor, with its columns in axis order."""

    meaning: Meaning
    columns: list[int]


def sensor_groups(table: Table, names: Sequence[str] | None = None, bare_kind: str = "") -> list[Group]:
    """`names` stand in for the table's own. `bare_kind` is what bare axes hold, if the table's name does not say."""
    found = _by_sensor(table, with_axes(names or table.header))
    named = bare_kind or kind_named(table.name)
    groups = []
    for (_, kind), axes in found.items():
        meaning = next(iter(axes.values()))[1]
        if not kind:
            if "w" not in axes and (OTHER_SENSORS.search(table.stem) or any(each == "acc" for _, each in found)):
                continue
            kind = "quat" if "w" in axes else named or "acc"
        # A unit alone cannot tell gravity from acceleration, but the name of the file can.
        elif kind == "acc" and named in ("linacc", "gravity") and len(found) == 1 and not meaning.is_native:
            kind = named
        wanted = _AXES.get(kind, list("xyz"))
        if not (missing := [axis for axis in wanted if axis not in axes]):
            groups.append(Group(replace(meaning, kind=kind), [axes[axis][0] for axis in wanted]))
        elif meaning.is_native or (kind in ("acc", "gyr") and len(axes) == 2):
            present = listing(table.header[column] for column, _ in axes.values())
            raise ImunetError(f"{table.source}: has {present} but no {listing(missing)} axis. Export every axis.")
    return groups if names else [group for group in groups if not _is_duplicate(table, group, groups)]


def _is_duplicate(table: Table, group: Group, groups: list[Group]) -> bool:
    """A phone lists one sensor under several names. Unless the names are places, only the signal tells two IMUs."""
    own = group.meaning
    for other in (each for each in groups if (each.meaning.rank, each.columns) < (own.rank, group.columns)):
        prefixes = {re.sub(r"\d", "", each.prefix) for each in (own, other.meaning)}
        if other.meaning.kind == own.kind and not (own.is_native or len(prefixes) == 1 or PLACES.search(str(prefixes))):
            values = first_rows(table, group.columns + other.columns)
            first, second = np.split(values - values.sum(axis=0) / max(1, len(values)), 2, axis=1)
            if not first.any() or np.sum(first * second) > 0.9 * np.linalg.norm(first) * np.linalg.norm(second) > 0:
                return True
    return False


def unused_triples(table: Table) -> list[int]:
    """The columns that were not read, of which three or more in a row swing as a sensor's axes do."""
    unused, swings = [at for at in table.cells if at not in table.used], ""
    for cells in (table.cells[at].dropna() for at in unused if len(unused) > 2):
        steps = np.diff(values := to_numbers(cells.iloc[:: 1 + len(cells) // SAMPLED_ROWS], table.decimal))
        swings += "1" if np.min([np.sum(steps > 0), np.sum(steps < 0), len(np.unique(values))]) > 4 else "0"
    return [at for run in re.finditer("111+", swings) for at in unused[run.start() : run.end()]]


def first_rows(table: Table, columns: Sequence[int]) -> Array:
    """Enough whole rows of some columns to judge them by."""
    values = np.column_stack([to_numbers(table.cells[at].head(SAMPLED_ROWS), table.decimal) for at in columns])
    return values[np.isfinite(values).all(axis=1)]


def resembles_gravity(values: Array) -> bool:
    """A first look, which picks columns or rows: about 1 g in a usual unit, and pointing one way for a while."""
    if len(values) == 0:
        return False
    norm = np.median(np.linalg.norm(values, axis=1))
    blocks = np.array_split(values, max(1, len(values) // 64))
    steady = np.median([np.linalg.norm(block.mean(axis=0)) for block in blocks])
    ranges = ((1.0, 1.7), (GRAVITY_MS2, 2.0), (1000.0, 1.3))
    return steady > 0.4 * norm and any(0.85 < norm / one_g < most_g for one_g, most_g in ranges)


def _by_sensor(table: Table, names: Sequence[str]) -> dict[tuple[str, str], _Axes]:
    meanings = {column: meaning for column, name in enumerate(names) if (meaning := meaning_of(name))}
    best = best_ranks(meanings.values())
    # The same names over again are the next IMU's.
    counts, seen = Counter(names[column] for column in meanings), Counter[str]()
    is_repeated = any(counts[names[column]] > 1 for column, each in meanings.items() if each.kind in ACCELERATION)
    found: dict[tuple[str, str], _Axes] = {}
    for column, meaning in meanings.items():
        if meaning.rank > best[meaning.prefix, meaning.kind]:
            continue
        seen[names[column]] += 1
        if is_repeated and meaning.kind and not meaning.is_native:
            meaning = replace(meaning, prefix=f"{meaning.prefix or 'imu'}{seen[names[column]]}")
        axes = found.setdefault((meaning.prefix, meaning.kind), {})
        if meaning.axis in axes and not meaning.kind and any(each.kind in ACCELERATION for each in meanings.values()):
            continue
        if meaning.axis in axes:
            twins = f"'{table.header[axes[meaning.axis][0]]}' and '{table.header[column]}'"
            raise ImunetError(f"{table.source}: the columns {twins} mean the same. Rename one, or {NAME_THEM}.")
        axes[meaning.axis] = column, meaning
    return found
