"""Gravity, units and signs, as the signal shows them."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from imunet import ImunetError
from tests.readers.samples import ACC, GRAVITY, GYR, LINEAR, OTHER_ACC, ROWS, TIME_S, G, assert_holds, csv, said, xyz

CLOCK = {"time": TIME_S}
LOGGER_CLOCK = {"time": 1_700_000_000 * 10**9 + ROWS * 20_000_000, "seconds_elapsed": TIME_S}
PHASE = 2 * np.pi * 1.4 * TIME_S
# An arm that swings pulls steadily outwards, which is not gravity.
JOG = np.c_[11 * np.sin(PHASE), 9 * np.sin(2 * PHASE) + 2.5, 6 * np.cos(PHASE)]
GENTLE = JOG / 9
FIELD = GRAVITY * 4 + [20, 0, 0] + np.random.default_rng(0).normal(0, 0.3, ACC.shape)


@pytest.mark.parametrize("clock", [CLOCK, LOGGER_CLOCK])
def test_vigorous_movement_is_not_gravity(read, clock):
    assert_holds(read(csv(clock, xyz("{x}", JOG))), JOG, None, has_gravity=False)


def test_gentle_movement_is_not_taken_for_g(read):
    assert_holds(read(csv(LOGGER_CLOCK, xyz("{x}", GENTLE))), GENTLE, None, has_gravity=False)
    assert_holds(read(csv(CLOCK, xyz("linear_acc_{x}", GENTLE))), GENTLE, None, has_gravity=False)
    text = csv(CLOCK, xyz("a{x}", GENTLE))
    with pytest.raises(ImunetError, match=r"without gravity.*--acc-unit: m/s2 or g"):
        read(text)
    assert_holds(read(text, acc_unit="m/s2"), GENTLE, None, has_gravity=False)


@pytest.mark.parametrize("one_g", [1, G])
def test_gravity_counts_under_vigorous_movement_and_fast_turning(read, one_g):
    tumbling = G * np.c_[0 * PHASE + 0.1, np.sin(PHASE), np.cos(PHASE)] + JOG / 6
    for acc in (JOG * 0.6 + [0, 0, G], tumbling):
        assert_holds(read(csv(CLOCK, xyz("a{x}", acc * one_g / G))), acc, None)


def test_the_gyroscope_tells_a_swings_pull_from_gravity(read):
    spin = np.outer(np.full(len(ROWS), 5.01) + 0.3 * np.sin(PHASE), [0, 0, 1])
    pull = JOG * 1.4 + [5, 0, 0]
    assert not read(csv(CLOCK, xyz("a{x} (m/s2)", pull), xyz("g{x} (rad/s)", spin))).has_gravity
    assert "hides" in said(read(csv(CLOCK, xyz("a{x} (m/s2)", pull))))


def test_gravity_that_fast_turning_hides_is_kept(read):
    turns = Rotation.from_rotvec(np.outer(PHASE, [1, 0, 0]))
    acc, gyr = turns.inv().apply(JOG * [1, 0.5, 0.5] + [0, 0, G]), np.outer(np.gradient(PHASE, TIME_S), [1, 0, 0])
    assert read(csv(CLOCK, xyz("a{x}", acc), xyz("g{x}", gyr))).has_gravity
    assert read(csv({"time_s": TIME_S}, xyz("wrist_acc_{x}", acc))).has_gravity


def test_a_name_cannot_take_gravity_out(read):
    assert_holds(read(csv(CLOCK, xyz("linear_acceleration.{x}", ACC), xyz("angular_velocity.{x}", GYR))))


@pytest.mark.parametrize(
    ("acceleration", "gravity"),
    [
        ("acc_{x}", "gravity_{x}"),
        ("lin_acc_{x}", "grav_{x}"),
        ("imu_accel_{x}", "fused gravity {x}"),
        ("Acceleration without gravity {x}", "Gravity acceleration {x}"),
        ("a{x}", "g{x}"),
    ],
)
def test_gravity_columns_are_added_whatever_their_prefix(read, acceleration, gravity):
    assert_holds(read(csv(CLOCK, xyz(acceleration, LINEAR), xyz(gravity, GRAVITY))), gyr=None)


@pytest.mark.parametrize("scale", [1, 1 / G])
def test_gravity_is_not_added_twice(read, scale):
    assert_holds(read(csv(CLOCK, xyz("acc_{x}", ACC * scale), xyz("gravity_{x}", GRAVITY))), gyr=None)


def test_the_whole_is_preferred_to_its_parts_and_versions(read):
    browser = xyz("acceleration.{x}", LINEAR) | xyz("accelerationIncludingGravity.{x}", ACC)
    versions = xyz("acc_raw_{x}", ACC * 99) | xyz("acc_{x}", ACC) | xyz("acc_bias_{x}", GYR)
    for columns in (browser, versions | xyz("angular_acceleration_{x}", GYR)):
        assert_holds(read(csv(CLOCK, columns)), gyr=None)


@pytest.mark.parametrize(
    "names",
    [
        ("userAcceleration.{x}", "gravity.{x}", "rotationRate.{x}"),
        ("user_acc_{x}", "gravity_{x}", "rotation_rate_{x}"),
        ("wristMotion_acceleration{X}", "wristMotion_gravity{X}", "wristMotion_rotationRate{X}"),
        ("Device: {x}Acceleration", "Device: {x}Gravity", "Device: {x}RotationRate"),
        ("motionUserAcceleration{X}", "motionGravity{X}", "motionRotationRate{X}"),
    ],
)
def test_core_motions_names_bring_apples_sign(read, names):
    text = csv(CLOCK, *map(xyz, names, (-LINEAR / G, -GRAVITY / G, GYR)), xyz("magneticField.{x}", 0 * GYR))
    recording = read(text)
    assert_holds(recording)
    assert "Reversed" in said(recording)
    assert not recording.has(recording.positions[0], "mag")
    assert_holds(read(text, apple_sign=False), -ACC)


def test_apples_sign_without_gravity_columns(read):
    whole = xyz("acceleration{X}", -ACC / G) | xyz("motionRotationRate{X}", GYR) | xyz("Rotation{X}", GYR)
    assert_holds(read(csv(CLOCK, whole, xyz("motionUserAcceleration{X}", -LINEAR / G))))
    assert_holds(read(csv(CLOCK, xyz("userAcceleration.{x}", -LINEAR / G))), LINEAR, None, has_gravity=False)
    assert_holds(read(csv(LOGGER_CLOCK, xyz("{x}", -ACC / G))), gyr=None)


def test_like_names_in_other_units_keep_their_sign(read):
    assert_holds(read(csv(CLOCK, xyz("acceleration{X}", ACC), xyz("rotationRate{X}", GYR))))
    assert_holds(read(csv(CLOCK, xyz("userAccelerometer{X}", LINEAR))), LINEAR, None, has_gravity=False)


@pytest.mark.parametrize("name", ["g{x}", "g{x} (rad/s)", "g{x} (deg/s)", "sensor_gyr_{x}", "top_gy_{x}"])
@pytest.mark.parametrize("scale", [1, 180 / np.pi])
def test_rotation_is_in_the_unit_that_gravity_turns_by(read, name, scale):
    assert_holds(read(csv(CLOCK, xyz("a{x}", ACC), xyz(name, GYR * scale))))


@pytest.mark.parametrize("scale", [1, 180 / np.pi])
def test_a_gyroscope_on_other_axes_or_without_gravity_goes_by_its_size(read, scale):
    assert_holds(read(csv(CLOCK, xyz("a{x}", ACC), xyz("g{x}", -GYR * scale))), gyr=-GYR)
    assert_holds(read(csv(CLOCK, xyz("a{x}", JOG), xyz("g{x}", 3 * GYR * scale))), JOG, 3 * GYR, has_gravity=False)


def test_raw_rotation_counts_are_left_out_with_their_likely_scale(read):
    text = csv(CLOCK, xyz("a{x}", ACC), xyz("g{x}", (np.degrees(GYR) * 131).round()))
    assert "counts per deg/s (about 1" in said(read(text))
    assert_holds(read(text, gyr_unit=131))


def test_values_scaled_to_between_0_and_1(read):
    slow = GYR - np.median(GYR, axis=0)
    text = csv(CLOCK, xyz("a{x}", 0.5 + ACC / G / 8), xyz("g{x}", 0.5 + np.degrees(slow) / 4000))
    assert_holds(read(text), gyr=None)
    assert_holds(read(text, gyr_unit="0.00025"), gyr=slow)
    with pytest.raises(ImunetError, match="stretched from 0 to 1"):
        read(csv(CLOCK, xyz("a{x}", (ACC - ACC.min(axis=0)) / np.ptp(ACC, axis=0))))


def test_a_biased_sensor_is_read_once_its_unit_is_given(read):
    text = csv(CLOCK, xyz("a{x}", ACC * 165))
    with pytest.raises(ImunetError, match=r"--acc-unit.*mg"):
        read(text)
    recording = read(text, acc_unit="mg")
    assert_holds(recording, ACC * 0.165 * G, None)
    assert "Check it" in said(recording)


def test_rows_of_zeros_are_not_samples(read):
    padded = np.vstack([ACC, 0 * ACC])
    assert_holds(read(csv(xyz("a{x}", padded / G)), rate_hz=50), gyr=None)


@pytest.mark.parametrize("inverse", [False, True])
def test_the_orientation_turns_gravity_upwards(read, inverse):
    turns = Rotation.from_rotvec(np.outer(np.arctan2(GRAVITY[:, 1], GRAVITY[:, 2]), [1, 0, 0]))
    written = dict(zip(("qx", "qy", "qz", "qw"), (turns.inv() if inverse else turns).as_quat().T, strict=True))
    quat = read(csv(CLOCK, xyz("a{x}", ACC), written)).sensor("sensor", "quat")
    np.testing.assert_allclose(quat[:, [1, 2, 3, 0]], turns.as_quat(), atol=1e-4)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_field_said_to_be_in_tesla_is_checked(read, scale):
    field = read(csv(CLOCK, xyz("a{x}", ACC), xyz("mag {x} (T)", (GRAVITY * 4).round() * scale))).sensor(
        "sensor", "mag"
    )
    np.testing.assert_allclose(field, (GRAVITY * 4).round(), atol=0.01)


def test_a_signal_that_rests_at_zero_has_no_gravity(read):
    running = np.r_[np.random.default_rng(0).normal(0, 0.03, (150, 3)), (JOG + np.array([0, 6, 0]))[150:]]
    assert_holds(read(csv(CLOCK, xyz("a{x}", running))), running, None, has_gravity=False)


def test_a_magnetometer_is_no_accelerometer(read):
    with pytest.raises(ImunetError, match="magnetometer's, in µT"):
        read(csv(CLOCK, xyz("{x}", FIELD)))


def test_the_signal_tells_a_second_accelerometer_from_a_magnetometer(read):
    assert read(csv(CLOCK, xyz("a{x}", ACC), xyz("b{x}", OTHER_ACC))).positions == ["sensor", "b"]
    assert read(csv(CLOCK, xyz("a{x}", ACC), xyz("b{x}", FIELD))).has("sensor", "mag")


@pytest.mark.parametrize("between", [np.empty((len(ROWS), 0)), 25 + TIME_S / 100, FIELD])
def test_a_gyroscope_is_found_among_unnamed_columns(read, between):
    assert_holds(read(csv(dict(enumerate(np.c_[TIME_S, ACC, between, GYR].T)), header=False)))


def test_one_phones_sensors_are_one_imu(read):
    sensors = {"BMI160_Accelerometer": ACC, "Gravity": GRAVITY, "Linear_Acceleration": LINEAR, "BMI160_Gyroscope": GYR}
    sensors["Uncalibrated_Gyroscope"] = GYR + 0.02
    recording = read(csv(CLOCK, *(xyz(name + ".{x}", values) for name, values in sensors.items())))
    assert len(recording.positions) == 1
    assert_holds(recording)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("pose", "up"), [("faceUp", 2), ("portrait", 1), ("landscapeLeft", 0), (5, 2)])
def test_a_phones_pose_tells_its_sign(read, sign, pose, up):
    acc = LINEAR / 4 + G * np.eye(3)[up]
    assert_holds(read(csv(CLOCK, xyz("{x}", sign * acc / G), {"DeviceOrientation": pose})), acc, None)


@pytest.mark.parametrize(
    ("title", "columns", "mounting"),
    [
        ("", {"wristLocation": "left", "crownOrientation": "right"}, "left,+x"),
        ("", {"wristLocation": "left", "crownOrientation": "left"}, "left,-x"),
        ("", {"wristLocation": "right", "crownOrientation": "right"}, "right,-x"),
        ("", {"wristLocation": "right"}, None),
        ("# mounting: right,+y,inside\n", {}, "right,+y,inside"),
    ],
)
def test_a_file_may_state_its_mounting(read, title, columns, mounting):
    assert read(title + csv(CLOCK, xyz("a{x}", ACC), columns)).mounting == mounting


def test_counts_around_an_offset(read):
    text = csv(CLOCK, xyz("a{x}", (ACC / G * 4096).round() + 32768), xyz("g{x}", (GYR * 1000).round() + 32768))
    with pytest.raises(ImunetError, match=r"around an offset.*--acc-unit.*--acc-zero"):
        read(text)
    recording = read(text, acc_unit=4096, gyr_unit=1000 * np.pi / 180)
    np.testing.assert_allclose(recording.samples, np.c_[ACC, GYR], atol=0.02)
    text = csv(CLOCK, xyz("{x}", (ACC / G * 680).round() + 3000))
    with pytest.raises(ImunetError, match="--acc-zero"):
        read(text, acc_unit=680)
    assert_holds(read(text, acc_unit=680, acc_zero=3000), ACC, None)


@pytest.mark.parametrize("kind", ["counts", "gravity apart", "scaled", "field"])
def test_a_long_freeze_changes_nothing_before_it(read, kind):
    moving = np.c_[ACC, GYR]
    columns, values, stuck, options = {
        "counts": ("a g", (moving * 400).round() + 32768, 41000, {"acc_unit": 400 * G, "gyr_unit": 7}),
        "gravity apart": ("linacc_ gravity_", np.c_[LINEAR, GRAVITY], 0.2, {}),
        "scaled": ("a g", moving / [*[8 * G] * 3, *[70] * 3] + 0.5, 0.9, {"gyr_unit": 0.00025}),
        "field": ("acc_ mag_", np.c_[ACC, 900 * ACC], 30, {}),
    }[kind]
    table = pd.DataFrame(values, columns=[sensor + axis for sensor in columns.split() for axis in "xyz"])
    table = table.reindex(range(4 * len(table)), fill_value=stuck).assign(time_s=lambda each: each.index / 50)
    whole, before = (read(each.to_csv(index=False), **options) for each in (table, table[: len(ACC)]))
    np.testing.assert_allclose(whole.samples[: len(ACC)], before.samples, atol=1e-3)


@pytest.mark.parametrize("prefix", ["", "wrist_"])
@pytest.mark.parametrize(("value", "rows"), [(1e19, 1), (-999, 1), (1e6, 3)])
@pytest.mark.parametrize("column", [0, 3])
def test_an_absurd_value_is_skipped(read, prefix, value, rows, column):
    samples = np.c_[ACC, GYR]
    samples[100 : 100 + rows, column] = value
    recording = read(csv(CLOCK, xyz(prefix + "acc_{x}", samples[:, :3]), xyz(prefix + "gyr_{x}", samples[:, 3:])))
    np.testing.assert_allclose(recording.samples, np.c_[ACC, GYR], atol=0.3)
    assert "beyond any sensor's range, first on line 102" in said(recording)


@pytest.mark.parametrize("name", ["a{x}", "wrist_acc_{x}"])
def test_zeros_before_the_sensor_starts_are_not_counted(read, name):
    recording = read(csv({"time_s": np.arange(75 + len(ACC)) / 50}, xyz(name, np.r_[np.zeros((75, 3)), ACC])))
    assert_holds(recording.stretches()[-1][1], ACC, None)
    assert "zeros" in said(recording) or "Frozen" in said(recording)


def test_a_rate_that_drops_to_1_hz_is_a_gap(read):
    kept = (ROWS <= 100) | (ROWS >= 250) | (ROWS % 50 == 0)
    recording = read(csv({"time_s": TIME_S[kept]}, xyz("wrist_acc_{x}", ACC[kept])))
    assert recording.gaps == (pytest.approx((2.02, 5.0)),)
