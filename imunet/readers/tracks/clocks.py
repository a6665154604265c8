"""A table's time column as seconds."""

import re

import numpy as np
import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions
from imunet.readers.tables.cells import DAY_S, clock_seconds, epoch_seconds, is_blank, is_number
from imunet.readers.tables.table import Table
from imunet.readers.track import is_dated
from imunet.readers.tracks.names import is_time, split_unit
from imunet.readers.tracks.units import plain_unit
from imunet.recording import Array

SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# A thousandfold range, so that exactly one unit fits.
GUESSED_RATE_HZ = (1.5, 1500.0)
# A spreadsheet counts days from 30 December 1899.
SPREADSHEET_DAYS = (36_000, 73_000)
SPREADSHEET_1970 = 25_569


def typical_step(stamps: Array) -> float:
    """The mean step between stamps, whatever their bursts, gaps and order."""
    ordered = np.sort(stamps[np.isfinite(stamps)])
    span = max(1, min(200, len(ordered) // 4))
    return float(np.median(ordered[span:] - ordered[:-span]) / span) if len(ordered) > 1 else 0.0


def unwrap(stamps: Array, periods: tuple[float, ...] = (2.0**16, 2.0**24, 2.0**31, 2.0**32)) -> Array:
    """Undo the overflow of a counter: a fall by almost exactly one of `periods`."""
    known = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[known])
    if not (steps < 0).any():
        return stamps
    stamps = stamps.copy()
    for period in periods:
        if np.ptp(stamps[known]) <= period:
            turns = np.where(np.abs(np.abs(steps) - period) < 0.05 * period, -np.sign(steps), 0)
            stamps[known[1:]] += period * np.cumsum(turns)
            if turns.any():
                break
    return stamps


def table_clock(table: Table, options: ReadOptions, column: int | None = None, unit: str = "") -> Array:
    """Each row's time in seconds, from `column` or else from the finest of the columns named like a time."""
    candidates = [column] if column is not None else [at for at, name in enumerate(table.header) if is_time(name)]
    candidates = [at for at in candidates if table.cells[at].head(5000).nunique() > 1]
    if options.rate_hz is not None:
        if candidates:
            table.notes.append(f"Took the rows to be {options.rate_hz:g} Hz as told, and ignored the file's clock.")
        return (np.cumsum(table.cells.notna().any(axis=1).to_numpy()) - 1) / options.rate_hz
    if not candidates:
        raise ImunetError(f"{table.source}: has no time column that advances. Give the sample rate with --rate-hz.")
    best = max(
        candidates,
        key=lambda at: (table.header[at].lower() == "time_s", table.cells[at].head(5000).nunique()),
    )
    return column_seconds(table, best, options.time_unit or unit)


def column_seconds(table: Table, column: int, unit: str = "") -> Array:
    cells = table.cells[column]
    if pd.api.types.is_timedelta64_dtype(cells):
        return cells.dt.total_seconds().to_numpy()
    if pd.api.types.is_datetime64_any_dtype(cells):
        return epoch_seconds(cells)
    head = cells.head(200)
    sample = head[~is_blank(head)].astype(str)
    if 2 * sample.map(is_number).sum() >= len(sample):
        return _scaled(table, column, unit)
    if 2 * np.isfinite(clock_seconds(sample)).sum() >= len(sample):
        return unwrap(table.checked(column, clock_seconds(cells), "a time"), (3600, DAY_S))
    return table.checked(column, epoch_seconds(cells), "a time")


def _scaled(table: Table, column: int, unit: str) -> Array:
    stamps = unwrap(table.numbers(column))
    name, declared = split_unit(table.header[column])
    declared = declared if declared in SECONDS_PER else plain_unit(re.split(r"[_ ]", name)[-1])
    if unit:
        return stamps * SECONDS_PER[unit]
    step = typical_step(stamps)
    fitting = [
        each
        for each, scale in SECONDS_PER.items()
        if GUESSED_RATE_HZ[0] * step * scale <= 1 < GUESSED_RATE_HZ[1] * step * scale
    ]
    # A declared unit stands, unless it would put minutes between samples.
    if declared in SECONDS_PER and (step * SECONDS_PER[declared] < 3 or not fitting or not _has_motion(table)):
        return stamps * SECONDS_PER[declared]
    if SPREADSHEET_DAYS[0] < np.nanmedian(stamps) < SPREADSHEET_DAYS[1] and step < 1 / DAY_S:
        return (stamps - SPREADSHEET_1970) * DAY_S
    dated = [
        each for each, scale in SECONDS_PER.items() if is_dated(np.nanmedian(stamps) * scale) and step * scale < 30
    ]
    if not dated and (not fitting or step == 1):
        raise ImunetError(
            f"{table.source}: column '{table.header[column]}' advances by {step:g} a row, which does not tell the "
            "sample rate. Give --time-unit (s, ms, us or ns), or --rate-hz."
        )
    unit = (dated or fitting)[0]
    rate_hz = 1 / max(step * SECONDS_PER[unit], 1e-9)
    table.notes.append(f"Took column '{table.header[column]}' to be in {unit}: {rate_hz:.4g} rows a second.")
    return stamps * SECONDS_PER[unit]


def _has_motion(table: Table) -> bool:
    """Heart rate alone may well come only every few seconds."""
    return len(table.header) > 3
