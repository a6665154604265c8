"""A run records its counter, and any classifier can be given another."""

import shutil

import numpy as np
import pytest

import imunet
from imunet.exporting.bundling import parted, with_counter
from imunet.runtime.model import shipped_model, with_info
from imunet.training.checkpoints import SafeCheckpointIO, read_checkpoint
from imunet.training.config import load_config
from tests import synthetic
from tests.conftest import ROOT

WORKOUT, _ = synthetic.workout([("raise", 7, 2.2), ("curl", 12, 1.9)])


@pytest.fixture
def newer_finder(monkeypatch):
    finder = shipped_model("finder")
    newer = with_info(finder, finder.info.model_copy(update={"counter": finder.head.model_copy(update={"splits": ()})}))
    monkeypatch.setattr("imunet.training.counters.shipped_model", lambda _: newer)
    return newer


def test_a_checkpoint_keeps_the_counter_of_its_run(run, newer_finder, tmp_path, caplog):
    assert load_config(run.folder / "config.yaml").counter == "finder"
    trained = imunet.load_model(run).head
    for name in ("best.ckpt", "last.ckpt"):
        assert imunet.load_model(shutil.copy(run.folder / "checkpoints" / name, tmp_path)).head == trained

    older = shutil.copytree(run.folder, tmp_path / "older") / "checkpoints/best.ckpt"
    content = read_checkpoint(older)
    del content["imunet"]["counter"]
    SafeCheckpointIO().save_checkpoint(content, older)
    assert imunet.load_model(older).head == trained
    assert not caplog.text.count("holds no counter")
    assert imunet.load_model(shutil.copy(older, tmp_path)).head == newer_finder.head != trained
    assert "holds no counter" in caplog.text


@pytest.mark.parametrize("name", ["gym-wrist", "gym-wrist-int8", ROOT / "tests/formats/version_1/model.onnx"])
def test_a_file_that_is_parted_and_joined_again_answers_as_before(name):
    model = imunet.load_model(name)
    classifier, counter = parted(model)
    assert (classifier.info.counter, counter.info.classifier) == (None, None)
    assert len(classifier.content) + len(counter.content) < 1.02 * len(model.content)
    again = with_counter(classifier, counter)
    np.testing.assert_array_equal(again.frames(WORKOUT), model.frames(WORKOUT))
    assert imunet.analyze(WORKOUT, again).sets == imunet.analyze(WORKOUT, model).sets


@pytest.mark.parametrize("counter", ["finder", "counter"])
def test_a_shipped_model_takes_another_counter(counter, tmp_path):
    model = imunet.load_model(imunet.export("gym-wrist", tmp_path / "model.onnx", counter=counter))
    assert model.head == shipped_model(counter).head


@pytest.mark.parametrize(
    ("overrides", "message"),
    [(["counter=findr"], "finder"), (["counter=finder", "decoding.find_by=labels"], "another counter than a finder")],
)
def test_a_counter_that_cannot_serve_is_refused_before_training(overrides, message, data, tmp_path):
    with pytest.raises(imunet.ImunetError, match=message):
        imunet.train("tcn", data, tmp_path / "run", overrides=overrides)
    assert not (tmp_path / "run").exists()
