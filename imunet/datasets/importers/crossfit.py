"""CrossFit: an array of 18 channels per set in `np_exercise_data`, and one per repetition in `np_reps_data`.

The watch vibrated to start each repetition, so their times are those of the cue and not of the movement.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from imunet.console import progress
from imunet.datasets.importers.parts import at_rate, damaged, filled, find
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.recording import Array, Recording, channels_of
from imunet.results import REST, Repetition
from imunet.text import read_text

DESCRIPTION = {
    "name": "crossfit",
    "unlabelled": "ignore",
    "source": "Soro, Brunner, Tanner & Wattenhofer, Sensors 19(3):714, 2019",
    "terms": "no licence stated",
}
RATE_HZ = 100.0
LABELS = {
    "Box jumps": "box_jump",
    "Burpees": "burpee",
    "Crunches": "sit_up",
    "Dead lifts": "kb_deadlift",
    "KB Press": "kb_press",
    "KB Squat press": "kb_thruster",
    "Null": REST,
    "Pull ups": "pull_up",
    "Push ups": "push_up",
    "Squats": "squat",
    "Wall balls": "wall_ball",
}
CHANNELS = [name for position in ("wrist", "ankle") for kind in ("acc", "gyr") for name in channels_of(position, kind)]
# Each watch also has three rows of orientation, which are left out.
ROWS = [*range(6), *range(9, 15)]
# Some sets end a few samples after a cue, which leaves a file too short to be a repetition.
SHORTEST_REPETITION_S = 0.5
# A last repetition shorter than this share of the others may have been cut off.
WHOLE_SHARE = 0.85


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    subjects = _subjects(find(source, "participant_ex_code_map.txt")[0])
    for path in progress(find(source, "np_exercise_data/*/*_[0-9]*.npy"), "Importing"):
        number = path.stem.rpartition("_")[2]
        if number not in subjects or path.parent.name not in LABELS:
            raise damaged(path, "is not a set of a known participant and exercise")
        subject, label = subjects[number], LABELS[path.parent.name]
        recording = at_rate(Recording(filled(_array(path)[ROWS].T, path), CHANNELS, RATE_HZ), 50.0)
        only_set = LabelledSet(subject, label) if label == REST else _counted(subject, label, path, recording)
        yield f"{subject}_{number}", recording, [only_set]


def _subjects(path: Path) -> dict[str, str]:
    """Who did each set, by the set's number."""
    try:
        sets = json.loads(read_text(path)).items()
        return {str(number): f"p{int(who.removeprefix('P')):02d}" for who, numbers in sets for number in numbers}
    except (ValueError, TypeError, AttributeError):
        raise damaged(path, "does not list the sets of P1, P2 and so on") from None


def _array(path: Path) -> Array:
    try:
        rows = np.load(path, allow_pickle=False)
    except (ValueError, EOFError):
        raise damaged(path, "is not an array of numbers") from None
    if rows.ndim != 2 or len(rows) != 18:
        raise damaged(path, f"has shape {rows.shape}, not 18 channels")
    return rows


def _counted(subject: str, label: str, path: Path, recording: Recording) -> LabelledSet:
    parts = find(path.parents[2] / "np_reps_data" / path.parent.name, f"{path.stem}_[0-9]*.npy")
    parts.sort(key=lambda part: int(part.stem.rpartition("_")[2]))
    edges_s = np.cumsum([0, *(_array(part).shape[1] / RATE_HZ for part in parts)]).clip(max=recording.duration_s)
    done = [each for each in map(Repetition, edges_s, edges_s[1:]) if each.duration_s >= SHORTEST_REPETITION_S]
    if not done:
        raise damaged(path, "has no whole repetition")
    is_partial = bool(done[-1].duration_s < WHOLE_SHARE * np.median([each.duration_s for each in done]))
    return LabelledSet(subject, label, reps=len(done), more={"partial": is_partial}, repetitions=done)
