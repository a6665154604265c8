"""Real files from public repositories, each of a kind that is easy to misread."""

import numpy as np
import pandas as pd
import pytest

import imunet
from imunet import ImunetError
from imunet.datasets.importers import import_dataset
from imunet.workflows.inspect import inspect_recording

# What these cannot tell themselves. Each asks for its option by name.
NEEDS = {
    "rows_end_in_semicolon/wisdm_no_clock.txt": {"rate_hz": 20},
    "header_over_several_rows/feet.csv": {"rate_hz": 204.8},
    "column_name_not_known/knee.csv": {"acc_unit": "mg"},
}
GYROSCOPE_IN_COUNTS = {"column_name_not_known/knee.csv", "column_name_not_known/pedometer.csv"}
MEANS_MS2 = {
    "headerless_wrong_columns/pocket.csv": (-2.5, -6.8, -0.8),
    "apple_sign_kept/walk.csv": (-3.3, -7.6, 3.2),
    "apple_sign_kept/phone_in_hand.log": (-0.7, 3.8, 9.3),
    "gravity_columns_ignored/triceps.csv": (5.6, -1.8, 4.1),
}


def test_every_file_gives_its_known_values(shared):
    index = pd.read_csv(shared / "field/index.csv")
    for row in index.itertuples():
        path, options = shared / "field" / row.path, NEEDS.get(row.path, {})
        for option in options:
            with pytest.raises(ImunetError, match=f"--{option.replace('_', '-')}"):
                imunet.read(path)
        recording = imunet.read(path, **options)
        summary = inspect_recording(recording)
        # The index has the time from the first row to the last, and counts dropouts into the rate.
        assert recording.time_s[-1] == pytest.approx(row.duration_s, rel=0.01), row.path
        assert recording.rate_hz == pytest.approx(row.rate_hz, rel=0.06), row.path
        assert summary["median_acc_norm_ms2"] == pytest.approx(
            np.nan_to_num(row.median_acc_norm_ms2, nan=9.8), rel=0.02
        ), row.path
        assert recording.has_gravity == ("NO gravity" not in row.at_cdfeccc), row.path
        has_gyroscope = any("_gyr_" in channel for channel in recording.channels)
        assert has_gyroscope == (row.has_gyr == "yes" and row.path not in GYROSCOPE_IN_COUNTS), row.path
        assert ("--gyr-unit" in " ".join(recording.warnings)) == (row.path in GYROSCOPE_IN_COUNTS), row.path
        if row.path in MEANS_MS2:
            assert recording.samples[:, :3].mean(axis=0) == pytest.approx(MEANS_MS2[row.path], abs=0.15), row.path
    assert len(index) == 27


TOLD = {
    "gestures_in_g_refused/punch.csv": {"rate_hz": 119},
    "window_per_row/running.csv": {"rate_hz": 10},
    "second_acc_as_magnetometer/spine.csv": {"acc_unit": 16384},
    "no_gravity_taken_for_gravity/running.csv": {"columns": "ax,ay,az,time"},
    "serial_log_with_labels/bracketed_ms.txt": {"columns": "time,skip,skip,skip,ax,ay,az"},
    "comment_footer/pickup.txt": {
        "rate_hz": 50,
        "acc_unit": 353,
        "gyr_unit": 3,
        "columns": "skip,mx,my,mz,ax,ay,az,gx,gy,gz",
    },
    "workbook_of_takes/walk.xlsx": {"rate_hz": 50, "sheet": 2},
    "offset_counts/activpal.csv": {"columns": "time,ax,ay,az", "acc_unit": 63},
    "lists_in_cells/skates.csv": {"rate_hz": 100, "acc_unit": 2048, "gyr_unit": 16.4},
}
REFUSED = {
    "magnetometer_as_acc/xyz.csv": "a magnetometer's",
    "binary_with_misleading_message/matlab_mobile.mat": "MATLAB table or timetable",
    "binary_with_misleading_message/embraceplus.avro": "an Avro file",
}


def test_a_hard_file_is_read_with_the_options_of_one_error_or_refused_for_its_cause(shared):
    index = pd.read_csv(shared / "faults/files/index.csv")
    for row in index.itertuples():
        path, options = shared / "faults/files" / row.path, TOLD.get(row.path, {})
        if options or row.path in REFUSED:
            with pytest.raises(ImunetError, match=REFUSED.get(row.path)) as refusal:
                imunet.read(path)
            assert all(f"--{option.replace('_', '-')}" in str(refusal.value) for option in options), row.path
        if row.path in REFUSED:
            continue
        recording = imunet.read(path, **options)
        # The index counts dropouts into the rate.
        for value, known, share in (
            (recording.time_s[-1], row.duration_s, 0.01),
            (recording.rate_hz, row.rate_hz, 0.15 if "no_gravity" in row.path else 0.01),
            (np.median(np.linalg.norm(recording.samples[:, :3], axis=1)), row.median_acc_norm_ms2, 0.025),
        ):
            assert np.isnan(known) or value == pytest.approx(known, rel=share), row.path
        has_gyroscope = any("_gyr_" in channel for channel in recording.channels)
        assert (recording.has_gravity, has_gyroscope) == (row.has_gravity == "yes", row.has_gyr == "yes"), row.path
        assert len(recording.positions) == 1 + row.path.endswith(("spine.csv", "skates.csv")), row.path
    assert len(index) == 21


FOLLOWED = {
    "wrong_columns_suggested/walking.csv": {"columns": "time,skip,skip,skip,skip,skip,skip,ax,ay,az,skip"},
    "wrong_columns_suggested/standing.csv": {"columns": "time,ax,ay,az,skip,skip,skip,skip,skip,skip,skip"},
    "shimmer_uncal/raw.csv": {"acc_unit": 4096, "gyr_unit": 65.5},
    "ts_file/motions.ts": {"columns": "ax,ay,az,gx,gy,gz", "rate_hz": 10},
}
IMPORTED = {
    "edge_impulse_export/export": ("folders", ["circle", "left-right"], 6),
    "import_leaves_unusable_folder/sets": ("folders", ["walk"], 1),
    "ts_file/motions.ts": ("ts", ["Badminton", "Running", "Standing", "Walking"], 8),
}


def test_the_files_of_loggers_watches_and_other_tools_give_their_known_values(shared, tmp_path):
    index = pd.read_csv(shared / "faults/open/files/index.csv")
    for row in index.itertuples():
        path, options = shared / "faults/open/files" / row.path, FOLLOWED.get(row.path, {})
        if row.path in IMPORTED:
            importer, labels, count = IMPORTED[row.path]
            dataset = import_dataset(importer, path, tmp_path / path.name, **options)
            recordings = [dataset.read(name) for name in dataset.recordings]
            assert (dataset.labels, len(recordings)) == (labels, count), row.path
        else:
            if options:
                with pytest.raises(ImunetError, match=options.get("columns", "(?s)--acc-unit.*--gyr-unit")):
                    imunet.read(path)
            recordings = [imunet.read(path, **options)]
        first, samples = recordings[0], np.concatenate([each.samples for each in recordings])
        # The ride's first record is empty, and the Shimmer's norm is that of its calibrated export.
        assert (first.rate_hz, first.duration_s) == pytest.approx((row.rate_hz, row.duration_s), rel=0.02), row.path
        norm = np.median(np.linalg.norm(samples[:, :3], axis=1))
        assert norm == pytest.approx(row.median_acc_norm_ms2, rel=0.025), row.path
        has_gyroscope = any("_gyr_" in channel for channel in first.channels)
        assert (first.has_gravity, has_gyroscope) == (row.has_gravity == "yes", row.has_gyr == "yes"), row.path
        assert first.gaps == (), row.path
    assert len(index) == 10
