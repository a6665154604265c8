"""`imunet export --c`, compiled with gcc, against Python."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import imunet
from imunet.live.graph import live_file
from imunet.models.frames.export import export_classifier
from imunet.runtime.rules.decoding import Decoder
from tests import synthetic
from tests.live.calling import App, rows_of
from tests.networks.variants import random_signal, untrained

# Takes turns between two streams. The second gets each row 100 rows later, and states its mounting.
TWO_STREAMS = """#include <stdio.h>
#include "imunet.h"
static imunet_stream streams[2];
static float rows[9999][7];
int main(void) {
    int count = fread(rows, sizeof *rows, 9999, stdin);
    imunet_event event;
    for (int own = 0; own < 2; own++) imunet_stream_init(streams + own, 25);
    if (imunet_stream_set_mounting(streams, "left") || !imunet_stream_set_mounting(streams + 1, "right,-x")) return 1;
    for (int row = 0; row <= count + 100; row++) {
        for (int own = 0, at = row; own < 2; own++, at -= 100) {
            if (at == count) imunet_stream_close(streams + own);
            if (at >= 0 && at < count) imunet_stream_push(streams + own, rows[at][0], rows[at] + 1);
            while (imunet_stream_poll(streams + own, &event))
                if (event.kind == IMUNET_SET_END) printf("%d %s\\n", event.reps, imunet_mounting(event.mounting));
        }
    }
}"""
SETS = [("raise", 7, 2.2), ("curl", 16, 1.9)]


def built(model, folder):
    """The folder, with an object file for each step, and the example as a.out."""
    pytest.importorskip("emx_onnx_cgen")
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    imunet.export(model, folder, c=True)
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "-c", *folder.glob("*.c")], cwd=folder, check=True)
    subprocess.run(["gcc", *folder.glob("*.o"), "-lm"], cwd=folder, check=True)
    return folder


def run_example(folder, rows):
    text = "".join(",".join(f"{cell:.4f}" for cell in row) + "\n" for row in rows)
    result = subprocess.run([folder / "a.out"], input=text, text=True, capture_output=True, check=True)
    return [*map(json.loads, result.stdout.splitlines())], result.stderr


@pytest.fixture(scope="module")
def model(run, tmp_path_factory):
    return imunet.export(run.folder, tmp_path_factory.mktemp("int8") / "int8.onnx", int8=True)


@pytest.fixture(scope="module")
def folder(model):
    return built(model, model.with_name("c"))


def test_the_example_prints_the_events_and_warnings_of_a_stream(model, folder):
    table = synthetic.native_table(synthetic.workout(SETS, 40)[0].cut(0, 60))
    rows = table.drop([*range(500, 520), *range(1800, 1900)]).to_numpy().round(4)
    rows[:40, 1:], rows[700, 2], rows[100, 0] = 0, 1e19, 3600
    stream = imunet.Stream(model, rate_hz=40)
    expected = [each.to_dict() for each in stream.push(rows[:, 1:], rows[:, 0]) + stream.close()]
    assert [each["event"] for each in expected].count("set_end") == 3

    rows[:, 0] = np.diff(rows[:, 0], prepend=0)
    events, warnings = run_example(folder, rows)
    for got, own in zip(events, expected, strict=True):
        own.pop("repetitions", None)
        own.pop("candidates", None)
        assert got == pytest.approx(own, abs=0.01)
    assert (warnings.count("absurd value"), warnings.count("set back")) == (1, 1)
    refused = subprocess.run([folder / "a.out"], input="time_s,x\n", text=True, capture_output=True)
    assert (refused.returncode, "without a header" in refused.stderr) == (2, True)


def test_two_streams_share_nothing(folder, tmp_path):
    (tmp_path / "two.c").write_text(TWO_STREAMS)
    subprocess.run(["gcc", "two.c", "-I", folder, *folder.glob("imunet*.o"), "-lm"], cwd=tmp_path, check=True)
    rows = rows_of(synthetic.workout(SETS, 25)[0])
    printed = subprocess.check_output([tmp_path / "a.out"], input=rows.tobytes()).decode()
    assert printed.splitlines() == ["7 ", "7 right,-x", "16 ", "16 right,-x"]


def test_a_rule_that_is_changed_in_one_place_shows_everywhere(model, monkeypatch, tmp_path):
    recording, ended = synthetic.workout(SETS[:1], 25)[0], Decoder.ended
    (before,) = imunet.analyze(recording, model).sets
    monkeypatch.setattr(Decoder, "ended", lambda self: ended(self)._replace(start=ended(self).start + 2))

    # Under another name, it gets no graph that an earlier `Stream` has built.
    model = shutil.copy(model, tmp_path / "changed.onnx")
    loaded, stream = imunet.load_model(model), imunet.Stream(model, rate_hz=25)
    starts_s = [
        imunet.analyze(recording, model).sets[0].start_s,
        (stream.push(recording.samples) + stream.close())[-1].set.start_s,
        App(live_file(loaded)).events(rows_of(recording))[-1, 3],
        run_example(built(model, tmp_path / "c"), rows_of(recording))[0][-1]["start_s"],
    ]
    assert starts_s == pytest.approx([before.start_s + 2 * loaded.classifier.frame_s] * 4, abs=1e-3)


def test_a_distance_head_counts_in_c_with_no_shipped_weights(distance_run, tmp_path):
    small, recording = imunet.export(distance_run, tmp_path / "int8.onnx", int8=True), synthetic.workout(SETS, 25)[0]
    folder, expected = built(small, tmp_path / "c"), App(live_file(imunet.load_model(small))).events(rows_of(recording))
    events, _ = run_example(folder, rows_of(recording))
    assert [each["reps"] for each in events if each["event"] == "set_end"] == [7, 16]
    assert [each["start_s"] for each in events] == pytest.approx(expected[:, 3], abs=0.01)
    events, _ = run_example(folder, rows_of(synthetic.with_unknown_movement(25)))
    assert [each["label"] for each in events if each["event"] == "set_end"] == ["curl", "other", "raise"]
    assert "It holds no shipped weights." in (folder / "imunet.h").read_text()
    with pytest.raises(imunet.ImunetError, match="tcn-distance"):
        imunet.export(small, tmp_path / "other", c=True, counter="distance-minima")


def test_c_goes_on_without_a_lost_imu_and_names_it(body_run, tmp_path):
    small = imunet.export(body_run, tmp_path / "int8.onnx", int8=True, counter="distance")
    rows = rows_of(synthetic.on_body(synthetic.workout(SETS, 25)[0])).round(4)
    rows[300:310, 1:7], rows[500:800, 7:13], rows[1000:, 13:] = np.nan, rows[500, 7:13], 0
    folder, expected = built(small, tmp_path / "c"), App(live_file(imunet.load_model(small))).events(rows)
    events, warnings = run_example(folder, rows)
    assert [each["label"] for each in events if each["event"] == "set_end"] == ["raise", "curl"]
    assert [each["start_s"] for each in events] == pytest.approx(expected[:, 3], abs=0.01)
    assert [warnings.count(f"IMU at {each} is lost") for each in synthetic.BODY] == [0, 1, 1]
    assert "#define IMUNET_OPTIONAL_IMUS 7u" in (folder / "imunet.h").read_text()


def test_what_cannot_become_c_is_refused_with_the_remedy(cli, tmp_path):
    pytest.importorskip("emx_onnx_cgen")
    (tmp_path / "tcn.onnx").write_bytes(export_classifier(untrained("tcn"), random_signal(6, 100)).content)
    assert "Train `tcn-causal`" in cli("export", tmp_path / "tcn.onnx", "--out", tmp_path / "c", "--c").err
    assert "Give a folder" in cli("export", "gym-wrist", "--out", tmp_path / "c.onnx", "--c").err
    assert [each.name for each in tmp_path.iterdir()] == ["tcn.onnx"]
