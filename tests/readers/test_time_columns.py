"""Finding the clock, its unit and its zone, or a rate in its place."""

import numpy as np
import pytest

from imunet import ImunetError
from tests import synthetic
from tests.readers.samples import ACC, GYR, MOMENTS, ROWS, TIME_S, G, assert_holds, csv, said, xyz

AXES = xyz("a{x}", ACC)
EPOCH_S = 1_782_900_000


@pytest.mark.parametrize(
    "clock",
    [
        {"czas": ROWS * 20 + 777},
        {"時刻": MOMENTS.strftime("%H:%M:%S.%f")},
        {"nr": ROWS, "lot": ROWS // 50, "время": EPOCH_S + TIME_S, "puls": 60 + ROWS // 9},
        {"Sensor01_Date": MOMENTS},
        {"recorded": MOMENTS.strftime("%d-%b-%Y %H:%M:%S.%f")},
        {"time": ROWS % 3 + 19, "clock": TIME_S},
        {"time (min)": (TIME_S / 60).astype(str)},
        {"time": (740_164.5 + TIME_S / 86_400).astype(str)},
        {"time.sec": EPOCH_S + ROWS // 50, "time.nanosec": ROWS % 50 * 20_000_000},
        {"time": MOMENTS.strftime("%H:%M:%S:") + (ROWS % 50 * 20).astype(str)},
    ],
    ids=lambda clock: " ".join(clock),
)
def test_the_clock_is_found_by_its_values(read, clock):
    assert_holds(read(csv(clock, AXES)), gyr=None)


@pytest.mark.parametrize(
    "column",
    [
        {"numero": ROWS},
        {"paquete": ROWS // 10},
        {"index": ROWS * 10},
        {"T": (21 + ROWS / 300 + ACC[:, 0]).round(1)},
        {"a_t": GYR[:, 1] + 9},
    ],
)
def test_a_count_or_a_reading_is_no_clock(read, column):
    with pytest.raises(ImunetError, match=r"no time column.*--rate-hz"):
        read(csv(column, AXES))


@pytest.mark.parametrize(
    ("rate_hz", "per_s", "start"), [(400, 10**9, 1.0e15), (200, 10**9, 1.7e15), (200, 1000, 1.1e9), (1000, 10**6, 0)]
)
def test_uptime_is_not_a_date(read, rate_hz, per_s, start):
    moving = synthetic.one_set(1, rate_hz=rate_hz)
    stamps = (start + moving.time_s * per_s).round().astype("int64")
    recording = read(csv({"timestamp": stamps}, xyz("a{x}", moving.samples[:, :3])))
    assert (recording.rate_hz, recording.started_at) == (rate_hz, None)


@pytest.mark.parametrize("stamps", [ROWS[:30] * 1.001 + 0.07, ROWS[:30] * 1000, (EPOCH_S + ROWS[:30]) * 1000])
def test_a_slow_clock_is_not_a_fast_one(read, stamps):
    assert read(csv({"time": stamps}, xyz("a{x}", ACC[::10]))).rate_hz == pytest.approx(1, abs=0.01)


def test_a_clock_too_slow_for_movement_is_refused(read):
    with pytest.raises(ImunetError, match=r"0\.2 samples a second, too few"):
        read(csv({"time": ROWS[:12] * 5.0}, xyz("a{x}", ACC[::25])))


def test_hundreds_of_rows_in_each_whole_second(read):
    moving = synthetic.one_set(3, rate_hz=500)
    recording = read(csv({"time": moving.time_s.astype(int)}, xyz("a{x}", moving.samples[:, :3])))
    assert recording.rate_hz == pytest.approx(500, rel=0.01)


@pytest.mark.parametrize(
    ("zone", "hour"),
    [
        ("+0100 [Europe/London]", 9),
        ("Z[UTC]", 10),
        (" UTC", 10),
        (" CEST", 8),
        (" America/New_York", 14),
        (" +0200 CEST", 8),
        (" XYZT", 10),
    ],
)
def test_a_zone_after_the_time(read, zone, hour):
    recording = read(csv({"time": MOMENTS.strftime("%Y-%m-%d %H:%M:%S.%f") + zone}, AXES))
    assert_holds(recording, gyr=None)
    assert recording.started_at.hour == hour


@pytest.mark.parametrize(
    "title",
    [
        "--- Data File Created By Logger v6.13.3 date format M/d/yyyy at 50 Hz  Filter Normal ---",
        "# Sampling rate: 50\n# Low-pass filter: 20 Hz",
        "Measurement Frequency,50.0 Hz",
        "Sample Rate (Hz),50",
        "# fs=50",
        "Sample interval: 20 ms",
        "Gyroscope: 100Hz\nAccelerometer: 50Hz",
    ],
)
def test_a_rate_in_the_title_rows(read, title):
    for counter in ({}, {"timestamp": ROWS}):
        recording = read(f"{title}\n{csv(counter, AXES)}")
        assert_holds(recording, gyr=None)
        assert "50 Hz, as the file states" in said(recording)


@pytest.mark.parametrize("title", ["Cut-off 20 Hz", "Heart rate: 80", "Baud rate: 9600", "Left 50 Hz, right 100 Hz"])
def test_other_numbers_are_not_the_rate(read, title):
    with pytest.raises(ImunetError, match="--rate-hz"):
        read(f"{title}\n{csv(AXES)}")


@pytest.mark.parametrize("name", ["ACC {X} (50.000)", "ACC {X} (G) (50 Hz)", "acc_{x}_50Hz"])
def test_a_rate_in_the_columns_names(read, name):
    assert_holds(read(csv({"EMG 1 (1925.926)": GYR[:, 0]}, xyz(name, ACC / G))), gyr=None)


def test_a_clock_outranks_a_stated_rate_unless_it_is_one_burst(read):
    assert_holds(read("Sample rate: 100 Hz\n" + csv({"time": MOMENTS}, AXES)), gyr=None)
    burst = {"time": MOMENTS[0] + (MOMENTS - MOMENTS[0]) / 400}
    assert_holds(read(csv(burst, AXES, {"sample_rate_hz": 50})), gyr=None)
    with pytest.raises(ImunetError, match=r"saving the rows.*--rate-hz"):
        read(csv(burst, AXES))


def test_one_time_for_each_set_is_no_clock(read):
    text = csv({"time": EPOCH_S + ROWS // 100 * 47}, AXES)
    with pytest.raises(ImunetError, match=r"not for each sample.*--rate-hz"):
        read(text)
    np.testing.assert_allclose(read(f"# 50 Hz\n{text}").gaps, [(2, 47), (49, 94)], atol=1e-3)


def test_a_pause_that_all_sensors_share_keeps_the_gyroscope(read):
    paused_ms = (ROWS + 2000 * (ROWS >= 150)) * 20
    files = {"acc.csv": csv({"time": paused_ms}, AXES), "gyro.csv": csv({"time": paused_ms}, xyz("g{x}", GYR))}
    recording = read(files)
    np.testing.assert_allclose(recording.gaps, [(3, 43)])
    np.testing.assert_allclose(recording.sensor("sensor", "gyr")[:150], GYR[:150], atol=0.01)
