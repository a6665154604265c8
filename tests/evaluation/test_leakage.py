"""No person and no sample is on both sides of a split without a word."""

import copy
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import imunet
from imunet import Dataset, ImunetError, Recording
from imunet.datasets.description import Description
from imunet.datasets.fingerprints import unpack
from imunet.datasets.people import split_datasets
from imunet.datasets.splits import SplitSettings
from imunet.training.checkpoints import read_checkpoint
from imunet.training.config import load_config
from imunet.training.run import Run
from imunet.training.task import parts
from imunet.training.trainer import TrainerHooks
from imunet.workflows.fit import fit, fit_network, plan
from tests import synthetic

ROLES = ("train", "validation", "test")


def noise(seed, length=40):
    return Recording(np.random.default_rng(seed).normal([0, 0, 9.8], 1, (length, 3)), synthetic.WRIST[:3], 10)


def in_memory(recordings, name=None):
    """`recordings` is by subject."""
    rows = [{"recording": subject, "subject": subject, "label": "curl"} for subject in recordings]
    return Dataset.from_recordings(recordings, rows, name=name)


def test_a_trained_persons_samples_are_known_under_another_name(run, data):
    whole = Dataset(data)
    cut = whole.read("day1").cut(3, 45)
    strangers = {"zoe": replace(cut, samples=cut.samples.round(5)), "new": synthetic.one_set(seed=99)}
    evaluation = imunet.evaluate(run, in_memory(strangers, "elsewhere"))
    assert evaluation.subjects == ["new"]
    assert "Not scored: zoe" in evaluation.warnings[0]
    evaluation = imunet.evaluate(run, in_memory(strangers, "elsewhere"), subjects="zoe")
    assert evaluation.seen_subjects == ["zoe"]
    assert "under another subject's name" in evaluation.warnings[0]


@pytest.mark.parametrize(
    ("step", "subject_of", "warns"),
    [(64, lambda at: at % 5, True), (128, lambda at: at % 5, False), (64, lambda at: 0, False)],
)
def test_windows_that_overlap_across_subjects_are_pointed_out(step, subject_of, warns, caplog):
    samples = synthetic.one_set(20).samples
    x = np.array([samples[start : start + 128].T for start in range(0, len(samples) - 128, step)])
    Dataset.from_windows(x, np.arange(len(x)) % 2, [subject_of(at) for at in range(len(x))], rate_hz=50)
    assert ("scores will be too high" in caplog.text) == warns


# A folder has a declared name or none, and people, each with a spelling and perhaps a recording that is used again.
FOLDER = st.tuples(
    st.sampled_from([None, "gym", "clinic"]),
    st.dictionaries(st.sampled_from("abcdefgh"), st.tuples(st.booleans(), st.integers(0, 30)), min_size=1),
)
POOL = in_memory({seed: noise(seed) for seed in range(31)})
SUBJECTS = st.none() | st.lists(st.sampled_from("abc"), unique=True, max_size=1)


@given(
    st.lists(FOLDER, min_size=1, max_size=3),
    st.integers(2, 5),
    st.integers(0, 4),
    SUBJECTS,
    SUBJECTS,
    st.floats(0, 0.5),
)
def test_a_person_or_a_recording_plays_one_part_in_all_folders(folders, folds, fold, test, validation, share):
    datasets, seeds = [], []
    for number, (name, people) in enumerate(folders):
        # Within a folder, a recording under two subjects is refused.
        own = {seed: subject.upper() if is_upper else subject for subject, (is_upper, seed) in people.items()}
        datasets.append(dataset := copy.copy(POOL))
        dataset.folder, dataset.description = Path(f"folder{number}"), Description(name=name)
        dataset.annotations = pd.DataFrame({"recording": map(str, own), "subject": own.values()})
        seeds.append({subject: seed for seed, subject in own.items()})
    settings = SplitSettings(folds=folds, fold=fold % folds, test=test, validation=validation, validation_share=share)
    try:
        splits = split_datasets(datasets, settings)
    except ImunetError:
        assume(False)
    members = [
        (role, subject.casefold(), own[subject], dataset.description.name)
        for dataset, split, own in zip(datasets, splits, seeds, strict=True)
        for role in ROLES
        for part in parts([dataset], [split], role)
        for subject in part.subjects
    ]
    assert len(members) == sum(map(len, seeds))
    for (role, subject, seed, name), (its_role, its_subject, its_seed, its_name) in combinations(members, 2):
        if seed == its_seed or (subject == its_subject and (name == its_name or None in (name, its_name))):
            assert role == its_role
    learned = unpack(split.fingerprints for split in splits)
    for role in ROLES:
        for part in parts(datasets, splits, role):
            assert all(learned.isdisjoint(part.contents[name].sketch) == (role == "test") for name in part.recordings)


def weights(job, run):
    if job.config.model.kind == "baseline":
        return fit(job, run, resume=False).content
    fit_network(job, run, False, TrainerHooks())
    return [each.tolist() for each in read_checkpoint(run.best_checkpoint)["state_dict"].values()]


@pytest.mark.parametrize(("config", "seed"), [("tcn", 0), ("svm", 2), ("counter", 3), ("finder", 4)])
def test_no_part_of_a_model_depends_on_what_its_test_subjects_did(config, seed, tmp_path):
    """Whatever is scaled, selected, adapted or learned must come out the same when the test subjects change."""
    rng = np.random.default_rng(seed)
    overrides = {"split.folds": 3, "split.fold": int(rng.integers(3)), "split.validation_share": 0.3, "seed": seed}
    brief = {"training.epochs": 1, "training.steps_per_epoch": 1, "training.batch_size": 2}
    overrides |= {"model.features": "prabhu"} if config == "svm" else brief
    learned = []
    for tested_period_s in (1.2, 3.0):
        recordings, rows = {}, []
        for number in range(4):
            period_s = tested_period_s if number % 3 == overrides["split.fold"] else 2.0
            sets = [("curl", 5, period_s), ("raise", 5, period_s)]
            recordings[number], own = synthetic.workout(sets, rate_hz=25, seed=number)
            rows += [{"recording": number, "subject": f"p{number}", **row} for row in own]
        job = plan(load_config(config, overrides), [Dataset.from_recordings(recordings, rows)])
        learned.append((job.config, job.task, weights(job, Run(tmp_path / str(tested_period_s)))))
    assert learned[0] == learned[1]
