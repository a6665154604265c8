"""What a model made of one recording, set against the truth. Every score is computed from these."""

from collections import Counter as Tally
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from imunet.console import progress
from imunet.counting.methods import Counter, count_set
from imunet.datasets.dataset import UNLABELLED, Dataset
from imunet.recording import Array, Recording, positions_of
from imunet.results import OTHER, REST, ExerciseSet
from imunet.runtime.inputs import check_gravity, model_signal
from imunet.runtime.model import Model
from imunet.runtime.sets import choose_counter, counted_sets
from imunet.text import same_labels

LEAST_OVERLAP = 0.5


@dataclass(frozen=True)
class TrueSet:
    """A labelled set. `counted` is its count with the boundaries given; `found` is the reported set it matches."""

    label: str
    start_s: float
    end_s: float
    reps: int | None = None
    counted: int | None = None
    found: ExerciseSet | None = None

    @property
    def miscount(self) -> float | None:
        """How far off its reported count is: infinite if it was not found, and None if nobody counted it."""
        if self.reps is None:
            return None
        return abs(self.found.reps - self.reps) if self.found else np.inf


@dataclass(frozen=True)
class Outcome:
    """`frames` holds the number of samples for each (true, predicted) pair of labels."""

    recording: str
    subject: str
    duration_s: float
    true_sets: tuple[TrueSet, ...]
    reported: tuple[ExerciseSet, ...] = ()
    false_sets: tuple[ExerciseSet, ...] = ()
    frames: tuple[tuple[str, str, int], ...] = ()

    def taken_for(self, true: TrueSet) -> ExerciseSet | None:
        """The reported set that matches a true one, or else the one that covers most of it."""
        covering = [each for each in self.reported if _shared_s(each, true.start_s, true.end_s) > 0]
        return true.found or max(covering, key=lambda each: _shared_s(each, true.start_s, true.end_s), default=None)


def run_model(model: Model | None, method: str, dataset: Dataset, lost: str | None = None) -> list[Outcome]:
    """Analyse every recording, less the IMU at position `lost`. Without a classifier, only count the true sets."""
    if model and model.info.classifier and dataset.has_windows:
        return _run_on_windows(model, dataset, lost)
    counter, outcomes = choose_counter(method, model), []
    spelling = dataset_spelling(model, dataset) if model and model.info.classifier else None
    for name in progress(dataset.recordings, f"Evaluating on {dataset.name}"):
        recording = _without(dataset.read(name), lost)
        reported = counted_sets(recording, model, method) if model and model.info.classifier else None
        outcomes.append(judge(dataset, name, recording, reported, counter, spelling))
    return outcomes


def dataset_spelling(model: Model, dataset: Dataset) -> dict[str, str]:
    """What the data set calls each label of the model's that it has. From array to array, only the same will do."""
    info = model.classifier
    exactly = dataset.has_windows and info.window_rate_hz is not None
    own = same_labels(info.names, dataset.labels, exactly)
    return same_labels([REST, OTHER], set(dataset.labels) - set(own.values()), exactly) | own


def _without(recording: Recording, position: str | None) -> Recording:
    kept = [name for name in recording.channels if positions_of([name]) != [position]]
    return recording if position is None else replace(recording, samples=recording.columns(kept), channels=kept)


def _run_on_windows(model: Model, dataset: Dataset, lost: str | None) -> list[Outcome]:
    """Each window gets one label, as from `Model.predict`."""
    info, rows = model.classifier, dataset.annotations[["recording", "subject", "label", "end_s"]]
    windows = [_without(dataset.read(name), lost) for name in rows["recording"]]
    if windows[0].has_gravity != info.has_gravity:
        check_gravity(windows[0], info)
    readings = model._read_signals(
        [model_signal(each, info).T for each in windows], [each.mounting for each in windows]
    )
    guesses, spelling, outcomes = model._labels_of(readings).astype(str).tolist(), dataset_spelling(model, dataset), []
    # Every window weighs the same, however much of it was padding.
    samples = max(round(each.duration_s * each.rate_hz) for each in dataset.contents.values())
    for (name, subject, label, length_s), guess, reading in zip(rows.to_numpy(), guesses, readings, strict=True):
        confidence = float(reading.probabilities[info.labels.index(guess)]) if guess in info.labels else np.nan
        found = ExerciseSet(spelling.get(guess, guess), 0.0, length_s, confidence)
        is_right, reported = found.label == label, () if found.label == REST else (found,)
        true_sets = () if label == REST else (TrueSet(label, 0.0, length_s, found=found if is_right else None),)
        frames = ((label, found.label, samples),)
        outcomes.append(Outcome(name, subject, length_s, true_sets, reported, () if is_right else reported, frames))
    return outcomes


def judge(
    dataset: Dataset,
    name: str,
    recording: Recording,
    reported: list[ExerciseSet] | None,
    counter: Counter | None,
    spelling: Mapping[str, str] | None = None,
) -> Outcome:
    """`spelling` is from `dataset_spelling`. Without it, the reported labels are taken for all that there are."""
    rows = dataset.sets(name)
    if reported:
        spelling = same_labels((each.label for each in reported), dataset.labels) if spelling is None else spelling
        reported = [replace(each, label=spelling.get(each.label, each.label)) for each in reported]
    unmatched = list(reported or ())
    true_sets = []
    scored = rows[(rows["label"] != REST) & (rows["reps"] != 1)]
    for label, start_s, end_s, reps in scored[["label", "start_s", "end_s", "reps"]].itertuples(index=False):
        matches = (each for each in unmatched if each.label == label and overlap(each, start_s, end_s) >= LEAST_OVERLAP)
        if found := next(matches, None):
            unmatched.remove(found)
        if np.isnan(reps):
            true_sets.append(TrueSet(label, start_s, end_s, found=found))
        else:
            counted = None if counter is None else len(count_set(counter, recording, start_s, end_s))
            true_sets.append(TrueSet(label, start_s, end_s, int(reps), counted, found))
    about = (name, rows["subject"].iloc[0], recording.duration_s, tuple(true_sets))
    if reported is None:
        return Outcome(*about)
    labels = list(dict.fromkeys([REST, *dataset.labels, *(each.label for each in reported)]))
    time_s = recording.time_s
    truth, predicted = dataset.timeline(name).classes_at(time_s, labels), np.zeros(len(time_s), int)
    for each in reported:
        predicted[_rows(time_s, each)] = labels.index(each.label)
    # A set that lies mostly where the truth is unknown is neither right nor wrong.
    false_sets = [each for each in unmatched if _mostly(truth[_rows(time_s, each)] != UNLABELLED)]
    known = truth != UNLABELLED
    pairs = Tally(zip(truth[known].tolist(), predicted[known].tolist(), strict=True))
    frames = tuple((labels[true], labels[guess], samples) for (true, guess), samples in pairs.items())
    return Outcome(*about, tuple(reported), tuple(false_sets), frames)


def overlap(found: ExerciseSet, start_s: float, end_s: float) -> float:
    """Intersection over union."""
    return _shared_s(found, start_s, end_s) / (max(found.end_s, end_s) - min(found.start_s, start_s))


def _shared_s(found: ExerciseSet, start_s: float, end_s: float) -> float:
    return max(0.0, min(found.end_s, end_s) - max(found.start_s, start_s))


def _rows(time_s: Array, found: ExerciseSet) -> slice:
    return slice(*np.searchsorted(time_s, [found.start_s, found.end_s]))


def _mostly(flags: Array) -> bool:
    return bool(2 * flags.sum() > len(flags))
