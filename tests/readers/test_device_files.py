"""The files that watches and research accelerometers write themselves."""

import gzip
import io
import zipfile

import numpy as np
import pytest

import imunet
from imunet import ImunetError
from tests.readers import device_files as make
from tests.readers.samples import ACC, GYR, G, assert_holds, said

ACC_G, GYR_DEG_S = np.tile(ACC / G, (2, 1)), np.tile(np.degrees(GYR), (2, 1))
FILES = {
    "actigraph": ("a.gt3x", make.gt3x(ACC_G), 256),
    "axivity": ("a.cwa", make.cwa(ACC_G, GYR_DEG_S), 4096),
    "geneactiv": ("a.bin", make.geneactiv(ACC_G), 248),
    "garmin_fit": ("a.fit", make.garmin_watch(ACC_G, GYR_DEG_S), 4096),
    "empatica_e4": ("ACC.csv", make.empatica_e4(ACC_G), 64),
}


def assert_has_acceleration(recording, counts_per_g=248):
    expected = ACC_G[: len(recording)] * G
    np.testing.assert_allclose(recording.samples[:, :3], expected, atol=0.6 * G / counts_per_g + 1e-3)


@pytest.mark.parametrize("format", FILES)
def test_a_file_gives_its_calibrated_samples_on_its_own_clock(read, format):
    name, content, counts_per_g = FILES[format]
    recording = read(content, name)
    assert (recording.format, recording.rate_hz, len(recording)) == (format, 50, len(ACC_G))
    assert (recording.started_at, recording.positions, recording.gaps) == (make.START, ["wrist"], ())
    assert_has_acceleration(recording, counts_per_g)
    assert recording.has("wrist", "gyr") == (format in ("axivity", "garmin_fit"))
    if recording.has("wrist", "gyr"):
        np.testing.assert_allclose(recording.sensor("wrist", "gyr"), np.radians(GYR_DEG_S), atol=1e-3)


@pytest.mark.parametrize("format", list(FILES)[:4])
def test_a_file_that_is_cut_short_gives_what_it_holds(read, format):
    name, content, _ = FILES[format]
    recording = read(content[: len(content) * 4 // 5 if format == "geneactiv" else len(content) * 2 // 5], name)
    assert 50 < len(recording) < len(ACC_G)
    assert "cut short" in said(recording)
    assert_has_acceleration(recording)
    with pytest.raises(ImunetError, match=r"cut short|holds no samples"):
        read(content[:40], name)


@pytest.mark.parametrize("format", list(FILES)[:4])
def test_a_file_is_found_in_a_folder_or_an_archive_and_under_any_name(read, format):
    name, content, _ = FILES[format]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    for each in (
        ({name: content},),
        (buffer.getvalue(), "a.zip"),
        (gzip.compress(content), f"{name}.gz"),
        (content, "a"),
    ):
        assert read(*each).format == format
    with pytest.raises(ImunetError, match="holds 2 recordings"):
        read({name: content, f"b{name}": content})


def test_an_empatica_file_may_have_been_through_a_spreadsheet(read):
    content = make.empatica_e4(ACC_G).replace(b",", b";").replace(b".", b",").replace(b"\n", b";\r\n\r\n")
    assert_has_acceleration(read(content, "ACC.csv"), 64)


def test_an_empatica_session_has_other_files(read):
    others = {
        "EDA.csv": "1782900000.0\n4.0\n0.1\n0.2\n0.1\n",
        "IBI.csv": "1782900000.0, IBI\n1.5,0.8\n2.3,0.8\n3.1,0.8\n",
    }
    assert (
        read(others | {"ACC.csv": make.empatica_e4(ACC_G), "tags.csv": "", "info.txt": "Notes"}).format == "empatica_e4"
    )


def test_idle_sleep_is_a_gap(read):
    recording = read(make.gt3x(ACC_G, asleep=range(3, 8)), "a.gt3x")
    assert recording.gaps == (pytest.approx((3, 8)),)
    assert "Gap in the data" in said(recording)


def test_older_actigraphs_state_their_rate_and_scale_outside_the_log(read):
    for serial in ("NEO", "MOS"):
        recording = read(make.gt3x(ACC_G, serial=serial, has_parameters=False), "a.gt3x")
        assert (recording.rate_hz, len(recording)) == (50, len(ACC_G))
        assert_has_acceleration(recording)


def test_the_actigraph_firmware_that_turned_its_axes_is_corrected(read):
    assert_has_acceleration(read(make.gt3x(ACC_G[:, [1, 0, 2]] * [-1, 1, 1], firmware="1.6.0"), "a.gt3x"))


def test_a_link_has_sixteen_bits_and_states_its_scale(read):
    recording = read(make.gt3x(ACC_G, serial="TAS", activity=0x1A), "a.gt3x")
    assert (recording.rate_hz, len(recording), recording.started_at, said(recording)) == (
        50,
        len(ACC_G),
        make.START,
        "",
    )
    assert_has_acceleration(recording)
    asleep = read(make.gt3x(ACC_G, serial="TAS", activity=0x1A, asleep=range(3, 8)), "a.gt3x")
    assert asleep.gaps == (pytest.approx((3, 8)),)


def test_a_links_damaged_second_is_skipped(read):
    content = bytearray(make.gt3x(ACC_G, activity=0x1A, packing=0))
    content[1000] ^= 0x40
    assert "Skipped 1 damaged second" in said(read(bytes(content), "a.gt3x"))


def test_an_actigraph_that_cannot_be_decoded_is_named(read):
    with pytest.raises(ImunetError, match=r"records that imunet cannot decode.*ActiLife"):
        read(make.gt3x(ACC_G, activity=0x1B), "a.gt3x")


def test_running_out_of_memory_is_an_error_with_a_remedy(read, monkeypatch):
    monkeypatch.setattr("actfast.read", lambda *_, **__: np.empty(1 << 60, np.uint8))
    with pytest.raises(ImunetError, match=r"a\.cwa: is too long for the free memory"):
        read(make.cwa(ACC_G), "a.cwa")


def test_a_sensor_that_runs_slow_keeps_to_the_devices_clock(read):
    recording = read(make.cwa(ACC_G, true_rate_hz=48.0), "a.cwa")
    expected = np.interp(recording.time_s, np.arange(len(ACC_G)) / 48, ACC_G[:, 1] * G)
    assert recording.duration_s == pytest.approx(len(ACC_G) / 48, abs=0.05)
    np.testing.assert_allclose(recording.samples[:-45, 1], expected[:-45], atol=0.02)


def test_no_memory_is_reserved_for_pages_that_are_only_promised(read):
    assert "2 of 99999999999 pages" in said(read(make.geneactiv(ACC_G, promised_pages=99_999_999_999), "a.bin"))


@pytest.mark.parametrize(("side", "mounting"), [(1, "left,+x"), (0, "right,-x"), (255, None)])
def test_a_watch_gives_its_wrist_and_heart_rate(read, side, mounting):
    recording = read(make.garmin_watch(ACC_G, GYR_DEG_S, side), "a.fit")
    assert recording.mounting == mounting
    np.testing.assert_allclose(recording.columns(["hr_bpm"])[:, 0], 100 + recording.time_s, atol=1e-3)


def test_raw_counts_in_a_fit_file_are_calibrated_and_turned(read):
    swap = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    scale = {0: ("e", 0), 1: ("I", 1), 2: ("I", 2048), 3: ("I", 32768)}
    calibration = make.fit_message(167, scale | {4: ("i", [5, -7, 9]), 5: ("i", swap * 65535)})
    counts = np.round(ACC / G @ swap * 2048 + 32768 + [5, -7, 9]).astype(int)
    link = make.fit_message(162, {253: ("I", make.FIT_START), 1: ("I", 40)})
    recording = read(make.fit(link, calibration, make.fit_motion(165, counts, "H", 2, start_s=40)), "a.fit")
    assert_holds(recording, ACC, None)
    assert recording.started_at == make.START


SECONDS_MG = dict(enumerate(-1000 * ACC_G.reshape(-1, 50, 3).transpose(0, 2, 1)))
NO_READING = 0x7FFF


@pytest.mark.parametrize("name", ["SensorAcceleration{}_HD", "accel_{}", "Acc{}"])
def test_an_app_may_keep_acceleration_in_fields_of_its_own(read, name):
    names = [each.format(axis) for each in ("SensorAcceleration{}", name) for axis in "XYZ"]
    roomy = {at: [*axes[:, 0], *np.c_[axes, np.full((3, 4), NO_READING)]] for at, axes in SECONDS_MG.items()}
    recording = read(make.fit_app(roomy, names), "a.fit")
    assert (recording.rate_hz, len(recording), recording.started_at) == (50, len(ACC_G), make.START)
    assert_has_acceleration(recording)


def test_seconds_that_a_watch_repeats_are_announced_and_soon_a_gap(read):
    recording = read(make.fit_app(SECONDS_MG | dict.fromkeys(range(3, 7), SECONDS_MG[2]), ["ax", "ay", "az"]), "a.fit")
    assert recording.gaps == (pytest.approx((4, 7)),)
    assert "the app was late" in said(recording)


def test_an_app_without_every_axis_is_told_by_its_fields(read):
    with pytest.raises(ImunetError, match="app logged accX, accY, power, and no x, y and z"):
        read(make.fit_app(SECONDS_MG, ["accX", "accY", "power"]), "a.fit")


def test_an_activity_that_is_resumed_hours_later_has_a_gap(read):
    parts = (make.fit_motion(165, -1000 * ACC / G, start_s=make.FIT_START + at) for at in (0, 7 * 3600))
    assert read(make.fit(*parts), "a.fit").gaps == (pytest.approx((6, 7 * 3600)),)


def test_a_fit_file_with_a_hole_of_zeros_gives_what_it_holds(read):
    content = bytearray(make.fit(make.fit_motion(165, -1000 * ACC_G)))
    content[6000:8000] = bytes(2000)
    recording = read(bytes(content), "a.fit")
    assert "damaged" in said(recording)
    np.testing.assert_allclose(recording.samples[:350], ACC_G[:350] * G, atol=1e-3)


def test_an_ordinary_activity_has_no_motion(read):
    with pytest.raises(ImunetError, match=r"has no raw accelerometer data.*Connect IQ"):
        read(make.fit(make.fit_message(20, {253: ("I", make.FIT_START), 3: ("B", 90)})), "a.fit")


@pytest.mark.parametrize(
    ("name", "first_g"),
    [("actigraph.gt3x", (-0.519531, -0.519531, -0.636719)), ("geneactiv.bin", (0.943648595,))],
)
def test_real_files_start_with_the_values_in_actfasts_own_tests(shared, name, first_g):
    recording = imunet.read(shared / "faults/files/binary_formats" / name)
    assert recording.samples[0, : len(first_g)] / G == pytest.approx(first_g, abs=1e-5)
