"""ONNX Runtime's usability checker, which app developers are told to run first, takes every file."""

import logging
import subprocess
import sys

import onnx
import pytest
from onnxruntime.tools.mobile_helpers.usability_checker import analyze_model
from onnxruntime.tools.onnx_model_utils import fix_output_shapes, make_dim_param_fixed

import imunet
from imunet.files import shipped
from imunet.models.baseline.classifiers import CLASSIFIERS
from imunet.models.frames.export import export_classifier
from imunet.workflows.models import attach, load_counter
from tests import synthetic
from tests.networks.variants import random_signal, untrained

WINDOW = {"window": True, "window_s": 4, "rate_hz": 50}


@pytest.fixture
def check(caplog):
    def verdicts(path):
        caplog.clear()
        caplog.set_level(logging.INFO, "checker")
        analyze_model(path, logger=logging.getLogger("checker"))
        assert "CoreML MLProgram as is" in caplog.text
        return caplog.text

    return verdicts


@pytest.mark.parametrize(
    ("name", "counter", "int8"),
    [
        ("lstm", "counter", False),
        ("wu, attention", "distance-minima", True),
        ("lstm", "finder", True),
        ("wu", "counter", False),
        ("tcn", "finder", False),
    ],
)
def test_it_takes_each_file_of_a_network(name, counter, int8, check, tmp_path):
    module = untrained(name)
    module.task = module.task.model_copy(update={"find_by": "repetition"})
    model = attach(export_classifier(module, random_signal(6, 100)), load_counter(counter))
    for options in ({}, {"live": True}, WINDOW):
        check(imunet.export(model, tmp_path / "model.onnx", int8=int8, **options))


def test_it_takes_a_distance_head_with_8_bit_activations(distance_run, check, tmp_path):
    check(small := imunet.export(distance_run, tmp_path / "small.onnx", int8=True))
    for options in ({"live": True}, WINDOW):
        check(imunet.export(small, tmp_path / "model.onnx", **options))


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_it_takes_each_baseline(classifier, check, tmp_path):
    x, labels, subjects = synthetic.windows(subjects=3)
    overrides = {"model.classifier": classifier, "model.features": "prabhu"}
    run = imunet.train(
        "forest", imunet.Dataset.from_windows(x[:, :3], labels, subjects, rate_hz=50), tmp_path, overrides=overrides
    )
    check(run.folder / "model.onnx")
    for options in [WINDOW, {"live": True}][: 1 + (classifier in ("svm", "knn"))]:
        check(imunet.export(run, tmp_path / "app.onnx", **options))


def test_it_takes_the_shipped_files(check, tmp_path):
    for path in shipped("exported_models", ".onnx").values():
        check(path)
    for options in ({"live": True}, WINDOW):
        check(imunet.export("gym-wrist-int8", tmp_path / "model.onnx", **options))


@pytest.mark.parametrize(("name", "int8"), [("tcn", False), ("tcn", True), ("upright tcn", False)])
def test_a_tcns_window_file_suits_core_ml(name, int8, check, tmp_path):
    model = export_classifier(untrained(name), random_signal(6, 100))
    graph = onnx.load(path := imunet.export(model, tmp_path / "window.onnx", int8=int8, **WINDOW))
    make_dim_param_fixed(graph.graph, "batch", 1)
    fix_output_shapes(graph)
    onnx.save(graph, path)
    assert "CoreML MLProgram as is: YES" in check(path)


def test_a_command_turns_telemetry_off_before_onnx_runtime_loads(monkeypatch):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    code = (
        "import os, sys; from imunet.cli import main; main(['--version']); "
        "print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("1 False\n")
