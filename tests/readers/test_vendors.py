"""What one maker's files mean, where another's with the same columns mean something else."""

import numpy as np
import pytest

from imunet import ImunetError
from tests.readers.samples import ACC, GRAVITY, GYR, LINEAR, MOMENTS, ROWS, TIME_S, G, assert_holds, csv, xyz

STILL = np.random.default_rng(0).normal([0, 0, G, 0, 0, 0], 0.02, (len(ROWS), 6))


@pytest.mark.parametrize(("ticks", "scale", "format"), [(200, 1, "xsens_mt"), (20_000, 180 / np.pi, "xsens_dot")])
def test_xsens_without_title_rows_is_told_by_its_clock(read, ticks, scale, format):
    for acc, gyr in ((ACC, GYR), np.split(STILL, 2, axis=1)):
        clock = {"PacketCounter": ROWS, "SampleTimeFine": ROWS * ticks}
        recording = read(csv(clock, xyz("Acc_{X}", acc), xyz("Gyr_{X}", gyr * scale), sep="\t"))
        assert recording.format == format
        assert_holds(recording, acc, gyr)


@pytest.mark.parametrize("scale", [1, 180 / np.pi])
@pytest.mark.parametrize("title", ["", "// Update Rate: 50Hz\n"])
def test_a_devices_usual_unit_is_checked(read, scale, title):
    assert_holds(read(title + csv({"SampleTimeFine": ROWS * 200}, xyz("Acc_{X}", ACC), xyz("Gyr_{X}", GYR * scale))))


@pytest.mark.parametrize("counter", [{"PacketCounter": ROWS, "SampleTimeFine": np.nan}, {"Counter": ROWS}])
def test_xsens_mt_with_neither_title_nor_clock_asks_for_the_rate(read, counter):
    text = csv(counter, xyz("Acc_{X}", ACC), xyz("Gyr_{X}", GYR), sep="\t")
    with pytest.raises(ImunetError, match="--rate-hz"):
        read(text)
    assert_holds(read(text, rate_hz=50))


@pytest.mark.parametrize(
    "sensors",
    [
        {"Accelerometer": ACC},
        {"LinearAcceleration": LINEAR, "Gravity": GRAVITY},
        {"Linear Acceleration": LINEAR, "Gravity": GRAVITY},
    ],
)
def test_metawear_names_the_sensor_after_the_address(read, sensors):
    clock = {"epoch (ms)": 1_700_000_000_000 + ROWS * 20, "elapsed (s)": TIME_S}
    name = "zero gravity_MetaWear_2026-01-01T10.00.00.000_AABBCCDDEEFF_{}_50.000Hz_1.5.0.csv"
    files = {name.format(sensor): csv(clock, xyz("{x}-axis (g)", values / G)) for sensor, values in sensors.items()}
    assert_holds(read(files | {name.format("Gyroscope"): csv(clock, xyz("{x}-axis (deg/s)", np.degrees(GYR)))}))


def test_sensorlog_has_a_calibrated_field_among_its_motion_columns(read):
    motion = xyz("motionUserAcceleration{X}(G)", -LINEAR / G) | xyz("motionGravity{X}(G)", -GRAVITY / G)
    recording = read(csv({"loggingTime(txt)": MOMENTS}, motion, xyz("motionMagneticField{X}(µT)", GRAVITY * 4)))
    assert_holds(recording, gyr=None)
    np.testing.assert_allclose(recording.sensor("sensor", "mag"), GRAVITY * 4, atol=0.01)


@pytest.mark.parametrize("unit", ["(G)", ""])
def test_sensorlog_with_every_column(read, unit):
    raw = (
        xyz("accelerometerAcceleration{X}" + unit, -ACC / G) | xyz("gyroRotation{X}", GYR) | xyz("magnetometer{X}", ACC)
    )
    motion = xyz("motionRotationRate{X}", GYR) | xyz("motionMagneticField{X}", ACC) | xyz("locationHeading{X}", ACC)
    assert_holds(read(csv({"loggingTime": MOMENTS, "deviceID": "mine", "label": ROWS // 100}, raw, motion)))


def test_physics_toolbox_with_a_label_column(read):
    assert_holds(
        read(csv({"time": TIME_S}, xyz("gF{x}", ACC / G), xyz("a{x}", LINEAR), {"label": ROWS // 99})), gyr=None
    )


def test_sensor_loggers_files_may_have_a_prefix(read):
    clock = {"time": 1_700_000_000 * 10**9 + ROWS * 20_000_000, "seconds_elapsed": TIME_S}
    sensors = {"Accelerometer": LINEAR, "Gravity": GRAVITY, "Gyroscope": GYR}
    assert_holds(read({f"curls_{name}.csv": csv(clock, xyz("{x}", values)) for name, values in sensors.items()}))
    with pytest.raises(ImunetError, match="another sensor"):
        read(csv(clock, xyz("{x}", GYR)), "curls_Gyroscope.csv")
