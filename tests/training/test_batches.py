import numpy as np
import pandas as pd
import pytest
import torch

from imunet import Dataset, ExerciseDataModule
from imunet.files import cache_folder
from imunet.recording import GRAVITY_MS2
from imunet.training.augment import Augmenter
from imunet.training.config import AugmentSettings, load_config
from imunet.training.store import SampleStore
from tests import synthetic

UNCHANGED = {"time_warp": 1, "gain": 1} | dict.fromkeys(
    ["rotation_deg", "noise", "splice", "sensor_dropout", "sensor_flip"], 0
)
WRIST_AND_CHEST = synthetic.WRIST + [name.replace("wrist", "chest") for name in synthetic.WRIST]


def test_no_subject_crosses_a_split(own_data):
    """Each subject's gyroscope is replaced by the subject's number, which then shows in every sample drawn."""
    for number in range(5):
        path = own_data / f"recordings/day{number}.csv"
        pd.read_csv(path).assign(wrist_gyr_z=float(number)).to_csv(path, index=False)
    overrides = {f"augment.{key}": value for key, value in (UNCHANGED | {"splice": 1}).items()}
    module = ExerciseDataModule(
        load_config("tcn", overrides | {"training.window_s": 70, "split.validation_share": 0.2}), own_data
    )

    def subjects_in(signals):
        return {f"p{number:g}" for signal in signals for number in signal[:, 5].round(decimals=2).unique().tolist()}

    split = module.task.split
    assert subjects_in(module.training_batch(step)[0] for step in range(20)) == set(split.train) == {"p1", "p2", "p4"}
    assert subjects_in([module.examples()]) == set(split.train)
    assert subjects_in(signal for signal, _ in module.val_dataloader()) == set(split.validation) == {"p3"}


def test_labels_follow_the_signal_through_warping_and_splicing(data):
    overrides = ["augment.rotation_deg=0", "augment.splice=1", "augment.time_warp=2"]
    signal, classes = ExerciseDataModule(load_config("tcn", overrides), data).training_batch(0)
    turning = signal[:, 3:5].abs().transpose(0, 1) > 0.5
    assert (classes[turning[0]] == 1).all()
    assert (classes[turning[1]] == 2).all()
    assert min(turning[0].sum(), turning[1].sum()) > 1000


def test_balance_evens_out_the_classes(data):
    windows = ExerciseDataModule("tcn", data).training
    np.testing.assert_allclose(np.bincount(windows.classes, windows.sampling_probabilities(1.0)), 1 / 3)
    natural = windows.class_samples(3)
    np.testing.assert_allclose(
        np.bincount(windows.classes, windows.sampling_probabilities(0.0)), natural / natural.sum()
    )


def augmented(windows, speed=1.0, channels=synthetic.WRIST, **settings):
    augment = Augmenter(AugmentSettings(**UNCHANGED | settings), channels, 50, has_gravity=True)
    return augment(windows.clone(), np.full(len(windows), speed), np.random.default_rng(0))


def curls(period_s=2.0):
    return torch.tensor(synthetic.one_set(3, period_s, noise=0).samples.T).repeat(16, 1, 1)


@pytest.mark.parametrize("settings", [{"rotation_deg": 180}, {"any_wrist": True}])
def test_a_remounted_imu_still_obeys_physics(settings):
    """Seen from a turning sensor, gravity's direction changes at `up × rotation rate`."""
    acc, gyr = augmented(curls(), **settings).split(3, dim=1)
    up = acc / acc.norm(dim=1, keepdim=True)
    torch.testing.assert_close(torch.gradient(up, dim=-1)[0] * 50, torch.linalg.cross(up, gyr, dim=1), atol=0.1, rtol=0)
    assert acc.std(dim=0).max() > 3


def test_each_imu_turns_by_itself():
    wrist, chest = augmented(curls().repeat(1, 2, 1), channels=WRIST_AND_CHEST, rotation_deg=30).split(6, dim=1)
    assert (wrist - chest).abs().max() > 1
    torch.testing.assert_close(wrist[:, :3].norm(dim=1), chest[:, :3].norm(dim=1))


def test_a_flipped_imu_has_two_axes_reversed_in_both_its_sensors():
    ones = torch.ones(200, 12, 1)
    signs = augmented(ones, channels=WRIST_AND_CHEST, sensor_flip=0.25).round(decimals=4).reshape(400, 2, 3)
    assert signs[:, 0].equal(signs[:, 1])
    assert signs[:, 0].unique(dim=0).tolist() == [[-1, -1, 1], [-1, 1, -1], [1, -1, -1], [1, 1, 1]]
    assert (signs < 0).any(dim=2).float().mean() == pytest.approx(0.25, abs=0.05)
    torch.testing.assert_close(augmented(ones[:, :6], sensor_flip=1), ones[:, :6])


def test_a_faster_replay_equals_a_faster_lift():
    replayed = augmented(curls(4.0)[..., ::2], speed=2.0)
    torch.testing.assert_close(replayed[..., 2:-2], curls(2.0)[..., 2:-2], atol=0.02, rtol=0)


def test_gain_leaves_gravity_alone():
    still = torch.tensor([0, 0, GRAVITY_MS2, 0, 0, 0]).reshape(1, 6, 1).repeat(8, 1, 20)
    torch.testing.assert_close(augmented(still, gain=3), still)


def test_the_cache_follows_its_sources(own_data):
    first = SampleStore(Dataset(own_data), synthetic.WRIST, 25)
    files = set(cache_folder().rglob("*.f32"))
    assert isinstance(first.samples.base, np.memmap)
    path = own_data / "recordings/day0.csv"
    pd.read_csv(path).assign(wrist_gyr_z=2.0).to_csv(path, index=False)
    assert SampleStore(Dataset(own_data), synthetic.WRIST, 25).samples[5, 5] == pytest.approx(2.0)
    assert len(now := set(cache_folder().rglob("*.f32"))) == len(files)
    assert now != files
