"""What is said on opening a folder agrees with what `imunet teach` says once it is labelled."""

import shutil
from dataclasses import replace

import pytest

import imunet
from imunet.labelling.obstacles import Obstacles
from imunet.labelling.store import Store
from tests import synthetic

HEADER = "recording,subject,label,start_s,end_s\n"


def obstacles(folder):
    return Obstacles(Store(folder, {}, "me"), imunet.load_model()).find()


def written(change):
    return change(synthetic.native_table(synthetic.one_set(6, rate_hz=25, rest_s=8))).to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (written(lambda table: table.filter(regex="time|acc")), "'odd' lacks wrist_gyr_x"),
        (written(lambda table: table.rename(columns=lambda name: name.replace("wrist", "ankle"))), "also has ankle"),
        ("", "odd.csv: is empty"),
    ],
    ids=["no gyroscope", "another position", "unreadable"],
)
def test_a_recording_that_teach_would_refuse_is_named_before_it_has_rows(raw, cli, caplog, text, cause):
    assert obstacles(raw) == []
    (raw / "recordings/odd.csv").write_text(text)
    said = "\n".join(obstacles(raw))
    assert (cause in said, ", row " in said, cause in caplog.text) == (True, False, True)
    (raw / "annotations.csv").write_text(HEADER + "".join(f"{name},me,curl,8,20\n" for name in ("day0", "day1", "odd")))
    assert cause in cli("teach", "--data", raw, "--out", raw / "taught.onnx").err


def test_recordings_that_the_model_cannot_take_share_a_line(raw, monkeypatch):
    monkeypatch.setattr("imunet.labelling.recordings.read", lambda path: replace(imunet.read(path), has_gravity=False))
    (said,) = obstacles(raw)
    assert ("day0.csv: its acceleration has had gravity removed" in said, said[-14:]) == (True, "Likewise day1.")


@pytest.mark.parametrize(
    ("row", "cause"),
    [("gone,me,curl,8,20", "no recording 'gone'"), ("copy,bo,curl,8,20", "is identical to 'day0'")],
)
def test_rows_that_teach_would_refuse_are_named(raw, cli, row, cause):
    shutil.copy(raw / "recordings/day0.csv", raw / "recordings/copy.csv")
    (raw / "annotations.csv").write_text(f"{HEADER}day0,me,curl,8,20\n{row}\n")
    (said,) = obstacles(raw)
    assert cause in said
    assert said in cli("teach", "--data", raw, "--out", raw / "taught.onnx").err
