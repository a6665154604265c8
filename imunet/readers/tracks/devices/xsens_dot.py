"""Xsens (Movella) DOT. Rotation is in deg/s, and `FreeAcc` has no gravity.

`SampleTimeFine` is a 32-bit counter: of microseconds in the app's files, of 100 µs in the PC SDK's.
"""

import re
from dataclasses import replace
from functools import partial

from imunet.readers.options import ReadOptions
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.columns import table_tracks
from imunet.readers.tracks.stamps import typical_step, unwrap
from imunet.recording import Array

UNITS = {"acc": "m/s2", "linacc": "m/s2", "gyr": "deg/s"}
FASTEST_HZ = 120


def matches(tables: list[Table]) -> bool:
    return tables[0].has("^SampleTimeFine$")


def tracks(tables: list[Table], options: ReadOptions) -> list[Track]:
    found = []
    for table in tables:
        own = table_tracks(table, options, clock=partial(_clock, table))
        # A folder holds a file per sensor, named after its tag.
        tag = re.sub(r"\W+", "_", table.name.rpartition("/")[2].partition("_")[0].lower())
        found += [replace(track, position=tag) for track in own] if len(tables) > 1 else own
    return [track.assuming(UNITS) for track in found]


def _clock(table: Table) -> Array:
    ticks = unwrap(table.numbers(table.find("^SampleTimeFine$") or 0))
    step = typical_step(ticks)
    if stated := re.search(r"OutputRate:\W*(\d+)", table.preamble, re.I):
        return ticks * min((1e-6, 1e-4), key=lambda tick_s: abs(step * tick_s * int(stated[1]) - 1))
    return ticks * (1e-6 if step * 1e-6 > 0.9 / FASTEST_HZ else 1e-4)
