"""Filling in what a config leaves open, from the training subjects alone."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import pandas as pd

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.results import REST
from imunet.runtime.metadata import Task
from imunet.runtime.windows import SHORTEST_READ_S
from imunet.training.config import Config, load_config
from imunet.training.counters import counter_name
from imunet.training.dataset_statistics import ADJOINING_S, SetStatistics, measure_sets

USUAL = {
    "augment.splice": 0.5,
    "augment.other_poses": 0.0,
    "augment.range_of_motion": 1.0,
    "decoding.pause_s": 3.0,
    "decoding.min_set_s": 3.5,
    "decoding.switch_s": 20.0,
}
LONGEST_MIN_SET_S = 10.0
LONGEST_MIN_ACTIVITY_S = 60.0
# People who are told to move alike still differ in range and in pose by nearly this much.
ORDINARY_RANGE_RATIO, ORDINARY_POSE_SPREAD_DEG = 1.45, 22.0
WIDE_RANGE_OF_MOTION, SHARE_IN_OTHER_POSES = 4.0, 0.3
MOST_WINDOWS_IN_A_BATCH = 128
LEAST_PROMINENCE, MOST_PROMINENCE, USUAL_PERIOD_S = 0.2, 0.4, 3.0


def adapt(config: Config, task: Task, training: Sequence[Dataset]) -> Config:
    """A config that has been adapted comes back unchanged."""
    given = config.model_dump()
    left_open = [key for key in USUAL if given[key.split(".")[0]][key.split(".")[1]] is None]
    lengths_s = [each.contents[name].duration_s for each in training for name in each.recordings]
    measured = measure_sets(training, task.usual_mounting) if left_open else None
    learned = _for_augmenting(measured) if measured and task.has_gravity else {}
    if all(each.has_windows for each in training):
        fitted = _for_windows(config, task, max(lengths_s))
    else:
        fitted = _for_recordings(config, median(lengths_s))
        learned |= _for_decoding(measured, task) if measured else {}
    chosen = {key: round(learned.get(key, USUAL[key]), 1) for key in left_open}
    if unusual := [f"{key}={value:g}" for key, value in chosen.items() if value != USUAL[key]]:
        log.info("Learned from the training subjects: %s.", " ".join(unusual))
    if config.model.counts and config.decoding.prominence is None:
        fitted["decoding.prominence"] = _prominence(training)
    fitted["counter"] = counter_name(config, task)
    return load_config(config, chosen, fitted, {} if task.has_synthetic_rest else {"augment.pauses": 0})


def _for_augmenting(measured: SetStatistics) -> dict[str, float]:
    learned = {}
    # One posture is told from another by its tilt, and by the movement that led into it if that is recorded.
    if measured.postures > 1 and measured.short_rest_s is not None:
        learned["augment.splice"] = 0.0
    if measured.postures <= 1 and measured.pose_spread_deg > ORDINARY_POSE_SPREAD_DEG:
        learned["augment.other_poses"] = SHARE_IN_OTHER_POSES
    if measured.range_ratio > ORDINARY_RANGE_RATIO:
        learned["augment.range_of_motion"] = WIDE_RANGE_OF_MOTION
    return learned


def _for_decoding(measured: SetStatistics, task: Task) -> dict[str, float]:
    min_set_s = min(0.4 * measured.short_set_s, LONGEST_MIN_SET_S)
    switch_s = USUAL["decoding.switch_s"]
    if task.find_by == "repetition":
        # The finder's early output claims a shortest set's time before it, so a longer one would start sets too early.
        min_set_s = min(min_set_s, USUAL["decoding.min_set_s"])
    if measured.short_rest_s is not None:
        if measured.short_rest_s < ADJOINING_S:
            switch_s = min(switch_s, measured.short_set_s / 2)
    elif task.find_by == "labels" and REST not in task.labels:
        # Each recording is one activity throughout, so a change of label is seldom real.
        min_set_s = min(measured.usual_set_s, LONGEST_MIN_ACTIVITY_S)
    else:
        # Cut sets say little of how short one may be in a workout.
        min_set_s = min(min_set_s, USUAL["decoding.min_set_s"])
    return {
        "decoding.pause_s": max(measured.pause_to_bridge_s, USUAL["decoding.pause_s"]),
        "decoding.min_set_s": min_set_s,
        "decoding.switch_s": switch_s,
    }


def _prominence(training: Sequence[Dataset]) -> float:
    """A brisk repetition spans few frames, so its dip is shallow. The dip of a slow one wavers at the bottom."""
    sets = pd.concat([each.annotations for each in training]).query("reps > 1 and label != @REST")
    period_s = ((sets["end_s"] - sets["start_s"]) / sets["reps"]).median() if len(sets) else USUAL_PERIOD_S
    return round(min(max(period_s / 10, LEAST_PROMINENCE), MOST_PROMINENCE), 1)


def _for_recordings(config: Config, usual_s: float) -> dict[str, Any]:
    """A window that is longer than the recordings would only play them again."""
    window_s = min(config.training.window_s, max(round(usual_s), SHORTEST_READ_S))
    return {"training.window_s": window_s}


def _for_windows(config: Config, task: Task, length_s: float) -> dict[str, Any]:
    """Reading much more than a window gains nothing, so a batch holds more of them instead."""
    training, changes = config.training, config.model.for_windows(length_s)
    if "training.window_s" not in changes:
        return changes
    window_s = min(training.window_s, changes["training.window_s"])
    batch_size = min(round(training.batch_size * training.window_s / window_s), MOST_WINDOWS_IN_A_BATCH)
    changes |= {"training.window_s": window_s, "training.batch_size": max(training.batch_size, batch_size)}
    is_new = not (task.earlier_splits or task.pretrained_splits)
    return changes | config.model.fitted_to(min(window_s, length_s), task.rate_hz, is_new)
