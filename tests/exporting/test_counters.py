"""A run records its counter, and any classifier can be given another."""

import shutil

import numpy as np
import onnxruntime
import pytest

import imunet
from imunet.counting.distance import count_minima
from imunet.exporting.bundling import parted, with_counter
from imunet.runtime.model import shipped_model, with_info
from imunet.training.checkpoints import SafeCheckpointIO, read_checkpoint
from imunet.training.config import load_config
from imunet.training.counters import open_counter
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


@pytest.mark.parametrize("seed", range(12))
def test_krutzs_graph_finds_the_minima_of_the_python_method(seed):
    rng = np.random.default_rng(seed)
    rate_hz, noise = rng.choice([25, 50, 62.5]), rng.choice([0.03, 3])
    imus = [
        synthetic.one_set(rng.integers(2, 9), 2.3, rate_hz, noise=noise, seed=[seed, imu])
        for imu in range(1 + seed % 3)
    ]
    channels = [name.replace("wrist", f"imu{number}") for number in range(len(imus)) for name in synthetic.WRIST]
    samples = np.hstack([each.samples[: min(map(len, imus))] for each in imus])
    recording = imunet.Recording(samples, channels, rate_hz)
    expected, got = count_minima(recording), open_counter("distance-minima").count(recording)
    assert [each.end_s for each in got.repetitions] == pytest.approx([each.end_s for each in expected.repetitions])
    assert expected.reps


def test_krutzs_counter_behind_a_baseline_counts_in_a_file_and_a_stream(data, tmp_path):
    run = imunet.train("svm", data, tmp_path / "run", overrides=["counter=distance-minima"])
    model = imunet.load_model(run)
    assert (model.head.parameters, model.info.shipped_weights) == (0, ())
    assert run.evaluations[0].scores == imunet.evaluate(run, data, method="distance-minima").scores
    expected = [each.reps for each in imunet.analyze(WORKOUT, run, method="distance-minima").sets]
    assert [each.reps for each in imunet.analyze(WORKOUT, run).sets] == expected == pytest.approx([7, 12], abs=1)
    session = onnxruntime.InferenceSession(imunet.export(run, tmp_path / "live.onnx", live=True))
    samples = np.c_[np.full(len(WORKOUT), 0.02), WORKOUT.samples].astype(np.float32)
    events, state, _ = session.run(None, {"samples": samples, "state": np.zeros(0, np.float32)})
    events = np.r_[events, session.run(None, {"samples": samples[:0], "state": state})[0]]
    assert events[events[:, 0] == 2, 2].tolist() == expected


@pytest.mark.parametrize(
    ("model", "options", "held"),
    [
        ("gym-wrist", {}, ["gym-wrist", "finder"]),
        ("gym-wrist-int8", {"counter": "distance-minima"}, ["gym-wrist"]),
        (ROOT / "tests/formats/version_1/model.onnx", {}, ["counter"]),
        (ROOT / "tests/formats/version_2/wrist.onnx", {}, ["gym-wrist", "finder"]),
        (None, {}, ["finder"]),
        (None, {"counter": "distance-minima", "int8": True}, []),
    ],
)
def test_export_says_which_shipped_weights_a_file_holds(model, options, held, run, tmp_path, caplog):
    caplog.set_level("INFO", "imunet")
    stated = imunet.load_model(imunet.export(model or run, tmp_path / "model.onnx", **options)).info.shipped_weights
    assert [each.name for each in stated] == held
    assert all("no licence" in each.terms for each in stated)
    assert (f"the shipped weights of {' and '.join(held)}." if held else "no shipped weights") in caplog.text
