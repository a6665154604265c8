"""Xsens MT Manager: the time is a 16-bit packet counter over the rate in the preamble. Rotation is in rad/s."""

import re
from dataclasses import replace
from functools import partial

from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions
from imunet.readers.tables.table import Table
from imunet.readers.track import Track
from imunet.readers.tracks.clocks import unwrap
from imunet.readers.tracks.columns import table_tracks
from imunet.recording import Array

UNITS = {"acc": "m/s2", "linacc": "m/s2", "gyr": "rad/s"}
FINE_TICK_S = 1e-4


def matches(tables: list[Table]) -> bool:
    table = tables[0]
    return table.preamble.lstrip('"').startswith("//") and table.has("^(Packet)?Counter$|^SampleTimeFine$")


def tracks(tables: list[Table], options: ReadOptions) -> list[Track]:
    found = []
    for table in tables:
        names = [
            re.sub(r"(?i)^Quat_q", "q", name) if re.match("(?i)(Free)?Acc_|Gyr_|Mag_|Quat_", name) else ""
            for name in table.header
        ]
        found += table_tracks(table, options, names=names, clock=partial(_clock, table))
    return [replace(track, unit=UNITS.get(track.kind, "")) for track in found]


def _clock(table: Table) -> Array:
    rate = re.search(r"(?:Sample|Update) rate:\W*(\d+(?:[.,]\d+)?)", table.preamble, re.I)
    counter, fine = table.find("^(Packet)?Counter$"), table.find("^SampleTimeFine$")
    if rate and counter is not None:
        return unwrap(table.numbers(counter)) / float(rate[1].replace(",", "."))
    if fine is not None and table.cells[fine].notna().any():
        return unwrap(table.numbers(fine)) * FINE_TICK_S
    raise ImunetError(f"{table.source}: states neither its rate nor its times. Give the sample rate with --rate-hz.")
