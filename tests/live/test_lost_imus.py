"""Any of several IMUs may be lost for any time, and a file and a stream agree on what follows."""

import io
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import imunet
from imunet.live.graph import live_file
from imunet.runtime.model import with_info
from tests import synthetic
from tests.live.calling import App, rows_of
from tests.runtime.test_stream import ended

SETS = [("raise", 7, 2.2), ("curl", 12, 1.9)]
COUNTERS = ["finder", "distance", "counter", "distance-minima"]
FAULTS = {"missing": np.nan, "zero": 0, "frozen": None}


@pytest.fixture(scope="module")
def models(body_run, tmp_path_factory):
    """One network under each counter, and as if it had never learned to do without an IMU."""
    folder, found = tmp_path_factory.mktemp("counters"), {"finder": imunet.load_model(body_run)}
    for counter in COUNTERS[1:]:
        found[counter] = imunet.load_model(imunet.export(body_run, folder / f"{counter}.onnx", counter=counter))
    info = found["distance"].info
    needy = info.model_copy(update={"classifier": info.classifier.model_copy(update={"can_lose_imus": False})})
    return found | {"needs all": with_info(found["distance"], needy)}


def spoilt(position, fault, start_s, length_s, rate_hz=25):
    table = synthetic.native_table(synthetic.on_body(synthetic.workout(SETS, rate_hz)[0])).round(4)
    first, columns = round(start_s * rate_hz), table.columns.str.startswith(position)
    filler = table.iloc[max(0, first - 1), columns].to_numpy() if fault == "frozen" else FAULTS[fault]
    table.iloc[first : first + round(length_s * rate_hz), columns] = filler
    return table


def in_file(table, model, folder):
    table.to_csv(folder / "day.csv", index=False)
    return imunet.analyze(folder / "day.csv", model)


def in_stream(table, model, rate_hz=25, size=50):
    stream = imunet.Stream(model, rate_hz=rate_hz, channels=list(table.columns[1:]))
    chunks = np.split(table.to_numpy()[:, 1:], range(size, len(table), size))
    return ended([each for rows in chunks for each in stream.push(rows)] + stream.close())


@pytest.mark.parametrize("counter", [*COUNTERS, "needs all"])
@settings(max_examples=8)
@given(
    st.sampled_from(synthetic.BODY),
    st.sampled_from(list(FAULTS)),
    st.floats(0, 60),
    st.floats(0, 4) | st.floats(4, 70),
    st.sampled_from([25, 50]),
    st.integers(7, 3000),
)
@example("wrist", "zero", 0, 12, 25, 100)
@example("ankle", "missing", 0, 0.6, 50, 100)
@example("wrist", "missing", 40, 1, 25, 9)
@example("elbow", "frozen", 36, 6, 50, 3000)
def test_a_file_and_a_stream_agree(
    models, tmp_path_factory, counter, position, fault, start_s, length_s, rate_hz, size
):
    table, model = spoilt(position, fault, start_s, length_s, rate_hz), models[counter]
    expected = [each.to_dict() for each in in_file(table, model, tmp_path_factory.getbasetemp()).sets]
    assert in_stream(table, model, rate_hz, size) == expected


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize(("position", "fault"), list(zip(synthetic.BODY, FAULTS, strict=True)))
def test_the_others_carry_on(models, counter, position, fault, tmp_path, caplog):
    table, model = spoilt(position, fault, 28, 20), models[counter]
    whole = in_file(spoilt(position, fault, 0, 0), model, tmp_path).sets
    workout = in_file(table, model, tmp_path)
    assert [each.label for each in workout.sets] == ["raise", "curl"]
    assert [each.reps for each in workout.sets] == pytest.approx([each.reps for each in whole], abs=1)
    assert (workout.recording.gaps, workout.recording.lost_imus) == ((), ((position, pytest.approx(28), 48),))
    assert caplog.text.count(f"IMU at {position} is lost from 28.0 to 48.0 s") == 1


def test_a_model_that_needs_them_all_ends_the_set_and_says_why(models, tmp_path, caplog):
    table, model = spoilt("elbow", "zero", 42, 2), models["needs all"]
    *_, before, after = in_file(table, model, tmp_path).sets
    assert (before.end_s <= 42, after.start_s >= 44) == (True, True)
    assert "cannot do without elbow, so that ends any set, and nothing is counted from 42.0 to 44.0 s" in caplog.text
    in_stream(table, model)
    assert "elbow is lost from 42.0 s: it is missing, zero or frozen. The model cannot do without it" in caplog.text


@pytest.mark.parametrize("fault", ["zero", "frozen"])
def test_a_recording_in_memory_is_held_to_the_same_rule(models, fault, tmp_path):
    table, model = spoilt("wrist", fault, 36, 9), models["finder"]
    workout = imunet.analyze(imunet.Recording(table.to_numpy()[:, 1:], table.columns[1:], 25), model)
    assert [each.to_dict() for each in workout.sets] == in_stream(table, model)
    assert workout.recording.lost_imus == (("wrist", pytest.approx(36), pytest.approx(45)),)


@pytest.mark.parametrize("names", ["wrist_{}_{}", "{}{}"])
def test_two_seconds_of_zeros_part_a_set_under_any_header(run, names, tmp_path):
    table = synthetic.native_table(synthetic.workout([("curl", 12, 1.9)], 25)[0]).round(4)
    table.iloc[450:500, 1:] = 0
    expected = in_stream(table, run)
    table.columns = ["time_s", *(names.format(kind, axis) for kind in ("acc", "gyr") for axis in "xyz")]
    assert ([each.to_dict() for each in in_file(table, run, tmp_path).sets], len(expected)) == (expected, 2)


def test_a_stream_and_an_app_know_which_are_lost_now(models, caplog):
    model, table = models["finder"], spoilt("elbow", "missing", 10, 5)
    table.iloc[500:600, 7:13] = 0
    stream, app, state, seen = imunet.Stream(model, rate_hz=25), App(live_file(model)), np.float32([25]), []
    for samples in np.split(table.to_numpy(np.float32)[:700, 1:], [250, 300, 450, 550]):
        stream.push(samples)
        rows = np.c_[np.full(len(samples), 0.04, np.float32), samples]
        _, state, _ = app.session.run(None, {"samples": rows, "state": state})
        seen.append((stream.lost_imus, state[4]))
    assert seen == [([], 0), (["elbow"], 2), ([], 0), (["elbow"], 2), ([], 0)]
    assert (caplog.text.count("is lost"), "IMU at elbow is lost from 10.0 s" in caplog.text) == (1, True)


def test_an_app_may_give_zeros_for_an_imu_that_it_lacks(models):
    whole, app = synthetic.on_body(synthetic.workout(SETS, 25)[0]), App(live_file(models["finder"]))
    rows = rows_of(whole)
    rows[:, 1:7] = 0
    events = app.events(rows)
    app.assert_finds(
        imunet.analyze(replace(whole, samples=rows[:, 7:], channels=whole.channels[6:]), models["finder"]).sets, events
    )
    assert app.about["optional_imus"] == app.about["imus"] == synthetic.BODY
    assert (app.about["optional_channels"], app.faults) == (list(whole.channels), [0, 0])


def test_krutzs_counter_in_an_app_takes_no_rounding_for_movement(models):
    """An IMU that never read gives exact zeros, and one that is lost later wavers once it is resampled."""
    app, counts = App(live_file(models["distance-minima"])), []
    for start_s in (0, 2):
        rows = spoilt("wrist", "missing", start_s, 99, rate_hz=40).assign(time_s=1 / 40).to_numpy()
        events = app.events(rows, first_state=[40])
        counts.append(events[events[:, 0] == 2, 2].tolist())
    assert (counts[0], len(counts[0])) == (counts[1], 2)


def test_the_command_takes_empty_cells_for_a_lost_imu(body_run, cli, monkeypatch):
    text = spoilt("wrist", "missing", 20, 99).to_csv(index=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    result = cli("stream", "--model", body_run.folder, "--json")
    assert (result.json[-1]["label"], "IMU at wrist is lost from 20.0 s" in result.err) == ("curl", True)
