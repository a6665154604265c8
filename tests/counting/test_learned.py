import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import imunet
from imunet import Recording
from imunet.counting import learned
from imunet.recording import GRAVITY_MS2
from tests import synthetic


def counted(excursion, rate_hz=50):
    return imunet.count(Recording(synthetic.swing(excursion, rate_hz), synthetic.WRIST, rate_hz))


@pytest.mark.parametrize(
    ("reps", "period_s", "hold"), [(20, 0.5, 0), (2, 3, 0), (3, 5, 0), (6, 10, 0), (7, 8, 0.55), (150, 2, 0)]
)
def test_any_pace_and_length(reps, period_s, hold):
    assert imunet.count(synthetic.one_set(reps, period_s, hold=hold, rest_s=4)).reps == pytest.approx(reps, rel=0.01)


def test_boundaries_follow_a_set_that_slows_towards_failure():
    periods_s = [2, 2, 2, 2.1, 2.3, 2.6, 3.1, 3.8]
    count = counted(np.pad(synthetic.cycles(periods_s, 50), 250))
    assert [each.end_s for each in count.repetitions] == pytest.approx(5 + np.cumsum(periods_s), abs=0.6)


def test_a_pause_belongs_to_no_repetition():
    five = synthetic.cycles([2] * 5, 50)
    count = counted(np.r_[five, np.zeros(600), five])
    assert count.reps == 10
    assert (count.repetitions[4].end_s, count.repetitions[5].start_s) == pytest.approx((10, 22), abs=0.6)


def test_how_the_sensor_is_turned_changes_nothing():
    signal = learned.head_input(synthetic.one_set(7, rest_s=3))
    turn = Rotation.random(random_state=1).as_matrix().astype(np.float32)
    head = imunet.load_model("counter").read_set
    np.testing.assert_allclose(
        head((turn @ signal.reshape(2, 3, -1)).reshape(signal.shape))[0], head(signal)[0], atol=1e-3
    )


def test_acceleration_without_gravity_can_be_counted():
    acc = synthetic.one_set(9, rest_s=3).samples[:, :3]
    linear = acc - GRAVITY_MS2 * acc / np.linalg.norm(acc, axis=1, keepdims=True)
    assert imunet.count(Recording(linear, synthetic.WRIST[:3], 50, has_gravity=False)).reps == 9


@pytest.mark.parametrize("seed", range(20))
def test_boundaries_agree_with_the_count_whatever_the_head_says(seed):
    rng = np.random.default_rng(seed)
    period_s = np.exp(rng.uniform(-1.5, 2.4, 50))
    progress = rng.choice([0, 0.3, 1], 50) * 0.4 / period_s
    count = learned.trace(synthetic.one_set(10, rate_hz=25), lambda _: (progress, period_s)).count
    edges_s = [edge_s for each in count.repetitions for edge_s in (each.start_s, each.end_s)]
    assert count.reps == round(progress.sum())
    assert edges_s == sorted(edges_s)
    assert all(each.duration_s > 0 for each in count.repetitions)


def test_the_shipped_head_never_saw_the_data_it_is_tried_on():
    assert {split.dataset for split in imunet.load_model("counter").info.counter.splits} == {
        "ulift",
        "cara",
        "clemson",
    }
