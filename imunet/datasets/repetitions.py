"""Reading `repetitions.csv`, which gives the start and end of single repetitions."""

import numpy as np

from imunet.datasets.annotations import SPELLINGS, as_seconds
from imunet.datasets.dataset import Dataset
from imunet.datasets.locating import locate_recordings
from imunet.errors import Fault, refuse
from imunet.readers.tables import cells
from imunet.readers.tables.records import read_records
from imunet.recording import Array

TIMES = ("start_s", "end_s")
# Times are rounded when they are written, and a repetition may be cut short with its recording.
OVERLAP_S, OVERHANG_S = 0.05, 1.0


def read_repetitions(dataset: Dataset) -> dict[str, Array]:
    """`[repetition, start or end]` in order, for each of its recordings that has any."""
    path = dataset.folder / "repetitions.csv"
    if dataset.origin[0] == "memory" or not path.is_file():
        return {}
    text = read_records(path, ("recording", *TIMES), (), SPELLINGS)
    decimal = cells.decimal_mark(each for name in TIMES for each in text[name])
    rows = text.assign(**{name: as_seconds(text[name], decimal) for name in TIMES})
    names = {dataset.path(name): name for name in dataset.recordings}
    rows["recording"] = rows["recording"].map(locate_recordings(rows, dataset.folder / "recordings", path)).map(names)
    faults: list[Fault] = []
    stated: dict[str, Array] = {}
    for name, own in rows.sort_values("start_s").groupby("recording"):
        start_s, end_s = (stated.setdefault(str(name), own[list(TIMES)].to_numpy(float))).T
        duration_s = dataset.contents[str(name)].duration_s
        checks = {
            "needs a start and a later end, in seconds from the recording's start.": ~(
                (start_s >= 0) & (start_s < end_s)
            ),
            f"ends after its recording, which lasts {duration_s:.1f} s. Correct it.": end_s > duration_s + OVERHANG_S,
            "overlaps the repetition before it. Correct one of them.": start_s < np.r_[0, end_s[:-1]] - OVERLAP_S,
        }
        faults += [(line, fault) for fault, is_wrong in checks.items() for line in own.index[is_wrong]]
    refuse(faults, path)
    return stated
