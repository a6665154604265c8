"""ml4b: `Testdaten/<label>/<export>/WristMotion.csv`, an Apple Watch's Sensor Logger export per set."""

import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from imunet.console import progress
from imunet.datasets.importers.parts import at_rate, find
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.readers.reading import read

DESCRIPTION = {
    "name": "ml4b",
    "unlabelled": "ignore",
    "source": "github.com/manmago/ml4b-project, data/Testdaten (2026)",
    "terms": "no licence stated",
}
# The exports in this folder are of several exercises, and each begins with its own.
MIXED_FOLDER = "Uncertain"
LABELS = {
    "biceps_curls": "biceps_curl",
    "butterlfy": "chest_fly",
    "push_ups": "push_up",
    "reversed_butterfly": "reverse_fly",
    "rows": "row",
    "triceps_extensions": "triceps_extension",
    "ueberzug": "pullover",
}


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    for number, path in enumerate(progress(find(source, "Testdaten/*/*/WristMotion.csv"), "Importing")):
        folder, export = path.parts[-3:-1]
        name = (re.split(r"_\d+x|-\d{4}", export)[0] if folder == MIXED_FOLDER else folder).lower()
        # Not every export has the Metadata.csv that tells the sign.
        whole = read(path, **asdict(replace(options, apple_sign=True, position="wrist")))
        inertial = replace(whole, samples=whole.columns(whole.inertial_channels), channels=whole.inertial_channels)
        yield f"set{number:02d}", at_rate(inertial, 50.0), [LabelledSet("unknown", LABELS.get(name, name))]
