"""A workbook's sheets as tab-separated text, so that one reader finds headers and values in both."""

import csv
import datetime
import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from imunet.errors import ImunetError
from imunet.readers.tables.sources import ZIP_FAULTS
from imunet.readers.tables.table import MOST_COLUMNS

MOST_TYPED_ROWS = 100_000
DAMAGED = "is a damaged or locked workbook. Save it again, or as CSV."
UNCALCULATED = "#NOT-CALCULATED!"
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The old format's records for a cell and for a formula that hold an error: its row, column and code.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00(....)..(.)\x01|\x06\x00..(....)..\x02\x00(.)\x00\x00\x00\xff\xff", re.S)

# A sheet, or None for any, a row and a column from 0, and what the cell shows.
BrokenCell = tuple[str | None, int, int, str]


def sheets_of_samples(content: bytes, source: str) -> dict[str, bytes]:
    """A duration becomes seconds, and a cell with an error is empty."""
    sheets = _sheets(content, source)
    return {name: _as_text(rows, lambda span: str(span.total_seconds())) for name, rows in sheets.items()}


def sheets_as_typed(content: bytes, source: str) -> list[bytes]:
    """A duration stays `h:mm:ss`, and a cell that has no value because its formula failed says so."""
    sheets = _sheets(content, source)
    try:
        broken = list(_broken_cells(content))
    except (ElementTree.ParseError, KeyError, *ZIP_FAULTS) as error:
        raise ImunetError(f"{source}: {DAMAGED}") from error
    for sheet, row, column, shown in broken:
        for rows in (rows for name, rows in sheets.items() if sheet in (name, None)):
            # A sheet ends, as calamine sees it, with its last cell that has a value.
            if sheet is not None and row < MOST_TYPED_ROWS and column < MOST_COLUMNS:
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
            if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
                rows[row][column] = shown
    return [_as_text(rows, _as_clock) for rows in sheets.values()]


def cell_name(line: int, column: int) -> str:
    """Line 3 and column 3, counting columns from 0, give `D3`."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{line}"


def _sheets(content: bytes, source: str) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        raise ImunetError(f"{source}: {DAMAGED}") from error


def _as_text(rows: list[list[Any]], duration: Callable[[datetime.timedelta], str]) -> bytes:
    def cell_text(cell: object) -> str:
        if isinstance(cell, datetime.timedelta):
            return duration(cell)
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else re.sub(r"[\r\n]+", " ", str(cell))

    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return text.getvalue().encode()


def _as_clock(span: datetime.timedelta) -> str:
    minutes, seconds = divmod(round(span.total_seconds(), 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def _broken_cells(content: bytes) -> Iterator[BrokenCell]:
    """Calamine gives an error and a formula without a stored value as it gives an empty cell."""
    if not content.startswith(b"PK"):
        for match in _XLS_ERROR.finditer(content):
            if shown := _XLS_ERRORS.get(ord(match[2] or match[4])):
                row, column = struct.unpack("<HH", match[1] or match[3])
                yield None, row, column, shown
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        yield from _broken_in_xlsx(archive)
    elif "content.xml" in archive.namelist():
        yield from _broken_in_ods(ElementTree.fromstring(archive.read("content.xml")))


def _attribute(element: ElementTree.Element, name: str, default: str = "") -> str:
    """In whichever namespace. Of two, the later is an application's more exact one."""
    return next((value for key, value in [*element.items()][::-1] if key.rpartition("}")[2] == name), default)


def _broken_in_xlsx(archive: zipfile.ZipFile) -> Iterator[BrokenCell]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for cell in ElementTree.fromstring(archive.read(parts[_attribute(sheet, "id")])).iterfind(".//{*}c"):
            value, kind = cell.findtext("{*}v"), cell.get("t")
            # A formula may well give empty text, which is stored as such.
            is_uncalculated = cell.find("{*}f") is not None and not value and (kind != "str" or value is None)
            if (kind == "e" or is_uncalculated) and (place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
                column = sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(place[1])))
                yield sheet.get("name"), int(place[2]) - 1, column - 1, value or UNCALCULATED


def _broken_in_ods(document: ElementTree.Element) -> Iterator[BrokenCell]:
    for sheet in document.iterfind(".//{*}table"):
        row = 0
        for cells in sheet.iterfind(".//{*}table-row"):
            column = 0
            for cell in cells:
                shown, kind = "".join(cell.itertext()).strip(), _attribute(cell, "value-type")
                if kind == "error" or (_attribute(cell, "formula") and not kind and len(cell) == 0):
                    yield _attribute(sheet, "name"), row, column, shown or UNCALCULATED
                column += int(_attribute(cell, "number-columns-repeated", "1"))
            row += int(_attribute(cells, "number-rows-repeated", "1"))
