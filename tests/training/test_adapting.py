"""What a config leaves open is learned from the training subjects."""

import numpy as np
import pytest
import torch

import imunet
from imunet import Dataset, ImunetError, Recording
from imunet.training.config import load_config
from imunet.workflows.fit import plan
from tests import synthetic
from tests.synthetic import TINY, WRIST

RATE_HZ = 25


def moving(exercise, size=1.0, period_s=2.0, hold=0.0, reps=6):
    return exercise, size * synthetic.cycles([period_s] * reps, RATE_HZ, hold)


def still(posture, level):
    return posture, np.full(12 * RATE_HZ, level)


def dataset(*sessions, rest_s=20, **options):
    """Subjects a and b each do every session, which is a list of (label, excursion)."""
    recordings, rows = [], []
    for subject in "ab":
        for session in sessions:
            parts = []
            for label, excursion in session:
                start_s = sum(map(len, parts)) / RATE_HZ
                end_s = start_s + len(excursion) / RATE_HZ
                rows.append([len(recordings), subject, label, start_s, end_s])
                kind = label if label in synthetic.EXERCISES else "curl"
                parts.append(synthetic.swing(np.pad(excursion, (0, rest_s * RATE_HZ)), RATE_HZ, kind, seed=len(rows)))
            recordings.append(Recording(np.vstack(parts), WRIST, RATE_HZ))
    columns = ["recording", "subject", "label", "start_s", "end_s"]
    return Dataset.from_recordings(recordings, [dict(zip(columns, row, strict=True)) for row in rows], **options)


def settled(data, *overrides, config="tcn"):
    return plan(load_config(config, ["decoding.find_by=labels", *overrides]), [data])


def test_an_ordinary_workout_gets_the_usual_settings():
    config = settled(dataset([moving("curl"), moving("raise"), moving("curl")])).config
    assert (config.augment.splice, config.augment.range_of_motion) == (0.5, 1)
    assert (config.decoding.pause_s, config.decoding.min_set_s, config.decoding.switch_s) == (3, 4.8, 20)


@pytest.mark.parametrize("name", ["tcn", "svm"])
def test_holds_lengthen_the_pause_and_shallow_sets_widen_the_range(name):
    slow = {"period_s": 7, "hold": 0.5}
    data = dataset([moving("curl", **slow), moving("curl", 0.4, **slow), moving("raise", **slow)])
    config = settled(data, config=name).config
    assert config.decoding.pause_s > 3.5
    assert config.augment.range_of_motion == 4
    assert settled(data, "decoding.pause_s=2", config=name).config.decoding.pause_s == 2


@pytest.mark.parametrize(
    ("name", "period_s", "find_by"), [("tcn", 2, "both"), ("tcn", 8, "labels"), ("svm", 8, "both")]
)
def test_a_network_finds_sets_with_long_pauses_by_itself(name, period_s, find_by, monkeypatch):
    monkeypatch.setattr("imunet.training.find_by._is_found", lambda *_: True)
    data = dataset([moving(each, period_s=period_s, hold=0.5) for each in ("curl", "raise")])
    assert plan(load_config(name), [data]).task.find_by == find_by


def test_postures_are_not_spliced_and_adjoining_sets_may_switch_sooner():
    config = settled(dataset([still("sit", 0.2), still("lie", 1), moving("curl")], rest_s=1)).config
    assert (config.augment.splice, config.decoding.switch_s) == (0, 6)


def test_recordings_of_one_activity_get_one_label():
    data = dataset([moving("curl", reps=10)], [moving("raise", reps=10)], rest_s=0, unlabelled="ignore")
    assert settled(data).config.decoding.min_set_s == 20
    assert settled(data, "decoding.find_by=repetition").config.decoding.min_set_s == 3.5


def test_the_test_subjects_teach_it_nothing():
    data = dataset([moving("curl"), moving("raise")])
    data.annotations.loc[data.annotations["subject"] == "a", "end_s"] = data.annotations["start_s"] + 2
    assert settled(data, "split.test=a").config.decoding.min_set_s == 4.8
    assert settled(data, "split.test=b").config.decoding.min_set_s == 0.8


def test_no_shipped_part_has_seen_whom_a_run_tests():
    data = dataset([moving("curl"), moving("raise")], name="crossfit")
    assert plan(load_config("tcn"), [data]).task.find_by == "both"
    seen = next(each for each in imunet.load_model("finder").head.splits if each.dataset == "crossfit").train[0]
    data.annotations["subject"] = data.annotations["subject"].replace("a", seen)
    task = plan(load_config("tcn", {"split.test": [seen]}), [data]).task
    assert (task.find_by, task.pretrained_splits) == ("labels", ())
    with pytest.raises(ImunetError, match="have seen crossfit"):
        settled(data, "training.pretrained=true")


def test_poses_that_differ_between_people_are_varied_further():
    data = dataset([moving("curl"), moving("raise")])
    assert settled(data, "split.test=[]").config.augment.other_poses == 0
    turned = data.read("1")
    turned.samples[:] = np.roll(turned.samples.reshape(-1, 2, 3), 1, axis=2).reshape(-1, 6)
    assert settled(data, "split.test=[]").config.augment.other_poses == 0.3


@pytest.mark.parametrize("overrides", [[], ["data.sensors=acc"], ["model.causal=true"]])
def test_a_tcn_can_start_from_the_shipped_weights_whatever_the_seed(overrides):
    job = settled(dataset([moving("curl"), moving("raise")]), "training.pretrained=true", *overrides)
    first, second = (
        imunet.ExerciseModule(load_config(job.config, {"seed": seed}), job.task).network for seed in (0, 1)
    )
    assert all(map(torch.equal, first.backbone.parameters(), second.backbone.parameters()))
    assert not torch.equal(first.head.weight, second.head.weight)


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [(TINY, "other layers"), ({"data.rate_hz": 50}, "run at 25 Hz"), ({"data.sensors": "gyr"}, "with gravity")],
)
def test_they_are_refused_where_they_do_not_fit(overrides, reason):
    config = load_config("tcn", overrides, ["decoding.find_by=labels", "training.pretrained=true"])
    with pytest.raises(ImunetError, match=reason):
        plan(config, [dataset([moving("curl"), moving("raise")])])


def test_a_network_that_saw_one_set_a_file_still_parts_the_sets_of_a_workout(tmp_path, monkeypatch):
    monkeypatch.setattr("imunet.training.find_by._is_found", lambda *_: False)
    data = dataset([moving("curl", reps=10)], [moving("raise", reps=10)], rest_s=0, unlabelled="ignore")
    run = imunet.train("tcn", data, tmp_path, overrides=TINY | {"split.test": [], "split.validation": []})
    workout = imunet.analyze(synthetic.workout([("curl", 6, 2.0), ("curl", 8, 2.0), ("raise", 7, 2.0)])[0], run)
    assert [(each.label, each.reps) for each in workout.sets] == [("curl", 6), ("curl", 8), ("raise", 7)]
    assert "no real rest" in workout.to_dict()["warnings"][0]
    postures = dataset([still("sit", 0.2)], [still("lie", 1)], rest_s=0, unlabelled="ignore")
    assert plan(load_config("tcn"), [postures]).task.labels == ("lie", "sit")
