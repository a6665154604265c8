import numpy as np
import pandas as pd
import pytest

import imunet
from imunet import ImunetError
from imunet.datasets.writing import write_recording
from tests import synthetic

TRUTH = synthetic.one_set(15, noise=0.01)
TABLE = synthetic.native_table(TRUTH).astype(float)
EPOCH_S = 1.77e9


@pytest.fixture
def read(tmp_path):
    def save_and_read(table, **options):
        table.to_csv(tmp_path / "recording.csv", index=False)
        return imunet.read(tmp_path / "recording.csv", **options)

    return save_and_read


def error_from_truth(recording, shift=0):
    assert recording.rate_hz == pytest.approx(50, rel=0.01)
    assert recording.duration_s == pytest.approx(30, abs=0.3)
    moments_s = TRUTH.time_s[50:-50]
    got = np.interp(moments_s - shift, recording.time_s, recording.samples[:, 3])
    return np.abs(got - TRUTH.samples[50:-50, 3]).mean()


@pytest.mark.parametrize("burst", [5, 50])
def test_bursts_that_share_a_stamp_are_spread_not_dropped(read, burst):
    recording = read(TABLE.assign(time_s=np.arange(1500) // burst * burst / 50))
    assert error_from_truth(recording) < 0.02
    assert "bursts" in recording.warnings[0]


def test_held_values_become_a_curve_again(read):
    held = TABLE.iloc[np.arange(1500) // 5 * 5].assign(time_s=TABLE["time_s"].to_numpy())
    assert error_from_truth(read(held.set_axis(["time", "ax", "ay", "az", "gx", "gy", "gz"], axis=1))) < 0.03


@pytest.mark.parametrize(("unit", "ticks", "bits"), [("ms", 1e3, 16), ("us", 1e6, 32)])
def test_a_counter_that_wraps(read, unit, ticks, bits):
    stamps = ((TABLE["time_s"] - 12) * ticks).round().astype("int64") % 2**bits
    assert error_from_truth(read(TABLE.assign(time_s=stamps).rename(columns={"time_s": f"time_{unit}"}))) < 1e-5


@pytest.mark.parametrize(
    "order",
    [
        np.r_[0:700, 702, 700, 701, 703:1500],
        np.arange(1500)[::-1],
        np.random.default_rng(0).permutation(1500),
        np.r_[700:1500, 0:700],
        np.r_[0:800, 700:1500],
    ],
    ids=["swapped", "reversed", "shuffled", "blocks", "sent twice"],
)
def test_rows_out_of_order(read, order):
    assert error_from_truth(read(TABLE.iloc[order])) < 1e-5


def test_a_clock_that_starts_again_is_not_sorted_into_one(read):
    with pytest.raises(ImunetError, match="line 1502: the clock starts again"):
        read(pd.concat([TABLE, TABLE.assign(wrist_acc_x=1.0)]))


@pytest.mark.parametrize("stray_s", [0, EPOCH_S + 3e8])
def test_a_stray_timestamp_is_named(read, stray_s):
    table = TABLE.assign(time_s=TABLE["time_s"] + EPOCH_S)
    table.loc[600, "time_s"] = stray_s
    with pytest.raises(ImunetError, match="line 602: the clock jumps"):
        read(table)


def test_short_dropouts_are_interpolated(read):
    recording = read(TABLE.drop([*range(100, 110), 400, 900, 902]))
    assert (recording.rate_hz, recording.gaps) == (50, ())
    assert error_from_truth(recording) < 0.005


@pytest.mark.parametrize(("lost", "gaps"), [(50, 0), (51, 1)])
def test_one_lost_second_is_the_longest_dropout(read, lost, gaps):
    assert len(read(TABLE.drop(range(300, 300 + lost))).gaps) == gaps


def test_gaps_and_frozen_sensors_are_reported_and_never_counted(read, tmp_path):
    table = TABLE.drop(range(300, 500))
    table.loc[900:1200, table.columns[1:]] = table.loc[900].to_numpy()[1:]
    recording = read(table)
    np.testing.assert_allclose(recording.gaps, [(6, 10), (18.02, 24.02)])
    assert {"Gap", "Frozen"} == {warning.split()[0] for warning in recording.warnings}
    assert imunet.count(recording).reps == 3 + 4 + 3
    write_recording(recording, tmp_path / "again.parquet")
    np.testing.assert_allclose(imunet.read(tmp_path / "again.parquet").gaps, recording.gaps)


def test_clipping_is_reported(read):
    table = TABLE.assign(wrist_acc_x=(TABLE["wrist_gyr_x"] * 9).clip(-19.6, 19.6))
    assert "clipped at 2.0 g" in read(table).warnings[0]


def test_a_faster_sensor_is_filtered_before_it_joins_the_grid(tmp_path):
    TABLE.iloc[::2, :4].to_csv(tmp_path / "acc.csv", index=False)
    fast = synthetic.native_table(synthetic.one_set(15, rate_hz=200, noise=0)).iloc[:, [0, 4, 5, 6]]
    fast.assign(wrist_gyr_x=fast["wrist_gyr_x"] + np.cos(2 * np.pi * 25 * fast["time_s"])).to_csv(
        tmp_path / "gyr.csv", index=False
    )
    recording = imunet.read(tmp_path)
    assert recording.rate_hz == 25
    np.testing.assert_allclose(recording.samples[10:-10, 3], TRUTH.samples[::2][10:-10, 3], atol=0.05)


@pytest.mark.parametrize("dated", [True, False])
def test_imus_from_separate_files_line_up(tmp_path, dated):
    later = TABLE.iloc[100:].assign(time_s=lambda rows: rows["time_s"] + (EPOCH_S if dated else -2))
    TABLE.assign(time_s=TABLE["time_s"] + EPOCH_S * dated).to_csv(tmp_path / "a.csv", index=False)
    later.to_csv(tmp_path / "b.csv", index=False)
    files = {"wrist": tmp_path / "a.csv", "chest": tmp_path / "b.csv"}
    recording = imunet.read(files, offsets_s=None if dated else {"chest": 2})
    assert (recording.positions, recording.duration_s) == (["wrist", "chest"], pytest.approx(28))
    np.testing.assert_allclose(recording.sensor("wrist", "acc"), recording.sensor("chest", "acc"), atol=1e-3)
    assert ("--offset" in " ".join(imunet.read(files).warnings)) != dated
