"""WISDM: `raw/watch/<accel|gyro>/data_<subject>_<accel|gyro>_watch.txt`, with rows of `subject,activity,ns,x,y,z;`."""

import io
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from imunet.console import log, progress
from imunet.datasets.importers.parts import array_table, at_rate, damaged, find
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables
from imunet.readers.tables.table import Table
from imunet.recording import channels_of
from imunet.text import read_text

DESCRIPTION = {
    "name": "wisdm",
    "unlabelled": "ignore",
    "source": "Weiss, Yoneda & Hayajneh, IEEE Access 7, 2019; UCI WISDM Smartphone and Smartwatch",
    "terms": "no licence stated in the copy used",
}
FIRST_SUBJECT = 1600
ACTIVITIES = {
    "A": "walking",
    "B": "jogging",
    "C": "stairs",
    "D": "sitting",
    "E": "standing",
    "F": "typing",
    "G": "brushing_teeth",
    "H": "eating_soup",
    "I": "eating_chips",
    "J": "eating_pasta",
    "K": "drinking",
    "L": "eating_sandwich",
    "M": "kicking_ball",
    "O": "playing_catch",
    "P": "dribbling",
    "Q": "writing",
    "R": "clapping",
    "S": "folding_clothes",
}


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    # The download has features of the same names beside `raw`.
    for path in progress(find(source, "raw/watch/accel/data_16[0-9][0-9]_accel_watch.txt"), "Importing"):
        subject = f"s{int(path.name.split('_')[1]) - FIRST_SUBJECT:02d}"
        acc = _activities(path, "acc")
        gyr = _activities(path.parents[1] / "gyro" / path.name.replace("accel", "gyro"), "gyr")
        for label, table in acc.items():
            # A few of the published activities lack a sensor, or have a broken clock.
            try:
                recording = from_tables([table, gyr[label]] if label in gyr else [table], f"{path}, {label}", options)
                recording.sensor("wrist", "gyr")
            except ImunetError:
                log.warning("%s: skipped %s, as its two sensors do not fit on one clock.", path, label)
                continue
            yield f"{subject}_{label}", at_rate(recording, 20.0), [LabelledSet(subject, label)]


def _activities(path: Path, kind: str) -> dict[str, Table]:
    header = ["time_s", *channels_of("wrist", kind)]
    try:
        text = io.StringIO(read_text(path).replace(";", ""))
        rows = pd.read_csv(text, names=["subject", "activity", *header], dtype=dict.fromkeys(header, float))
        rows["time_s"] /= 1e9
        return {
            ACTIVITIES[code]: array_table(own[header].to_numpy(), header, path)
            for code, own in rows.groupby("activity")
        }
    except (KeyError, ValueError):
        raise damaged(path, "does not have rows of subject, activity, time and x, y, z") from None
