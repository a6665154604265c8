"""A workout is dated by the clock on the wall of the gym."""

import time

import numpy as np
import pandas as pd
import pytest

import imunet
from tests import synthetic
from tests.readers import device_files
from tests.readers.test_device_files import FILES

ONE_SET = synthetic.one_set(4)
EVENING = pd.Timestamp("2026-03-02 19:30", tz="America/Los_Angeles") + pd.to_timedelta(ONE_SET.time_s, "s")
WRITTEN, UNIX_MS = EVENING.strftime("%Y-%m-%d %H:%M:%S.%f"), np.round(1e3 * (EVENING[0].timestamp() + ONE_SET.time_s))
THERE, HERE = "2026-03-02T19:30:00", "2026-03-02T22:30:00"


@pytest.fixture(autouse=True)
def _in_new_york(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("columns", "started_at"),
    [
        pytest.param({"time": WRITTEN + "-08:00"}, THERE, id="an offset"),
        pytest.param({"time": WRITTEN + " PST"}, THERE, id="an abbreviation"),
        pytest.param({"time": WRITTEN + " America/Los_Angeles"}, THERE, id="a zone's name"),
        pytest.param({"time": WRITTEN}, THERE, id="no zone"),
        pytest.param({"time": EVENING.strftime("%b %d, %Y %I:%M:%S.%f %p")}, THERE, id="no zone, twelve hours"),
        pytest.param({"time": 46_083 + (19.5 * 3600 + ONE_SET.time_s) / 86_400}, THERE, id="a spreadsheet's days"),
        pytest.param({"time": UNIX_MS, "timezone": "America/Los_Angeles"}, THERE, id="Unix time and its zone"),
        pytest.param({"time": UNIX_MS, "when": WRITTEN.str[:19]}, THERE, id="Unix time and local time"),
        pytest.param({"time": UNIX_MS}, HERE, id="Unix time"),
        pytest.param({"time": EVENING.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.%fZ")}, HERE, id="UTC"),
    ],
)
def test_a_monday_evening_is_logged_on_monday(tmp_path, columns, started_at):
    table = synthetic.native_table(ONE_SET).drop(columns="time_s").assign(**columns)
    table.to_csv(source := tmp_path / "set.csv", index=False)
    imunet.analyze(source, exercise="curl", save=True, history=tmp_path / "h.sqlite")
    assert imunet.History(tmp_path / "h.sqlite").show().started_at == started_at


def test_the_report_has_the_local_date(tmp_path):
    synthetic.native_table(ONE_SET).drop(columns="time_s").assign(time=EVENING).to_parquet(tmp_path / "set.parquet")
    imunet.analyze(tmp_path / "set.parquet", exercise="curl", report=tmp_path / "r.html")
    assert "set.parquet, 2026-03-02" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("format", "hours_ahead"), [("actigraph", 2), ("axivity", 0), ("garmin_fit", -5)])
def test_a_devices_own_file(tmp_path, format, hours_ahead):
    name, content, _ = FILES[format]
    (tmp_path / name).write_bytes(content)
    assert imunet.read(tmp_path / name).local_start.hour == device_files.START.hour + hours_ahead
