import json
from dataclasses import replace

import onnx
import pytest

import imunet
from imunet import ImunetError, Recording
from tests import synthetic

SETS = [("raise", 7, 2.2), ("curl", 12, 1.9)]


def summary(workout):
    return [(each.label, each.reps) for each in workout.sets]


@pytest.mark.parametrize("rate_hz", [15, 25, 97.3])
def test_finds_and_counts_sets_at_any_rate(run, rate_hz):
    recording, rows = synthetic.workout(SETS, rate_hz, seed=9)
    workout = imunet.analyze(recording, run)
    assert summary(workout) == [("raise", 7), ("curl", 12)]
    for found, row in zip(workout.sets, rows, strict=True):
        assert (found.start_s, found.end_s) == pytest.approx((row["start_s"], row["end_s"]), abs=1)


def test_channel_order_and_extra_sensors_do_not_matter(run):
    recording, _ = synthetic.workout(SETS)
    shuffled = Recording(recording.samples[:, [5, 4, 3, 2, 1, 0, 0]], [*recording.channels[::-1], "hr_bpm"], 50)
    assert imunet.analyze(shuffled, run) == imunet.analyze(recording, run)


def test_one_unnamed_sensor_fits_but_another_position_does_not(run):
    recording, _ = synthetic.workout(SETS)

    def worn_at(position):
        return replace(recording, channels=[name.replace("wrist", position) for name in recording.channels])

    assert summary(imunet.analyze(worn_at("sensor"), run)) == [("raise", 7), ("curl", 12)]
    with pytest.raises(ImunetError, match=r"lacks wrist_acc_x.*it has ankle_acc_x"):
        imunet.analyze(worn_at("ankle"), run)


def test_input_that_would_mislead_the_model_is_refused(run):
    recording, _ = synthetic.workout(SETS)
    with pytest.raises(ImunetError, match="lacks wrist_gyr_x"):
        imunet.analyze(Recording(recording.samples[:, :3], recording.channels[:3], 50), run)
    with pytest.raises(ImunetError, match="gravity removed"):
        imunet.analyze(replace(recording, has_gravity=False), run)
    with pytest.raises(ImunetError, match=r"median norm of 0\.99"):
        imunet.analyze(replace(recording, samples=recording.samples / 9.81), run)


def test_nothing_is_found_or_counted_across_a_gap(run):
    recording, _ = synthetic.workout([("curl", 20, 2.0)])
    first, second = imunet.analyze(replace(recording, gaps=((20.0, 32.0),)), run).sets
    assert (first.reps, second.reps) == (6, 8)
    assert max(first.end_s, first.repetitions[-1].end_s) <= 20
    assert min(second.start_s, second.repetitions[0].start_s) >= 32


def test_a_moment_of_signal_has_no_sets(run):
    assert imunet.analyze(synthetic.one_set(1).cut(0, 0.04), run).sets == ()


def test_a_file_that_is_not_a_usable_model_is_explained(run, tmp_path):
    path, content = tmp_path / "model.onnx", (run.folder / "model.onnx").read_bytes()
    path.write_bytes(content[:-5000])
    with pytest.raises(ImunetError, match="damaged"):
        imunet.load_model(path)
    graph = onnx.load_from_string(content)
    onnx.helper.set_model_props(graph, {"imunet": json.dumps({"format_version": 3})})
    onnx.save(graph, path)
    with pytest.raises(ImunetError, match=r"format version 3.*Upgrade"):
        imunet.load_model(path)
    del graph.metadata_props[:]
    onnx.save(graph, path)
    with pytest.raises(ImunetError, match="without imunet's metadata"):
        imunet.load_model(path)
    with pytest.raises(ImunetError, match="Did you mean 'counter'"):
        imunet.load_model("countr")
