"""What the importers of public data sets share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.containers import read_tables
from imunet.readers.tables.table import Table, frame_table
from imunet.recording import Array, Recording
from imunet.signals.resampling import resample


def find(source: Path, pattern: str) -> list[Path]:
    found = sorted(path for path in source.rglob(pattern) if not path.name.startswith("."))
    if not found:
        raise ImunetError(f"{source}: holds no {pattern}. Give the folder that the authors' download unpacks to.")
    return found


def damaged(path: Path, fault: str) -> ImunetError:
    return ImunetError(f"{path}: {fault}. Download it again.")


def numbers(path: Path, columns: int) -> Array:
    """A file's rows of numbers, which must have this many columns."""
    table = read_tables(path)[0]
    if table.cells.shape[1] != columns:
        raise damaged(path, f"has {table.cells.shape[1]} columns, not {columns}")
    rows = np.column_stack([table.numbers(column) for column in table.cells])
    return rows[np.isfinite(rows).all(axis=1)]


def array_table(rows: Array, header: list[str], source: object) -> Table:
    return frame_table(pd.DataFrame(rows, columns=header), "", str(source))


def filled(samples: Array, path: Path) -> Array:
    """The samples with their missing values interpolated."""
    whole = pd.DataFrame(samples).interpolate(limit_direction="both").to_numpy()
    if len(whole) == 0 or not np.isfinite(whole).all():
        raise damaged(path, "has a sensor without values")
    return whole


def at_rate(recording: Recording, rate_hz: float) -> Recording:
    return replace(recording, samples=resample(recording.samples, recording.rate_hz, rate_hz), rate_hz=rate_hz)
