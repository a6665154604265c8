"""uLift: a file per session, in which rows of type -1 and -2 mark each set, and a small file per set."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from imunet.console import progress
from imunet.datasets.importers.parts import array_table, at_rate, find, numbers
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables
from imunet.text import read_text

DESCRIPTION = {
    "name": "ulift",
    "unlabelled": "rest",
    "source": "Lim, Oh & Choi, IEEE Access 12, 2024; github.com/JeiKeiLim/uLift-dataset",
    "terms": "no licence stated; the authors ask for a citation",
}
HEADER = ["time (ms)", "wrist_acc_x", "wrist_acc_y", "wrist_acc_z"]
SAMPLE, SET_START, SET_END = 1, -1, -2


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    sessions = find(source, "*_whole.csv")
    people = sorted({path.parent for path in sessions})
    for path in progress(sessions, "Importing"):
        subject = f"s{people.index(path.parent):02d}"
        visit = [each for each in sessions if each.parent == path.parent].index(path)
        rows = numbers(path, 5)
        samples = rows[rows[:, 0] == SAMPLE, 1:]
        recording = at_rate(from_tables([array_table(samples, HEADER, path)], str(path), options), 50.0)
        starts_s, ends_s = ((rows[rows[:, 0] == mark, 1] - samples[0, 0]) / 1000 for mark in (SET_START, SET_END))
        infos = sorted(path.parent.glob(path.name.replace("whole.csv", "segment*_[0-9][0-9].info")))
        if not len(starts_s) == len(ends_s) == len(infos):
            raise ImunetError(
                f"{path}: marks {len(starts_s)} sets but has {len(infos)} .info files. Download it again."
            )
        sets = []
        for info, start_s, end_s in zip(infos, starts_s, ends_s, strict=True):
            label, reps = read_text(info).strip().split(",")[-2:]
            sets.append(LabelledSet(subject, label.lower(), max(0.0, start_s), end_s, int(reps)))
        # The published figures treat the few Bluetooth silences as dropouts, not as gaps.
        yield f"{subject}_{visit:02d}", replace(recording, gaps=()), sets
