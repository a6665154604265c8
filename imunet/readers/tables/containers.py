"""The tables in a file of any kind: delimited text, a workbook, Parquet, JSON, or NumPy's or MATLAB's arrays."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.arrays import matlab_tree, numpy_tree
from imunet.readers.tables.blocks import long_text
from imunet.readers.tables.delimited import read_delimited
from imunet.readers.tables.nested import tree_tables
from imunet.readers.tables.packets import unpacked
from imunet.readers.tables.sources import MOST_BYTES, damaged, is_numpy, is_workbook, unpack
from imunet.readers.tables.table import Table, frame_table
from imunet.readers.tables.workbooks import sheets_of_samples
from imunet.text import parse_json, to_utf8

# How formats that imunet does not read begin.
FOREIGN = {
    rb"Obj\x01": "an Avro file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format": "an SQLite database",
    rb"#ROSBAG|\x89MCAP": "a ROS bag",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"\x80[\x02-\x05]": "a Python pickle, a binary format that is not safe to open",
    rb"0 {7}.{160}\d\d\.\d\d\.\d{4}\.": "an EDF file",
    rb"\x02P": "a C3D file",
    rb"[\xa3\xbf]iprotected": "Edge Impulse's CBOR",
    rb"TDSm": "a TDMS file",
    rb"RD[AX]\d\n|X\n\0": "an R data file",
    rb"RIFF|\x89PNG|\xff\xd8\xff|%PDF|\0...ftyp": "a picture, sound, video or PDF",
    rb"7z\xbc|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "an archive other than zip or gzip",
    rb"(?i:\W{0,5}<(\?xml|!doctype|html))": "XML or HTML",
    rb"version https://git-lfs": "a Git LFS pointer, which stands in for a file that was not downloaded",
}


def read_tables(path: Path) -> list[Table]:
    if long := long_text(path):
        found = read_delimited(to_utf8(long.head, path), path.name, str(path), long)
        return [replace(each, file=path.name) for table in found for each in unpacked(table)]
    tables = []
    for name, content in unpack(path):
        source = str(path) if path.name.startswith(name) and not path.is_dir() else f"{path}/{name}"
        if re.search(rb"[^\0 \t\r\n]", content):
            found = _tables_in(content, name, source)
            tables += [replace(each, file=name) for table in found for each in unpacked(table)]
    if not tables:
        raise ImunetError(f"{path}: is empty, or holds no table with a row per sample. Check that it was copied whole.")
    return tables


def _tables_in(content: bytes, name: str, source: str) -> list[Table]:
    if content.startswith(b"PAR1"):
        return [frame_table(_parquet(content, source), name, source)]
    if is_numpy(content, source):
        return tree_tables(numpy_tree(content, source), name, source)
    if content.startswith((b"MATLAB 5.0", b"MATLAB 7.3")) or (name.lower().endswith(".mat") and b"\0" in content[:4]):
        return tree_tables(matlab_tree(content, source), name, source)
    if is_workbook(content, source):
        sheets = {sheet: text for sheet, text in sheets_of_samples(content, source).items() if text.strip()}
        found = {sheet: read_delimited(text, sheet, f"{source}, sheet {sheet}") for sheet, text in sheets.items()}
        return [replace(table, sheet=sheet) for sheet, tables in found.items() for table in tables]
    if what := next((what for start, what in FOREIGN.items() if re.match(start, content[:300], re.DOTALL)), None):
        raise ImunetError(f"{source}: is {what}. imunet does not read that. Get the samples as CSV or Parquet.")
    text = to_utf8(content, source)
    if re.match(rb"(?i)(\s*+[#%].*+)*+\s*@(problemname|timestamps|univariate)", text):
        raise ImunetError(f"{source}: is a .ts data set of aeon or sktime. Use `imunet import ts`.")
    if name.lower().endswith((".json", ".jsonl", ".ndjson")) or re.match(rb'\s*(\{\s*"|\[\s*[\[{])', text[:200]):
        return _json_tables(parse_json(text.decode(), source), name, source)
    return read_delimited(text, name, source)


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
        raise damaged(source, "a Parquet file") from error


def _json_tables(content: Any, name: str, source: str) -> list[Table]:
    match content:
        case {"payload": {"interval_ms": interval_ms, "sensors": [*sensors], "values": [*values]}}:
            # Edge Impulse lists its columns' names and units apart from the rows.
            names = [f"{each.get('name')} [{each.get('units', '')}]" for each in sensors if isinstance(each, dict)]
            content = {"interval_ms": interval_ms, "names": names, "values": values}
            return [table for table in tree_tables(content, name, source) if table.header == names]
        case [*records] if any(isinstance(each, dict) and "seconds_elapsed" in each for each in records[:100]):
            # Sensor Logger's one list stands for its folder, which has a file per sensor.
            by_sensor: dict[str, list[Any]] = {}
            for record in (each for each in records if isinstance(each, dict)):
                by_sensor.setdefault(str(record.pop("sensor", name)), []).append(record)
            return [frame_table(pd.DataFrame(rows), sensor, source) for sensor, rows in by_sensor.items()]
    return tree_tables(content, name, source)
