"""Training on several data sets at once."""

import numpy as np
import pandas as pd
import pytest
import yaml

import imunet
from imunet import Dataset, ExerciseDataModule, ImunetError, Recording
from imunet.datasets.sources import Source, open_sources
from imunet.evaluation.cross_dataset import cross_dataset_scores
from imunet.evaluation.outcomes import Outcome, TrueSet
from imunet.results import ExerciseSet, Repetition
from imunet.training.config import load_config
from tests import synthetic

BAND = {"name": "band", "labels": {"Biceps Curl": "curl"}, "positions": {"left_hand": "wrist"}}


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """A folder with `arms`, and with `band`: another rate, other names, no gyroscope, and its rest unlabelled."""
    folder = tmp_path_factory.mktemp("both")
    synthetic.make_dataset(folder / "arms", subjects=3)
    (folder / "band/recordings").mkdir(parents=True)
    rows = []
    for number in range(3):
        recording, own = synthetic.workout([("curl", 8, 2.0), ("raise", 6, 2.4)], rate_hz=15, seed=20 + number)
        band = Recording(recording.samples[:, :3], [f"left_hand_acc_{axis}" for axis in "xyz"], 15)
        synthetic.write_csv(band, folder / f"band/recordings/{number}.csv")
        rows += [{"recording": number, "subject": f"b{number}", **row} for row in own]
    pd.DataFrame(rows).replace("curl", "biceps_curl").to_csv(folder / "band/annotations.csv", index=False)
    (folder / "band/dataset.yaml").write_text("unlabelled: ignore\n")
    return folder


def config_for(*datasets):
    return load_config("tcn-causal", synthetic.TINY | {"split.validation_share": 0, "datasets": list(datasets)})


def test_an_ignored_set_is_neither_rest_nor_an_exercise(both):
    (view,) = open_sources(both / "arms", [Source(name="arms", labels={"curl": "lift", "*": "ignore"})])
    assert view.labels == ["rest", "lift"]
    assert view.timeline("day0").labels == ("rest", "lift", "rest", None, "rest")
    assert Dataset(both / "arms").timeline("day0").labels[3] == "raise"


@pytest.mark.parametrize("weight", [1, 4])
def test_a_weight_multiplies_how_often_a_data_set_is_drawn(both, weight):
    data = ExerciseDataModule(config_for({"name": "arms"}, BAND | {"weight": weight}), both)
    assert (data.task.labels, data.task.optional_channels) == (("rest", "curl", "raise"), tuple(synthetic.WRIST[3:]))
    windows, _ = data.training.draw(
        data.training.sampling_probabilities(0), 4, np.ones(4000), 0, np.random.default_rng(0)
    )
    from_band = (windows[:, 3:] == 0).flatten(1).all(dim=1).float().mean().item()
    arms_s = sum(Dataset(both / "arms").contents[name].duration_s for name in ("day1", "day2"))
    band_s = weight * 2 * (16 + 14.4)
    assert from_band == pytest.approx(band_s / (band_s + arms_s), abs=0.03)


def test_one_model_learns_from_both_and_does_without_a_gyroscope(both, tmp_path):
    run = imunet.train(config_for({"name": "arms"}, BAND), both, tmp_path / "run")
    scores = [(each.dataset, each.subjects, each.scores["set_f1"]) for each in run.evaluations]
    assert scores == [("arms", ["p0"], 1), ("band", ["b0"], 1)]
    (band,) = open_sources(both / "band", [Source(**BAND)])
    assert imunet.evaluate(run, band, subjects=["b1"]).seen_subjects == ["b1"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (BAND | {"labels": {"bicep_curl": "curl"}}, "no label 'bicep_curl'. Did you mean 'biceps_curl'"),
        (BAND | {"positions": {"left": "wrist"}}, "no position 'left'"),
        (BAND | {"positions": {}}, "lacks wrist_acc_x.*rename them under `datasets`"),
        (BAND | {"name": "bend"}, "lacks bend, which the config lists"),
        (BAND | {"labels": {"*": "ignore"}}, "every label of band is ignored"),
    ],
)
def test_a_fault_in_the_list_is_explained(both, tmp_path, entry, message):
    with pytest.raises(ImunetError, match=message):
        imunet.train(config_for({"name": "arms"}, entry), both, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_left_out_data_set_is_seen_by_no_part(both, cli, tmp_path):
    config = tmp_path / "two.yaml"
    config.write_text(config_for({"name": "arms"}, BAND).to_yaml())
    finder = "finder:training.epochs=1:training.steps_per_epoch=2:training.batch_size=2"
    arguments = ["compare", config, "--data", both, "--out", tmp_path / "out", "--json"]
    result = cli(*arguments, "--leave-out", "band")
    assert result.status == 0, result.err
    (shipped,) = result.json
    assert (shipped["left_out"], shipped["n_sets"], shipped["found_within1"]) == ("band", 6, 1)
    assert [(each["n_sets"], each["found_within1"]) for each in shipped["per_subject"].values()] == [(2, 1)] * 3

    assert cli(*arguments, "--leave-out", "band", "--finder", finder).status == 0
    model = imunet.load_model(next((tmp_path / "out/without-band").glob("*two*")))
    assert {subject for split in (*model.classifier.splits, *model.head.splits) for subject in split.train} == {
        "p1",
        "p2",
    }
    assert yaml.safe_load((tmp_path / "out/carry-over.json").read_text())["format_version"] == 1
    assert "No data set would be left" in cli(*arguments, "--leave-out", "band,arms").err


def test_the_scores_on_another_watch():
    def reported(label, reps):
        return ExerciseSet(label, 5, 25, repetitions=(Repetition(0, 1),) * reps)

    def outcome(label, *sets):
        return Outcome("r", "s", 1800 if label is None else 30, (TrueSet(label, 0, 30, 10),) if label else (), sets)

    outcomes = [
        outcome("curl", reported("row", 3), reported("curl", 9)),
        outcome("curl", reported("other", 10)),
        outcome("curl", reported("row", 13)),
        outcome("curl"),
        outcome("shrug", reported("row", 10)),
        outcome(None, reported("other", 4)),
    ]
    expected = {"found": 0.8, "found_within1": 0.6, "named_right": 0.25, "named_wrong": 0.4, "false_per_h": 2}
    assert cross_dataset_scores(outcomes, ["rest", "curl", "row"]).items() >= expected.items()
