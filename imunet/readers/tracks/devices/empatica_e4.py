"""Empatica E4's `ACC.csv`: a row with the start in UTC, a row with the rate, and then samples in 1/64 g."""

from dataclasses import replace

import numpy as np

from imunet.readers.options import ReadOptions
from imunet.readers.tables.cells import to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.track import Track, is_dated
from imunet.readers.tracks.stamps import raw_stamps

COUNTS_PER_G = 64


def matches(tables: list[Table]) -> bool:
    return any(map(_start_and_rate, tables))


def tracks(tables: list[Table], options: ReadOptions) -> list[Track]:
    found = []
    for table in tables:
        if head := _start_and_rate(table):
            samples = replace(table, cells=table.cells.dropna(how="all")[2:])
            table.used.update(range(3))
            counts = np.column_stack([samples.numbers(axis) for axis in range(3)])
            time_s = head[0] + np.arange(len(counts)) / (options.rate_hz or head[1])
            values = counts if options.acc_unit else counts / COUNTS_PER_G
            found.append(Track("acc", time_s, values, samples.cells.index, table.source, "g", "wrist"))
    return found


def _start_and_rate(table: Table) -> tuple[float, float] | None:
    if table.header:
        return None
    head = table.cells.head(20).dropna(how="all").dropna(how="all", axis=1).head(2)
    if head.shape != (2, 3) or list(head) != [0, 1, 2] or (head.nunique(axis=1) != 1).any():
        return None
    (start_s,), (rate_hz,) = raw_stamps(head[0][:1], table.decimal), to_numbers(head[0][1:], table.decimal)
    return (start_s, rate_hz) if is_dated(start_s) and 1 <= rate_hz <= 1000 else None
