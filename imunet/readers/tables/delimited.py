"""Delimited text to a `Table`: finding the delimiter, the header and the first row of values."""

import csv
import io
import re
from statistics import median

import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.cells import decimal_mark, is_value
from imunet.readers.tables.table import Table

DELIMITERS = ("\t", ";", ",", "|", " ")
MOST_TITLE_LINES = 50
SNIFFED_LINES = 150
SNIFFED_BYTES = 1 << 20
MOST_COLUMNS = 2000
_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec|[uµn]s|m?g|m/\(?s.*|(deg|rad|°)/s.*|dps|[uµ]t|bpm|hz|mv|no_units", re.I)


def unix_lines(text: bytes) -> bytes:
    if b"\r" in text:
        text = re.sub(rb"\r+\n", b"\n", text).replace(b"\r", b"\n")
    return text.rstrip(b"\0\x1a")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def read_delimited(text: bytes, name: str, source: str) -> Table:
    """`text` is UTF-8. A file without rows of values, such as an app's metadata, has its first line as header."""
    text = unix_lines(text)
    lines = text[:SNIFFED_BYTES].decode(errors="ignore").split("\n", SNIFFED_LINES)[:SNIFFED_LINES]
    delimiter = max(DELIMITERS, key=lambda each: _fit(lines, each))
    rows = [split(line, delimiter) for line in lines]
    if max(map(len, rows)) > MOST_COLUMNS:
        raise ImunetError(f"{source}: has over {MOST_COLUMNS} columns. Give one row per sample.")
    first = _first_row_of_values(rows)
    if first is None:
        worded = [row for row in (split(line, max(DELIMITERS[:3], key=lines[0].count)) for line in lines) if any(row)]
        header = worded[0] if worded else []
        return Table(name, source, header, pd.DataFrame(worded[1:]).reindex(columns=range(len(header))))
    body = [row for row in rows[first:] if _values(row) >= 2]
    header, header_line = _header(rows[:first], max(map(_used, body)))
    width = max(len(header), *map(len, body))
    decimal = decimal_mark(cell for row in body for cell in row)
    skipped_bytes = sum(map(len, text[:SNIFFED_BYTES].split(b"\n", first)[:first])) + first
    cells = _parse(text, skipped_bytes, first, delimiter, decimal, width, source)
    fault = _misfit(header, body, cells) if header else None
    header += [""] * (width - len(header)) if header else []
    return Table(name, source, header, cells, "\n".join(lines[:header_line]), decimal, fault)


def _values(row: list[str]) -> int:
    return sum(map(is_value, row))


def _used(row: list[str]) -> int:
    """The length of a row without its empty cells at the end."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _fit(lines: list[str], delimiter: str) -> float:
    """The share of cells that are values. The wrong delimiter leaves lumps that are not."""
    rows = [split(line, delimiter) for line in lines if line.strip()][-20:]
    if len(rows) == 2 and len(rows[0]) < 2:
        # A header and one row, as in an app's metadata: the delimiter must be in both.
        return 0.0
    filled = sum(bool(cell) for row in rows for cell in row)
    share = sum(count for count in map(_values, rows) if count >= 2) / max(1, filled)
    # Spaces also part a date from its time and follow a real delimiter, so they must fit far better to win.
    return share * (0.6 if delimiter == " " else 1.0)


def _first_row_of_values(rows: list[list[str]]) -> int | None:
    counts = [(index, _values(row)) for index, row in enumerate(rows) if any(row)]
    usual = median([count for _, count in counts[len(counts) // 2 :]] or [0])
    if usual < 2:
        return None
    like_data = [(index, count >= max(2, usual / 2)) for index, count in counts]
    # A title row with a date and a number in it is followed by a header, not by more values.
    pairs = zip(like_data, [*like_data[1:], (0, True)], strict=True)
    first = next((index for (index, this), (_, following) in pairs if this and following), None)
    # Rows of a slower sensor may hold only a time and one value.
    while first and rows[first - 1][:1] != [""] and 0 < _values(rows[first - 1]) == sum(map(bool, rows[first - 1])):
        first -= 1
    return first


def _header(rows: list[list[str]], width: int) -> tuple[list[str], int]:
    """The names above the values, joined with a row of units if there is one, and their line."""
    named = [
        (index, row)
        for index, row in enumerate(rows)
        if 2 * sum(bool(re.search(r"[^\W\d]", cell)) for cell in row) >= min(width, 6)
    ]
    named = [(index, row) for index, row in named if len(row) > 1]
    if not named:
        return [], len(rows)
    index, names = named[-1]
    if len(named) > 1 and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in names) > sum(map(bool, names)):
        units = [*names, *[""] * width]
        index, names = named[-2]
        names = [f"{name} [{unit.strip('[]')}]" if unit else name for name, unit in zip(names, units, strict=False)]
    names = [names[0].lstrip("#%/ "), *names[1:]]
    # With spaces as the delimiter, a comment sign is a cell of its own.
    return (names[1:] if not names[0] and len(names) > width and rows[index][0] else names), index


def _parse(text: bytes, offset: int, line: int, delimiter: str, decimal: str, width: int, source: str) -> pd.DataFrame:
    buffer = io.BytesIO(text)
    buffer.seek(offset)
    try:
        cells = pd.read_csv(
            buffer,
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width + 1),
            index_col=False,
            decimal="." if decimal == delimiter else decimal,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except (pd.errors.ParserError, ValueError) as error:
        place = re.search(r"(?:line|row) (\d+)", str(error))
        where = f"{source}, line {int(place[1]) + line}" if place else source
        raise ImunetError(
            f"{where}: has more cells than other rows, or an unclosed quote. Correct or remove it."
        ) from None
    cells.index += line + 1
    if (overflow := cells.pop(width).dropna()).astype(str).str.strip().any():
        raise ImunetError(f"{source}, line {overflow.index[0]}: has more cells than other rows. Correct or remove it.")
    return cells


def _misfit(header: list[str], body: list[list[str]], cells: pd.DataFrame) -> str | None:
    names, values = _used(header), int(median(map(_used, body)))
    if values > len(header) or (max(map(len, body)) < names and cells[names - 1].isna().all()):
        return f"the header has {names} names but the rows have {values} values"
    return None
