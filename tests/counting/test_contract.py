"""What every counting method must do."""

from dataclasses import replace

import numpy as np
import pytest

import imunet
from imunet import ImunetError, Recording
from imunet.counting.methods import LEARNED, PAPER_METHODS
from tests import synthetic

pytestmark = pytest.mark.parametrize("method", [LEARNED, *PAPER_METHODS])


@pytest.mark.parametrize("rate_hz", [12.5, 50, 200])
@pytest.mark.parametrize(("reps", "period_s"), [(6, 2.4), (13, 1.6), (25, 2.0)])
def test_counts_a_clean_set_and_places_its_repetitions(method, reps, period_s, rate_hz):
    recording = synthetic.one_set(reps, period_s, rate_hz)
    count = imunet.count(recording, method)
    assert abs(count.reps - reps) <= 1
    edges_s = [edge_s for each in count.repetitions for edge_s in (each.start_s, each.end_s)]
    assert edges_s == sorted(edges_s)
    assert 0 <= edges_s[0] < edges_s[-1] <= recording.duration_s
    assert min(each.duration_s for each in count.repetitions) > 0
    assert np.median([each.duration_s for each in count.repetitions]) == pytest.approx(period_s, rel=0.1)


def test_needs_no_gyroscope_and_takes_several_imus(method):
    samples = synthetic.one_set(9).samples
    still = synthetic.swing(np.zeros(len(samples)), 50)
    channels = [name.replace("wrist", "chest") for name in synthetic.WRIST] + synthetic.WRIST
    assert abs(imunet.count(Recording(samples[:, :3], synthetic.WRIST[:3], 50), method).reps - 9) <= 1
    assert abs(imunet.count(Recording(np.hstack([still, samples]), channels, 50), method).reps - 9) <= 1


@pytest.mark.parametrize("noise", [0, 0.02, 0.5, 5])
def test_stillness_and_noise_count_zero(method, noise):
    for seed in range(3):
        recording = Recording(synthetic.swing(np.zeros(1500), 50, seed=seed, noise=noise), synthetic.WRIST, 50)
        assert imunet.count(recording, method).reps == 0


def test_too_short_an_input_says_so(method):
    with pytest.raises(ImunetError, match="too short to count"):
        imunet.count(synthetic.one_set(1, 1.5), method)


def test_the_shortest_input_is_counted_without_fuss(method):
    assert imunet.count(synthetic.one_set(1, 2.0, rate_hz=5), method).reps <= 2


def test_no_repetition_lies_in_a_gap(method):
    count = imunet.count(replace(synthetic.one_set(20), gaps=((14.0, 26.0),)), method)
    assert all(each.end_s <= 14 or each.start_s >= 26 for each in count.repetitions)
    assert abs(count.reps - 14) <= 2
