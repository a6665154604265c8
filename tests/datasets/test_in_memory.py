import numpy as np
import pandas as pd
import pytest

import imunet
from imunet import Dataset, ImunetError
from tests import synthetic
from tests.synthetic import TINY, WRIST

X, LABELS, SUBJECTS = synthetic.windows()


def with_nan():
    x = X.copy()
    x[7, 2, 5] = np.nan
    return x


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": X.transpose(0, 2, 1)}, r"x\.transpose\(0, 2, 1\)"),
        ({"x": X.transpose(0, 2, 1), "channels": WRIST}, r"x\.transpose\(0, 2, 1\)"),
        ({"x": X[0]}, r"x\[None\]"),
        ({"x": [X[0], X[1, :, :50]]}, "equally long"),
        ({"x": with_nan()}, "first in window 7"),
        ({"x": X[:, :4]}, "has 4 channels"),
        ({"channels": WRIST[:3]}, "there are 3 channels"),
        ({"channels": list("abcdef")}, "like wrist_acc_x"),
        ({"labels": LABELS[:-1]}, "labels: has shape"),
        ({"labels": np.eye(2)[np.arange(len(X)) % 2]}, "one-hot"),
        ({"labels": np.linspace(0, 1, len(X))}, "fractions"),
        ({"labels": [1, "1"] * (len(X) // 2)}, "differ only in type"),
        ({"subjects": [*SUBJECTS[:-1], np.nan]}, f"subjects: is empty for window {len(X) - 1}"),
        ({"x": np.concatenate([X[:-1], X[:1]])}, "both sides of a split"),
        ({"rate_hz": 0}, "samples per second"),
    ],
)
def test_bad_windows_are_refused_with_the_remedy(changes, message):
    with pytest.raises(ImunetError, match=message):
        Dataset.from_windows(**{"x": X, "labels": LABELS, "subjects": SUBJECTS, "rate_hz": 50} | changes)


def test_acceleration_in_g_is_not_taken_for_gravity(caplog):
    assert not Dataset.from_windows(X / 9.81, LABELS, SUBJECTS, rate_hz=50).read("0").has_gravity
    assert "m/s²" in caplog.text


@pytest.mark.parametrize(
    ("config", "overrides"),
    [("tcn-causal", TINY | {"training.steps_per_epoch": 25}), ("forest", {"model.parameters.n_estimators": 10})],
)
def test_a_model_trained_on_windows_predicts_what_it_was_scored_on(config, overrides, tmp_path):
    numbers = np.where(LABELS == "curl", -1, np.where(np.arange(len(X)) % 9, 10, 1))
    run = imunet.train(config, Dataset.from_windows(X, numbers, SUBJECTS, rate_hz=50), tmp_path, overrides=overrides)
    model, held_out = imunet.load_model(run), SUBJECTS == "p0"
    predicted = model.predict(X[held_out])
    assert model.labels.tolist() == [-1, 1, 10]
    assert np.mean(predicted == numbers[held_out]) == pytest.approx(run.evaluations[0].scores["accuracy"])
    assert np.array_equal(predicted == -1, LABELS[held_out] == "curl")
    probabilities = model.predict_proba(X[held_out], rate_hz=50)
    assert np.array_equal(model.labels[probabilities.argmax(axis=1)], predicted)
    assert probabilities.sum(axis=1) == pytest.approx(1, abs=1e-4)


def test_a_model_trained_on_recordings_takes_windows_at_any_rate(run):
    model = imunet.load_model(run)
    assert np.array_equal(model.predict(X, rate_hz=50), LABELS)
    assert model.predict_proba(X[..., ::2]) == pytest.approx(model.predict_proba(X, rate_hz=50), abs=0.1)
    likeness = (vectors := model.embed(X, rate_hz=50)) @ vectors[0]
    assert likeness[0] == pytest.approx(1)
    assert likeness[LABELS[0] == LABELS].min() > likeness[LABELS[0] != LABELS].max()


@pytest.mark.parametrize(
    ("x", "message"),
    [(X / 9.81, "m/s²"), (X[:, :3], "6 channels"), (X.swapaxes(1, 2), "transpose"), (with_nan(), "NaN")],
)
def test_predict_refuses_what_the_model_cannot_read(run, x, message):
    with pytest.raises(ImunetError, match=message):
        imunet.load_model(run).predict(x, rate_hz=50)


def test_recordings_in_memory_make_the_data_set_that_their_folder_does(data):
    on_disk = Dataset(data)
    recordings = {name: on_disk.read(name) for name in on_disk.recordings}
    assert Dataset.from_recordings(recordings, pd.read_csv(data / "annotations.csv")).digest == on_disk.digest


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"recording": 1}, "row 0: no recording '1'"),
        ({"end_s": 99}, "row 0: the set from 0 to 99 s lies outside"),
        ({"reps": 2.5}, "whole number"),
        ({"label": None}, "label is empty"),
        ({"star": 1}, "Rename 'star'"),
    ],
)
def test_annotations_in_memory_are_checked(row, message):
    with pytest.raises(ImunetError, match=message):
        Dataset.from_recordings([synthetic.one_set()], [{"recording": 0, "subject": "a", "label": "curl"} | row])


def test_the_bundled_people_are_the_same_in_memory_and_as_a_folder(cli, tmp_path):
    assert cli("sample", tmp_path / "people", "--people").status == 0
    loaded, written = imunet.load_spar(), Dataset(tmp_path / "people")
    assert (len(loaded.subjects), len(loaded.labels), len(loaded.recordings)) == (10, 7, 140)
    assert (loaded.digest, loaded.description) == (written.digest, written.description)
    assert loaded.annotations["arm"].tolist() == written.annotations["arm"].tolist()
