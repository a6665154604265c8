"""MbientLab MetaWear: a file per sensor, told apart by unit. Only the epoch column is common to them."""

import re
from dataclasses import replace
from functools import partial

from imunet.readers.options import ReadOptions
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.clocks import table_clock
from imunet.readers.tracks.columns import table_tracks

EPOCH = r"^epoch? \(ms\)"


def matches(tables: list[Table]) -> bool:
    return any(table.has(EPOCH, "^x-axis") for table in tables)


def tracks(tables: list[Table], options: ReadOptions) -> list[Track]:
    by_device: dict[str, list[Track]] = {}
    for table in tables:
        address = re.search(r"_([0-9A-F]{12})_", table.name, re.I)
        clock = partial(table_clock, table, options, table.find(EPOCH))
        by_device.setdefault(address[1].lower() if address else "", []).extend(
            table_tracks(table, options, clock=clock)
        )
    if len(by_device) == 1:
        return by_device.popitem()[1]
    return [replace(track, position=f"imu_{address}") for address, found in by_device.items() for track in found]
