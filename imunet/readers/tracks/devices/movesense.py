"""Movesense's JSON: packets that each hold arrays of samples, and the time of the first in ms."""

from functools import partial

from imunet.readers.options import ReadOptions
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.clocks import table_clock
from imunet.readers.tracks.columns import table_tracks

UNITS = {"acc": "m/s2", "gyr": "deg/s", "mag": "ut"}


def matches(tables: list[Table]) -> bool:
    return any(table.stem.endswith("arrayacc") for table in tables)


def tracks(tables: list[Table], options: ReadOptions) -> list[Track]:
    found = []
    for table in tables:
        stamps = table.find(r"(^|\.)Timestamp$")
        clock = partial(table_clock, table, options, stamps, "" if stamps is None else "ms")
        found += table_tracks(table, options, clock=clock)
    return [track.assuming(UNITS) for track in found]
