import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import imunet
from imunet import ImunetError
from imunet.workflows.inspect import inspect_recording

G = 9.80665
NEEDS = {
    "arduino_serial/1": {"rate_hz": 10, "acc_unit": 16384, "gyr_unit": 131},
    "arduino_serial/4": {"columns": "ax,ay,az,gx,gy,gz,mx,my,mz,time", "acc_unit": 16393, "gyr_unit": 228.6},
    "xio_ximu/1": {"rate_hz": 256},
}
REFUSED = {"shimmer/2": "no accelerometer", "witmotion/2": "binary", "witmotion/3": "14 names but the rows have 11"}
# The index used the Shimmer's low-noise accelerometer. We use its wide-range one, which exercise does not clip.
OTHER_SENSOR_NORM = {"shimmer/1": 9.44}


def test_every_real_export_gives_its_known_duration_and_norm(shared):
    index = pd.read_csv(shared / "devices/index.csv")
    for row in index.itertuples():
        key, path = "/".join(row.path.split("/")[:2]), shared / "devices" / row.path
        if key in REFUSED or key in NEEDS:
            with pytest.raises(ImunetError, match=REFUSED.get(key, "--rate-hz|--columns")):
                imunet.read(path)
        if key not in REFUSED:
            summary = inspect_recording(imunet.read(path, **NEEDS.get(key, {})))
            assert summary["median_acc_norm_ms2"] == pytest.approx(
                OTHER_SENSOR_NORM.get(key, row.median_acc_norm_ms2), rel=0.02
            ), key
            assert np.isnan(row.duration_s) or summary["duration_s"] == pytest.approx(row.duration_s, rel=0.03), key
            assert summary["has_gravity"] == (row.acc_includes_gravity != "no"), key
    assert len(index) == 38


@pytest.mark.parametrize("path", ["phyphox/1", "sensor_logger/2", "sensorlog_ios/1"])
def test_real_phones_lying_face_up_read_plus_one_g(shared, path):
    assert imunet.read(shared / "devices" / path).samples[:20, 2].mean() == pytest.approx(G, abs=0.6)


@pytest.mark.parametrize("path", ["sensor_logger/3", "xio_ngimu/1", "xio_ximu3/1", "xsens_mt/1"])
def test_real_quaternions_turn_acceleration_upwards(shared, path):
    recording = imunet.read(shared / "devices" / path)
    acc, quat = (recording.sensor(recording.positions[0], kind) for kind in ("acc", "quat"))
    forwards, backwards = (
        Rotation.from_quat(quat[:, [1, 2, 3, 0]] * [sign, sign, sign, 1]).apply(acc) for sign in (1, -1)
    )
    assert forwards[:, 2].mean() == pytest.approx(G, abs=0.7)
    assert forwards[:, 2].mean() > backwards[:, 2].mean()


def test_the_default_model_reads_a_real_bluetooth_log(shared):
    sets = imunet.analyze(shared / "devices/bluetooth_bursts/1/squat10_pushup10.csv").sets
    assert [each.label for each in sets] == ["squat", "push_up"]
    assert [each.reps for each in sets] == pytest.approx([10, 10], abs=1)
    assert [each.start_s for each in sets] == pytest.approx([11, 56], abs=2)


POSE = np.array([0.0, 0.6, 0.8]) * G
ROWS = np.arange(100)
WOBBLE = 1e-3 * np.sin(ROWS)[:, None]
TIME_S = ROWS / 50


def csv(names, *columns, **options):
    return pd.DataFrame(np.column_stack([np.asarray(each, object) for each in columns]), columns=names).to_csv(
        index=False, **options
    )


def pose(scale=1.0):
    return (POSE + WOBBLE) * scale


def logger(values):
    return csv(
        ["time", "seconds_elapsed", "z", "y", "x"], 1_700_000_000 * 10**9 + ROWS * 20_000_000, TIME_S, values[:, ::-1]
    )


def logger_metadata(platform, standardised="false"):
    return {"Metadata.csv": f"version,platform,standardisation\n3,{platform},{standardised}\n"}


def logger_json(values):
    rows = [
        {
            "sensor": "AccelerometerUncalibrated",
            "time": str(1_700_000_000 * 10**9 + row * 20_000_000),
            "seconds_elapsed": "0",
            **dict(zip("xyz", map(str, each), strict=True)),
        }
        for row, each in enumerate(values)
    ]
    return json.dumps([*rows, {"sensor": "Metadata", "platform": "ios"}])


def xyz(template):
    return [template.format(axis) for axis in "XYZ"]


STAMPS = (pd.Timestamp("2026-01-01 10:00") + pd.to_timedelta(ROWS * 20, "ms")).strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3]
EXPORTS = {
    "sensor_logger android": {
        "TotalAcceleration.csv": logger(pose()),
        "Accelerometer.csv": logger(0 * pose()),
        **logger_metadata("android"),
    },
    "sensor_logger ios": {
        "Gravity.csv": logger(-pose()),
        "Accelerometer.csv": logger(0 * pose()),
        **logger_metadata("ios"),
    },
    "sensor_logger ios standardised": {
        "Gravity.csv": logger(pose()),
        "Accelerometer.csv": logger(0 * pose()),
        **logger_metadata("ios", "true"),
    },
    "sensor_logger json": {"a.json": logger_json(pose(-1 / G))},
    "sensor_logger watch": {
        "WristMotion.csv": csv(
            ["time", "seconds_elapsed", *xyz("rotationRate{}"), *xyz("gravity{}"), *xyz("acceleration{}")],
            ROWS * 20_000_000,
            TIME_S,
            0 * pose(),
            pose(-1 / G),
            0 * pose(),
        ),
        **logger_metadata("watchos", "true"),
    },
    "sensorlog": {
        "a.csv": csv(
            ["loggingTime(txt)", *xyz("motionUserAcceleration{}(G)"), *xyz("motionGravity{}(G)")],
            STAMPS,
            0 * pose(),
            pose(-1 / G),
            sep=";",
        )
    },
    "phyphox": {
        "Accelerometer.csv": csv(["Time (s)", *xyz("{} (m/s^2)")], TIME_S, pose(), sep=";").replace(".", ","),
        "Linear Accelerometer.csv": csv(["Time (s)", *xyz("{} (m/s^2)")], TIME_S, 0 * pose()),
    },
    "physics_toolbox": {
        "a.csv": csv(["time", "gFx", "gFy", "gFz", "ax", "ay", "az"], TIME_S, pose(1 / G), -pose(0.01)).replace(
            "-", "−"
        )
    },
    "metawear": {
        "a.csv": csv(
            ["epoch (ms)", "elapsed (s)", *xyz("{}-axis (g)")], 1_700_000_000_000 + ROWS * 20, TIME_S, pose(1 / G)
        )
    },
    "shimmer": {
        "a.csv": '"sep=,"\n'
        + ",".join(["R_Timestamp_Unix_CAL", *xyz("R_Accel_LN_{}_CAL")])
        + "\n"
        + csv(["ms", *["m/(s^2)"] * 3], 1.7e12 + ROWS * 20, pose())
    },
    "xsens_mt": {
        "a.txt": "// Update Rate: 50.0Hz\n"
        + csv(["PacketCounter", *xyz("Acc_{}")], (65_500 + ROWS) % 65_536, pose(), sep="\t")
    },
    "xsens_dot": {
        "a.csv": "sep=,\nOutputRate:,50Hz\n\n"
        + csv(["PacketCounter", "SampleTimeFine", *xyz("Acc_{}")], ROWS, (ROWS - 30) * 20_000 % 2**32, pose())
    },
    "xio": {
        "Inertial.csv": csv(
            ["Timestamp (us)", *xyz("Gyroscope {} (deg/s)"), *xyz("Accelerometer {} (g)")],
            ROWS * 20_000,
            0 * pose(),
            pose(1 / G),
        )
    },
    "witmotion": {
        "a.txt": csv(
            ["time", "DeviceName", *xyz("Acc{}(g)"), *xyz("As{}(°/s)"), *xyz("Angle{}(°)")],
            STAMPS.str.replace(".", ":"),
            ["WT901"] * 100,
            pose(1 / G),
            0 * pose(),
            pose(),
            sep="\t",
        )
    },
    "polar": {
        "a_ACC.txt": csv(
            ["Phone timestamp", "sensor timestamp [ns]", *xyz("{} [mg]")],
            STAMPS,
            6 * 10**17 + ROWS * 20_000_000,
            pose(1000 / G),
            sep=";",
        )
    },
    "edge_impulse": {
        "a.json": json.dumps(
            {
                "payload": {
                    "interval_ms": 20,
                    "sensors": [{"name": name, "units": "m/s2"} for name in xyz("acc{}")],
                    "values": pose(1 / G).tolist(),
                }
            }
        )
    },
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", EXPORTS)
def test_the_same_pose_reads_the_same_from_every_device(tmp_path, name):
    recording = imunet.read(write(tmp_path, EXPORTS[name]))
    assert (recording.format, recording.rate_hz, len(recording)) == (name.split()[0], pytest.approx(50, abs=0.01), 100)
    np.testing.assert_allclose(recording.sensor(recording.positions[0], "acc"), pose(), atol=0.01)


def test_a_phyphox_pause_is_a_gap(tmp_path):
    events = "event,experiment time,system time\nSTART,0,1700000000\nPAUSE,1,1700000001\nSTART,1,1700000031\n"
    np.testing.assert_allclose(
        imunet.read(write(tmp_path, EXPORTS["phyphox"] | {"time.csv": events})).gaps, [(1, 31)], atol=0.03
    )


def test_polar_heart_rate_follows_the_phones_clock(tmp_path):
    pulse = (
        "Phone timestamp;HR [bpm]\n2026-01-01T09:59:59.000;60\n2026-01-01T10:00:01.000;80\n2026-01-01T10:00:03.000;80\n"
    )
    recording = imunet.read(write(tmp_path, EXPORTS["polar"] | {"a_HR.txt": pulse}))
    assert recording.columns(["hr_bpm"])[[0, 25, 50], 0].tolist() == pytest.approx([70, 75, 80], abs=0.1)
