"""muvr: a file per set, whose rows are `group,exercise,[[intensity,]weight,reps,]x,y,z` in thousandths of g.

The files state neither where the watch was worn, nor its rate, nor its sign. All three are inferred.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from imunet.console import progress
from imunet.datasets.importers.parts import damaged, find
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.recording import GRAVITY_MS2, Recording, channels_of
from imunet.text import read_text

DESCRIPTION = {
    "name": "muvr",
    "unlabelled": "ignore",
    "source": "github.com/muvr/muvr-training-data (2015)",
    "terms": "no licence stated",
}
RATE_HZ = 50.0
UNLABELLED = ("", "x")


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    # One lifter logged the visits in `labelled`. Nothing says who did the sets of September.
    september = sorted(source.rglob("18-09-15-triceps-biceps-lateral/[!.]*.csv"))
    files = [(path, "unknown", "sept", number) for number, path in enumerate(september)]
    for path in find(source, "labelled/*/jan-[0-9]*/[0-9]*.csv"):
        session = path.parents[1].name + path.parent.name.removeprefix("jan-")
        files.append((path, "s0", session, int(path.stem)))
    seen = set()
    for path, subject, session, number in progress(files, "Importing"):
        label, reps, recording = _read(path)
        # A copy of a set would pass for the same exercise done on another day.
        if label not in UNLABELLED and (content := recording.samples.tobytes()) not in seen:
            seen.add(content)
            only_set = LabelledSet(subject, label, reps=reps, more={"session": session})
            yield f"{session}_{number:02d}", recording, [only_set]


def _read(path: Path) -> tuple[str, int | None, Recording]:
    rows = [row for row in csv.reader(read_text(path).splitlines()) if row]
    try:
        milli_g = np.array([row[-3:] for row in rows], float)
        _, exercise, *logged = rows[0][:-3]
    except (ValueError, IndexError):
        raise damaged(path, "does not have rows of group, exercise and x, y, z") from None
    reps = int(logged[-1]) if logged and logged[-1].isdecimal() else 0
    recording = Recording(-GRAVITY_MS2 / 1000 * milli_g, channels_of("wrist", "acc"), RATE_HZ, str(path))
    return exercise.replace("-", "_"), reps or None, recording
