"""UCI HAPT: the `RawData` folder, with acceleration in g and labels as sample numbers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from imunet.console import progress
from imunet.datasets.importers.parts import find, numbers
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.recording import GRAVITY_MS2, Recording, channels_of

DESCRIPTION = {
    "name": "hapt",
    "unlabelled": "ignore",
    "source": "Reyes-Ortiz et al., Neurocomputing 171, 2016; UCI HAPT",
    "terms": "cite the authors; no commercial use",
}
RATE_HZ = 50.0
# Higher numbers are transitions between postures, which stay unlabelled.
ACTIVITIES = {1: "walking", 2: "stairs_up", 3: "stairs_down", 4: "sitting", 5: "standing", 6: "lying"}


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    paths = find(source, "acc_exp[0-9][0-9]_user[0-9][0-9].txt")
    labels = numbers(paths[0].with_name("labels.txt"), 5).astype(int).tolist()
    for path in progress(paths, "Importing"):
        name = path.stem.removeprefix("acc_")
        samples = np.hstack([GRAVITY_MS2 * numbers(path, 3), numbers(path.with_name(f"gyro_{name}.txt"), 3)])
        sets = [
            LabelledSet(f"u{user:02d}", ACTIVITIES[activity], (first - 1) / RATE_HZ, last / RATE_HZ)
            for experiment, user, activity, first, last in labels
            if name.startswith(f"exp{experiment:02d}") and activity in ACTIVITIES
        ]
        yield (
            name,
            Recording(samples, channels_of("waist", "acc") + channels_of("waist", "gyr"), RATE_HZ),
            sets,
        )
