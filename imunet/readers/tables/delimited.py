"""Delimited text to tables: finding the delimiter, the rows of values, and any further table below the first."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median

import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.blocks import NUMERIC, LongText, read_cells
from imunet.readers.tables.cells import decimal_mark, is_value
from imunet.readers.tables.headers import SENSOR_TITLE, Row, find_header, used
from imunet.readers.tables.serial_logs import is_serial_log, serial_table
from imunet.readers.tables.table import MOST_COLUMNS, Table, check_width

DELIMITERS = ("\t", ";", ",", "|", " ")
MOST_TITLE_LINES = 50
SNIFFED_LINES = 300
SNIFFED_BYTES = 1 << 20
SCANNED_BYTES = 1 << 16
WRAPPED_BYTES = 1 << 14
MOST_TEXT_RUNS = 1000
_QUOTED = re.compile(rb'(?<![^\n,;\t])"[^"]{1,200}"(?=[\n,;\t])')
_OPEN_LIST = re.compile(r"\[[^\]]*$")
_COMMENT = re.compile(rb"^[ \t]*(?:%|#|//).*", re.MULTILINE)


def unix_lines(text: bytes) -> bytes:
    if b"\r" in text:
        # `re.sub` makes an object of every line, so it gets only what `replace` cannot do.
        text = re.sub(rb"\r+\n", b"\n", text.replace(b"\r\n", b"\n")).replace(b"\r", b"\n")
    return text.rstrip(b"\0\x1a")


def split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def read_delimited(text: bytes, name: str, source: str, long: LongText | None = None) -> list[Table]:
    """`text` is UTF-8, and may be only the head of a `long` file. Of several tables, each goes by its title."""
    text = unix_lines(text)
    if is_serial_log(_typical(_first_lines(text))):
        return [serial_table(text.decode(), name, source)]
    text = _without_closing_semicolons(_with_unwrapped_names(text))
    edges = [0, *_later_starts(text), len(text)]
    tables, line = [], 0
    for start, end in pairwise(edges):
        table = _table(text[start:end], name, source, line, long if end == len(text) else None)
        title = _sensor_title(table.preamble.split("\n")) if len(edges) > 2 else ""
        tables.append(replace(table, name=title or name, source=f"{source}, from line {line + 1}" if line else source))
        line += text.count(b"\n", start, end) if end < len(text) else 0
    return tables


def _first_lines(text: bytes) -> list[str]:
    return text[:SNIFFED_BYTES].decode(errors="ignore").split("\n", SNIFFED_LINES)[:SNIFFED_LINES]


def _typical(lines: list[str]) -> list[str]:
    return [line for line in lines if not re.fullmatch(r"\s*((%+|#+|//)(\s.*)?)?", line)][-20:]


def _delimiter(lines: list[str]) -> str:
    return max(DELIMITERS, key=lambda each: _fit([split(line, each) for line in _typical(lines)], each))


def _with_unwrapped_names(text: bytes) -> bytes:
    """A spreadsheet keeps the line break in a name such as "Acc X⏎(g)", and puts the name in quotes."""
    unwrapped = _QUOTED.sub(lambda cell: cell[0].replace(b"\n", b" "), text[:WRAPPED_BYTES])
    return text if text.startswith(unwrapped) else unwrapped + text[WRAPPED_BYTES:]


def _without_closing_semicolons(text: bytes) -> bytes:
    """Some loggers close each row with a semicolon, and now and then leave out the line end after it."""
    last = _typical(_first_lines(text))
    closed = sum(bool(re.fullmatch(r"[^;,\t ]*[,\t ][^;]*;[;\s]*", line)) for line in last)
    return re.sub(rb";[; \t]*\n?", b"\n", text) if 2 * closed > len(last) else text


def _later_starts(text: bytes) -> Iterator[int]:
    """Where a header other than the last one, or another sensor's title, stands between rows of values."""
    delimiter = _delimiter(_first_lines(text))
    mark = re.escape(delimiter).encode()
    number = rb"""["' ]*+[-+]?\.?\d[-+\d.:eE]*+(?:,\d[-+\deE]*+)?["' ]*?(?:%s|\n|\Z)""" % mark
    text_line = rb"\n(?!%s|[^\n]*?%s%s)[^\n]*" % (number, mark, number)
    # A pattern that starts with a plain character is searched for several times faster.
    text_runs = re.compile(rb"%s(?:%s){0,999}" % (text_line, text_line)).finditer(text, 0, _end_of_words(text))
    header: Row | None = None
    title = ""
    for _, run in zip(range(MOST_TEXT_RUNS), (run for run in text_runs if re.search(rb"\w", run[0])), strict=False):
        if header is None:
            above = _first_lines(text[: min(run.start(), SNIFFED_BYTES)])
            rows = [split(line, delimiter) for line in above]
            if (first := _first_row_of_values(rows)) is None or len(above) - first < 2:
                continue
            header, header_line = find_header(rows[:first], used(rows[first]))
            title = _sensor_title(above[:header_line])
        lines = run[0].decode(errors="ignore").split("\n")[-MOST_TITLE_LINES:]
        following = text[run.end() + 1 : run.end() + 20 * MOST_COLUMNS].decode(errors="ignore").split("\n", 3)[:3]
        below = [split(line, delimiter) for line in following]
        if len(below) < 3 or min(map(_values, below)) < 2:
            continue
        names, names_line = find_header([split(line, delimiter) for line in lines], used(below[0]))
        own_title = _sensor_title(lines[:names_line])
        is_header = 1 < used(names) == max(map(used, below)) and len(set(names)) > used(names) / 2
        if (is_header and names[: used(names)] != header[: used(header)]) or (title and own_title not in ("", title)):
            header, title = names, own_title
            yield run.start() + 1


def _end_of_words(text: bytes) -> int:
    """A line end well after the last letter. Most files have only numbers below their header."""
    for start in reversed(range(0, len(text), SCANNED_BYTES)):
        if text[start : start + SCANNED_BYTES].translate(None, NUMERIC):
            end = text.find(b"\n", start + 2 * SCANNED_BYTES)
            return len(text) if end < 0 else end
    return 0


def _sensor_title(lines: list[str]) -> str:
    titles = (" ".join(re.findall(r"[^\W_]+", line)) for line in reversed(lines))
    return next((title for title in titles if SENSOR_TITLE.search(title) and title.count(" ") < 4), "")


def _table(text: bytes, name: str, source: str, lines_above: int, long: LongText | None) -> Table:
    """A file without rows of values, such as an app's metadata, has its first line as header."""
    lines = _first_lines(text)
    delimiter = _delimiter(lines)
    rows = [split(line, delimiter) for line in lines]
    check_width(max(map(len, rows)), source)
    first = _first_row_of_values(rows)
    if first is None:
        worded = [row for row in (split(line, max(DELIMITERS[:3], key=lines[0].count)) for line in lines) if any(row)]
        header = worded[0] if worded else []
        rows = [(row + [""] * len(header))[: len(header)] for row in worded[1:]]
        return Table(name, source, header, pd.DataFrame(rows, columns=range(len(header))))
    # pandas heads columns that have no names with their numbers.
    numbers = rows[first][rows[first][0] == "" :]
    if first + 1 < len(rows) and len(numbers) > 2 and numbers == [str(at) for at in range(len(numbers))]:
        first += 1
    body = [row for row in rows[first:] if _values(row) >= 2] or [rows[first]]
    header, header_line = find_header(rows[:first], max(map(used, body)))
    width = max(len(header), *map(len, body))
    decimal = decimal_mark(cell for row in body for cell in row)
    offset = sum(map(len, text[:SNIFFED_BYTES].split(b"\n", first)[:first])) + first
    if not _COMMENT.match(lines[first].encode()) and any(text.find(sign, offset) > 0 for sign in (b"%", b"#", b"//")):
        text = text[:offset] + _COMMENT.sub(b"", text[offset:])
    line = lines_above + first
    # A last column that has no name may be filled only far below the lines that were looked at.
    separator, notes = r"\s+" if delimiter == " " else delimiter, list[str]()
    try:
        cells, too_wide = read_cells(text, offset, separator, decimal, width, long)
        if too_wide:
            notes.append(f"Left out a last cell that most rows lack, first on line {too_wide[0] + line + 1}.")
            cells, too_wide = read_cells(text, offset, separator, decimal, width := width + 1, long)
    except ValueError as error:
        place = re.search(r"(?:line|row) (\d+)", str(error))
        too_wide = [int(place[1]) - 1 if place else 0]
    if too_wide:
        where = f"{source}, line {too_wide[0] + line + 1}"
        raise ImunetError(f"{where}: has more cells than other rows, or an unclosed quote. Correct or remove it.")
    cells.index += line + 1
    names, values = used(header), int(median(map(used, body)))
    is_short = 0 < max(map(len, body)) < names and cells[names - 1].isna().all()
    is_misfit = header and (values > len(header) or is_short)
    fault = f"the header has {names} names but the rows have {values} values" if is_misfit else None
    header += [""] * (width - len(header)) if header else []
    return Table(name, source, header, cells, "\n".join(lines[:header_line]), decimal, fault, notes=notes)


def _values(row: Row) -> int:
    is_comment = row and re.match(r"(%+|#+|//)( |$)", row[0])
    return 0 if is_comment else sum(map(is_value, row))


def _fit(rows: list[Row], delimiter: str) -> float:
    """The share of cells that are values. The wrong delimiter leaves lumps that are not."""
    if len(rows) == 2 and len(rows[0]) < 2:
        # A header and one row, as in an app's metadata: the delimiter must be in both.
        return 0.0
    filled = sum(bool(cell) for row in rows for cell in row)
    share = sum(count for count in map(_values, rows) if count >= 2) / max(1, filled)
    # Spaces also part a date from its time, and commas a list's items. Either must then fit far better to win.
    return share * (0.6 if delimiter == " " or (rows and any(map(_OPEN_LIST.search, rows[-1]))) else 1.0)


def _first_row_of_values(rows: list[Row]) -> int | None:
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
