"""Writing recordings and data-set folders in the native layout."""

import re
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from imunet.errors import ImunetError
from imunet.files import PathLike, atomic_path, write_text
from imunet.readers.tables.cells import spreadsheet_csv
from imunet.recording import Recording, positions_of
from imunet.results import Repetition

# Windows opens a device for these names, whatever their ending.
WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.I)


@dataclass(frozen=True)
class LabelledSet:
    """One row of `annotations.csv`. Without times it is the whole recording.

    Attributes:
        more: Further columns.
        repetitions: Their times where the source has them, for `repetitions.csv`.
    """

    subject: str
    label: str
    start_s: float | None = None
    end_s: float | None = None
    reps: int | None = None
    more: Mapping[str, object] = field(default_factory=dict)
    repetitions: Sequence[Repetition] = ()


Item = tuple[str, Recording, list[LabelledSet]]


def write_recording(recording: Recording, path: PathLike) -> None:
    """Write native CSV or Parquet, by the path's ending. A gap is written as missing rows, and a lost IMU as NaN."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise ImunetError(f"{path}: cannot tell the format to write. End the name in .csv or .parquet.")
    names = list(recording.channels)
    if not recording.has_gravity:
        names = [name[:-6] + "_linacc" + name[-2:] if name[-6:-1] == "_acc_" else name for name in names]
    table = pd.DataFrame(recording.samples, columns=names, copy=True)
    for position, start_s, end_s in recording.lost_imus:
        own = np.flatnonzero([positions_of([name]) == [position] for name in recording.channels])
        table.iloc[round(start_s * recording.rate_hz) : round(end_s * recording.rate_hz), own] = np.nan
    table.insert(0, "time_s", np.round(recording.time_s, 6))
    is_real = np.ones(len(table), bool)
    for start_s, end_s in recording.gaps:
        is_real[round(start_s * recording.rate_hz) : round(end_s * recording.rate_hz)] = False
    table = table[is_real]
    with atomic_path(path) as scratch:
        if suffix == ".csv":
            table.to_csv(scratch, index=False)
        else:
            table.to_parquet(scratch, index=False)


def write_dataset(out: PathLike, items: Iterable[Item], description: Mapping[str, str]) -> None:
    """Write named recordings and their sets. The folder appears whole or not at all."""
    out = Path(out).resolve()
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise ImunetError(f"{out}: already exists. Choose a new folder, or remove this one first.")
    scratch = out.with_name(f".{out.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        rows, repetitions, taken = [], [], set[str]()
        for wanted, recording, sets in items:
            name = _file_name(wanted, taken)
            write_recording(recording, scratch / "recordings" / f"{name}.parquet")
            for each in sets:
                row = {key: value for key, value in vars(each).items() if key not in ("more", "repetitions")}
                worn = {"mounting": recording.mounting} if recording.mounting else {}
                rows.append({"recording": name, **row, **worn, **each.more})
                repetitions += [{"recording": name, **done.to_dict()} for done in each.repetitions]
        if not rows:
            raise ImunetError(f"{out}: found no labelled recordings to write. Check the source folder.")
        table = pd.DataFrame(rows).astype({"reps": "Int64"}).round(3)
        write_text(scratch / "annotations.csv", spreadsheet_csv(table))
        if repetitions:
            write_text(scratch / "repetitions.csv", spreadsheet_csv(pd.DataFrame(repetitions)))
        write_text(scratch / "dataset.yaml", yaml.safe_dump({"format_version": 1, **description}, sort_keys=False))
        _move_into_place(scratch, out)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_into_place(scratch: Path, out: Path) -> None:
    """An empty folder is filled rather than replaced: Windows refuses that, and it may be somebody's working folder."""
    if not out.exists():
        scratch.rename(out)
        return
    # Until it has annotations, the folder is no data set.
    for path in sorted(scratch.iterdir(), key=lambda path: path.name == "annotations.csv"):
        path.rename(out / path.name)


def _file_name(wanted: str, taken: set[str]) -> str:
    """A name that is safe on any file system, and not yet used."""
    name = safe = re.sub(r"[^\w-]+", "_", wanted).strip("_-") or "recording"
    if WINDOWS_DEVICE.fullmatch(name):
        name = safe = f"{name}_"
    while name.casefold() in taken:
        name = f"{safe}_{len(taken)}" if name == safe else f"{name}_"
    taken.add(name.casefold())
    return name
