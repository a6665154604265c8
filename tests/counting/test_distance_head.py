"""A distance head learns to count from the `reps` column, and counts alike wherever it runs."""

import json
import re

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import imunet
from imunet import Dataset, ImunetError
from imunet.counting.learned import place_around
from imunet.datasets.repetitions import read_repetitions
from imunet.live.graph import live_file
from imunet.runtime.distance_outputs import confirmed_minima
from imunet.runtime.model import shipped_model
from tests import synthetic
from tests.live.calling import rows_of

SETS = [("raise", 4, 2.4), ("curl", 13, 1.8)]
WORKOUT, TRUTH = synthetic.workout(SETS, seed=9)


def counts(sets):
    return [(each.label, each.reps) for each in sets]


def test_it_counts_other_numbers_than_it_was_shown_and_places_them(distance_run):
    sets = imunet.analyze(WORKOUT, distance_run).sets
    assert counts(sets) == [(label, reps) for label, reps, _ in SETS]
    for found, true in zip(sets, TRUTH, strict=True):
        ends_s = np.linspace(true["start_s"], true["end_s"], true["reps"] + 1)[1:]
        assert [each.end_s for each in found.repetitions] == pytest.approx(ends_s, abs=0.35)


@pytest.mark.parametrize(("period_s", "prominence"), [(1.2, 0.2), (3, 0.3), (8, 0.4)])
def test_slow_repetitions_must_dip_further(period_s, prominence):
    recording, rows = synthetic.workout([("curl", 5, period_s), ("raise", 5, period_s), ("curl", 5, period_s)])
    dataset = Dataset.from_recordings([recording], [row | {"recording": 0, "subject": "p"} for row in rows])
    assert (
        imunet.ExerciseDataModule("tcn-distance", dataset, overrides=["split.test=[]"]).config.decoding.prominence
        == prominence
    )


def test_every_score_is_of_its_own_counts(distance_run, data):
    assert (distance_run.evaluations[0].scores["exact"], distance_run.evaluations[0].scores["right_exact"]) == (1, 1)
    deaf = imunet.evaluate(distance_run, data, overrides=["decoding.prominence=0.999"]).scores
    assert (deaf["exact"], deaf["right_exact"], deaf["set_f1"]) == (0, 0, 1)
    assert "The distance and its minima" in (distance_run.folder / "report.html").read_text(encoding="utf-8")


def test_a_stream_calls_each_repetition_soon_after_it_and_ends_as_the_file_does(distance_run):
    stream = imunet.Stream(distance_run, rate_hz=50, channels=WORKOUT.channels)
    events = [each for part in np.array_split(WORKOUT.samples, 37) for each in stream.push(part)] + stream.close()
    assert [each.event for each in events] == [
        kind for _, reps, _ in SETS for kind in ("set_start", *["rep"] * reps, "set_end")
    ]
    ends_s = np.concatenate([np.linspace(it["start_s"], it["end_s"], it["reps"] + 1)[1:] for it in TRUTH])
    assert np.all(np.abs([each.at_s for each in events if each.event == "rep"] - ends_s) < 2)
    ended = [each.set for each in events if each.event == "set_end"]
    for streamed, whole in zip(ended, imunet.analyze(WORKOUT, distance_run).sets, strict=True):
        assert [each.end_s for each in streamed.repetitions] == pytest.approx([it.end_s for it in whole.repetitions])


@pytest.mark.parametrize("int8", [False, True])
def test_the_live_graph_counts_in_a_bare_runtime(distance_run, int8, tmp_path):
    session = onnxruntime.InferenceSession(imunet.export(distance_run, tmp_path / "live.onnx", live=True, int8=int8))
    samples = np.c_[np.full(len(WORKOUT), 0.02), WORKOUT.samples].astype(np.float32)
    events, _, _ = session.run(None, {"samples": samples, "state": np.zeros(0, np.float32)})
    reps = events[events[:, 0] == 1]
    assert reps[:, 2].tolist() == [*range(1, 5), *range(1, 14)]
    assert np.median(reps[5:, 4] - reps[5:, 3]) == pytest.approx(1.8, abs=0.35)
    assert json.loads(session.get_modelmeta().custom_metadata_map["imunet_shipped_weights"]) == []


def test_a_stream_counts_a_set_of_more_minima_than_it_keeps(distance_run):
    recording, _ = synthetic.workout([("raise", 5, 2.2), ("curl", 140, 1.8), ("raise", 6, 2.2)], rate_hz=25)
    stream = imunet.Stream(distance_run, rate_hz=25, channels=recording.channels)
    events = stream.push(recording.samples) + stream.close()
    assert [each.set.reps for each in events if each.event == "set_end"] == [5, 140, 6]
    session = onnxruntime.InferenceSession(live_file(imunet.load_model(distance_run)))
    events, _, _ = session.run(None, {"samples": rows_of(recording), "state": np.zeros(0, np.float32)})
    assert events[events[:, 0] == 2, 2].tolist() == [5, 140, 6]


def tensors(model):
    """The values of every sizeable constant, in whichever of its graphs."""

    def within(graph):
        yield from graph.initializer
        for attribute in (each for node in graph.node for each in node.attribute):
            yield from within(attribute.g) if attribute.HasField("g") else [attribute.t] * attribute.HasField("t")

    arrays = map(onnx.numpy_helper.to_array, within(onnx.load_from_string(model).graph))
    return {each.tobytes() for each in arrays if each.dtype == np.float32 and len(np.unique(each)) > 12}


def test_its_files_hold_no_shipped_tensor(distance_run, run, tmp_path, caplog):
    shipped = set().union(*(tensors(shipped_model(name).content) for name in ("finder", "counter", "gym-wrist")))
    assert len(shipped & tensors(imunet.load_model(run).content)) > 20, "the search must be able to find some"
    caplog.set_level("INFO", "imunet")
    for live in (False, True):
        assert not shipped & tensors(imunet.export(distance_run, tmp_path / "own.onnx", live=live).read_bytes())
    assert caplog.text.count("It holds no shipped weights.") == 2


def test_training_it_opens_no_shipped_weights(data, tmp_path, monkeypatch):
    shipped_model.cache_clear()
    monkeypatch.setattr("imunet.runtime.model.shipped", lambda *_: pytest.fail("shipped weights were opened"))
    run = imunet.train("lstm-distance", data, tmp_path, overrides=["training.epochs=1", "training.steps_per_epoch=2"])
    session = onnxruntime.InferenceSession(run.folder / "model.onnx")
    assert {each.name: each.shape for each in session.get_outputs()}["distance"] == ["batch", "frame"]


def test_a_single_set_is_counted_and_plotted(distance_run, tmp_path):
    assert imunet.count(synthetic.one_set(7, rest_s=3), model=distance_run, plot=tmp_path / "set.png").reps == 7
    assert (tmp_path / "set.png").stat().st_size > 10_000


@given(st.lists(st.integers(0, 1000), min_size=3, max_size=40, unique=True))
def test_the_minima_are_scipys_of_that_prominence(levels):
    info, distance = shipped_model("gym-wrist").classifier, np.r_[1, np.array(levels) / 1000.3, 0.9999]
    info = info.model_copy(update={"decoding": info.decoding.model_copy(update={"prominence": 0.3})})
    minima_s = confirmed_minima(distance, info)
    expected, _ = scipy.signal.find_peaks(-np.r_[distance, 1], prominence=0.3)
    assert minima_s[minima_s > 0] / info.frame_s - 0.5 == pytest.approx(expected)


def test_minima_in_float32_give_the_same_boundaries():
    recording, minima_s = synthetic.one_set(30, 2.24, rest_s=100), 0.32 * (np.arange(316, 526, 7) + 0.5)
    rounded_s = minima_s.astype(np.float32).astype(float)
    assert place_around(recording.cut, minima_s, 100, 168) == place_around(recording.cut, rounded_s, 100, 168)


@pytest.mark.parametrize(("last", "reps"), [(0.45, 1), (0.1, 2)])
def test_a_dip_that_the_recording_cuts_short_counts_only_near_its_bottom(last, reps):
    minima_s = confirmed_minima(np.array([1, 0.5, 0.1, 0.5, 1, 0.7, last]), shipped_model("gym-wrist").classifier)
    assert np.count_nonzero(minima_s) == reps


@pytest.mark.parametrize(("reps", "message"), [(np.nan, "no counted sets"), (3, "only 0 of the .* 8 counted sets")])
def test_data_that_cannot_teach_it_is_refused_before_training(own_data, tmp_path, reps, message):
    pd.read_csv(own_data / "annotations.csv").assign(reps=reps).to_csv(own_data / "annotations.csv", index=False)
    with pytest.raises(ImunetError, match=message):
        imunet.train("tcn-distance", own_data, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_stated_repetitions_take_the_place_of_aligned_ones(own_data):
    sets = pd.read_csv(own_data / "annotations.csv")
    rows = [
        (it.recording, it.start_s + 3 * rep, it.start_s + 3 * rep + 2) for it in sets.itertuples() for rep in range(3)
    ]
    pd.DataFrame(rows, columns=["recording", "start_s", "end_s"]).to_csv(own_data / "repetitions.csv", index=False)
    windows = imunet.ExerciseDataModule("tcn-distance", own_data).training
    rows = windows.marked[0].start + 25 * np.array([-1, 0, 0.5, 1, 2.5, 4])
    assert windows.distance_at(rows).tolist() == pytest.approx([1, 1, 0.5, 0, 1, 0], abs=0.03)


@pytest.mark.parametrize(
    ("row", "message"),
    [("day1,9,8", "later end"), ("day1,x,8", "later end"), ("day1,9,900", "after its"), ("day1,7,9", "overlaps")],
)
def test_a_wrong_repetition_is_refused_with_its_row(own_data, row, message):
    (own_data / "repetitions.csv").write_text(f"recording,start_s,end_s\nday1,6,8\n{row}\n")
    with pytest.raises(ImunetError, match=f"row 3: .*{re.escape(message)}"):
        read_repetitions(Dataset(own_data))
