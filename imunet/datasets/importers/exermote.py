"""Exermote: `RawData/<time> Individual <n>.csv`, a workout at 10 Hz whose rows say what the app's cue asked for.

An iPhone on the upper arm is the `Device`. Of the six beacons only those on the hands are kept.
"""

import io
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.console import progress
from imunet.datasets.importers.parts import damaged, filled, find
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.recording import GRAVITY_MS2, Array, Recording, channels_of
from imunet.results import Repetition
from imunet.signals.filters import runs
from imunet.text import read_text

DESCRIPTION = {
    "name": "exermote",
    "unlabelled": "rest",
    "source": "github.com/Lausbert/Exermote (2017)",
    "terms": "no licence stated",
}
RATE_HZ = 10.0
SENSORS = [("upper_arm", "acc"), ("upper_arm", "gyr"), ("right_hand", "acc"), ("left_hand", "acc")]
BETWEEN_REPETITIONS, BETWEEN_SETS = "break", "setbreak"
LABELS = {"situp": "sit_up"}


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    channels = [name for sensor in SENSORS for name in channels_of(*sensor)]
    visits = Counter[str]()
    for path in progress(find(source, "RawData/* Individual [0-9]*.csv"), "Importing"):
        subject = f"s{path.stem.split()[-1]}"
        try:
            table = pd.read_csv(io.StringIO(read_text(path)), low_memory=False)
            samples, cues = _samples(table), table["exerciseType"].str.lower().fillna(BETWEEN_SETS).to_numpy()
        except (KeyError, ValueError):
            raise damaged(path, "lacks the columns of an Exermote workout") from None
        recording = Recording(filled(samples, path), channels, RATE_HZ)
        yield f"{subject}_{visits[subject]:02d}", recording, list(_sets(subject, cues))
        visits[subject] += 1


def _samples(table: pd.DataFrame) -> Array:
    def axes(device: str, quantity: str) -> Array:
        return table[[f"{device}: {axis}{quantity}" for axis in "xyz"]].to_numpy(float)

    # Core Motion gives gravity apart, in g, and with the opposite sign.
    arm = -GRAVITY_MS2 * (axes("Device", "Gravity") + axes("Device", "Acceleration"))
    hands = [axes(hand, "Acceleration") for hand in ("Right Hand", "Left Hand")]
    return np.hstack([arm, axes("Device", "RotationRate"), *hands])


def _sets(subject: str, cues: Array) -> Iterator[LabelledSet]:
    spans = [
        (cues[start], Repetition(start / RATE_HZ, stop / RATE_HZ)) for start, stop in zip(*runs(cues), strict=True)
    ]
    for cue, same in groupby((span for span in spans if span[0] != BETWEEN_REPETITIONS), key=lambda span: span[0]):
        if cue != BETWEEN_SETS:
            done = [repetition for _, repetition in same]
            label = LABELS.get(cue, cue)
            yield LabelledSet(subject, label, done[0].start_s, done[-1].end_s, len(done), repetitions=done)
