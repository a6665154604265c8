"""One time column as seconds, whatever its form and unit."""

import numpy as np
import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.options import MissingOption
from imunet.readers.tables.cells import DAY_S, clock_seconds, epoch_seconds, is_blank, is_number, to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.track import is_dated
from imunet.readers.tracks.groups import first_rows
from imunet.readers.tracks.names import meaning_of, split_unit, words_of
from imunet.readers.tracks.stated_rate import stated_rate_hz
from imunet.readers.tracks.units import SECONDS_PER, plain_unit
from imunet.recording import Array

# A thousandfold range, so that exactly one unit fits.
GUESSED_RATE_HZ = (1.5, 1500.0)
LONG_UNITS_S = {"min": 60.0, "h": 3600.0}
# The day on which 1970 begins, as a spreadsheet and as MATLAB count days.
DAY_OF_1970 = (25_569, 719_529)
_COARSER = {"ms": "s", "us": "ms", "ns": "us"}


def typical_step(stamps: Array) -> float:
    """The mean step between stamps, whatever their bursts, gaps and order."""
    ordered = stamps[np.isfinite(stamps)]
    ordered.sort()
    if len(ordered) < 2:
        return 0.0
    span = max(1, min(200, len(ordered) // 4))
    # A clock in whole seconds stands still for many rows, and only whole ticks give its pace.
    stands_still = np.mean(ordered[1:] == ordered[:-1]) > 0.5
    rows_per_tick = int(np.median(np.unique(ordered, return_counts=True)[1])) if stands_still else 1
    if 20 <= rows_per_tick < len(ordered):
        span = rows_per_tick * max(1, min(4, len(ordered) // rows_per_tick // 4))
    return float(np.median(ordered[span:] - ordered[:-span], overwrite_input=True) / span)


def unwrap(stamps: Array, periods: tuple[float, ...] = (2.0**16, 2.0**24, 2.0**31, 2.0**32)) -> Array:
    """Undo the overflow of a counter: a fall by almost exactly one of `periods`."""
    if not (np.fmax.accumulate(stamps) > stamps).any():
        return stamps
    known = np.flatnonzero(np.isfinite(stamps))
    steps, stamps = np.diff(stamps[known]), stamps.copy()
    for period in periods:
        if np.ptp(stamps[known]) <= period:
            turns = np.where(np.abs(np.abs(steps) - period) < 0.05 * period, -np.sign(steps), 0)
            stamps[known[1:]] += period * np.cumsum(turns)
            if turns.any():
                break
    return stamps


def holds_numbers(cells: pd.Series) -> bool:
    if cells.dtype.kind != "O":
        return cells.dtype.kind not in "mM"
    return 2 * sum(map(is_number, sample := _sample(cells))) >= len(sample)


def raw_stamps(cells: pd.Series, decimal: str) -> Array:
    """Numbers in their own unit, or seconds from dates, times of day or durations; NaN for other cells."""
    if holds_numbers(cells):
        return unwrap(to_numbers(cells, decimal))
    if cells.dtype.kind == "m":
        return cells.dt.total_seconds().to_numpy()
    sample = _sample(cells)
    if cells.dtype.kind != "M" and 2 * np.isfinite(clock_seconds(sample)).sum() >= len(sample):
        return unwrap(clock_seconds(cells), (3600, DAY_S))
    return epoch_seconds(cells)


def counts_rows(stamps: Array) -> bool:
    """Whether whole numbers go up by one a row, but for rows that were lost."""
    known = stamps[np.isfinite(stamps)]
    if len(known) < 2 or (known % 1).any() or any(is_dated(known[0] * scale) for scale in (1, 1e-3)):
        return False
    return bool(np.mean(np.abs(np.diff(known)) == 1) > 0.9)


def column_seconds(table: Table, column: int, unit: str = "") -> Array:
    try:
        stamps = table.checked(column, raw_stamps(table.cells[column], table.decimal), "a time")
    except ImunetError as error:
        raise MissingOption(f"{error} Or give --rate-hz, to do without the clock.", rate_hz=50.0) from None
    if not holds_numbers(table.cells[column]):
        return stamps
    declared = "" if unit else _declared_unit(table.header[column])
    if not (unit or declared) and (day := _day_of_1970(stamps)):
        return (stamps - day) * DAY_S
    scale = LONG_UNITS_S.get(declared) or SECONDS_PER[unit or _unit(table, column, stamps)]
    return stamps if scale == 1 else stamps * scale


def column_unit(table: Table, column: int) -> str:
    """One of `SECONDS_PER`, or empty if the column needs none of them."""
    if not holds_numbers(table.cells[column]) or _declared_unit(table.header[column]) in LONG_UNITS_S:
        return ""
    stamps = unwrap(table.numbers(column))
    return "" if _day_of_1970(stamps) or counts_rows(stamps) else _unit(table, column, stamps)


def _sample(cells: pd.Series) -> pd.Series:
    head = cells.dropna().head(200)
    return head[~is_blank(head)].astype(str)


def _declared_unit(name: str) -> str:
    bare, unit = split_unit(name)
    candidates = unit, *map(plain_unit, words_of(bare)[-1:])
    return next((each for each in candidates if each in SECONDS_PER | LONG_UNITS_S), "")


def _day_of_1970(stamps: Array) -> int | None:
    """Days since 1998, less than a second apart, would be over 86,400 samples a second as seconds."""
    if not 0 < typical_step(stamps) < 1.1 / DAY_S:
        return None
    return next((day for day in DAY_OF_1970 if is_dated((np.nanmedian(stamps) - day) * DAY_S)), None)


def _unit(table: Table, column: int, stamps: Array) -> str:
    step = typical_step(stamps)
    rates_hz = {unit: 1 / max(step * scale, 1e-12) for unit, scale in SECONDS_PER.items()}
    fitting = next((unit for unit in rates_hz if GUESSED_RATE_HZ[0] <= rates_hz[unit] < GUESSED_RATE_HZ[1]), "")
    declared = _declared_unit(table.header[column])
    # A declared unit stands, unless it would put minutes between samples. Heart rate alone may well come that seldom.
    if declared and (rates_hz[declared] > 1 / 3 or not fitting or len(table.header) <= 3):
        return declared
    middle = np.nanmedian(stamps) if np.isfinite(stamps).any() else 0.0
    dated = next((unit for unit, scale in SECONDS_PER.items() if is_dated(middle * scale) and step * scale < 30), "")
    stated_hz = stated_rate_hz(table)
    unit = next((unit for unit, rate_hz in rates_hz.items() if stated_hz and 0.5 < rate_hz / stated_hz < 2), "")
    if not unit and not counts_rows(stamps):
        unit = dated or fitting
        if (slow := _COARSER.get(fitting)) and dated in ("", slow):
            unit = _unit_by_smoothness(table, stamps, fitting, slow, is_dated_if_slow=bool(dated))
    if not unit:
        fault = f"{table.source}: {table.title(column)} advances by {step:g} a row, which does not tell the sample rate"
        raise MissingOption(f"{fault}. Give --rate-hz if it counts rows, or else --time-unit.", rate_hz=50.0)
    table.notes.append(f"Took {table.title(column)} to be in {unit}: {rates_hz[unit]:.4g} rows a second.")
    if stated_hz and not dated and not 0.5 < rates_hz[unit] / stated_hz < 2:
        table.notes.append(f"The file states {stated_hz:g} Hz. If that is right, give --rate-hz {stated_hz:g}.")
    return unit


def _unit_by_smoothness(table: Table, stamps: Array, fast: str, slow: str, is_dated_if_slow: bool) -> str:
    """A body barely moves in a few milliseconds, and goes anywhere in a few seconds. Empty if nothing tells."""
    fast_hz = 1 / (typical_step(stamps) * SECONDS_PER[fast])
    if fast_hz < 150 and not is_dated_if_slow:
        return fast
    axes = [at for at, name in enumerate(table.header) if (each := meaning_of(name)) and each.axis][:3]
    values = first_rows(table, axes) if len(axes) == 3 else np.empty((0, 3))
    if len(values) < 3:
        return slow if is_dated_if_slow else fast
    size, spread = np.median(np.linalg.norm(values, axis=1)), np.linalg.norm(values.std(axis=0))
    steps = np.linalg.norm(np.diff(values, axis=0), axis=1)
    step = np.sqrt(np.mean(steps**2))
    is_brief = len(stamps) < fast_hz
    if step > max(0.1 * size, 0.6 * spread) and (is_dated_if_slow or is_brief or fast_hz > 400):
        return slow
    is_smooth = step < 0.3 * spread and steps.max() < 0.5 * size
    if fast_hz > 900 and fast != "ns":
        # About one row a second is a usual setting, and a thousand a rare one.
        has_fractions = slow == "s" and bool(np.nan_to_num(stamps % 1).any())
        return slow if is_dated_if_slow or (not is_smooth and (is_brief or has_fractions)) else fast
    # Phones count ns from when they were switched on, which after some days looks like a date in µs.
    is_lively = step < 0.6 * spread
    return fast if not is_dated_if_slow or fast == "ns" or is_lively else ""
