"""What saving does to the annotations, and what it must never do."""

import gzip
import shutil

import openpyxl
import pandas as pd
import pytest

from imunet import Dataset, ImunetError
from imunet.labelling.sets import MarkedSet, Marks
from imunet.labelling.store import ConflictError, Store, WriteError
from tests import synthetic

HEADER = "recording,subject,label,start_s,end_s,reps\n"
CURLS = MarkedSet(label="curl", start_s=8, end_s=20, reps=6)


def changed(marked, **values):
    return marked.model_copy(update=values)


def edit(folder, change, name="day0", store=None):
    store = store or Store(folder, {}, "me")
    marks, lease, _ = store.open(name)
    return store.save(name, Marks(subject=marks.subject, sets=change(marks.sets)), lease, 1)


def spans(folder, name):
    return Dataset(folder).sets(name)[["start_s", "end_s"]].to_numpy().tolist()


def test_only_the_changed_cells_change(raw):
    lines = [
        "Gym log;;",
        "Recording;Subject;Label;Start time;End time;Reps;Load;",
        'day0.csv;Zoë;Curl;0:08;0:20;6;007;"easy; go up"',
        "",
        "# second visit",
        "day1;Zoë;curl;8,5;20;;=2*5;",
        "gone;Zoë;curl;1;9;3;;",
        "day0.csv;Zoë;raise;28,25;44;8;12,5;",
        "Total;;;;;17;;",
    ]
    (raw / "annotations.csv").write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
    added = MarkedSet(label="curl", start_s=52.125, end_s=62)
    edit(raw, lambda sets: [changed(sets[0], reps=7), changed(sets[1], end_s=43.5), added])
    lines[2] = lines[2].replace(";6;", ";7;")
    lines[4] += ";" * 7
    lines[7:8] = ["day0.csv;Zoë;raise;28,250;43,500;8;12,5;", "day0;Zoë;curl;52,125;62,000;;;"]
    assert (raw / "annotations.csv").read_bytes().decode() == "\ufeff" + "\r\n".join([*lines, ""])


def test_the_page_shows_minutes_and_seconds_as_a_data_set_reads_them(raw):
    (raw / "annotations.csv").write_text(HEADER + "day0,ann,curl,0.08,0.20,6\n")
    (marked,) = Store(raw, {}, "me").marks("day0").sets
    assert (marked.start_s, marked.end_s) == (8, 20)


def test_the_whole_file_decides_how_the_page_reads_a_recording_s_times(raw):
    (raw / "annotations.csv").write_text(HEADER + "day0,ann,curl,0.05,1.06,\nday1,ann,curl,8.75,20,\n")
    (marked,) = Store(raw, {}, "me").marks("day0").sets
    assert [list(marked.span_s)] == spans(raw, "day0") == [[0.05, 1.06]]


def test_split_and_restored_rows_keep_their_further_columns(raw):
    text = "recording,subject,label,note\nday0,ann,curl,sore\nday1,ann,curl,\n"
    (raw / "annotations.csv").write_text(text)
    store = Store(raw, {}, "me")
    (whole,) = store.marks("day0").sets
    edit(raw, lambda _: [changed(whole, end_s=25), changed(whole, start_s=25, by_model=True)], store=store)
    assert (raw / "annotations.csv").read_text().splitlines() == [
        "recording,subject,label,note,start_s,end_s,labelled_by",
        "day0,ann,curl,sore,0.000,25.000,",
        "day0,ann,curl,sore,25.000,70.000,model",
        "day1,ann,curl,,,,",
    ]
    edit(raw, lambda _: [], store=store)
    edit(raw, lambda _: [whole], store=store)
    assert (raw / "annotations.csv").read_text() == text


def test_dates_are_placed_on_the_recording_s_clock(raw):
    table = pd.read_csv(raw / "recordings/day0.csv")
    table.assign(time_s=table["time_s"] + 1_767_607_200).to_csv(raw / "recordings/day0.csv", index=False)
    (raw / "annotations.csv").write_text(HEADER + "day0,ann,curl,2026-01-05 10:00:08,2026-01-05 10:00:20,6\n")
    edit(raw, lambda sets: [changed(sets[0], end_s=sets[0].end_s + 1)])
    assert spans(raw, "day0") == [[8, 21]]


@pytest.mark.parametrize("typed", ["0.08,0.20|0.52,1.02", "00:08:00,00:20:00|00:52:00,01:02:00"])
def test_minutes_and_seconds_keep_their_meaning_beside_new_rows(raw, typed):
    first, second = typed.split("|")
    (raw / "annotations.csv").write_text(HEADER + f"day0,ann,curl,{first},6\nday1,ann,curl,{second},\n")
    edit(raw, lambda sets: [*sets, MarkedSet(label="raise", start_s=28, end_s=44)])
    assert (spans(raw, "day0"), spans(raw, "day1")) == ([[8, 20], [28, 44]], [[52, 62]])


@pytest.mark.parametrize("ending", ["xlsx", "tsv.gz"])
def test_another_format_becomes_csv_and_is_kept(raw, ending):
    rows = [[*HEADER.strip().split(","), "note"], ["day0", "ann", "curl", 8, 20.5, 6, "+1, then more"]]
    path = raw / f"annotations.{ending}"
    if ending == "xlsx":
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(path)
    else:
        path.write_bytes(gzip.compress("".join("\t".join(map(str, row)) + "\n" for row in rows).encode()))
    original, store = path.read_bytes(), Store(raw, {}, "me")
    assert f"kept as annotations-original.{ending}" in edit(raw, lambda _: [CURLS], "day1", store)
    assert edit(raw, lambda sets: [changed(sets[0], reps=7)], store=store) is None
    assert (raw / f"annotations-original.{ending}").read_bytes() == original
    assert (raw / "annotations.csv").read_text().splitlines()[1] == 'day0,ann,curl,8,20.5,7,"\'+1, then more"'
    assert Dataset(raw).annotations["note"].tolist() == ["+1, then more", ""]


def test_names_stay_text(raw):
    (raw / "recordings/day0.csv").rename(raw / "recordings/=day.csv")
    edit(raw, lambda _: [changed(CURLS, label='=SUM(1,"2")')], "=day")
    assert (raw / "annotations.csv").read_text() == HEADER + '\'=day,me,"\'=SUM(1,""2"")",8.000,20.000,6\n'
    assert Store(raw, {}, "me").marks("=day").sets[0].label == '=SUM(1,"2")'


@pytest.mark.parametrize("existed", [True, False])
def test_a_file_that_changed_on_disk_is_left_alone_and_the_edit_is_kept(raw, existed):
    if existed:
        (raw / "annotations.csv").write_text(HEADER)
    store = Store(raw, {}, "me")
    _, lease, _ = store.open("day0")
    theirs = HEADER + "day1,bo,raise,28,44,8\n"
    (raw / "annotations.csv").write_text(theirs)
    with pytest.raises(ConflictError, match=r"has changed on disk.*annotations-unsaved\.csv"):
        store.save("day0", Marks(subject="me", sets=[CURLS]), lease, 1)
    assert (raw / "annotations.csv").read_text() == theirs
    assert (raw / "annotations-unsaved.csv").read_text() == HEADER + "day0,me,curl,8.000,20.000,6\n"
    edit(raw, lambda _: [CURLS], store=store)
    assert (raw / "annotations.csv").read_text() == theirs + "day0,me,curl,8.000,20.000,6\n"


def test_a_late_edit_and_a_stale_tab_undo_nothing(raw):
    store = Store(raw, {}, "me")
    _, first_tab, _ = store.open("day0")
    store.save("day0", Marks(subject="me", sets=[CURLS]), first_tab, 2)
    store.save("day0", Marks(subject="me", sets=[]), first_tab, 1)
    store.open("day0")
    with pytest.raises(ConflictError, match="another tab"):
        store.save("day0", Marks(subject="me", sets=[]), first_tab, 3)
    assert spans(raw, "day0") == [[8, 20]]


def test_a_failed_write_leaves_the_file_whole_and_can_be_repeated(raw, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    store = Store(raw, {}, "me")
    edit(raw, lambda _: [CURLS], store=store)
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        with pytest.raises(WriteError, match="No space left"):
            edit(raw, lambda _: [changed(CURLS, end_s=21)], store=store)
    assert [list(each.span_s) for each in store.marks("day0").sets] == spans(raw, "day0") == [[8, 20]]
    edit(raw, lambda _: [CURLS], "day1", store)
    assert spans(raw, "day0") == [[8, 20]]
    edit(raw, lambda _: [changed(CURLS, end_s=21)], store=store)
    assert spans(raw, "day0") == [[8, 21]]


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        ({"start_s": 65.2, "end_s": 99}, "at 1:05.20 lies outside"),
        ({"start_s": 19, "end_s": 30}, "at 0:08.00 and 0:19.00 overlap"),
        ({"reps": 600}, "at 0:08.00 is too short"),
    ],
)
def test_times_that_a_data_set_would_refuse_are_not_saved(raw, values, fault):
    with pytest.raises(ImunetError, match=fault):
        edit(raw, lambda _: [CURLS, changed(CURLS, **values)])
    assert not (raw / "annotations.csv").exists()


def test_an_overlap_in_the_file_can_be_opened_and_mended(raw):
    (raw / "annotations.csv").write_text(HEADER + "day0,ann,curl,8,30,6\nday0,ann,raise,28,44,8\n")
    edit(raw, lambda sets: [changed(sets[0], end_s=20), sets[1]])
    assert spans(raw, "day0") == [[8, 20], [28, 44]]


def test_a_recording_whose_sets_were_all_deleted_stays_labelled(raw):
    edit(raw, lambda _: [])
    assert [each["sets"] for each in Store(raw, {}, "me").summary()["recordings"]] == [0, None]


def test_the_list_has_files_exports_and_subfolders_under_names_that_a_data_set_finds(raw):
    table = synthetic.native_table(synthetic.one_set(12, rate_hz=25))
    for folder in ("export", "ann"):
        (raw / "recordings" / folder).mkdir()
    table.filter(regex="time|acc").to_csv(raw / "recordings/export/Accelerometer.csv", index=False)
    table.filter(regex="time|gyr").to_csv(raw / "recordings/export/Gyroscope.csv", index=False)
    table.to_parquet(raw / "recordings/day0.parquet")
    shutil.copy(raw / "recordings/day1.csv", raw / "recordings/ann/monday.csv")
    (raw / "recordings/day1.csv").rename(raw / "recordings/total.csv")
    (raw / "recordings/notes.txt").write_text("Left wrist.")
    store = Store(raw, {}, "me")
    assert store.recordings.names == ["ann/monday", "day0.csv", "day0.parquet", "export", "total.csv"]
    for name in store.recordings.names:
        edit(raw, lambda _: [CURLS], name, store)
    assert Dataset(raw).recordings == store.recordings.names


def test_a_table_written_for_teaching_needs_no_subjects(raw):
    (raw / "annotations.csv").write_text("recording,label\nday0,curl\n")
    edit(raw, lambda sets: [changed(sets[0], label="raise")])
    assert (raw / "annotations.csv").read_text() == "recording,label\nday0,raise\n"
