"""CaRa: `<split>/<Action>/<Person>/<Session>/<time>_<Person>_<Action>_<count>.csv`, stamped on arrival."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from imunet.console import progress
from imunet.datasets.importers.parts import array_table, at_rate, find, numbers
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables
from imunet.recording import channels_of

DESCRIPTION = {
    "name": "cara",
    "unlabelled": "ignore",
    "source": "Nguyen et al., IEEE TPAMI 47(6), 2025; github.com/bbvisual/CaRaCount",
    "terms": "no licence stated",
}
HEADER = ["time (ms)", *channels_of("wrist", "acc"), *channels_of("wrist", "gyr")]
EXERCISES = {"crunch", "jumpingjack", "lunge", "pullup", "pushup", "skippingrope", "squat"}


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    paths = find(source, "[0-9]*_P[0-9]*_*_*[0-9].csv")
    for number, path in enumerate(progress(paths, "Importing")):
        _, subject, *action, reps = path.stem.lower().split("_")
        label = "".join(filter(str.isalnum, "".join(action)))
        recording = at_rate(from_tables([array_table(numbers(path, 7), HEADER, path)], str(path), options), 50.0)
        split = next((part for part in reversed(path.parts) if part in ("train", "val", "test")), "")
        more = {"kind": "exercise" if label in EXERCISES else "other", "action_split": split}
        yield (
            f"{subject}_{number:04d}",
            replace(recording, gaps=()),
            [LabelledSet(subject, label, reps=int(reps), more=more)],
        )
