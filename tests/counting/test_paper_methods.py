import numpy as np
import pytest

import imunet
from imunet import ImunetError, Recording
from imunet.counting.distance import distance_to
from tests import synthetic


def test_the_distance_is_the_sum_of_absolute_differences():
    samples = np.array([[0, 1], [2, 1], [5, -1], [2, 1]])
    assert distance_to(samples[1:3], samples).tolist() == [7, 0, 10]


@pytest.mark.parametrize("method", ["peak-to-peak", "threshold-crossing"])
def test_the_axis_can_be_named(method):
    recording = synthetic.one_set(12)
    samples = recording.samples.copy()
    samples[:, 0] = synthetic.cycles([6.0] * 4, 50)
    recording = Recording(samples, recording.channels, 50)
    assert imunet.count(recording, method).reps == 12
    assert imunet.count(recording, method, axis="wrist_acc_x").reps == 4


def test_the_spectrum_method_can_join_pairs():
    count = imunet.count(synthetic.one_set(12), "spectrum", join_pairs=True)
    assert [round(each.duration_s) for each in count.repetitions] == [4] * 6


def test_unknown_methods_and_options_are_explained():
    with pytest.raises(ImunetError, match="Did you mean 'spectrum'"):
        imunet.count(synthetic.one_set(), "spectrun")
    with pytest.raises(ImunetError, match="no option axis"):
        imunet.count(synthetic.one_set(), axis="wrist_acc_x")


def test_claps_cut_the_trial_out():
    fidget, trial = (
        synthetic.one_set(3, exercise="raise", rest_s=2).samples,
        synthetic.one_set(8, rest_s=7).samples,
    )
    for row in (10, 35, 60, -60, -35, -10):
        trial[row, 1] += 40
    recording = Recording(np.vstack([fidget, trial, fidget]), synthetic.WRIST, 50)
    count = imunet.count(recording, claps=True)
    assert count.reps == 8
    assert (count.repetitions[0].start_s, count.repetitions[-1].end_s) == pytest.approx((17, 33), abs=0.6)
    with pytest.raises(ImunetError, match="0 of the two groups"):
        imunet.count(synthetic.one_set(), claps=True)
