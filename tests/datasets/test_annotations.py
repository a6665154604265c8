"""Annotations as people type them, and as spreadsheets then store them."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from imunet import Dataset, ImunetError
from imunet.datasets.annotations import read_annotations
from imunet.datasets.checks import Contents, place_sets
from imunet.readers.tables import workbooks
from imunet.workflows.inspect import inspect_dataset
from tests import synthetic

HEADER = ["recording", "subject", "label", "start_s", "end_s", "reps"]
TEN_O_CLOCK_S = pd.Timestamp("2026-01-01 10:00Z").timestamp()


@pytest.fixture
def load(tmp_path):
    """The sets of rows of (start, end, reps), which are all in one recording unless they name another."""

    def save_and_load(*rows, duration_s=100.0, ending="csv", started_s=None):
        path = tmp_path / f"annotations.{ending}"
        table = [HEADER, *([*(row[3:] or ["a"]), "ann", "squat", *row[:3]] for row in rows)]
        if ending == "csv":
            pd.DataFrame(table).to_csv(path, index=False, header=False)
        else:
            book = openpyxl.Workbook()
            for row in table:
                book.active.append(row)
            book.save(path)
        contents = dict.fromkeys("ab", Contents((), 50.0, duration_s, True, (), "", started_s, ()))
        return place_sets(read_annotations(path), contents, path)

    return save_and_load


def times(sets):
    return sets[["start_s", "end_s"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("row", "ending", "message"),
    [
        (("#VALUE!", 30, 10), "xlsx", "row 2: start_s is '#VALUE!' in cell D2"),
        (("#N/A", "#N/A", 10), "xlsx", "end_s is '#N/A' in cell E2"),
        (("#N/A", "#N/A", 10), "csv", "end_s is '#N/A' in cell E2"),
        ((5, 30, "#DIV/0!"), "xlsx", "reps is '#DIV/0!' in cell F2"),
        ((5, "=D2+25", 10), "xlsx", "end_s in cell E2 is a formula with no stored value"),
    ],
)
def test_a_failed_formula_is_not_an_empty_time(load, row, ending, message):
    with pytest.raises(ImunetError, match=message):
        load(row, ending=ending)


def test_a_formula_with_its_value_or_with_empty_text_is_read(load, tmp_path):
    with pytest.raises(ImunetError):
        load(("=2+3", '=""', 10), ending="xlsx")
    with zipfile.ZipFile(tmp_path / "annotations.xlsx") as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v/>", b"<v></v>").replace(b"<v />", b"<v></v>")
            new.writestr(name, content.replace(b"3</f><v>", b"3</f><v>5").replace(b'r="E2"', b'r="E2" t="str"'))
    row = read_annotations(tmp_path / "saved.xlsx").loc[2]
    assert (row["start_s"], np.isnan(row["end_s"])) == (5, True)


def test_a_failed_formula_in_an_open_document(tmp_path):
    def text(value):
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    rows = [
        "".join(map(text, HEADER)),
        "".join(map(text, "abc")) + '<table:table-cell table:formula="of:=1+1"/>' + text(9),
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "annotations.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document {spaces}><table:table table:name="a">{body}</table:table></office:document>',
        )
    with pytest.raises(ImunetError, match="cell D2 is a formula with no stored value"):
        read_annotations(tmp_path / "annotations.ods")


def test_an_error_cell_in_the_old_excel_format(monkeypatch):
    monkeypatch.setattr(workbooks, "_sheets", lambda *_: {"a": [["start_s", "end_s"], ["", ""]]})
    error_in_b2 = bytes.fromhex("0502 0800 0100 0100 0f00 0f 01")
    assert workbooks.sheets_as_typed(b"\xd0\xcf\x11\xe0" + error_in_b2, "a.xls") == [b"start_s\tend_s\n\t#VALUE!\n"]


@pytest.mark.parametrize(
    ("rows", "ending"),
    [
        ([("0.06", "0.35", 10), ("0.59", "1.10", 12)], "csv"),
        ([("0,06", "0,35", ""), ("0,59", "1,10", "")], "csv"),
        ([(0.06, 0.35, 10), (0.59, 1.1, 12)], "xlsx"),
        ([(datetime.time(0, 6), datetime.time(0, 35), 10), (datetime.time(0, 59), datetime.time(1, 10), None)], "xlsx"),
        ([(6, 35, 10), (datetime.timedelta(minutes=59), datetime.timedelta(minutes=70), 12)], "xlsx"),
        ([("00:06:00", "00:35:00", 10), ("12:59:00 AM", "1:10:00 AM", 12)], "csv"),
    ],
)
def test_minutes_and_seconds_however_typed(load, caplog, rows, ending):
    assert times(load(*rows, ending=ending)) == [[6, 35], [59, 70]]
    assert "as minutes and seconds" in caplog.text


def test_repetitions_settle_it_in_a_long_recording(load):
    assert times(load(("0:06:00", "0:35:00", 10), duration_s=3600)) == [[6, 35]]
    late = datetime.timedelta(hours=23, minutes=50), datetime.timedelta(hours=24, minutes=20), 10
    assert times(load(late, duration_s=3600, ending="xlsx")) == [[1430, 1460]]


def test_one_recording_settles_it_for_a_file_that_is_all_alike(load):
    assert times(load(("0.06", "0.35", 10), ("1.00", "9.30", "", "b"), duration_s=600)) == [[6, 35], [60, 570]]
    with pytest.raises(ImunetError, match=r"row 3: .* lies outside"):
        load(("0.06", "0.35", 10), ("1.50", "2.10", "", "b"))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("8.25", "30.50", 10)], [[8.25, 30.5]]),
        ([("1", "3", "")], [[1, 3]]),
        ([("0:06", "0:35", 10)], [[6, 35]]),
        ([("00:01:00", "00:02:00", 20)], [[60, 120]]),
    ],
)
def test_times_that_make_sense_stay_as_written(load, caplog, rows, expected):
    assert times(load(*rows, duration_s=300)) == expected
    assert caplog.text == ""


def test_times_that_could_be_either_stay_with_a_warning(load, caplog):
    assert times(load(("2.30", "12.45", ""), duration_s=900)) == [[2.3, 12.45]]
    assert "could be minutes and seconds" in caplog.text


def test_beside_rows_in_seconds_only_a_set_under_a_second_is_read_otherwise(load, caplog):
    seconds = ("8.75", "30", "", "b")
    assert times(load(("0.5", "2.5", ""), seconds, duration_s=300)) == [[0.5, 2.5], [8.75, 30]]
    assert "row 2 as written" in caplog.text
    assert times(load(("0.06", "0.35", ""), seconds)) == [[6, 35], [8.75, 30]]


def test_hours_of_the_recordings_day_are_not_minutes(load):
    with pytest.raises(ImunetError, match="lies outside"):
        load(("10:05:00", "10:25:00", ""), duration_s=3600, started_s=TEN_O_CLOCK_S)


@pytest.mark.parametrize("row", [("0.59", "1.70", 12), ("1.59", "2.10", 12), ("20", "21", 10)])
def test_a_set_too_short_for_its_repetitions_is_refused(load, row):
    with pytest.raises(ImunetError, match=rf"row 2: .* too short for {row[2]} repetitions"):
        load(row)


def test_spellings_of_an_exercise_are_one_class_and_near_twins_are_pointed_out(own_data):
    table = pd.read_csv(own_data / "annotations.csv")
    table["label"] = ["Push Up", "push-up", "push_up", "push  up", "push_up", "pushup", "REST", "row", "row", "row"]
    table.to_csv(own_data / "annotations.csv", index=False)
    summary = inspect_dataset(own_data)
    assert list(summary["classes"]) == ["push_up", "pushup", "rest", "row"]
    assert ["'push_up' (row 2) and 'pushup' (row 7)" in warning for warning in summary["warnings"]] == [True]


def test_a_gyroscope_whose_unit_one_recording_does_not_show_is_not_used(tmp_path, caplog):
    (tmp_path / "recordings").mkdir()
    for name, samples in (("a", synthetic.one_set(3).samples), ("b", synthetic.swing(np.zeros(300), 50))):
        pd.DataFrame(samples, columns=["ax", "ay", "az", "gx", "gy", "gz"]).to_csv(
            tmp_path / f"recordings/{name}.csv", index=False
        )
    (tmp_path / "annotations.csv").write_text("recording,subject,label\na,ann,curl\nb,ann,rest\n")
    assert len(Dataset(tmp_path, rate_hz=50).channels) == 3
    assert "not clear in b. Give gyr_unit" in caplog.text
    assert len(Dataset(tmp_path, rate_hz=50, gyr_unit="rad/s").channels) == 6
