"""Tables in long format, where a column names each row's device or sensor, as a table for each."""

import re
from dataclasses import replace

import pandas as pd

from imunet.errors import ImunetError, listing
from imunet.readers.tables.cells import is_number, to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.tracks.clocks import clock_column
from imunet.readers.tracks.groups import ACCELERATION, SAMPLED_ROWS, first_rows, resembles_gravity, sensor_groups
from imunet.readers.tracks.names import BODY_PARTS, as_position
from imunet.readers.tracks.sensor_rows import Parts, by_sensor, categorical_columns, rows_as, sensor_key
from imunet.readers.tracks.stamps import raw_stamps

FEWEST_ROWS = 5
_SUFFIX = r"[\W_]*(id|name|no|nr|num|number|index|idx|addr|address|mac|type)?$"
_DEVICE = re.compile(rf"^((device|dev|sensor|imu|node|board|module|mac|addr|address){_SUFFIX}|设备名称)", re.I)
_HARDWARE = re.compile("dev|imu|node|mac|addr|board|pos|place|loc|设备", re.I)
_TYPE = re.compile(r"^(sensor[\W_]*)?type$", re.I)
# These may also change in the course of one IMU's recording.
_PLACE = re.compile(rf"(?i)^(sensor|imu|device|body)?[\W_]*(position|placement|location|side|part|source|tag){_SUFFIX}")


def split_by_imu(tables: list[Table]) -> dict[str, list[Table]]:
    """The tables of each IMU by its position; under "" those whose rows name none."""
    imus: dict[str, list[Table]] = {}
    for table in tables:
        for position, part in _parts(table):
            imus.setdefault(position, []).append(part)
    if len(imus) > 1 and "" in imus and not any(map(has_acceleration, imus[""])):
        next(parts for position, parts in imus.items() if position).extend(imus.pop(""))
    return imus


def has_acceleration(table: Table) -> bool:
    try:
        return len(table.cells) > 1 and any(group.meaning.kind in ACCELERATION for group in sensor_groups(table))
    except ImunetError:  # for the table's reader to raise, or to read by other names
        return True


def _parts(table: Table) -> Parts:
    """Split by device, and each part again, until only sensors are left to split by."""
    if not table.header or len(table.cells) < FEWEST_ROWS or not (keys := categorical_columns(table)):
        return [("", table)]
    key = sensor_key(table)
    sensors = by_sensor(table, key) if key else [("", table)]
    keys.pop(key.column if key else -1, None)
    lead = next((part for _, part in sensors if has_acceleration(part)), None) if key else table
    if lead is None or (column := _device_key(lead, keys)) is None:
        return sensors
    positions, names = _positions(table, keys[column]), keys[column].reindex(table.cells.index)
    parts = {name: replace(table, cells=table.cells[names == name]) for name in positions}
    has_type = key or any(_TYPE.search(table.header[at]) for at in keys if at != column)
    is_code = not (has_type or _HARDWARE.search(table.header[column]))
    if is_code and [group.meaning.kind for group in sensor_groups(table)] == ["acc"]:
        return _by_unexplained_code(table, column, parts, positions)
    return [(f"{positions[name]}_{inner}".strip("_"), each) for name in parts for inner, each in _parts(parts[name])]


def _by_unexplained_code(table: Table, column: int, parts: dict[str, Table], positions: dict[str, str]) -> Parts:
    """One x, y and z serve all rows. Those with gravity are acceleration, and the others may be rotation."""
    (group,) = sensor_groups(table)
    worn = [name for name, part in parts.items() if resembles_gravity(first_rows(part, group.columns))]
    if not worn:
        fault = f"{table.source}: has rows of several sensors, {listing(parts)} in {table.title(column)}, and none"
        raise ImunetError(f"{fault} shows gravity. Put names such as linear_acceleration and gyroscope in that column.")
    if rest := [name for name in parts if name not in worn]:
        table.notes.append(f"In {table.title(column)}, took {listing(worn)} for acceleration, not {listing(rest)}.")
    if len(worn) > 1:
        return [(positions[name], parts[name]) for name in worn]
    gyroscopes = [replace(rows_as(parts[name], group, "gyr"), is_guessed=True) for name in rest]
    return [("", part) for part in (parts[worn[0]], *gyroscopes)]


def _positions(table: Table, names: pd.Series) -> dict[str, str]:
    """Each device's position, which the title rows may give. One that is much faster than the rest comes first."""
    counts = names.value_counts(sort=False)
    devices = sorted(counts.index[counts >= FEWEST_ROWS], key=lambda name: counts[name] < 0.6 * counts.max())
    lines = table.preamble.replace('"', "").split("\n")
    legend = [re.split(r"\s*(?:[;,\t=]|: )\s*", line.strip("%#/ ")) for line in lines]
    named = {name: cell for line in legend for cell in line if BODY_PARTS.search(cell.lower()) for name in line}
    for texts in ([named.get(name, name) for name in devices], devices):
        if len(set(positions := [as_position(text) for text in texts])) == len(devices):
            return dict(zip(devices, positions, strict=True))
    return {name: f"imu{number}" for number, name in enumerate(devices, start=1)}


def _device_key(table: Table, keys: dict[int, pd.Series]) -> int | None:
    """The column that tells IMUs apart: best a position, then a device's name, then a type or any other."""
    try:
        groups = sorted(sensor_groups(table), key=lambda group: group.meaning.kind not in ACCELERATION)
    except ImunetError:  # for the table's reader to raise, unless it reads by other names
        return None
    if not groups or groups[0].meaning.kind == "hr":
        return None
    values = table.cells[groups[0].columns].apply(to_numbers, decimal=table.decimal)
    values = values[values.notna().all(axis=1) & values.any(axis=1)]
    found = []
    for column, all_names in keys.items():
        names = all_names.reindex(values.index).dropna()
        if (names.value_counts() >= FEWEST_ROWS).sum() < 2:
            continue
        is_device, is_place, is_type = (bool(each.search(table.header[column])) for each in (_DEVICE, _PLACE, _TYPE))
        if is_device or ((is_place or is_type) and _overlap(table, names)):
            found.append((is_type, not is_place, column))
        elif _are_interleaved(values.loc[names.index], names):
            found.append((True, True, column))
    return min(found)[-1] if found else None


def _overlap(table: Table, names: pd.Series) -> bool:
    """Whether the devices were recorded at the same time."""
    if (column := clock_column(table)) is None:
        return bool((names != names.shift()).sum() > 3 * names.nunique())
    stamps = pd.Series(raw_stamps(table.cells[column].loc[names.index], table.decimal), names.index)
    spans = stamps.groupby(names).agg(["min", "max"])
    return bool((spans["max"] - spans["min"]).sum() > 1.3 * (stamps.max() - stamps.min()))


def _are_interleaved(values: pd.DataFrame, names: pd.Series) -> bool:
    """Whether readings jump where the name changes, and run on smoothly from that name's last row."""
    values, names = values.head(SAMPLED_ROWS), names.head(SAMPLED_ROWS)
    changes = (names != names.shift()).to_numpy()
    are_readings = any(is_number(name) and not name.lstrip("-").isdigit() for name in names.unique())
    if are_readings or changes.sum() < 10 * names.nunique():
        return False
    steps = (each.diff()[changes].abs().sum(axis=1, min_count=1) for each in (values, values.groupby(names)))
    across, within = (each.median() for each in steps)
    return bool(within < 0.5 * across)
