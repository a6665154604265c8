"""Headers, files without them, and containers other than text."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from imunet import ImunetError
from tests.readers.samples import ACC, GYR, MOMENTS, OTHER_ACC, OTHER_GYR, ROWS, TIME_S, G, assert_holds, csv, xyz

TIME = {"time": TIME_S}
ONE_IMU = csv(TIME, xyz("a{x}", ACC), xyz("g{x}", GYR), header=False)
TWO_IMUS = csv(TIME, *map(xyz, ("a{x}", "g{x}", "A{x}", "G{x}"), (ACC, GYR, OTHER_ACC, OTHER_GYR)), header=False)


@pytest.mark.parametrize(
    "header",
    [
        "Time,Accelerometer,,,Gyroscope,,\n,X,Y,Z,X,Y,Z",
        "Trial 3\n\n,Acc,Acc,Acc,Gyro,Gyro,Gyro\ntime,x,y,z,x,y,z\ns,m/s^2,m/s^2,m/s^2,rad/s,rad/s,rad/s",
        "time,Acceleration (m/s2),,,Angular velocity (rad/s),,\n,x,y,z,x,y,z",
        "sensor,acc,acc,acc,gyr,gyr,gyr\naxis,x,y,z,x,y,z\ntime,,,,,,",
        "Timestamp,Accel_X,Accel_Y,Accel_Z,Gyro_X,Gyro_Y,Gyro_Z\nCAL,CAL,CAL,CAL,CAL,CAL,CAL\ns,,,,rad/s,rad/s,rad/s",
        "t,acc[0],acc[1],acc[2],gyro_1,gyro_2,gyro_3",
        "X[s],Acc(x),Acc(y),Acc(z),GyX,GyY,GyZ",
        'time,"Acc X\n(m/s2)","Acc Y\n(m/s2)","Acc Z\n(m/s2)",gx,gy,gz',
        "0,1,2,3,4,5,6",
    ],
)
def test_headers(read, header):
    assert_holds(read(f"{header}\n{ONE_IMU}"))


@pytest.mark.parametrize(
    ("header", "second"),
    [
        (
            f",{'Chest,' * 6}{'LeftFoot,' * 6}\nTime,{('Accelerometer,' * 3 + 'Gyroscope,' * 3) * 2}\n,{'X,Y,Z,' * 4}",
            "left_foot",
        ),
        (f"sensor,{'left,' * 6}{'right,' * 6}\ntime,{'acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z,' * 2}", "right"),
        (f",Wrist,,,,,,Ankle,,,,,\ntime,{'ax,ay,az,gx,gy,gz,' * 2}", "ankle"),
    ],
)
def test_a_row_of_positions_above_the_names(read, header, second):
    recording = read(f"{header}\n{TWO_IMUS}")
    assert_holds(recording)
    assert_holds(recording, OTHER_ACC, OTHER_GYR, second)


@pytest.mark.parametrize(
    "before",
    [
        {"t": MOMENTS.strftime("%Y-%m-%d %H:%M:%S.%f")},
        {"t": MOMENTS.strftime("%H:%M:%S.%f")},
        {"t": 10**14 + ROWS * 20_000_000, "accuracy": 3},
        {"t": ROWS * 20, "accuracy": ROWS // 100 + 1},
        {"row": ROWS, "t": ROWS * 20},
        {"subject": 1600, "activity": "A", "t": 10**14 + ROWS * 20_000_000},
    ],
)
def test_without_a_header(read, before):
    assert_holds(read(csv(before, xyz("{x}", ACC), header=False)), gyr=None)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 1, 2]])
def test_an_unnamed_norm_is_no_axis(read, order):
    columns = np.c_[ACC, np.linalg.norm(ACC, axis=1)][:, order]
    assert_holds(read(csv(TIME, dict(enumerate(columns.T)), header=False)), gyr=None)


@pytest.mark.parametrize("stranger", [3 + np.sin(ROWS), 0.02 + 0.001 * np.sin(ROWS)])
def test_unnamed_columns_are_never_shifted(read, stranger):
    text = csv(TIME, {"other": stranger}, xyz("{x}", OTHER_ACC[:, [2, 1, 0]]), header=False)
    with pytest.raises(ImunetError, match="--columns"):
        read(text)
    assert_holds(read(text, columns="time,skip,az,ay,ax"), OTHER_ACC, None)


def test_unnamed_columns_are_a_gyroscope_only_if_gravity_turns_with_them(read):
    assert_holds(read(ONE_IMU))
    assert_holds(read(csv(TIME, xyz("a{x}", ACC), xyz("angle {x}", OTHER_ACC * 5), header=False)), gyr=None)
    assert_holds(
        read(
            {"acc.txt": csv(TIME, xyz("{x}", ACC), header=False), "gyro.txt": csv(TIME, xyz("{x}", GYR), header=False)}
        )
    )


def test_semicolons_that_close_rows(read):
    text = csv(TIME, xyz("a{x}", ACC)).replace("\n", ";\n")
    assert_holds(read(text), gyr=None)
    assert_holds(read(text.replace(";\n3.000000,", ";3.0,")), gyr=None)
    assert_holds(
        read(csv({"who": 7, "what": "A"}, TIME, xyz("{x}", ACC), header=False).replace("\n", ",;\r\n")), gyr=None
    )


def test_closing_semicolons_that_a_spreadsheet_has_kept_in_the_cells(read):
    table = pd.DataFrame(TIME | xyz("a{x}", ACC)).round(5).astype(str)
    assert_holds(read(table.assign(az=table["az"] + ";").to_csv(index=False, quoting=1)), gyr=None)


def test_a_status_among_whole_numbers_is_no_axis(read):
    text = csv({"t": ROWS * 20, "status": ROWS % 3}, xyz("{x}", (ACC / G * 1000).round().astype(int)), header=False)
    assert_holds(read(text, "acc_gyro.csv"), gyr=None)


def test_nul_padding_and_many_title_rows(read):
    title = "Notes," + "\0" * 300 + "\n" + "Sensor type,MEMS\nRange,-8 to 8\nUnits,g\n" * 60
    text = csv({"t": MOMENTS.strftime("%Y-%m-%d %H:%M:%S:%f").str[:-3]}, xyz("{x}", ACC / G), {"lux": 0}, header=False)
    assert_holds(read(title + text + "\0" * 999), gyr=None)


def test_a_hole_of_nul_bytes_does_not_join_two_numbers(read):
    lines = csv(TIME, xyz("a{x}", ACC)).split("\n")
    lines[50] = f"{lines[50].rpartition(',')[0]},1\0\0\0\0005.0"
    np.testing.assert_allclose(read("\n".join(lines)).samples, ACC, atol=0.2)


def vector(values):
    return dict(zip("xyz", values, strict=True))


MS, A, W = (ROWS * 20).tolist(), ACC.round(5).tolist(), GYR.round(5).tolist()
FLAT = pd.DataFrame({"t": MS} | xyz("a{x}", ACC) | xyz("g{x}", GYR)).round(5)
RECORDS = FLAT.to_dict("records")
TREES = {
    "sessions": {"meta": {"version": 1}, "sessions": [{"id": 0, "timestamp": "2026-01-01T10:00:00", "data": RECORDS}]},
    "objects": {"data": [{"t": t, "accel": vector(a), "gyro": vector(w)} for t, a, w in zip(MS, A, W, strict=True)]},
    "vectors": [{"t": t, "acc": a, "gyr": w, "matrix": [0] * 9} for t, a, w in zip(MS, A, W, strict=True)],
    "list per sensor": {
        name: [{"time": t, **vector(each)} for t, each in zip(MS, values, strict=True)]
        for name, values in (("gyroscope", W), ("accelerometer", A))
    },
    "named lists": [
        {"sensor": name, "samples": [{"time": t, **vector(each)} for t, each in zip(MS, values, strict=True)]}
        for name, values in (("gyroscope", W), ("accelerometer", A))
    ],
    "columns": {"imu": {"time": MS, "acc": vector(ACC.T.tolist()), "gyro": vector(GYR.T.tolist())}, "tags": ["a", "b"]},
    "matrices": {"sampleRate": 50, "acc": A, "gyro": W},
    "packets": {
        "Meas": {
            "IMU6": [
                {
                    "Timestamp": MS[at],
                    "ArrayAcc": [*map(vector, A[at : at + 4])],
                    "ArrayGyro": [*map(vector, np.degrees(W[at : at + 4]))],
                }
                for at in range(0, 300, 4)
            ]
        }
    },
    "pushed": {
        "payload": [
            {"name": name, "time": t, "values": vector(each)}
            for name, values in (("accelerometer", A), ("gyroscope", W))
            for t, each in zip(MS, values, strict=True)
        ]
    },
    "keyed": {"log": {f"-N{at:03}": record for at, record in enumerate(RECORDS)}},
    "rows": FLAT.to_numpy().tolist(),
    **{orient: json.loads(FLAT.to_json(orient=orient)) for orient in ("split", "index")},
    "pandas": json.loads(FLAT.to_json()),
}


@pytest.mark.parametrize("name", TREES)
def test_nested_json(read, name):
    assert_holds(read(json.dumps(TREES[name]), "a.json"))


def test_json_lines(read):
    assert_holds(read(FLAT.to_json(orient="records", lines=True), "a.jsonl"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 5000 + "]" * 5000, "nested more than"),
        ('{"a":' * 200 + "1" + "}" * 200, "nested more than"),
        ('{"a": 1}', "no table"),
    ],
    ids=["lists", "objects", "no samples"],
)
def test_json_without_samples(read, text, message):
    with pytest.raises(ImunetError, match=message):
        read(text, "a.json")


def saved(save, *arguments, **named):
    save(buffer := io.BytesIO(), *arguments, **named)
    return buffer.getvalue()


MATRIX = np.c_[TIME_S, ACC, GYR]
ARRAYS = {
    "rows.npy": saved(np.save, MATRIX),
    "channels first.npy": saved(np.save, MATRIX.T.astype(">f4")),
    "fields.npy": saved(np.save, FLAT.to_records(index=False).astype([(name, "f8") for name in FLAT])),
    "named.npz": saved(np.savez_compressed, t=TIME_S, acc=ACC, gyr=GYR, about=np.array({"a": 1})),
    "rate.npz": saved(np.savez, fs=50, data=MATRIX[:, 1:]),
    "with names.npz": saved(np.savez, FLAT.to_numpy(), columns=list(FLAT)),
    "variables.mat": saved(savemat, {"time": TIME_S, "Acc": ACC, "Gyro": GYR, "subject": "p1"}, do_compression=True),
    "struct.mat": saved(savemat, {"imu": {"Fs": 50, "acc": vector(ACC.T), "gyr": vector(GYR.T)}}),
    "old.mat": saved(savemat, {"data": MATRIX}, format="4"),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(read, name):
    assert_holds(read(ARRAYS[name], name))


def test_an_array_without_a_clock_asks_for_the_rate(read):
    with pytest.raises(ImunetError, match="--rate-hz"):
        read(saved(np.save, ACC), "a.npy")
    assert_holds(read(saved(np.save, ACC), "a.npy", rate_hz=50), gyr=None)


BAD_ARRAYS = {
    "objects.npy": (saved(np.save, np.array([{"a": 1}])), "pickled"),
    "objects.npz": (saved(np.savez, acc=np.array([{"a": 1}])), "pickled"),
    "pickle.npy": (pickle.dumps(ACC), "binary"),
    "short.npy": (ARRAYS["rows.npy"][:500], "cut short"),
    "short.mat": (ARRAYS["variables.mat"][:500], "cut short"),
    "windows.npy": (saved(np.save, np.zeros((9, 50, 3))), "a row per sample"),
    "hdf5.mat": (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
    "bomb.mat": (saved(savemat, {"a": np.zeros(17 << 20, "u1")}, do_compression=True), "unpacks to more"),
}


@pytest.mark.parametrize("name", BAD_ARRAYS)
def test_bad_arrays_get_their_cause_and_are_never_unpickled(read, monkeypatch, name):
    monkeypatch.setattr(pickle, "load", pytest.fail)
    with pytest.raises(ImunetError, match=BAD_ARRAYS[name][1]):
        read(BAD_ARRAYS[name][0], name)
