"""A checkpoint with fingerprints, and a history with candidates. Never regenerate these: migrate on reading instead."""

import shutil
from dataclasses import replace
from pathlib import Path

import imunet
from imunet.evaluation.subjects import seen_by_samples
from imunet.mounting import channel_rotation
from tests.formats.test_version_1 import WORKOUT

STORED = Path(__file__).parent / "version_3"


def test_a_checkpoint_turns_its_input_and_knows_the_samples_that_it_knew_then(data):
    model, mounting = imunet.load_model(STORED / "best.ckpt"), "right,+y"
    samples = WORKOUT.samples @ channel_rotation(WORKOUT.channels, mounting).T
    sets = imunet.analyze(replace(WORKOUT, samples=samples, mounting=mounting), model).sets
    assert [(each.label, each.reps) for each in sets] == [("raise", 7), ("curl", 12)]
    assert seen_by_samples(model.classifier.splits, imunet.Dataset(data)) == ["p1", "p2", "p3", "p4"]


def test_a_history_with_candidates_knows_its_last_workout_its_samples_and_its_corrected_loads(tmp_path):
    log = imunet.History(shutil.copy(STORED / "history.sqlite", tmp_path))
    assert (log.show().workout, len(log.workouts())) == (1, 2)
    assert [each.label for each in log.show().sets[1].candidates] == ["curl", "raise"]
    imunet.analyze(WORKOUT.cut(1, 1000), save=True, history=log.path, load=40, day="2026-01-05")
    assert [(each.exercise, each.load_kg) for each in log.show(1).sets] == [("wave", 12), ("curl", 40)]
    assert len(log.workouts()) == 2
