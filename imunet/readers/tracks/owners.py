"""Tables in which a column says whose row it is, as a table for each device and sensor."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from imunet.errors import ImunetError, listing
from imunet.readers.tables.cells import is_number, to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.groups import ACCELERATION, SAMPLED_ROWS, Group, first_rows, resembles_gravity, sensor_groups
from imunet.readers.tracks.names import BODY_PARTS, as_position, is_time, meaning_of
from imunet.readers.tracks.sensor_rows import by_sensor, rows_as, sensor_key
from imunet.readers.tracks.stamps import holds_numbers, text_seconds

MOST_OWNERS = 32
FEWEST_ROWS = 5
_SUFFIX = r"[\W_]*(id|name|no|nr|num|number|index|idx|addr|address|mac|type)?$"
_DEVICE = re.compile(rf"^((device|dev|sensor|imu|node|board|module|mac|addr|address){_SUFFIX}|设备名称)", re.I)
_HARDWARE = re.compile("dev|imu|node|mac|addr|board|pos|place|loc|设备", re.I)
_TYPE = re.compile(r"^(sensor[\W_]*)?type$", re.I)
# These may also change in the course of one IMU's recording.
_PLACE = re.compile(
    rf"^(sensor|imu|device|body)?[\W_]*(position|placement|location|side|part|source|tag){_SUFFIX}", re.I
)

# The tables of each IMU by its position; under "" those whose rows name none.
Owned = dict[str, list[Table]]


def by_owner(tables: list[Table]) -> Owned:
    owned: Owned = {}
    for table in tables:
        for position, part in _parts(table):
            owned.setdefault(position, []).append(part)
    if len(owned) > 1 and "" in owned and not any(map(_has_acceleration, owned[""])):
        unowned = owned.pop("")
        next(iter(owned.values())).extend(unowned)
    return owned


def few_valued(table: Table) -> dict[int, pd.Series]:
    """The columns that could say whose row it is, as text."""
    keys = {}
    for column, name in enumerate(table.header or [""] * table.cells.shape[1]):
        cells = table.cells[column]
        if meaning_of(name) or is_time(name) or cells.head(500).nunique() > MOST_OWNERS:
            continue
        if cells.notna().mean() > 0.3 and len(values := cells.dropna().unique()) <= MOST_OWNERS:
            keys[column] = cells.dropna().map({each: str(each).strip().removesuffix(".0") for each in values})
    return keys


def _groups(table: Table) -> list[Group]:
    try:
        return sensor_groups(table)
    except ImunetError:  # for the table's reader to raise, unless it reads by other names
        return []


def _has_acceleration(table: Table) -> bool:
    return any(group.meaning.kind in ACCELERATION for group in _groups(table))


def _parts(table: Table) -> list[tuple[str, Table]]:
    keys = few_valued(table) if table.header and len(table.cells) >= FEWEST_ROWS else {}
    if not keys:
        return [("", table)]
    if (key := sensor_key(table, keys)) is None:
        return _by_device(table, keys)
    others = {column: names for column, names in keys.items() if column != key.column}
    sensors = by_sensor(table, key)
    lead = next((part for _, part in sensors if _has_acceleration(part)), None)
    device = None if lead is None else _device_key(lead, others)
    if device is None:
        return sensors
    positions = _positions(table, others[device])
    return [
        ("_".join(filter(None, [position, place])), part)
        for name, position in positions.items()
        for place, part in by_sensor(_rows(table, others[device], name), key)
    ]


def _by_device(table: Table, keys: dict[int, pd.Series]) -> list[tuple[str, Table]]:
    if (column := _device_key(table, keys)) is None:
        return [("", table)]
    positions = _positions(table, keys[column].reindex(table.cells.index))
    parts = {name: _rows(table, keys[column], name) for name in positions}
    others = {at: names for at, names in keys.items() if at != column}
    group, *more = sensor_groups(table)
    is_about_devices = _HARDWARE.search(table.header[column]) or any(_TYPE.search(table.header[at]) for at in others)
    if not more and group.meaning.kind == "acc" and not is_about_devices:
        return _by_unexplained_code(table, column, parts, positions)
    return [
        ("_".join(filter(None, [positions[name], inner])), each)
        for name, part in parts.items()
        for inner, each in _by_device(part, others)
    ]


def _by_unexplained_code(
    table: Table, column: int, parts: dict[str, Table], positions: dict[str, str]
) -> list[tuple[str, Table]]:
    """One x, y and z serve all rows. Those with gravity are acceleration, and the others may be rotation."""
    (group,) = sensor_groups(table)
    worn = [name for name, part in parts.items() if resembles_gravity(first_rows(part, group.columns))]
    if not worn:
        raise ImunetError(
            f"{table.source}: its rows are those of several sensors, {listing(parts)} in {table.title(column)}, and "
            "none shows gravity. Put names such as linear_acceleration and gyroscope in that column."
        )
    if rest := [name for name in parts if name not in worn]:
        table.notes.append(
            f"Took the rows with {listing(worn)} in {table.title(column)} for acceleration, not {listing(rest)}."
        )
    if len(worn) > 1:
        return [(positions[name], parts[name]) for name in worn]
    gyroscopes = [replace(rows_as(parts[name], group, "gyr"), is_guessed=True) for name in rest]
    return [("", part) for part in (parts[worn[0]], *gyroscopes)]


def _rows(table: Table, names: pd.Series, name: str) -> Table:
    return replace(table, cells=table.cells.loc[table.cells.index.isin(names.index[names == name])])


def _positions(table: Table, names: pd.Series) -> dict[str, str]:
    """Each device's position, which the title rows may give. One that is much faster than the rest comes first."""
    counts = names.value_counts(sort=False)
    devices = sorted(counts.index[counts >= FEWEST_ROWS], key=lambda name: counts[name] < 0.6 * counts.max())
    legend = [
        [cell.strip() for cell in re.split(r"[;,\t=]|: ", line.replace('"', "").lstrip("%#/ "))]
        for line in table.preamble.split("\n")
    ]
    places = {
        name: next((cell for line in legend if name in line for cell in line if BODY_PARTS.search(cell.lower())), name)
        for name in devices
    }
    for texts in (places.values(), devices):
        if len(set(positions := [as_position(text) for text in texts])) == len(devices):
            return dict(zip(devices, positions, strict=True))
    return {name: f"imu{number}" for number, name in enumerate(devices, start=1)}


def _device_key(table: Table, keys: dict[int, pd.Series]) -> int | None:
    """The column that tells IMUs apart: best a position, then a device's name, then a type or any other."""
    groups = sorted(_groups(table), key=lambda group: group.meaning.kind not in ACCELERATION)
    if not groups or groups[0].meaning.kind == "hr":
        return None
    values = _readings(table, groups[0])
    found = []
    for column, all_names in keys.items():
        names = all_names.reindex(values.index).dropna()
        if (names.value_counts() >= FEWEST_ROWS).sum() < 2:
            continue
        is_device, is_place, is_type = (bool(each.search(table.header[column])) for each in (_DEVICE, _PLACE, _TYPE))
        if is_device or ((is_place or is_type) and _overlap(table, names)):
            found.append((is_type, not is_place, column))
        elif _take_turns(values.loc[names.index], names):
            found.append((True, True, column))
    return min(found)[-1] if found else None


def _readings(table: Table, group: Group) -> pd.DataFrame:
    values = pd.DataFrame({at: to_numbers(table.cells[at], table.decimal) for at in group.columns}, table.cells.index)
    return values[values.notna().all(axis=1) & values.any(axis=1)]


def _overlap(table: Table, names: pd.Series) -> bool:
    """Whether the owners were recorded at the same time."""
    if (column := clock_column(table)) is None:
        return bool((names != names.shift()).sum() > 3 * names.nunique())
    cells = table.cells[column].loc[names.index]
    stamps = pd.Series(to_numbers(cells, table.decimal) if holds_numbers(cells) else text_seconds(cells), names.index)
    spans = stamps.groupby(names).agg(["min", "max"])
    return bool((spans["max"] - spans["min"]).sum() > 1.3 * (stamps.max() - stamps.min()))


def _take_turns(values: pd.DataFrame, names: pd.Series) -> bool:
    """Whether readings jump where the owner changes, and run on smoothly from that owner's last row."""
    values, names = values.head(SAMPLED_ROWS), names.head(SAMPLED_ROWS)
    changes = (names != names.shift()).to_numpy()
    are_readings = any(is_number(name) and not name.lstrip("-").isdigit() for name in names.unique())
    if are_readings or changes.sum() < 10 * names.nunique():
        return False
    across, within = (
        np.nanmedian(each.diff()[changes].abs().sum(axis=1, min_count=1)) for each in (values, values.groupby(names))
    )
    return bool(within < 0.5 * across)
