"""`import folders` and `import table` on the layouts that people have."""

import numpy as np
import pandas as pd
import pytest

from imunet import Dataset
from tests import synthetic
from tests.readers import device_files


@pytest.fixture
def desk(tmp_path):
    """Writes a short set under each name. A name with `{}` becomes a file for each of two sensors."""

    def fill(*names, **columns):
        for name in names:
            table = synthetic.native_table(synthetic.one_set(2, rate_hz=25, seed=len(list(tmp_path.rglob("*")))))
            path = tmp_path / "in" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if name.endswith(".txt"):
                path.write_text("Felt good, 3 sets of 12.\nWatch on the left wrist.\n")
            elif "{}" in name:
                table.filter(regex="time|acc").assign(**columns).to_csv(str(path).format("Accelerometer"), index=False)
                table.filter(regex="time|gyr").to_csv(str(path).format("Gyroscope"), index=False)
            else:
                table.assign(**columns).to_csv(path, index=False)

    return fill


@pytest.fixture
def imported(cli, tmp_path):
    def run(importer, *flags):
        result = cli("import", importer, tmp_path / "in", tmp_path / "out", *flags)
        assert result.status == 0, result.err
        dataset = Dataset(tmp_path / "out")
        assert list(dataset.channels) == synthetic.WRIST
        return sorted(dataset.annotations["subject"] + "/" + dataset.annotations["label"]), result.err

    return run


@pytest.mark.parametrize(
    ("names", "flags", "expected"),
    [
        (["curl/a.csv", "curl/b.csv", "wave/a.csv"], [], ["unknown/curl", "unknown/curl", "unknown/wave"]),
        (["wave/2026-01-05_10-00/{}.csv", "wave/set2/{}.csv"], ["--subject", "ann"], ["ann/wave", "ann/wave"]),
        (["curl/gym/{}.csv", "squats/home/{}.csv"], [], ["unknown/curl", "unknown/squats"]),
        (["ann/wave/first/{}.csv", "bo/wave/a.csv"], [], ["ann/wave", "bo/wave"]),
        (["ann/wave/{}.csv", "bo/wave/{}.csv"], [], ["ann/wave", "bo/wave"]),
        (["ann/wave/1_{}_25Hz.csv", "ann/wave/2_{}_25Hz.csv"], [], ["ann/wave", "ann/wave"]),
        (["s1/e1/acc.csv", "s2/e1/acc_1.csv", "s2/e1/acc_2.csv"], [], ["s1/e1", "s2/e1", "s2/e1"]),
        (["curl/ann/a.csv", "squat/bo/a.csv"], [], ["ann/curl", "bo/squat"]),
        (["wave/ann/a.csv"], ["--layout", "label/subject/recording"], ["ann/wave"]),
        (["ann/push_up_1.csv", "ann/push_up_set2_8reps.csv"], [], ["ann/push_up", "ann/push_up"]),
        (["ann/monday/curl.csv", "ann/2026-01-06/squat.csv"], [], ["ann/curl", "ann/squat"]),
        (["curl-2026-01-05/{}.csv", "squat 2.csv"], [], ["unknown/curl", "unknown/squat"]),
    ],
)
def test_folders(desk, imported, names, flags, expected):
    desk(*names)
    assert imported("folders", *flags)[0] == expected


def test_a_signal_derived_from_a_take_is_no_take(desk, imported):
    desk("curl/take1_{}.csv", "curl/take1_vertical_accel.csv", "curl/take2_{}.csv")
    rows, messages = imported("folders")
    assert rows == ["unknown/curl", "unknown/curl"]
    assert "take1_vertical_accel.csv: skipped" in messages


def test_folders_may_hold_devices_own_files(imported, tmp_path):
    acc, gyr = np.split(synthetic.one_set(3).samples.astype(float), 2, axis=1)
    (tmp_path / "in/curl").mkdir(parents=True)
    (tmp_path / "in/curl/a.cwa").write_bytes(device_files.cwa(acc / 9.81, np.degrees(gyr)))
    assert imported("folders")[0] == ["unknown/curl"]


@pytest.mark.parametrize("was_there", [False, True])
def test_a_failed_import_leaves_nothing_in_the_way(desk, cli, imported, tmp_path, was_there):
    desk("curl/a_{}.csv", "curl/b_{}.csv", "curl/c_{}.csv")
    (tmp_path / "in/curl/c_Gyroscope.csv").unlink()
    if was_there:
        (tmp_path / "out").mkdir()
    result = cli("import", "folders", tmp_path / "in", tmp_path / "out")
    assert (result.status, "curl_c" in result.err, "annotations.csv, row" in result.err) == (2, True, False)
    assert ((tmp_path / "out").exists(), list(tmp_path.glob("out/*"))) == (was_there, [])
    (tmp_path / "in/curl/c_Accelerometer.csv").unlink()
    assert len(imported("folders")[0]) == 2


def test_stray_files_are_skipped_aloud_at_every_level(desk, imported):
    strays = ["notes.txt", "ann/how it went.txt", "ann/curl/notes.txt", "ann/curl/photo.jpg", "ann/loose.csv"]
    desk("ann/curl/a.csv", "ann/curl/export/{}.csv", "ann/curl/export/notes.txt", *strays)
    rows, messages = imported("folders")
    assert rows == ["ann/curl", "ann/curl"]
    assert [name for name in strays if f"{name}: skipped" not in messages.replace("\\", "/")] == []
    assert "Took the folders as subject/label/recording, with the labels curl." in messages


@pytest.mark.parametrize(
    ("names", "flags", "remedy"),
    [
        (["a.csv"], [], "--layout label"),
        (["ann/curl/a.csv"], ["--subject", "bo"], "Leave out --subject"),
        (["ann/curl/a.csv"], ["--layout", "subject/lable"], "Did you mean 'label'?"),
        (["ann/curl/a.csv"], ["--layout", "subject/recording"], "has no label"),
    ],
)
def test_an_unclear_layout_is_refused(desk, cli, tmp_path, names, flags, remedy):
    desk(*names)
    result = cli("import", "folders", tmp_path / "in", tmp_path / "out", *flags)
    assert (result.status, remedy in result.err, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], ["unknown/curl", "unknown/curl"]),
        (["--subject", "cy"], ["cy/curl", "cy/curl"]),
        (["--layout", "subject"], ["ann/curl", "bo/curl"]),
    ],
)
def test_every_table_of_a_folder_is_imported(desk, imported, tmp_path, flags, expected):
    desk("ann.csv", "bo.csv", "notes.txt", exercise="curl")
    (tmp_path / "in/people.csv").write_text("subject,age,exercise\nann,30,curl\nbo,40,curl\n")
    assert imported("table", *flags)[0] == expected


def test_a_table_with_a_file_for_each_sensor(desk, imported, tmp_path):
    desk("monday/{}.csv", subject=np.repeat(["ann", "bo"], 50), label="curl")
    assert imported("table")[0] == ["ann/curl", "bo/curl"]
    dataset = Dataset(tmp_path / "out")
    second_half = pd.read_csv(tmp_path / "in/monday/Gyroscope.csv").to_numpy()[50:, 1:]
    np.testing.assert_allclose(dataset.read("bo_1").sensor("wrist", "gyr"), second_half, atol=1e-5)


def test_sets_keep_their_place_when_the_sensor_starts_late(desk, imported, tmp_path):
    desk("all.csv", label=np.repeat(["curl", "raise"], 50))
    table = pd.read_csv(tmp_path / "in/all.csv")
    table.loc[:24, synthetic.WRIST] = np.nan
    table.to_csv(tmp_path / "in/all.csv", index=False)
    imported("table")
    assert Dataset(tmp_path / "out").annotations[["start_s", "end_s"]].to_numpy().tolist() == [[0, 1], [1, 3]]


def test_what_is_inferred_of_a_later_recording_is_shown_once(desk, imported, tmp_path):
    desk("curl/a.csv", "curl/b.csv", "curl/c.csv")
    for path in (tmp_path / "in/curl/b.csv", tmp_path / "in/curl/c.csv"):
        pd.read_csv(path)[::-1].to_csv(path, index=False)
    _, warnings = imported("folders", "--subject", "ann")
    assert "b.csv: Put rows that were out of order" in warnings
    assert "c.csv" not in warnings
