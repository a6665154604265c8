import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import imunet
from imunet import Dataset, ImunetError
from imunet.models.baseline import fitting
from imunet.models.baseline.classifiers import CLASSIFIERS
from imunet.models.baseline.selection import Mrmr
from imunet.models.baseline.windows import thinned
from imunet.training.config import load_config
from imunet.training.run import Run
from imunet.workflows.fit import fit, plan
from tests import synthetic
from tests.runtime.test_stream import ended, streamed

PLAIN = ["model.features=prabhu", "model.grid={}"]
VARIANTS = [
    *[("svm", [*PLAIN, f"model.classifier={name}"]) for name in CLASSIFIERS],
    *[
        ("svm", [*PLAIN, f"model.selection={name}", "model.keep=6"])
        for name in ("pca", "lda", "rfe", "extra-trees", "mrmr")
    ],
    *[("zagreb", [f"model.windows={name}", "model.features=zagreb,zagreb-relative"]) for name in ("set", "repetition")],
    *[(name, []) for name in ("forest", "zagreb", "cardoso")],
]


@pytest.fixture(scope="module")
def dataset(data):
    return Dataset(data)


@pytest.mark.parametrize(
    ("name", "overrides"), VARIANTS, ids=lambda each: each if isinstance(each, str) else " ".join(each[-2:])
)
def test_every_baseline_learns_and_runs_from_onnx(dataset, tmp_path, name, overrides):
    model = fit(plan(load_config(name, overrides), [dataset]), Run(tmp_path), resume=False)
    assert imunet.evaluate(model, dataset).scores["macro_f1"] > 0.7
    signal = np.stack([synthetic.one_set(30, seed=seed).columns(model.classifier.channels).T for seed in range(3)])
    probabilities, _ = model.classify(signal, model.fresh_state(len(signal)))
    assert probabilities.shape == (3, 3000 // model.classifier.stride, 3)
    np.testing.assert_allclose(probabilities.sum(axis=-1), 1, atol=1e-4)


def test_a_baseline_is_a_config_like_any_other(data, tmp_path):
    run = imunet.train("prabhu", data, tmp_path / "run")
    assert {path.suffix for path in run.folder.rglob("*")} == {".yaml", ".json", ".csv", ".onnx", ".html"}
    assert list(pd.read_csv(run.folder / "curves.csv")) == ["windows", "train_macro_f1", "val_macro_f1"]
    model = imunet.load_model(imunet.export(run, tmp_path / "svm.onnx"))
    recording, _ = synthetic.workout([("raise", 9, 2.2), ("curl", 11, 2.0)], seed=7)
    sets = imunet.analyze(recording, model).sets
    assert [(each.label, each.reps) for each in sets] == [("raise", 9), ("curl", 11)]
    assert ended(streamed(model, recording)) == [each.to_dict() for each in sets]


def test_two_classes_and_two_subjects_are_enough(own_data, tmp_path):
    (own_data / "dataset.yaml").write_text("unlabelled: ignore")
    run = imunet.train("svm", Dataset(own_data).subset(["p0", "p1"]), tmp_path / "run", overrides=PLAIN)
    assert run.evaluations[0].scores["macro_f1"] > 0.9


def test_every_search_keeps_subjects_apart(dataset, tmp_path, monkeypatch):
    searched, real_folds = [], fitting._Rows.folds

    def folds(rows):
        made = real_folds(rows)
        searched.extend((set(rows.subjects[train]), set(rows.subjects[test])) for train, test in made)
        return made

    def search(*arguments, cv, **options):
        assert isinstance(cv, list)
        return GridSearchCV(*arguments, cv=cv, **options)

    monkeypatch.setattr(fitting._Rows, "folds", folds)
    monkeypatch.setattr(fitting, "GridSearchCV", search)
    fit(plan(load_config("svm"), [dataset]), Run(tmp_path), resume=False)
    assert len(searched) == 6
    assert all(train.isdisjoint(test) and len(train | test) == 4 for train, test in searched)


def test_mrmr_passes_over_a_copy_of_what_it_has():
    rng, classes = np.random.default_rng(0), np.arange(400) % 4
    first, second = classes // 2 + rng.normal(0, 0.1, 400), classes % 2 + rng.normal(0, 0.2, 400)
    features = np.c_[first, first + rng.normal(0, 0.05, 400), second, rng.normal(size=400)]
    assert Mrmr(2).fit(features, classes).get_support().tolist() == [True, False, True, False]


def test_thinning_spares_rare_classes():
    classes = np.repeat([0, 1, 2], [900, 300, 20])
    assert np.bincount(classes[thinned(classes, 420, np.random.default_rng(0))]) == pytest.approx([200, 200, 20], abs=5)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.classifier=forrest", "Did you mean 'forest'"),
        ("model.parameters.gama=1", "Did you mean 'gamma'"),
        ("model.parameters.kernel=cubic", "scikit-learn refused"),
    ],
)
def test_bad_settings_are_explained(dataset, tmp_path, override, message):
    with pytest.raises(ImunetError, match=message):
        fit(plan(load_config("svm", [*PLAIN, override]), [dataset]), Run(tmp_path), resume=False)
