"""`imunet export --c`, compiled with gcc, against Python."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import imunet
from imunet.exporting.networks import export_classifier
from tests import synthetic
from tests.networks.variants import random_signal, untrained


def test_the_example_prints_the_events_of_a_stream(run, tmp_path):
    pytest.importorskip("emx_onnx_cgen")
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    folder = imunet.export(run.folder, tmp_path / "c", c=True, int8=True)
    imunet.export(run.folder, tmp_path / "int8.onnx", int8=True)
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", *folder.glob("*.c"), "-lm"], cwd=tmp_path, check=True)
    table = synthetic.native_table(synthetic.workout([("raise", 7, 2.2), ("curl", 16, 1.9)], 40)[0].cut(0, 60))
    rows = table.drop([*range(500, 520), *range(1800, 1900)]).to_numpy().round(4)
    stream = imunet.Stream(tmp_path / "int8.onnx", rate_hz=40)
    expected = [each.to_dict() for each in stream.push(rows[:, 1:], rows[:, 0]) + stream.close()]
    assert [each["event"] for each in expected].count("set_end") == 3

    rows[:, 0] = np.diff(rows[:, 0], prepend=0)
    text = "".join(",".join(f"{cell:.4f}" for cell in row) + "\n" for row in rows)
    printed = subprocess.check_output([tmp_path / "a.out"], input=text, text=True)
    for got, own in zip(map(json.loads, printed.splitlines()), expected, strict=True):
        own.pop("repetitions", None)
        assert got == pytest.approx(own, abs=0.01)
    refused = subprocess.run([tmp_path / "a.out"], input="time_s,x\n", text=True, capture_output=True)
    assert (refused.returncode, "without a header" in refused.stderr) == (2, True)


def test_what_cannot_become_c_is_refused_with_the_remedy(cli, tmp_path):
    pytest.importorskip("emx_onnx_cgen")
    (tmp_path / "tcn.onnx").write_bytes(export_classifier(untrained("tcn"), random_signal(6, 100)).content)
    assert "Train `tcn-causal`" in cli("export", tmp_path / "tcn.onnx", "--out", tmp_path / "c", "--c").err
    assert "Give a folder" in cli("export", "gym-wrist", "--out", tmp_path / "c.onnx", "--c").err
    assert [each.name for each in tmp_path.iterdir()] == ["tcn.onnx"]
