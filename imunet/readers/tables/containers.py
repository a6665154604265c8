"""The tables in a file of any kind: delimited text, a workbook, Parquet or JSON."""

import csv
import datetime
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.delimited import read_delimited
from imunet.readers.tables.sources import MOST_BYTES, is_workbook, unpack
from imunet.readers.tables.table import Table
from imunet.recording import Array
from imunet.text import to_utf8


def read_tables(path: Path) -> list[Table]:
    tables = []
    for name, content in unpack(path):
        alone = path.name.startswith(name) and not path.is_dir()
        source = str(path) if alone else f"{path}/{name}"
        if content.strip():
            tables += _tables_in(content, name, source)
    if not tables:
        raise ImunetError(f"{path}: is empty, or holds no table. Check that the recording was saved and copied whole.")
    return tables


def array_table(rows: Array, header: list[str], source: object) -> Table:
    return _from_frame(pd.DataFrame(rows, columns=header), "", str(source))


def sheets_as_text(content: bytes, source: str) -> Iterator[tuple[str, bytes]]:
    """Each sheet as tab-separated text, so that one reader finds headers and values in both."""
    from python_calamine import CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
        }
    except BaseException as error:  # a Rust panic is not an Exception
        if isinstance(error, KeyboardInterrupt):
            raise
        raise ImunetError(f"{source}: is a damaged or locked workbook. Save it again, or as CSV.") from error
    for name, rows in sheets.items():
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
        yield name, text.getvalue().encode()


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return str(cell.total_seconds())
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _tables_in(content: bytes, name: str, source: str) -> list[Table]:
    if content.startswith(b"PAR1"):
        return [_from_frame(_parquet(content, source), name, source)]
    if is_workbook(content, source):
        sheets = sheets_as_text(content, source)
        return [read_delimited(text, sheet, f"{source}, sheet {sheet}") for sheet, text in sheets if text.strip()]
    text = to_utf8(content, source)
    if name.lower().endswith(".json") or text[:200].lstrip().startswith((b'{"', b"[{", b"{\n", b"[\n")):
        return _json_tables(text, name, source)
    return [read_delimited(text, name, source)]


def _parquet(content: bytes, source: str) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        if 8 * file.metadata.num_rows * file.metadata.num_columns > MOST_BYTES:
            raise ImunetError(f"{source}: unpacks to more than {MOST_BYTES >> 30} GiB. Split it into sessions.")
        # Ignoring pandas's own metadata keeps a time index as a column.
        return file.read(use_threads=False).to_pandas(ignore_metadata=True, use_threads=False)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise ImunetError(f"{source}: is a Parquet file that is cut short or damaged. Copy it again.") from error


def _from_frame(frame: pd.DataFrame, name: str, source: str, preamble: str = "") -> Table:
    header = [str(column).strip() for column in frame.columns]
    frame = frame.set_axis(range(len(header)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(name, source, header, frame, preamble)


def _json_tables(text: bytes, name: str, source: str) -> list[Table]:
    try:
        return list(_frames(json.loads(text), name, source))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ImunetError(
            f"{source}: is JSON that is cut short, or holds no list of samples. Export it again."
        ) from error


def _frames(content: Any, name: str, source: str) -> Iterator[Table]:
    if isinstance(content, dict) and "payload" in content:
        payload = content["payload"]
        names = [f"{sensor['name']} [{sensor.get('units', '')}]" for sensor in payload["sensors"]]
        yield _from_frame(
            pd.DataFrame(payload["values"], columns=names),
            name,
            source,
            f"interval_ms: {payload['interval_ms']}",
        )
    elif isinstance(content, list):
        by_sensor: dict[str, list[Any]] = {}
        for record in content:
            by_sensor.setdefault(str(record.pop("sensor", name)), []).append(record)
        yield from (_from_frame(pd.json_normalize(records), sensor, source) for sensor, records in by_sensor.items())
    else:
        yield _from_frame(
            pd.DataFrame({key: value for key, value in content.items() if isinstance(value, list)}),
            name,
            source,
        )
