"""Settling whether a model's sets are found by the finder, by its own labels, or by both."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError, listing
from imunet.recording import Array, Recording, sensors_of
from imunet.results import REST
from imunet.runtime.finder_outputs import finder_frames
from imunet.runtime.inputs import finder_input
from imunet.runtime.metadata import FindBy, Task
from imunet.runtime.model import shipped_model
from imunet.runtime.provenance import SHIPPED_FINDER
from imunet.training.config import Config
from imunet.training.counters import AUTO, DISTANCE_HEAD, counter_name, open_counter
from imunet.training.dataset_statistics import measure_sets

TRIED_PER_LABEL = 6
LONGEST_TRIED_S = 60.0
# The finder is used if it finds at least this share of the sets of every label.
LEAST_FOUND = 0.6
WITHOUT_REST = (
    "The data has no `rest`, so the model %s. To analyse whole workouts, add recordings with rest, "
    "or give up what the finder misses with decoding.find_by=repetition."
)


def choose_find_by(config: Config, task: Task, datasets: Sequence[Dataset], training: Sequence[Dataset]) -> FindBy:
    asked = config.decoding.find_by
    if config.counter == DISTANCE_HEAD and not config.model.counts:
        raise ImunetError("counter: `distance` needs a distance head. Train `tcn-distance` or `lstm-distance`.")
    if config.counter != AUTO or config.model.counts:
        name = counter_name(config, task)
        is_finder = bool((counter := open_counter(name)) and counter.has_finder)
        if asked != "auto" and is_finder == (asked == "labels"):
            raise ImunetError(
                f"decoding.find_by: `{asked}` needs {'another counter than ' * is_finder}a finder, but the counter "
                f"is `{name}`. Change one of them."
            )
        asked = "labels" if not is_finder else "both" if asked == "auto" else asked
    can_find = task.has_gravity and any(kind == "acc" for _, kind in sensors_of(task.channels))
    if asked in ("repetition", "both") and not can_find:
        raise ImunetError("decoding.find_by: the finder needs an accelerometer with gravity. Set it to `labels`.")
    if asked == "labels" or not can_find or (asked == "auto" and not _finder_suits(config, task, datasets, training)):
        return "labels"
    return "both" if REST in task.labels and asked != "repetition" else "repetition"


def _finder_suits(config: Config, task: Task, datasets: Sequence[Dataset], training: Sequence[Dataset]) -> bool:
    if any(each.has_windows for each in datasets):
        return False
    if seen := _tested_but_seen(task):
        log.info("The finder has seen the test subjects %s, so the model goes by its own labels.", listing(seen))
        return False
    if config.model.is_network and REST in task.labels and _pauses_outlast_holds(training):
        log.info("The sets have long pauses, so the model goes by its own labels.")
        return False
    if missed := [name for name, share in _found(task, training).items() if share < LEAST_FOUND]:
        log.info("The finder does not take %s for sets, so the model goes by its own labels.", listing(missed))
    return not missed


def with_rest_if_needed(config: Config, task: Task, training: Sequence[Dataset]) -> Task:
    """With neither a finder nor rest, a model cannot tell where a set ends. A network then learns made-up pauses."""
    is_needed = config.decoding.find_by == "auto" and task.find_by == "labels" and REST not in task.labels
    if not is_needed or any(each.has_windows for each in training):
        return task
    can_learn = config.augment.pauses and task.has_gravity and config.model.is_network
    # A posture cannot be told from a pause.
    if not can_learn or not any("_acc_" in name for name in task.channels) or measure_sets(training).postures:
        log.info(WITHOUT_REST, "will give every moment of a recording a label, and may join short sets")
        return task
    log.info(WITHOUT_REST, "learns it from made-up pauses, and may take walking for a set")
    return task.model_copy(update={"labels": (REST, *task.labels), "has_synthetic_rest": True})


def _tested_but_seen(task: Task) -> list[str]:
    theirs = shipped_model(SHIPPED_FINDER).head.splits
    seen = {(split.dataset, subject) for split in theirs for subject in split.train + split.validation}
    return [subject for split in task.splits for subject in split.test if (split.dataset, subject) in seen]


def _pauses_outlast_holds(training: Sequence[Dataset]) -> bool:
    """Bridging such pauses would also join a set to each of the finder's false alarms in the rest around it."""
    finding = shipped_model(SHIPPED_FINDER).head.finding
    assert finding is not None
    return measure_sets(training).pause_to_bridge_s > finding.hold_s


def _found(task: Task, training: Sequence[Dataset]) -> dict[str, float]:
    """The share of each label's sets that the finder is sure of, judged by a few."""
    results: dict[str, list[bool]] = {}
    for dataset in training:
        sets = dataset.annotations[(dataset.annotations["label"] != REST) & (dataset.annotations["reps"] != 1)]
        tried = [own.iloc[_spread(len(own))] for _, own in sets.groupby("label")]
        for name, own in pd.concat(tried).groupby("recording") if tried else ():
            recording = dataset.read(str(name))
            for label, start_s, end_s in own[["label", "start_s", "end_s"]].itertuples(index=False):
                part = recording.cut(start_s, min(end_s, start_s + LONGEST_TRIED_S))
                results.setdefault(label, []).append(_is_found(part, task))
    return {label: float(np.mean(own)) for label, own in results.items()}


def _spread(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, TRIED_PER_LABEL).astype(int))


def _is_found(part: Recording, task: Task) -> bool:
    return bool(finder_frames(shipped_model(SHIPPED_FINDER), finder_input(part, task)).detected.is_confirmed.any())
