import re

import optuna
import pandas as pd
import pytest

import imunet
from imunet import Dataset, Evaluation, ImunetError
from imunet.evaluation.comparison import macro_f1_interval, paired_p_value
from imunet.evaluation.outcomes import Outcome
from imunet.training.config import load_config
from imunet.workflows import folds, study
from tests import synthetic
from tests.synthetic import TINY

QUICK = ["forest:model.parameters.n_estimators=5", "forest:model.parameters.n_estimators=5:data.sensors=gyr"]
BRIEF = TINY | {"training.epochs": 3, "training.steps_per_epoch": 3}


def test_an_interrupted_comparison_goes_on_from_its_finished_folds(cli, data, tmp_path, monkeypatch):
    fitted, real_fit = [], folds.fit

    def fit(job, *rest, **options):
        fitted.append(job.config)
        if len(fitted) == 4:
            raise KeyboardInterrupt
        return real_fit(job, *rest, **options)

    monkeypatch.setattr(folds, "fit", fit)
    command = ("compare", *QUICK, "model.features=prabhu", "--data", data, "--folds", 2, "--out", tmp_path, "--json")
    assert cli(*command).status == 130
    first, second = cli(*command).json
    assert len(fitted) == 5
    assert [first["config"], second["config"]] == QUICK
    assert first["subjects"] == second["subjects"] == ["p0", "p1", "p2", "p3", "p4"]
    assert first["macro_f1_interval"][0] <= first["macro_f1"] <= first["macro_f1_interval"][1]
    assert [first["p_value"], second["p_value"]].count(None) == 1
    assert min(first["size_bytes"], first["training_s"], first["latency_ms"]) > 0
    assert fitted[-1].data.sensors == ("gyr",)

    # The same figures for counts and for each subject are in the terminal, the report and the data frame.
    lines = [line.split() for line in cli(*command[:-1]).out.splitlines()]
    page = re.sub(r"(<[^>]*>|\s)+", " ", (tmp_path / "report.html").read_text())
    counts = [first[key] for key in ("right_within1", "right_exact", "within1", "exact", "mae")]
    assert [QUICK[0], *(f"{each:.3f}" for each in counts)] in lines
    assert " ".join([QUICK[0], *(f"{each:.2f}" for each in counts)]) in page
    frame = imunet.compare(QUICK, data, tmp_path, folds=2, overrides=["model.features=prabhu"]).to_frame(by="subject")
    for subject in first["subjects"]:
        scores = [each["per_subject"][subject]["macro_f1"] for each in (first, second)]
        assert [line[1] for line in lines if line[:1] == [subject]] == [f"{each:.3f}" for each in scores]
        assert " ".join([subject, *(f"{each:.2f}" for each in scores)]) in page
        assert frame.xs(subject, level="subject")["macro_f1"].tolist() == scores


def test_a_removed_setting_is_not_answered_with_the_earlier_work(tmp_path):
    dataset = Dataset.from_windows(*synthetic.windows(subjects=3), rate_hz=50)
    stump = {"model.parameters.min_samples_leaf": 1000}
    tree = ["model.classifier=tree", "model.features=prabhu", "split.test=p0"]
    plain = load_config("forest", tree)
    scores = [
        imunet.compare([config], dataset, tmp_path)[0].evaluation.scores["accuracy"]
        for config in (load_config(plain, stump), plain)
    ]
    assert scores == [0.5, 1]
    assert len(list(tmp_path.glob("*/fold-0/model.onnx"))) == 2
    with pytest.raises(ImunetError, match=r"another model\.parameters\.min_samples_leaf"):
        imunet.train(plain, dataset, tmp_path / "baseline/fold-0", resume=True)
    study._open_study(tmp_path / "study", load_config(plain, stump), dataset)
    with pytest.raises(ImunetError, match="another config"):
        study._open_study(tmp_path / "study", plain, dataset)


def test_configs_must_share_their_folds(data, tmp_path):
    with pytest.raises(ImunetError, match="same subjects"):
        imunet.compare(["svm", "forest:split.test=p1"], Dataset(data), tmp_path)
    dataset = Dataset(data)
    dataset.annotations.loc[dataset.annotations["subject"] == "p0", "label"] = "wave"
    without_p0 = load_config("svm", {"datasets": [{"name": "arms", "labels": {"wave": "ignore"}}]})
    with pytest.raises(ImunetError, match="same subjects"):
        imunet.compare(["svm", without_p0], dataset, tmp_path)


def test_neither_a_run_nor_a_config_is_written_over(run, data, tmp_path):
    with pytest.raises(ImunetError, match="holds a run"):
        imunet.compare(["svm"], data, run.folder)
    (tmp_path / "best.yaml").write_text("seed: 3")
    with pytest.raises(ImunetError, match="also an input"):
        imunet.tune(tmp_path / "best.yaml", data, tmp_path)


def test_the_interval_is_over_subjects_not_frames():
    def evaluation(right_shares):
        frames = [
            [(label, guess, round(1e6 * (share if label == guess else 1 - share))) for label in "ab" for guess in "ab"]
            for share in right_shares
        ]
        return Evaluation(
            "m", "d", [Outcome("r", f"s{at}", 1, (), frames=tuple(each)) for at, each in enumerate(frames)]
        )

    assert macro_f1_interval(evaluation([0.8] * 4)) == pytest.approx((0.8, 0.8))
    assert macro_f1_interval(evaluation([0.6, 1.0])) == pytest.approx((0.6, 1.0))


def test_wilcoxon_known_answers():
    assert paired_p_value([1, 2, 3, 4, 5, 6], [0.9, 1.8, 2.7, 3.6, 4.5, 5.4]) == pytest.approx(2 / 2**6)
    assert paired_p_value([1, 2], [1, 2]) == 1


def test_tuning_resumes_prunes_and_never_reads_a_test_subject(data, tmp_path, monkeypatch):
    dataset, config, offered, real_fit = Dataset(data), load_config("tcn", BRIEF), [], study.fit

    def fit(job, *rest, **options):
        offered.extend(job.datasets[0].subjects)
        return real_fit(job, *rest, **options)

    monkeypatch.setattr(study, "fit", fit)
    first = imunet.tune(config, dataset, tmp_path, trials=2)
    monkeypatch.setattr(optuna.Trial, "should_prune", lambda trial: True)
    assert imunet.tune(config, dataset, tmp_path, trials=3).score == first.score
    trials = study._open_study(tmp_path, config, dataset).trials
    assert [(each.state.name, len(each.intermediate_values)) for each in trials] == [("COMPLETE", 3)] * 2 + [
        ("PRUNED", 1)
    ]
    assert len({each.params["training.learning_rate"] for each in trials}) == 3
    assert first.to_frame()["score"].max() == first.score
    assert first.to_frame()["training.learning_rate"].tolist() == [
        each.params["training.learning_rate"] for each in trials[:2]
    ]
    assert set(offered) == {"p1", "p2", "p3", "p4"}
    assert load_config(first) == load_config(config, first.overrides) != config
    with pytest.raises(ImunetError, match="another config"):
        imunet.tune(load_config(config, ["seed=1"]), dataset, tmp_path, trials=4)


def test_a_study_is_kept_where_symbolic_links_are_refused(data, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("os.symlink", refuse)
    about = tmp_path, load_config("tcn", BRIEF), Dataset(data)
    study._open_study(*about).optimize(lambda trial: 0.5, n_trials=1)
    assert study._open_study(*about).best_value == 0.5


def test_a_baseline_is_tuned_too(cli, data, tmp_path):
    (result,) = cli(
        "tune", "svm", "model.features=prabhu", "--data", data, "--trials", 2, "--out", tmp_path, "--json"
    ).json
    assert load_config(result["config"]).model.parameters["C"] == result["overrides"]["model.parameters.C"]


def test_fine_tuning_keeps_old_labels_learns_new_ones_and_remembers_who_was_seen(run, data, tmp_path):
    folder = synthetic.make_dataset(tmp_path / "me", subjects=1)
    table = pd.read_csv(folder / "annotations.csv").assign(subject="me")
    table.to_csv(folder / "annotations.csv", index=False)
    barely = imunet.train(
        "finetune",
        folder,
        tmp_path / "barely",
        init=run,
        overrides={"training.epochs": 1, "training.steps_per_epoch": 1},
    )
    evaluation = imunet.evaluate(barely, data)
    assert evaluation.subjects == ["p0"]
    assert evaluation.scores["set_f1"] == 1
    table.replace("curl", "arm curl").to_csv(folder / "annotations.csv", index=False)
    renamed = imunet.train(
        "finetune", folder, tmp_path / "renamed", init=run, overrides=["training.learning_rate=0.01"]
    )
    assert [each.label for each in imunet.analyze(data / "recordings/day1.parquet", renamed).sets] == [
        "raise",
        "arm curl",
    ]
