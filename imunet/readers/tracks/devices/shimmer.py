"""Shimmer ConsensysPro. Of its two accelerometers the wide-range one is used, as the other clips near 2 g."""

import re

from imunet.readers.options import MissingOption, ReadOptions
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.columns import table_tracks
from imunet.readers.tracks.stamps import unwrap

SIGNAL = re.compile(
    r"(?P<device>.*?)_?(?P<kind>Accel_LN|Accel_WR|Gyro|Mag)_(?P<axis>[XYZ])_(?:CAL(?P<unit>.*)|(?P<raw>UNCAL|RAW))",
    re.I,
)
KINDS = {"accel_ln": "acc", "accel_wr": "acc", "gyro": "gyr", "mag": "mag"}
CLOCK, TICKS = r"Timestamp\w*_CAL", r"Timestamp_(UNCAL|RAW)"
TICKS_HZ = 32768


def matches(tables: list[Table]) -> bool:
    return any(table.has(CLOCK) or (table.has(TICKS) and table.has("Accel_(LN|WR)_X")) for table in tables)


def tracks(tables: list[Table], options: ReadOptions) -> list[Track]:
    several = len({signal["device"] for table in tables for name in table.header if (signal := SIGNAL.match(name))}) > 1
    return [track for table in tables for track in _tracks(table, options, several)]


def _tracks(table: Table, options: ReadOptions, several: bool) -> list[Track]:
    signals = _best([SIGNAL.match(name) for name in table.header])
    names = [
        f"{each['device']}_" * several + f"{_kind(each)}_{each['axis']}{each['unit'] or ''}" if each else ""
        for each in signals
    ]
    if any(each and each["raw"] and _kind(each) == "acc" for each in signals):
        if not options.acc_unit:
            fault = f"{table.source}: is a Shimmer export in raw counts. Export it calibrated, or give --acc-unit"
            raise MissingOption(f"{fault}: the counts per g of the range that was set.", acc_unit="1000")
        table.notes.append("Raw counts are on each chip's own axes, which a calibrated export would align.")
    if table.has(CLOCK) or (ticks := table.find(TICKS)) is None:
        return table_tracks(table, options, names=names)
    return table_tracks(table, options, names=names, clock=lambda: unwrap(table.numbers(ticks)) / TICKS_HZ)


def _kind(signal: re.Match[str]) -> str:
    return KINDS[signal["kind"].lower()]


def _best(signals: list[re.Match[str] | None]) -> list[re.Match[str] | None]:
    """Only one column for each axis of a device's sensor: calibrated if there is one, and then of wide range."""
    ranked = sorted(filter(None, signals), key=lambda each: (not each["raw"], each["kind"].lower() == "accel_wr"))
    best = {(each["device"], _kind(each), each["axis"]): each for each in ranked}
    return [each if each in best.values() else None for each in signals]
