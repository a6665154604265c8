"""Numbers and times, however a spreadsheet or a locale spells them."""

import re
import unicodedata
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from imunet.recording import Array

MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "none", "null", "nat", "<na>", "inf", "-inf", "∞", "-∞"}
DAY_S = 86_400

_NUMBER = re.compile(r"[-+−]?(\d[\d.,'’\u00a0\u202f]*|[.,]\d+)([eE][-+−]?\d+)?")
_TIME_OF_DAY = r"(?:(\d+):)?(\d+):(\d\d?)(?:[.,:](\d+))?"
_DATE = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4})"
_MOMENT = re.compile(rf"{_TIME_OF_DAY}( ?[ap]m)?|{_DATE}([T _].*)?", re.IGNORECASE)
_FORMULA = re.compile(r"'*[-+=@\t\r]")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,]\d{3})+")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip()))


def is_value(text: str) -> bool:
    """A number, a time or a date, as opposed to a name."""
    return is_number(text) or bool(_MOMENT.fullmatch(text.strip()))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that a table's numbers use. A cell such as 1,234 decides only if no other does."""
    numbers = [text for text in map(str.strip, cells) if is_number(text) and re.search("[.,]", text)]
    telling = [text for text in numbers if not _GROUPED.fullmatch(text)] or numbers
    commas = sum(text.rfind(",") > text.rfind(".") for text in telling)
    return "," if 2 * commas > len(telling) else "."


def is_blank(cells: pd.Series) -> Array:
    if pd.api.types.is_numeric_dtype(cells):
        return ~np.isfinite(cells.to_numpy(float, na_value=np.nan))
    return (cells.isna() | cells.astype(str).str.strip().str.lower().isin(MISSING)).to_numpy(bool)


def to_numbers(cells: pd.Series, decimal: str) -> Array:
    """Floats, with NaN for whatever is not a finite number."""
    if not pd.api.types.is_numeric_dtype(cells):
        text = cells.astype(str).str.replace("−", "-").str.replace("[\\s'’\u00a0\u202f]", "", regex=True)
        group = "." if decimal == "," else ","
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?").fillna(False)
        # In a column that also has 10.8106, the mark in 10.811 is a decimal one, whatever other columns use.
        if not (text.str.fullmatch(rf"[-+]?\d*\{group}\d+").fillna(False).astype(bool) & ~grouped.astype(bool)).any():
            text = text.where(~grouped.astype(bool), text.str.replace(group, ""))
        cells = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    numbers = cells.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def clock_seconds(cells: pd.Series) -> Array:
    """Seconds from `mm:ss` or `h:mm:ss`, with any fraction; NaN for other text."""
    parts = cells.astype(str).str.strip().str.lower().str.extract(rf"^{_TIME_OF_DAY} ?([ap]m)?$")
    hours, minutes, seconds = (pd.to_numeric(parts[column]).to_numpy(float, na_value=np.nan) for column in range(3))
    fraction = pd.to_numeric("0." + parts[3].fillna("0").astype(str)).to_numpy(float)
    hours = np.where(parts[4].notna(), hours % 12 + 12 * (parts[4] == "pm").to_numpy(bool, na_value=False), hours)
    return np.nan_to_num(hours) * 3600 + minutes * 60 + seconds + fraction


def epoch_seconds(cells: pd.Series) -> Array:
    """Seconds since 1970 from dates with times; NaN for other text. Without a zone, the time is taken as UTC."""
    if not pd.api.types.is_datetime64_any_dtype(cells):
        text = cells.astype(str).str.strip()
        text = text.where(text.str.match(_DATE).fillna(False).astype(bool))
        text = text.str.replace(r"[T _](\d\d?)[:.](\d\d?)[:.](\d\d?)[.,:_](\d+)", r" \1:\2:\3.\4", regex=True)
        text = text.str.replace(r" ?(?:UTC|GMT)([-+])", r"\1", regex=True)
        return _from_dates(text)
    return _parsed(cells)


def _from_dates(text: pd.Series) -> Array:
    first = text.dropna().head(1)
    if first.str.match(r"\d{4}-\d\d-\d\d").all():
        return _parsed(text, format="ISO8601")
    # 01/02 may be either order. Within one day both give the same steps; over midnight only one does.
    orders = [False] if first.str.match(r"\d{4}").all() else [True, False]
    seconds = min((_parsed(text, dayfirst=order) for order in orders), key=_implausibility)
    if np.isfinite(seconds).sum() == text.count():
        return seconds
    # Working out each cell's format by itself is a hundred times slower.
    return min((_parsed(text, format="mixed", dayfirst=order) for order in orders), key=_implausibility)


def _parsed(cells: pd.Series, **style: object) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        moments = pd.to_datetime(cells, errors="coerce", utc=True, **style)
    return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float, na_value=np.nan)


def _implausibility(seconds: Array) -> tuple[int, float]:
    known = seconds[np.isfinite(seconds)]
    return len(seconds) - len(known), float(np.ptp(known)) if len(known) else 0.0


def spreadsheet_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a formula. `plain_text` undoes the quoting."""
    guarded = table.astype(object).map(
        lambda cell: f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
    )
    return guarded.to_csv(index=False)


def plain_text(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell.strip())
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
