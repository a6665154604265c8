"""Files with a finder, taught examples and heights. Never regenerate these: migrate on reading instead."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

import imunet
from imunet.mounting import channel_rotation
from imunet.training.config import load_config
from imunet.workout.log import History
from imunet.workout.quality import load_references
from tests.formats.test_version_1 import WORKOUT

STORED = Path(__file__).parent / "version_2"


@pytest.mark.parametrize(("name", "first"), [("taught.onnx", "wave"), ("best.ckpt", "raise")])
def test_a_model_finds_what_it_found_then(name, first):
    sets = imunet.analyze(WORKOUT, STORED / name).sets
    assert [(each.label, each.reps) for each in sets] == [(first, 7), ("lift", 12)]


def test_a_config_that_lists_data_sets():
    (source,) = load_config(STORED / "config.yaml").datasets
    assert (source.name, source.labels) == ("arms", {"curl": "lift"})


def test_a_reference_with_a_height():
    assert load_references(STORED / "reference.json")["press"].measures.height_m == 0.42


def test_a_history_with_corrections_and_samples(tmp_path):
    log = History(STORED / "history.sqlite")
    shown = log.show()
    assert [(each.exercise, each.reps, each.from_user) for each in shown.sets] == [
        ("wave", 8, ("exercise", "reps")),
        ("plank jack", 20, ("exercise", "reps")),
    ]
    assert (shown.load_unit, shown.sets[0].load_kg) == ("lb", pytest.approx(4.536, abs=0.001))
    taught = imunet.teach(log, tmp_path / "mine.onnx", only=True)
    assert imunet.analyze(WORKOUT, taught, mounting="left,+x").sets[0].label == "wave"


def test_a_history_is_migrated_whole_and_keeps_its_loads(tmp_path):
    log = History(shutil.copy(STORED / "history.sqlite", tmp_path))
    with closing(sqlite3.connect(log.path)) as database, database:
        database.execute("UPDATE sets SET from_user = 'exercise reps load_kg' WHERE number = 1")
    before = log.workouts()
    log.correct(1, reps=8)
    assert log.workouts() == before
    imunet.analyze(WORKOUT, save=True, history=log.path, load=99)
    assert log.show().sets[0].load_kg == before[0].sets[0].load_kg


def test_a_model_with_a_naming_head_knows_its_taught_sets_on_the_other_wrist():
    taught_as, worn = (channel_rotation(WORKOUT.channels, each) for each in ("right,-y", "left,+x"))
    turned = replace(WORKOUT, samples=WORKOUT.samples @ taught_as @ worn.T, mounting="left,+x")
    sets = imunet.analyze(turned, STORED / "wrist.onnx").sets
    assert [(each.label, each.reps) for each in sets] == [("wave", 7), ("nod", 12)]
