"""What comes in an array is what is learned, scored and given back: its labels, less its padding."""

import numpy as np
import pandas as pd
import pytest

import imunet
from imunet import Dataset
from imunet.datasets.sources import open_sources
from imunet.training.config import load_config
from imunet.training.task import define_task
from tests import synthetic

X, LABELS, SUBJECTS = synthetic.windows(subjects=3)
IS_CURL = LABELS == "curl"
TREE = {"model.classifier": "tree", "model.features": "prabhu"}


def windows(labels, x=X):
    return Dataset.from_windows(x, labels, SUBJECTS, rate_hz=50)


def padded(x):
    """With other amounts of zeros before and after each window."""
    return np.array([np.pad(each, ((0, 0), (at % 3 * 20, 200 - at % 3 * 20))) for at, each in enumerate(x)])


@pytest.mark.parametrize(
    "labels",
    [
        np.where(IS_CURL, "tilt -45", "tilt 45"),
        np.where(IS_CURL, "Rest", " rest"),
        IS_CURL,
        pd.Series(IS_CURL, dtype=object),
        pd.Series(7 * IS_CURL, dtype=object),
    ],
    ids=["signs", "case and space", "booleans", "boolean objects", "integer objects"],
)
def test_labels_come_back_as_they_were_given(labels, tmp_path):
    run = imunet.train("forest", windows(labels), tmp_path, overrides=TREE)
    assert list(map(repr, imunet.load_model(run).predict(X).tolist())) == list(map(repr, labels.tolist()))
    assert np.diag(run.evaluations[0].confusion).tolist() == [6 * 128] * 2


def test_a_network_is_scored_wrong_for_a_label_that_only_looks_alike(tmp_path):
    brief = synthetic.TINY | {"training.epochs": 1, "training.steps_per_epoch": 25}
    run = imunet.train("tcn", windows(np.where(IS_CURL, "a", "A")), tmp_path, overrides=brief)
    assert run.evaluations[0].scores["accuracy"] == 1
    assert imunet.evaluate(run, windows(np.full(len(X), "A"))).scores["accuracy"] == 0.5
    unknown = imunet.evaluate(run, windows(np.full(len(X), "A_")))
    assert unknown.scores["accuracy"] == 0
    assert "does not know A_" in unknown.warnings[0]


def test_a_model_from_files_is_scored_on_windows_in_any_spelling(run):
    assert imunet.evaluate(run, windows(np.char.upper(LABELS))).scores["accuracy"] == 1


def test_files_join_an_array_under_its_spelling_but_keep_their_rest(data, caplog):
    datasets = [Dataset(data), windows(np.where(IS_CURL, "Curl", "Rest"))]
    assert "Call it `rest`" in caplog.text
    task = define_task(load_config("tcn", {"decoding.find_by": "labels"}), datasets)
    assert task.labels == ("rest", "Curl", "Rest", "raise")


def test_a_config_renames_only_the_label_that_it_names():
    config = load_config("tcn", {"datasets": [{"name": "windows", "labels": {"a": "b"}}]})
    assert open_sources(windows(np.where(IS_CURL, "a", "A")), config.datasets)[0].labels == ["A", "b"]
    with pytest.raises(imunet.ImunetError, match="listed twice"):
        open_sources(
            windows(LABELS),
            load_config(config, {"datasets": [{"name": "windows", "labels": {"curl": "a", "Curl": "b"}}]}).datasets,
        )


def test_padding_changes_neither_a_data_set_nor_a_prediction(run, caplog):
    assert windows(LABELS, padded(X)).digest == windows(LABELS).digest
    model = imunet.load_model(run)
    assert model.predict_proba(padded(X), rate_hz=50) == pytest.approx(model.predict_proba(X, rate_hz=50))
    assert not caplog.text


@pytest.mark.parametrize(("config", "overrides"), [("forest", TREE), ("tcn", synthetic.TINY | {"training.epochs": 1})])
def test_takes_of_unequal_length_are_learned_and_weigh_the_same(config, overrides, tmp_path):
    x = X.copy()
    x[::2, :, 100:] = x[::3, :, 110:] = 0
    run = imunet.train(config, windows(LABELS, x), tmp_path, overrides=overrides)
    assert np.diag(run.evaluations[0].confusion).tolist() == [6 * 128] * 2
    model = imunet.load_model(run)
    alone = [model.predict_proba(each[None, :, each.any(axis=0)])[0] for each in x[:6]]
    assert model.predict_proba(x[:6]) == pytest.approx(np.array(alone), abs=1e-5)


def test_zeros_that_may_be_real_are_kept_and_named(caplog):
    without_gravity = windows(LABELS, padded(X - X.mean(axis=2, keepdims=True)) / 10)
    assert len(without_gravity.read("0")) == 328
    assert f"only zeros in {len(X)} of its windows" in caplog.text
    holed = X.copy()
    holed[4, :, 30:60] = holed[9] = 0
    windows(LABELS, holed)
    assert "only zeros in 2 of its windows, first in window 4" in caplog.text


def test_windows_are_scored_under_the_stated_mounting():
    model, spar = imunet.load_model("gym-wrist"), imunet.load_spar()
    x = np.array([spar.read(name).samples[300:700, :3].T for name in spar.recordings[:14]])
    dataset, answers = Dataset.from_windows(x, ["any"] * 14, ["new"] * 14, rate_hz=50), set()
    for mounting in ("left,+x", "left,-x", None):
        predicted = imunet.evaluate(model, dataset, mounting=mounting).to_frame(by="set")["predicted"].tolist()
        assert predicted == model.predict(x, rate_hz=50, mounting=mounting).tolist()
        answers.add(tuple(predicted))
    assert len(answers) == 3


def test_fine_tuning_starts_each_label_from_its_own_weights():
    config = load_config("tcn", synthetic.TINY)
    data = imunet.ExerciseDataModule(config, windows(np.where(IS_CURL, "a", "A")))
    trained, tuned = (imunet.ExerciseModule(data.config, data.task) for _ in range(2))
    tuned.start_from(trained)
    assert all(each.equal(tuned.state_dict()[name]) for name, each in trained.state_dict().items())
