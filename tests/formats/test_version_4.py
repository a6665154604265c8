"""A distance head of a user's own class, and Krutz's counter. Never regenerate these: migrate on reading instead."""

from pathlib import Path

import pytest

import imunet
from tests import synthetic
from tests.formats.test_version_1 import WORKOUT

STORED = Path(__file__).parent / "version_4"


@pytest.mark.parametrize("name", ["best.ckpt", "distance.onnx", "minima.onnx"])
def test_a_model_counts_what_it_counted_then(name):
    model = imunet.load_model(STORED / name)
    assert [(each.label, each.reps) for each in imunet.analyze(WORKOUT, model).sets] == [("raise", 7), ("curl", 12)]
    assert (model.counts_by_distance, model.info.shipped_weights) == (name != "minima.onnx", ())


@pytest.mark.parametrize("name", ["guarded.ckpt", "guarded.onnx"])
def test_a_guard_rejects_what_it_rejected_then(name):
    sets = imunet.analyze(synthetic.with_unknown_movement(), STORED / name).sets
    assert [each.label for each in sets] == ["curl", "other", "raise"]
