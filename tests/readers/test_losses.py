"""One of several IMUs that stops reading takes nothing from the others."""

import numpy as np
import pytest

import imunet
from tests import synthetic

WHOLE = synthetic.on_body(synthetic.one_set(10, rate_hz=50))
TABLE = synthetic.native_table(WHOLE).round(4)


@pytest.mark.parametrize("fault", [np.nan, 0, "frozen"])
@pytest.mark.parametrize(("first", "stop"), [(1, 300), (200, 500), (200, 1000)])
@pytest.mark.parametrize("spelling", ["{}_{}_{}", "{} {} {} (SI)"])
def test_it_is_lost_for_that_time_alone(read, fault, first, stop, spelling):
    table = TABLE.set_axis(["time_s", *(spelling.format(*name.split("_")) for name in WHOLE.channels)], axis=1)
    table.iloc[first:stop, 1:7] = table.iloc[first - 1, 1:7].to_numpy() if fault == "frozen" else fault
    recording = read(table.to_csv(index=False))
    assert (len(recording), recording.gaps) == (len(WHOLE), ())
    assert recording.lost_imus == (("wrist", pytest.approx(first / 50), pytest.approx(stop / 50)),)
    assert sum(f"wrist is lost from {first / 50:.1f} to {stop / 50:.1f} s" in each for each in recording.warnings) == 1
    np.testing.assert_allclose(recording.samples[:, 6:], WHOLE.samples[:, 6:], atol=1e-4)
    assert not np.ptp(recording.samples[first:stop, :6], axis=0).any()


@pytest.mark.parametrize("fault", [np.nan, 0])
def test_one_that_starts_late_or_never_leaves_the_clock_alone(read, fault):
    table = TABLE.copy()
    table.iloc[:400, 1:7] = table.iloc[:, 13:] = fault
    recording = read(table.to_csv(index=False))
    assert (len(recording), recording.positions) == (len(WHOLE), ["wrist", "elbow"])
    assert recording.lost_imus == (("wrist", 0, 8),)
    assert "IMU at ankle, which is lost from start to end" in str(recording.warnings)


@pytest.mark.parametrize("size", [0.05, 0.4, 5.4])
@pytest.mark.parametrize("first", [0, 300])
@pytest.mark.parametrize("spelling", ["{}_{}_{}", "{} {} {} (SI)"])
def test_the_reading_that_it_freezes_on_says_nothing_of_its_units(read, size, first, spelling):
    table = TABLE.set_axis(["time_s", *(spelling.format(*name.split("_")) for name in WHOLE.channels)], axis=1)
    table.iloc[first:, 1:7] = size * np.float32([0, 5.9, 7.8, 1, 2, 3])
    recording = read(table.to_csv(index=False))
    assert recording.channels == WHOLE.channels[0 if first else 6 :]
    np.testing.assert_allclose(recording.samples[:first], WHOLE.columns(recording.channels)[:first], atol=1e-4)
    assert "wrist" in next(each for each in recording.warnings if "is lost from" in each)


def test_a_lone_imu_that_freezes_on_a_jolt_keeps_the_sets_before(read):
    table = synthetic.native_table(synthetic.one_set(10, rate_hz=50, rest_s=8))
    table = table.reindex(range(6 * len(table))).assign(time_s=lambda each: each.index / 50).fillna(30.0)
    recording = read(table.to_csv(index=False))
    assert [each.reps for each in imunet.analyze(recording).sets] == [10]
    assert not [each for each in recording.warnings if "clipped" in each]


def test_only_where_all_are_lost_is_there_a_gap(read):
    table = TABLE.copy()
    table.iloc[100:400, 1:13], table.iloc[300:600, 13:] = 0, np.nan
    recording = read(table.to_csv(index=False))
    assert recording.gaps == (pytest.approx((6, 8)),)
    assert recording.cut(7, 20).lost_imus == (("wrist", 0, 1), ("elbow", 0, 1), ("ankle", 0, 5))


def test_a_file_that_ends_early_does_not_end_the_others(tmp_path):
    TABLE.iloc[:, :7].to_csv(tmp_path / "a.csv", index=False)
    TABLE.iloc[:300, :7].to_csv(tmp_path / "b.csv", index=False)
    recording = imunet.read({"chest": tmp_path / "b.csv", "wrist": tmp_path / "a.csv"})
    assert (len(recording), recording.lost_imus) == (len(WHOLE), (("chest", pytest.approx(6), 20),))
