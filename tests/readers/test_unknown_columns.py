"""Columns that imunet does not know: none is dropped in silence, and none is suggested against physics."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from imunet import ImunetError
from tests.readers.samples import ACC, GRAVITY, GYR, LINEAR, OTHER_ACC, ROWS, TIME_S, G, assert_holds, csv, said, xyz

TIME = {"time": TIME_S}
NAMED = TIME | xyz("acc_{x}", ACC)
QUATERNIONS = Rotation.from_rotvec(np.cumsum(GYR, axis=0) / 200).as_quat()
AT_REST = np.random.default_rng(0).normal([0, 0.1, G], 0.03, (2, len(ROWS), 3))


def unknown(*blocks):
    return {f"{chr(97 + at) * 2}_signal": column for at, column in enumerate(np.column_stack(blocks).T)}


@pytest.mark.parametrize("name", ["AngVel{X}", "ang_vel_{x}", "AngRate{X}", "RotVel{X}", "angularSpeed.{x}"])
def test_a_gyroscope_may_be_called_an_angular_velocity(read, name):
    assert_holds(read(csv(NAMED, xyz(name, np.degrees(GYR)))))


def test_three_moving_columns_that_are_not_read_are_named(read):
    spin = dict(zip(("P", "Qq", "R"), GYR.T, strict=True))
    for content in (csv(NAMED, spin), {"acc.csv": csv(NAMED), "other.csv": csv(TIME, spin)}):
        assert "Left out the moving columns 'P', 'Qq', 'R'" in said(read(content))
    assert "moving columns 5, 6, 7" in said(read(csv(NAMED, spin), columns="time,ax,ay,az,skip,skip,skip"))


def test_counters_codes_and_constants_do_not_move(read):
    assert "Left out" not in said(read(csv(NAMED, {"packet": ROWS, "state": ROWS % 3, "battery": 4.1, "set": 1})))


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ((ACC, GYR), "time,ax,ay,az,gx,gy,gz"),
        (AT_REST, "time,ax,ay,az,skip,skip,skip"),
        ((ACC, LINEAR), "time,ax,ay,az,skip,skip,skip"),
        ((LINEAR, OTHER_ACC, 0 * ROWS), "time,skip,skip,skip,ax,ay,az,skip"),
        ((QUATERNIONS, ACC), "time,skip,skip,skip,skip,ax,ay,az"),
        ((GRAVITY + 1e-3 * np.sin(ROWS)[:, None], ACC), "time,skip,skip,skip,ax,ay,az"),
        ((ACC[:, 1:], 0 * ROWS), None),
    ],
)
def test_only_columns_that_physics_allows_are_suggested(read, blocks, expected):
    with pytest.raises(ImunetError, match="--columns") as refusal:
        read(csv(TIME, unknown(*blocks)))
    assert re.findall(r"The likeliest is --columns ([\w,]+)", str(refusal.value)) == [expected] * bool(expected)


def test_a_gyroscope_alone_is_not_suggested_as_acceleration(read):
    with pytest.raises(ImunetError, match="no accelerometer") as refusal:
        read(csv(TIME, xyz("Gyroscope {x}", GYR)), "Gyroscope.csv")
    assert "likeliest" not in str(refusal.value)


@pytest.mark.parametrize("name", ["", ",event"])
@pytest.mark.parametrize("mark", ["lap", "1"])
def test_a_last_column_may_be_filled_in_a_few_late_rows(read, name, mark):
    twice = np.tile(ACC, (2, 1))
    lines = csv({"time": np.arange(len(twice)) / 50}, xyz("a{x}", twice)).splitlines()
    for at, cell in ((0, name), (400, f",{mark}"), (550, f",{mark}")):
        lines[at] += cell
    assert_holds(read("\n".join(lines)), twice, None)


def test_a_time_in_a_few_rows_does_not_drop_the_rest(read):
    text = csv(xyz("a{x}", ACC), {"time": np.where(ROWS % 25, np.nan, TIME_S)})
    with pytest.raises(ImunetError, match=r"only a few of its rows.*--rate-hz"):
        read(text)
    assert_holds(read(text, rate_hz=50), gyr=None)


@pytest.mark.parametrize("clock", [{"S_Timestamp_Unix_CAL": 1.6e12 + 20 * ROWS}, {"S_Timestamp_UNCAL": TIME_S * 32768}])
def test_a_shimmer_in_raw_counts_asks_for_its_scales(read, clock):
    low_noise, wide = xyz("S_Accel_LN_{X}_UNCAL", 2048 + 0 * ACC), xyz("S_Accel_WR_{X}_UNCAL", (ACC / G * 1000).round())
    text = csv(clock, low_noise, wide, xyz("S_Gyro_{X}_UNCAL", (np.degrees(GYR) * 65.5).round()))
    with pytest.raises(ImunetError, match=r"(?s)raw counts.*--acc-unit.*--gyr-unit"):
        read(text)
    assert_holds(read(text, acc_unit=1000, gyr_unit=65.5))
