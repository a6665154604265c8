"""A model's guess at a recording's sets, wherever its sensors were worn."""

import re
from dataclasses import replace

import numpy as np

from imunet.counting.methods import LEARNED, SHORTEST_S, run_counter
from imunet.labelling.sets import MarkedSet
from imunet.recording import UNNAMED_POSITION, Recording, channels_of, positions_of
from imunet.results import OTHER, ExerciseSet, Repetition
from imunet.runtime.model import Model
from imunet.runtime.sets import choose_counter, counted_sets

ON_THE_WRIST = re.compile(r"wrist|watch|hand|forearm")
# Where there is no recogniser to tell, a pause this long ends a set, and fewer repetitions than this are none.
SHORTEST_REST_S = 5.0
FEWEST_REPS = 3
LONGEST_SINGLE_SET_S = 120.0


def main_position(recording: Recording) -> str:
    """The IMU that shows the sets best: the wrist's, or else the one that moves most."""

    def merit(position: str) -> tuple[bool, float]:
        return bool(ON_THE_WRIST.search(position)), float(np.var(recording.sensor(position, "acc"), axis=0).sum())

    return max(recording.positions, key=merit)


def for_model(recording: Recording, model: Model) -> Recording:
    """The recording, or its main IMU under the name of the one that the model takes."""
    wanted = positions_of(model.classifier.channels)
    if len(wanted) > 1 or wanted[0] in recording.positions:
        return recording
    position = main_position(recording)
    kinds = [kind for kind in ("acc", "gyr", "mag") if recording.has(position, kind)]
    own, renamed = ([name for kind in kinds for name in channels_of(place, kind)] for place in (position, wanted[0]))
    return replace(recording, samples=recording.columns(own), channels=renamed)


def find_sets(recording: Recording, model: Model) -> list[ExerciseSet]:
    counter = choose_counter(LEARNED, model)
    if model.classifier.has_gravity and not recording.has_gravity:
        return _runs_of(run_counter(counter, recording).repetitions)
    found = counted_sets(for_model(recording, model), model)
    if not found and SHORTEST_S <= recording.duration_s <= LONGEST_SINGLE_SET_S:
        # Someone who recorded this little meant to record a set, and a wrong draft costs only a key.
        return _runs_of(run_counter(counter, recording).repetitions)
    return found if _names_hold(recording, model) else [replace(each, label=OTHER, candidates=()) for each in found]


def as_draft(found: ExerciseSet, duration_s: float) -> MarkedSet:
    start_s, end_s = round(found.start_s, 2), min(round(found.end_s, 2), duration_s)
    return MarkedSet(label=found.label, start_s=start_s, end_s=end_s, reps=found.reps or None, by_model=True)


def _names_hold(recording: Recording, model: Model) -> bool:
    """False if the sensor is known to be elsewhere than the model's, where each exercise looks like another."""
    wanted, position = positions_of(model.classifier.channels)[0], main_position(recording)
    both_on_wrists = ON_THE_WRIST.search(wanted) and ON_THE_WRIST.search(position)
    return wanted in recording.positions or UNNAMED_POSITION in (wanted, position) or bool(both_on_wrists)


def _runs_of(repetitions: tuple[Repetition, ...]) -> list[ExerciseSet]:
    runs: list[list[Repetition]] = []
    for each in repetitions:
        if not runs or each.start_s - runs[-1][-1].end_s > SHORTEST_REST_S:
            runs.append([])
        runs[-1].append(each)
    return [
        ExerciseSet(OTHER, run[0].start_s, run[-1].end_s, repetitions=tuple(run))
        for run in runs
        if len(run) >= FEWEST_REPS
    ]
