"""Clemson: `P<subject>/<gait>/` holds wrist, hip and ankle acceleration in g, and `steps.txt` with a line per step."""

from collections.abc import Iterator
from pathlib import Path

from imunet.console import progress
from imunet.datasets.importers.parts import find, numbers
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.recording import GRAVITY_MS2, Recording, channels_of
from imunet.text import read_text

DESCRIPTION = {
    "name": "clemson",
    "unlabelled": "ignore",
    "source": "Mattfeld, Jesch & Hoover, IEEE BIBM 2017; step totals as in Koffman et al., doi 10.1123/jmpb.2024-0008",
    "terms": "no licence stated",
}
RATE_HZ = 15.0
# The third gait, irregular, is mostly standing at a table.
GAITS = ("regular", "semiregular")


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    for path in progress(find(source, "P[0-9][0-9][0-9]_*.txt"), "Importing"):
        person, _, gait = path.stem.lower().partition("_")
        if gait in GAITS:
            subject = f"p{int(person[1:]):02d}"
            recording = Recording(GRAVITY_MS2 * numbers(path, 9)[:, :3], channels_of("wrist", "acc"), RATE_HZ)
            # A shift of the foot counts as a step.
            steps = sum(bool(line.strip()) for line in read_text(path.with_name("steps.txt")).splitlines())
            yield f"{subject}_{gait}", recording, [LabelledSet(subject, f"walk_{gait}", more={"steps": steps})]
