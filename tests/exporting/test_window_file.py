"""Windows in, probabilities out."""

import json

import numpy as np
import onnx
import onnxruntime
import pytest
from torch import nn

import imunet
from imunet import Dataset, ImunetError
from imunet.exporting import window
from imunet.models.frames.export import export_classifier
from imunet.recording import channels_of
from imunet.runtime.model import shipped_model
from tests import synthetic
from tests.conftest import ROOT
from tests.networks.variants import VARIANTS, random_signal, untrained

X, LABELS, SUBJECTS = synthetic.windows(subjects=3)
WINDOWS = Dataset.from_windows(X, (LABELS == "curl") * 7, SUBJECTS, rate_hz=50)
BRIEF = {"training.epochs": 1, "training.steps_per_epoch": 10, "training.batch_size": 8}
FIVE_IMUS = [name for imu in "abcde" for kind in ("acc", "gyr") for name in channels_of(imu, kind)]


def answers(path, signal):
    return onnxruntime.InferenceSession(path).run(None, {"signal": np.float32(signal)})[0]


def assert_is_plain(path):
    graph = onnx.shape_inference.infer_shapes(onnx.load(path)).graph
    assert ([each.name for each in graph.input], [each.name for each in graph.output]) == (
        ["signal"],
        ["probabilities"],
    )
    assert not {"If", "Loop"} & {node.op_type for node in graph.node}
    types = {each.type.tensor_type.elem_type for each in graph.value_info}
    assert onnx.TensorProto.DOUBLE not in types | {each.data_type for each in graph.initializer}


@pytest.fixture(scope="module")
def window_run(tmp_path_factory):
    return imunet.train("tcn", WINDOWS, tmp_path_factory.mktemp("window"), overrides=synthetic.TINY | BRIEF)


@pytest.mark.parametrize(
    ("name", "rate_hz", "window_s"),
    list(
        zip(VARIANTS, [25, 50, 20, 100, 52, 49.97, 12.5, 25, 200, 10, 50], [4, 2.56, 0.1, 13, 3] * 2 + [4], strict=True)
    ),
)
def test_every_network_gives_what_predict_proba_does(name, rate_hz, window_s, tmp_path):
    model = export_classifier(untrained(name), random_signal(6, 100))
    path = imunet.export(model, tmp_path / "w.onnx", window=True, window_s=window_s, rate_hz=rate_hz)
    signal = random_signal(5, round(window_s * rate_hz)).numpy()
    expected = model.predict_proba(signal, rate_hz=rate_hz)
    np.testing.assert_allclose(answers(path, signal), expected, atol=1e-4)
    np.testing.assert_allclose(answers(path, signal[:1]), expected[:1], atol=1e-4)
    assert np.ptp(expected, axis=0).max() > 2e-3, "answers that never vary would agree whatever the graph did"
    assert_is_plain(path)


class Pooled(nn.Sequential):
    def __init__(self, n_in):
        super().__init__(nn.Conv1d(n_in, 8, 5), nn.ReLU(), nn.AdaptiveAvgPool1d(1))


class Sharper(imunet.ExerciseModule):
    def forward(self, signal):
        return 3 * super().forward(signal)


@pytest.mark.parametrize(
    ("config", "options"),
    [
        ("svm", {}),
        ("forest", {"overrides": {"model.classifier": "tree", "model.features": "prabhu"}}),
        ("tcn", {"backbone": Pooled, "overrides": BRIEF}),
        ("tcn", {"module": Sharper, "overrides": synthetic.TINY | BRIEF}),
    ],
    ids=["svm", "tree", "own backbone", "own module"],
)
def test_baselines_and_own_code_default_to_the_training_windows(config, options, tmp_path):
    run = imunet.train(config, WINDOWS, tmp_path / "run", **options)
    path = imunet.export(run, tmp_path / "w.onnx", window=True)
    np.testing.assert_allclose(answers(path, X), imunet.load_model(run).predict_proba(X), atol=1e-3)
    if config == "tcn":
        assert_is_plain(path)


@pytest.mark.parametrize("name", ["gym-wrist", "gym-wrist-int8", ROOT / "tests/formats/version_1/model.onnx"])
def test_shipped_and_older_files_give_what_predict_proba_does(name, tmp_path):
    model = imunet.load_model(name)
    path = imunet.export(name, tmp_path / "w.onnx", window=True, window_s=2.56, rate_hz=50)
    signal = X[:, : len(model.classifier.channels)]
    np.testing.assert_allclose(answers(path, signal), model.predict_proba(signal, rate_hz=50), atol=1e-3)
    held = [each["name"] for each in json.loads((tmp_path / "w.json").read_text())["shipped_weights"]]
    assert held == ["gym-wrist"] * isinstance(name, str)
    assert_is_plain(path)


def test_it_describes_itself_and_has_a_test_vector(window_run, cli, tmp_path):
    path, vector = tmp_path / "w.onnx", tmp_path / "vector.json"
    for _ in range(2):
        result = cli("export", window_run.folder, "--out", path, "--window", "--test-vector", vector)
        assert result.status == 0
    assert "no shipped weights" in result.err
    about, vector = json.loads((tmp_path / "w.json").read_text()), json.loads(vector.read_text())
    assert about == json.loads(onnx.load(path).metadata_props[0].value)
    assert about == {
        "format_version": 1,
        "labels": [0, 7],
        "channels": imunet.load_model(window_run).classifier.model_dump(mode="json")["channels"],
        "units": {"acc": "m/s^2", "gyr": "rad/s"},
        "has_gravity": True,
        "usual_mounting": None,
        "rate_hz": 50,
        "window_s": 2.56,
        "window_samples": 128,
        "weights": "float32",
        "shipped_weights": [],
    }
    assert vector.items() >= about.items()
    np.testing.assert_allclose(answers(path, vector["signal"]), vector["probabilities"], atol=1e-5)
    with pytest.raises(ImunetError, match="is a window file"):
        imunet.load_model(path)


@pytest.mark.parametrize(("config", "most_bytes"), [("tcn", 200_000), ("lstm", 300_000)])
def test_five_imus_fit_a_small_int8_file(config, most_bytes, tmp_path):
    x = np.tile(X, (1, 5, 1))
    data = Dataset.from_windows(x, LABELS, SUBJECTS, rate_hz=50, channels=FIVE_IMUS)
    run = imunet.train(config, data, tmp_path / "run", overrides=BRIEF | {"training.steps_per_epoch": 3})
    path = imunet.export(run, tmp_path / "w.onnx", window=True, int8=True)
    assert path.stat().st_size <= most_bytes
    assert 0 < np.abs(answers(path, x) - imunet.load_model(run).predict_proba(x)).max() < 0.02
    assert_is_plain(path)


def test_padding_is_read_as_signal(window_run, tmp_path):
    path, model, padded = (
        imunet.export(window_run, tmp_path / "w.onnx", window=True),
        imunet.load_model(window_run),
        X.copy(),
    )
    padded[..., 80:] = 0
    assert np.abs(answers(path, padded) - model.predict_proba(padded)).max() > 0.01
    padded[..., 80:] = 1e-9
    np.testing.assert_allclose(answers(path, padded), model.predict_proba(padded), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window_s": None}, "not trained on windows, so give window_s"),
        ({"window_s": 200}, "Give seconds"),
        ({"window_s": float("nan")}, "Give seconds"),
        ({"window_s": "4"}, "Give seconds"),
        ({"rate_hz": 0}, "samples per second"),
        ({"live": True}, "Give one of them"),
        ({"counter": "finder"}, "neither finds nor counts"),
        ({"window": False}, "Add --window"),
        ({"test_vector": "w.json"}, "Name them apart"),
        ({"out": "notes.onnx"}, "notes.json: would be replaced"),
        ({"run": ROOT / "tests/formats/version_2/taught.onnx"}, "taught names"),
    ],
)
def test_what_cannot_be_written_is_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(ImunetError, match=message):
        imunet.export(**{"run": "gym-wrist", "out": "w.onnx", "window": True, "window_s": 4} | options)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("notes.json", "{}")]


def test_it_does_not_replace_its_own_model(tmp_path):
    (path := tmp_path / "model.onnx").write_bytes(shipped_model("gym-wrist").content)
    with pytest.raises(ImunetError, match="would be lost"):
        imunet.export(path, path, window=True, window_s=4)


def test_a_file_that_differs_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(window, "EVIDENCE_WEIGHT", 0.1)
    with pytest.raises(ImunetError, match="differs from gym-wrist"):
        imunet.export("gym-wrist", tmp_path / "w.onnx", window=True, window_s=4)
    assert not list(tmp_path.iterdir())
