"""`imunet export --live`, whose final sets must be those of `analyze`."""

import json
from dataclasses import replace

import numpy as np
import onnx
import pytest

import imunet
from imunet.exporting.bundling import with_counter
from imunet.live.graph import FASTEST_HZ, live_file, live_graph
from imunet.live.pipeline import Pipeline
from imunet.models.frames.export import export_classifier
from imunet.mounting import NUMBERED_MOUNTINGS, channel_rotation
from imunet.recording import channels_of
from imunet.runtime.model import with_info
from tests import synthetic
from tests.formats.test_version_1 import STORED
from tests.live.calling import App, rows_of
from tests.networks.variants import random_signal, untrained

SETS = [("raise", 7, 2.2), ("curl", 12, 1.9)]


@pytest.fixture(scope="module")
def taught(data, tmp_path_factory):
    """The shipped int8 model, with taught names."""
    path = tmp_path_factory.mktemp("taught") / "taught.onnx"
    imunet.teach(data, path, model="gym-wrist-int8")
    model = imunet.load_model(path)
    return model, App(imunet.export(path, path.with_name("live.onnx"), live=True).read_bytes())


def workout(sets, rate_hz, channels=3):
    whole = synthetic.workout(sets, rate_hz)[0]
    return imunet.Recording(whole.samples[:, :channels], whole.channels[:channels], rate_hz)


@pytest.mark.parametrize(("rate_hz", "size"), [(12.5, 1), (25, 7), (50, 10**6), (97.3, 50), (400, 999)])
def test_any_rate_and_chunking_gives_the_sets_of_analyze(taught, rate_hz, size):
    (model, app), recording = taught, workout(SETS, rate_hz).cut(0, 50)
    sets = imunet.analyze(recording, model).sets
    assert [each.label for each in sets] == ["raise", "curl"]
    events = app.events(rows_of(recording), size)
    app.assert_finds(sets, events)
    np.testing.assert_array_equal(app.events(rows_of(recording), 333, first_state=[rate_hz])[:, :3], events[:, :3])
    assert len(app.state_sizes) == 1


def test_lost_late_and_frozen_samples_are_treated_as_in_a_file(taught, tmp_path):
    (model, app), table = taught, synthetic.native_table(workout([*SETS, ("curl", 20, 2.0)], 50)).round(4)
    table.iloc[4000:4300, 1:] = table.iloc[4000, 1:]
    table.iloc[900:910, 1:] = np.nan
    table = table.drop([20, 21, *range(700, 730), *range(2100, 2200)])
    table.to_csv(tmp_path / "lossy.csv", index=False)
    sets = imunet.analyze(tmp_path / "lossy.csv", model).sets
    assert len(sets) == 5
    rows = table.to_numpy()[np.r_[:600, 590:595, 600 : len(table)]]
    rows[:, 0] = np.diff(rows[:, 0], prepend=-1234.5)
    for size in (13, 10**6):
        app.assert_finds(sets, app.events(rows, size))


def test_idling_through_rest_changes_no_event(taught):
    (model, app), recording = taught, synthetic.workout(SETS, 50, rest_s=47)[0]
    awake = Pipeline(model, model.classifier.channels, FASTEST_HZ, may_idle=False)
    rows = rows_of(recording)[:, :4]
    expected = App(live_graph(awake).SerializeToString()).events(rows, 50)
    assert expected[:, 0].tolist().count(2) == 2
    np.testing.assert_allclose(app.events(rows, 50), expected, atol=1e-3)


def test_a_stream_that_ends_at_once_has_no_events(taught):
    for rows in (0, 1, 30):
        assert len(taught[1].events(rows_of(workout(SETS, 50))[:rows])) == 0


def test_a_model_of_the_first_release_counts_as_analyze_does():
    model, recording = imunet.load_model(STORED / "model.onnx"), workout(SETS, 50, channels=6)
    app, sets = App(live_file(model)), imunet.analyze(recording, model).sets
    events = app.events(rows_of(recording), 40)
    app.assert_finds(sets, events)
    assert events[:, 0].tolist() == [0, *[1] * 7, 2, 0, *[1] * 12, 2]
    stream = imunet.Stream(model, rate_hz=50)
    ended = [each.set for each in stream.push(recording.samples) + stream.close() if each.event == "set_end"]
    assert [each.to_dict() for each in ended] == [each.to_dict() for each in sets]


def test_a_classifier_whose_frames_are_out_of_step_with_the_finder():
    module = untrained("lstm", channels_of("wrist", "acc"), {"model.step_s": 0.28})
    module.task = module.task.model_copy(update={"find_by": "repetition"})
    model = with_counter(export_classifier(module, random_signal(6, 100, 3)), imunet.load_model("finder"))
    assert 0.64 / model.classifier.frame_s % 1 > 0.1
    app, recording = App(live_file(model)), workout(SETS, 30)
    sets = imunet.analyze(recording, model).sets
    assert len(sets) == 2
    app.assert_finds(sets, app.events(rows_of(recording), 40))


def test_the_command_writes_a_portable_file_and_its_test_vector(run, cli, tmp_path):
    out, vector = tmp_path / "live.onnx", tmp_path / "vector.json"
    assert cli("export", run.folder / "model.onnx", "--out", out, "--live", "--test-vector", vector).status == 0
    onnx.checker.check_model(proto := onnx.load(out))
    assert (proto.ir_version, [(each.domain, each.version) for each in proto.opset_import]) == (8, [("", 17)])
    app, vector = App(out.read_bytes()), json.loads(vector.read_text())
    events = app.events(np.array(vector["samples"]), 25)
    np.testing.assert_allclose(events, vector["events"], atol=2e-3)
    assert events[-1, [0, 2]].tolist() == [2, 10]
    assert (app.about["labels"], app.about["channels"]) == (["rest", "curl", "raise", "other"], [*synthetic.WRIST])
    assert "is a live graph" in cli("export", out, "--out", tmp_path / "again.onnx").err


def test_what_cannot_be_live_is_refused_with_the_remedy(cli, tmp_path):
    (tmp_path / "whole.onnx").write_bytes(export_classifier(untrained("two-way lstm"), random_signal(6, 100)).content)
    for arguments, remedy in [
        ((tmp_path / "whole.onnx", "--live"), "Train `tcn-causal`"),
        (("counter", "--live"), "imunet count"),
        (("gym-wrist", "--test-vector", tmp_path / "vector.json"), "Add --live"),
    ]:
        result = cli("export", *arguments, "--out", tmp_path / "live.onnx")
        assert (result.status, remedy in result.err) == (2, True)
    assert not (tmp_path / "live.onnx").exists()


@pytest.mark.parametrize("options", [["--live"], ["--int8"], ["decoding.pause_s=6"]])
def test_export_never_writes_over_its_input(options, cli, tmp_path):
    content = imunet.load_model().content
    (path := tmp_path / "model.onnx").write_bytes(content)
    for given in [path] if "--int8" in options else [path, tmp_path]:
        result = cli("export", given, *options, "--out", tmp_path / "." / "model.onnx")
        assert (result.status, "is also an input" in result.err) == (2, True)
    assert cli("export", path, "--live", "--out", tmp_path / "live.onnx", "--test-vector", path).status == 2
    assert ([*tmp_path.iterdir()], path.read_bytes()) == ([path], content)


def test_export_changes_the_decoding_without_training(cli, tmp_path):
    out, recording = tmp_path / "model.onnx", workout(SETS, 50)
    assert cli("export", "gym-wrist", "decoding.min_set_s=20", "--out", out).status == 0
    assert [each.reps for each in imunet.analyze(recording, out).sets] == [12]
    for wrong, remedy in [("training.epochs=1", "training again"), ("decoding.pause=1", "pause_s")]:
        result = cli("export", "gym-wrist", wrong, "--out", out)
        assert (result.status, remedy in result.err) == (2, True)


def test_a_stated_mounting_turns_the_input_of_a_model_that_learned_in_one_frame(run):
    plain, usual, worn = imunet.load_model(run), workout(SETS, 25, channels=6), "right,+y,inside"
    classifier = plain.classifier.model_copy(update={"usual_mounting": "left,+x"})
    model = with_info(plain, plain.info.model_copy(update={"classifier": classifier}))
    turned = replace(usual, samples=usual.samples @ channel_rotation(usual.channels, worn).T)
    sets = imunet.analyze(replace(turned, mounting=worn), model).sets
    expected = [
        (each.label, each.reps, pytest.approx(each.confidence), worn) for each in imunet.analyze(usual, plain).sets
    ]
    assert [(each.label, each.reps, each.confidence, each.mounting) for each in sets] == expected

    stream = imunet.Stream(model, rate_hz=25, mounting=worn)
    ended = [each.set for each in stream.push(turned.samples) + stream.close() if each.event == "set_end"]
    assert [each.to_dict() for each in ended] == [each.to_dict() for each in sets]
    app = App(live_file(model))
    app.assert_finds(sets, events := app.events(rows_of(turned), 20, first_state=[0, NUMBERED_MOUNTINGS.index(worn)]))
    assert {app.about["mountings"][int(each)] for each in events[:, 6]} == {worn}
    windows = [each.samples[None, 250:500].transpose(0, 2, 1) for each in (usual, turned)]
    np.testing.assert_allclose(model.predict_proba(windows[1], mounting=worn), plain.predict_proba(windows[0]), 1e-4)
