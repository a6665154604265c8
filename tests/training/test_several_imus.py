"""Data sets and recordings in which an IMU is lost, or two are swapped."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import imunet
from imunet.datasets.dataset import UNLABELLED
from imunet.training.config import load_config
from imunet.training.windows import Windows
from imunet.workflows.fit import plan
from imunet.workflows.inspect import inspect_dataset
from tests import synthetic

SWAPPED = "the IMUs at wrist and ankle seem to be swapped"


def swapped(recording):
    return replace(recording, samples=recording.samples[:, np.r_[12:18, 6:12, :6]])


def rewritten(body_data, folder, change):
    """The data set with other tables for some recordings. day0 is that of the test subject."""
    shutil.copytree(body_data, folder)
    for name, each in change.items():
        each(imunet.read(path := folder / "recordings" / f"{name}.parquet")).to_parquet(path)
    return folder


def without_elbow_at_first(recording):
    table = synthetic.native_table(recording)
    table.iloc[:1000, 7:13] = np.nan
    return table


def without_ankle(recording):
    return synthetic.native_table(recording).iloc[:, :13]


@pytest.mark.parametrize(("config", "keeps_labels"), [("tcn", True), ("svm", False)])
def test_a_network_trains_on_zeros_for_a_lost_imu_and_a_baseline_skips_that_time(
    body_data, tmp_path, config, keeps_labels
):
    folder = rewritten(body_data, tmp_path / "body", {"day1": without_elbow_at_first, "day2": without_ankle})
    job = plan(load_config(config, ["decoding.find_by=labels"]), [imunet.Dataset(folder)])
    windows, (dataset,) = Windows(job.datasets, job.task), job.datasets
    for name, lost in (("day1", np.s_[6:12]), ("day2", np.s_[12:])):
        samples = windows._stores[0].samples[slice(*windows.span_of(0, name))][:490]
        assert (samples[:, lost].any(), samples[:, :3].all()) == (False, True)
        assert (dataset.timeline(name).classes_at(12.0, job.task.labels) != UNLABELLED) == keeps_labels


def test_analyze_and_a_stream_warn_of_a_swap_once_and_reorder_nothing(body_run, caplog):
    recording = synthetic.on_body(synthetic.workout([("curl", 9, 2.0), ("raise", 9, 2.1)], seed=9)[0])
    for each, warnings in ((recording, 0), (swapped(recording), 1)):
        workout = imunet.analyze(each, body_run)
        assert str(workout.recording.warnings).count(SWAPPED) == warnings
        assert np.array_equal(workout.recording.samples, each.samples)
        caplog.clear()
        stream = imunet.Stream(body_run, rate_hz=50)
        for samples in np.array_split(each.samples, 40):
            stream.push(samples)
        assert caplog.text.count(SWAPPED) == caplog.text.count("swapped") == warnings


def test_a_lost_imu_neither_hides_a_swap_nor_looks_like_one(body_run):
    recording = synthetic.on_body(synthetic.workout([("curl", 9, 2.0)], seed=9)[0])
    recording.samples[50:, 6:12] = 0
    assert "swapped" not in str(imunet.analyze(recording, body_run).recording.warnings)
    assert SWAPPED in str(imunet.analyze(swapped(recording), body_run).recording.warnings)


def test_evaluate_and_inspect_name_the_recording(body_run, body_data, tmp_path):
    folder = rewritten(body_data, tmp_path / "body", {"day0": lambda each: synthetic.native_table(swapped(each))})
    assert f"day0: {SWAPPED}" in str(imunet.evaluate(body_run, folder).warnings)
    assert inspect_dataset(folder)["swapped_imus"] == {"day0": ["wrist", "ankle"]}
    assert inspect_dataset(body_data)["swapped_imus"] == {}


def test_a_checkpoint_keeps_what_is_usual(body_run):
    placement = imunet.load_model(body_run.folder / "checkpoints/best.ckpt").classifier.placement
    assert placement == imunet.load_model(body_run).classifier.placement
    assert placement.positions == tuple(synthetic.BODY)
