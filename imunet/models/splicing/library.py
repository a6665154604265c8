"""The real movement that training scenes are spliced from. Signals are `[time, 6]`."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from imunet.console import progress
from imunet.counting.learned import HEAD_RATE_HZ, head_input
from imunet.datasets.dataset import Dataset
from imunet.models.splicing.alignment import divide_into_repetitions
from imunet.models.splicing.trimming import locate_repetitions
from imunet.recording import Array
from imunet.results import REST
from imunet.training.store import MappedList

SHORTEST_PIECE = round(2 * HEAD_RATE_HZ)
# People often start a little before a set's label, or go on after it.
REST_MARGIN = round(1.5 * HEAD_RATE_HZ)


@dataclass(frozen=True)
class CountedSet:
    """A set with what surrounded it.

    Attributes:
        reps: NaN if nobody counted it, and its repetitions are unclear.
        edges: The rows between its repetitions, if they are clear.
        is_exercise: False for a repeated movement that is labelled as rest, such as clapping.
        person: Who did it, and in which data set.
    """

    samples: Array
    reps: float
    before: Array
    after: Array
    edges: Array | None
    has_gyroscope: bool
    is_exercise: bool
    weight: float
    label: str = ""
    person: str = ""


@dataclass(frozen=True)
class Movement:
    samples: Array
    weight: float


@dataclass
class Library:
    """`rests` lie between sets. `others` are everyday movement that may well be rhythmic, such as walking."""

    sets: MappedList[CountedSet] = field(default_factory=MappedList)
    rests: MappedList[Movement] = field(default_factory=MappedList)
    others: MappedList[Movement] = field(default_factory=MappedList)


def build_library(datasets: Iterable[Dataset], for_finder: bool = False) -> Library:
    """The counting head takes counted sets as they are cut, and recordings without any count as `others`.

    The finder learns where sets are. So it takes sets without a count too, and loosely cut ones without their set-up.
    Its `others` are the recordings that hold only rest, and repeated movements labelled as rest are among its sets.
    """
    library = Library()
    for dataset in datasets:
        for name in progress(dataset.recordings, f"Dividing {dataset.name} into repetitions"):
            _shelve(library, dataset, name, for_finder)
    return library


def _shelve(library: Library, dataset: Dataset, name: str, for_finder: bool) -> None:
    recording, timeline = dataset.read(name), dataset.timeline(name)
    imus = head_input(recording)
    cuts = np.round(timeline.starts_s * HEAD_RATE_HZ).astype(int)
    pieces = np.split(imus, cuts[1:], axis=-1)
    sets = dataset.sets(name)
    reps_of = dict(zip(zip(sets["start_s"], sets["end_s"], strict=True), sets["reps"], strict=True))
    ends_s = [*timeline.starts_s[1:], recording.duration_s]
    person = f"{dataset.name} {sets['subject'].iloc[0]}"
    is_everyday = for_finder and bool((sets["label"] == REST).all())

    def piece(index: int, imu: int) -> Array:
        samples = pieces[index][imu].T.copy()
        return samples if samples[:, 3:].any() or len(samples) < 2 else _with_tilt_rate(samples)

    def rest(index: int, imu: int) -> Array:
        is_rest = 0 <= index < len(pieces) and timeline.labels[index] == REST
        return piece(index, imu) if is_rest else np.empty((0, 6), np.float32)

    for index, label in enumerate(timeline.labels):
        if label is None or pieces[index].shape[-1] < SHORTEST_PIECE:
            continue
        # Of several IMUs, the one that moves most is surely part of the exercise.
        imu = int(pieces[index][:, :3].var(axis=-1).sum(axis=-1).argmax())
        samples, reps = piece(index, imu), reps_of.get((timeline.starts_s[index], ends_s[index]), np.nan)
        is_exercise = label != REST
        is_set = (reps >= 2 or (is_exercise and np.isnan(reps))) if for_finder else (reps >= 2 and is_exercise)
        if is_set:
            before, after = rest(index - 1, imu)[REST_MARGIN:], rest(index + 1, imu)[:-REST_MARGIN]
            about = bool(pieces[index][imu, 3:].any()), is_exercise, dataset.weight, label, person
            library.sets.append(_divided(CountedSet(samples, reps, before, after, None, *about), may_trim=for_finder))
        elif not is_exercise and not is_everyday:
            if len(inner := samples[REST_MARGIN:-REST_MARGIN]) >= SHORTEST_PIECE:
                library.rests.append(Movement(inner, dataset.weight))
        elif sets["reps"].isna().all():
            library.others.append(Movement(samples, dataset.weight))


def _divided(whole: CountedSet, may_trim: bool) -> CountedSet:
    """With its repetitions marked, if they are clear. A set without rest around it may have its set-up inside."""
    reps = None if np.isnan(whole.reps) else int(whole.reps)
    may_be_loose = may_trim and not len(whole.before) and not len(whole.after)
    if may_be_loose and (edges := locate_repetitions(whole.samples, reps)) is not None:
        before, samples, after = np.split(whole.samples, [int(edges[0]), int(edges[-1]) + 1])
        return replace(whole, samples=samples, reps=len(edges) - 1, before=before, after=after, edges=edges - edges[0])
    return replace(whole, edges=divide_into_repetitions(whole.samples, reps, may_be_loose)) if reps else whole


def _with_tilt_rate(samples: Array) -> Array:
    """Stand in for a missing gyroscope with the rate at which gravity turns.

    Without it, the head could tell data sets apart by their sensors, and learn other habits for each.
    """
    posture = gaussian_filter1d(samples[:, :3], 0.15 * HEAD_RATE_HZ, axis=0, mode="nearest")
    up = posture / np.linalg.norm(posture, axis=1, keepdims=True).clip(min=5.0)
    return np.hstack([samples[:, :3], np.cross(np.gradient(up, axis=0) * HEAD_RATE_HZ, up)]).astype(np.float32)
