import json

import numpy as np
import onnx
import pytest
import torch

import imunet
from imunet import ImunetError, Recording
from imunet.models.frames import export as networks
from imunet.runtime import model as runtime_model
from tests.networks.variants import CAUSAL, CHANNELS, VARIANTS, random_signal, untrained


@pytest.mark.parametrize("name", VARIANTS)
def test_onnx_equals_torch_at_any_length_and_batch_size(name):
    module = untrained(name)
    model = networks.export_classifier(module, random_signal(6, 100))
    for batch, length in [(1, 8), (1, 37), (3, 160), (7, 64), (2, 3001)]:
        signal = random_signal(batch, length)
        expected = module(signal).softmax(dim=1).transpose(1, 2).detach().numpy()
        got, _ = model.classify(signal.numpy(), model.fresh_state(batch))
        np.testing.assert_allclose(got, expected, atol=1e-4)
    assert np.ptp(expected, axis=1).max() > 0.05, "outputs that never vary would agree whatever the graph did"


@pytest.mark.parametrize("sensors", [slice(0, 3), slice(3, 6), slice(0, 6)], ids=["acc", "gyr", "both"])
def test_any_choice_of_sensors_exports(sensors):
    channels = CHANNELS[sensors]
    module, signal = untrained("tcn", channels), random_signal(5, 90, len(channels))
    got, _ = networks.export_classifier(module, signal).classify(signal.numpy(), [])
    np.testing.assert_allclose(got, module(signal).softmax(dim=1).transpose(1, 2).detach(), atol=1e-4)


@pytest.mark.parametrize("name", CAUSAL)
def test_the_state_carries_a_graph_from_chunk_to_chunk(name, monkeypatch):
    model = networks.export_classifier(untrained(name), random_signal(6, 100))
    recording = Recording(random_signal(1, 333)[0].T.numpy(), CHANNELS, 25)
    whole = model.probabilities(recording)
    monkeypatch.setattr(runtime_model, "CHUNK_FRAMES", 1)
    np.testing.assert_allclose(model.probabilities(recording), whole, atol=1e-5)
    assert len(whole) == -(-333 // model.classifier.stride)


def test_a_graph_that_differs_from_torch_is_not_written(run, tmp_path, monkeypatch):
    trace = networks.trace

    def trace_then_drift(module, *rest):
        traced = trace(module, *rest)
        with torch.no_grad():
            module.network.class_head.bias[0] += 1
        return traced

    monkeypatch.setattr(networks, "trace", trace_then_drift)
    with pytest.raises(ImunetError, match="differs from the trained model"):
        imunet.export(run, tmp_path / "model.onnx")
    assert not list(tmp_path.iterdir())


def test_the_file_is_the_whole_model(run, tmp_path):
    path = imunet.export(run, tmp_path / "model.onnx")
    assert list(tmp_path.iterdir()) == [path]
    graph = onnx.load(path)
    assert (graph.ir_version, [(each.domain, each.version) for each in graph.opset_import]) == (8, [("", 17)])
    info = json.loads(graph.metadata_props[0].value)
    assert info["format_version"] == 2
    assert info["counter"]["rate_hz"] == 25
    expected = {"labels": ["rest", "curl", "raise"], "rate_hz": 25, "units": {"acc": "m/s^2", "gyr": "rad/s"}}
    assert info["classifier"].items() >= expected.items()
    assert info["classifier"]["split"]["test"] == ["p0"]
