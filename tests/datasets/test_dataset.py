import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

from imunet import Dataset, ImunetError

COLUMNS = ["recording", "subject", "label", "start_s", "end_s", "reps"]


def edit(folder, row, **values):
    table = pd.read_csv(folder / "annotations.csv", dtype=str)
    for column, value in values.items():
        table.loc[row - 2, column] = value
    table.to_csv(folder / "annotations.csv", index=False)


def test_loads_subjects_labels_and_sets(data):
    dataset = Dataset(data)
    assert dataset.subjects == ["p0", "p1", "p2", "p3", "p4"]
    assert dataset.labels == ["rest", "curl", "raise"]
    assert dataset.sets("day0")[["label", "start_s", "reps"]].to_numpy().tolist() == [
        ["curl", 8, 6],
        ["raise", 26.8, 8],
    ]
    assert dataset.timeline("day0").classes_at(np.array([0, 8, 18.7, 18.9, 30]), dataset.labels).tolist() == [
        0,
        1,
        1,
        0,
        2,
    ]


@pytest.mark.parametrize(
    ("row", "values", "message"),
    [
        (3, {"start_s": "18"}, "row 3: .* overlaps that of row 2"),
        (3, {"end_s": "500"}, "row 3: .* lies outside 'day0'"),
        (2, {"start_s": "-1"}, "row 2: .* lies outside"),
        (4, {"end_s": "2"}, "row 4: the set ends at 2 s"),
        (5, {"recording": "dya1"}, "row 5: no recording 'dya1'.*Did you mean 'day1'"),
        (5, {"subject": "p9"}, "row 5: .* identical to 'day1' of subject p1"),
        (6, {"reps": "7.5"}, "row 6: reps is '7.5'"),
        (6, {"start_s": "soon"}, "row 6: start_s is 'soon'"),
        (6, {"start_s": "#N/A"}, "row 6: start_s is '#N/A'"),
        (7, {"label": ""}, "row 7: its label is empty"),
    ],
)
def test_a_faulty_row_is_named(own_data, row, values, message):
    edit(own_data, row, **values)
    with pytest.raises(ImunetError, match=message):
        Dataset(own_data)


def test_a_recording_copied_under_another_subject_is_a_leak(own_data):
    table = pd.read_csv(own_data / "recordings/day4.csv")
    (own_data / "recordings/day0.csv").unlink()
    table[table.columns[::-1]].to_parquet(own_data / "recordings/day0.parquet")
    with pytest.raises(ImunetError, match=r"row 10: 'day4' of subject p4 is identical to 'day0'"):
        Dataset(own_data)


def test_differing_channels_name_the_odd_one_out(own_data):
    path = own_data / "recordings/day0.csv"
    pd.read_csv(path).iloc[:, :4].to_csv(path, index=False)
    with pytest.raises(ImunetError, match=r"row 2: .*'day0' lacks wrist_gyr_x"):
        Dataset(own_data)


def test_two_files_for_one_recording_are_not_guessed_between(own_data):
    shutil.copy(own_data / "recordings/day0.csv", own_data / "recordings/day0.txt")
    with pytest.raises(ImunetError, match="could be any of"):
        Dataset(own_data)


def test_empty_times_mean_the_whole_recording_and_extra_columns_stay(own_data):
    (own_data / "annotations.csv").write_text("recording,subject,label,start_s,end_s,load_kg\nday0,007,NA,,,12.5\n")
    row = Dataset(own_data).annotations.iloc[0]
    assert row[["subject", "label", "start_s", "end_s", "load_kg"]].tolist() == ["007", "NA", 0, 51.6, 12.5]
    assert np.isnan(row["reps"])


def test_a_misspelt_time_column_does_not_label_whole_recordings(own_data):
    (own_data / "annotations.csv").write_text("recording,subject,label,strat_s,end_s\nday0,a,curl,8,18\n")
    with pytest.raises(ImunetError, match=r"no column 'start_s'\. Rename 'strat_s'"):
        Dataset(own_data)


def test_unlabelled_time_and_single_repetitions_can_have_no_class(own_data):
    (own_data / "dataset.yaml").write_text("unlabelled: ignore\n")
    edit(own_data, 2, reps="1")
    dataset = Dataset(own_data)
    assert dataset.labels == ["curl", "raise"]
    assert dataset.timeline("day0").classes_at(np.array([1, 10, 30]), dataset.labels).tolist() == [-1, -1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unlabeled: ignore", "Did you mean 'unlabelled'"),
        ("format_version: 2", "Upgrade"),
        ("a: [", "not valid YAML"),
    ],
)
def test_a_faulty_description_is_explained(own_data, text, message):
    (own_data / "dataset.yaml").write_text(text)
    with pytest.raises(ImunetError, match=message):
        Dataset(own_data)


def test_reading_options_come_from_the_description(own_data):
    for path in (own_data / "recordings").iterdir():
        (pd.read_csv(path).iloc[:, 1:4] / 9.80665 * 4096).round().to_csv(path, index=False, header=False)
    (own_data / "dataset.yaml").write_text("rate_hz: 50\nacc_unit: 4096\ncolumns: ax, ay, az\nposition: wrist\n")
    recording = Dataset(own_data).read("day0")
    assert recording.sensor("wrist", "acc")[:100, 2].mean() == pytest.approx(9.81, abs=0.02)


def as_clock(table):
    clock = {edge: table[edge].map(lambda s: f"{int(s // 60):02d}:{s % 60:05.2f}") for edge in ("start_s", "end_s")}
    return table.assign(**clock).to_csv(index=False).encode()


SAVED_AS = {
    "bom": lambda table: table.to_csv(index=False).encode("utf-8-sig"),
    "utf-16 with tabs": lambda table: table.to_csv(index=False, sep="\t").encode("utf-16"),
    "code page": lambda table: table.to_csv(index=False).encode("cp1252"),
    "decimal commas": lambda table: table.to_csv(index=False, sep=";", decimal=",").encode(),
    "capitals": lambda table: table.rename(columns=str.upper).replace("day1", "DAY1").to_csv(index=False).encode(),
    "spaces": lambda table: table.to_csv(index=False).replace(",", " , ").encode(),
    "title and empty rows": lambda table: ("Study, May\n\n" + table.to_csv(index=False) + ",,,,,\n\n").encode(),
    "old mac lines": lambda table: table.to_csv(index=False, lineterminator="\r").encode(),
    "minutes and seconds": as_clock,
    "gzip": lambda table: gzip.compress(table.to_csv(index=False).encode()),
}


@pytest.mark.parametrize("style", [*SAVED_AS, "workbook"])
def test_annotations_read_the_same_however_saved(own_data, style):
    path = own_data / "annotations.csv"
    table = pd.read_csv(path).replace("raise", "élévation")
    path.unlink()
    if style == "workbook":
        table.to_excel(path.with_suffix(".xlsx"), index=False)
    else:
        path.write_bytes(SAVED_AS[style](table))
    got = Dataset(own_data).annotations[COLUMNS].reset_index(drop=True)
    pd.testing.assert_frame_equal(got.assign(recording=got["recording"].str.lower()), table, check_dtype=False)


def test_names_that_differ_only_in_case_are_one(own_data):
    edit(own_data, 3, subject="P0", label="RAISE", recording="Day0.csv")
    dataset = Dataset(own_data)
    assert (len(dataset.subjects), len(dataset.recordings), dataset.labels) == (
        5,
        5,
        ["rest", "curl", "raise"],
    )


def test_dates_and_times_count_from_the_recordings_own_start(own_data):
    path = own_data / "recordings/day0.csv"
    table = pd.read_csv(path)
    table["time_s"] = pd.Timestamp("2026-03-01 23:59:50") + pd.to_timedelta(table["time_s"], "s")
    table.rename(columns={"time_s": "time"}).to_csv(path, index=False)
    rows = "recording,subject,label,start_s,end_s\nday0,a,curl,2026-03-01 23:59:58,2026-03-02 00:00:08.8\n"
    (own_data / "annotations.csv").write_text(rows)
    assert Dataset(own_data).annotations.iloc[0][["start_s", "end_s"]].tolist() == pytest.approx([8, 18.8])


def test_a_routine_warning_on_every_file_does_not_hide_a_fault_in_one(own_data, caplog):
    for path in sorted((own_data / "recordings").iterdir()):
        table = pd.read_csv(path).rename(columns={"time_s": "t"})
        table.drop(range(500, 700) if path.stem == "day4" else []).to_csv(path, index=False)
    Dataset(own_data)
    routine, fault, *_ = caplog.messages
    assert "day0.csv: Took column 't' to be in s" in routine
    assert routine.endswith("Likewise day1, day2, day3 and 1 more.")
    assert "day4.csv: Gap in the data" in fault
