"""Files with a finder, an embedding and taught examples. Never regenerate these: migrate on reading instead."""

from pathlib import Path

import pytest

import imunet
from imunet.training.config import load_config
from tests.formats.test_version_1 import WORKOUT

STORED = Path(__file__).parent / "version_2"


@pytest.mark.parametrize(("name", "first"), [("taught.onnx", "wave"), ("best.ckpt", "raise")])
def test_a_model_finds_what_it_found_then(name, first):
    sets = imunet.analyze(WORKOUT, STORED / name).sets
    assert [(each.label, each.reps) for each in sets] == [(first, 7), ("lift", 12)]


def test_a_config_that_lists_data_sets():
    (source,) = load_config(STORED / "config.yaml").datasets
    assert (source.name, source.labels) == ("arms", {"curl": "lift"})
