import numpy as np
import onnx
import pytest

import imunet
from imunet.exporting.quantisation import quantise
from imunet.models.frames.export import export_classifier
from tests.networks.variants import random_signal, untrained


def test_an_int8_file_is_smaller_and_is_scored_again(run, data, cli, tmp_path):
    result = cli("export", run.folder, "--out", tmp_path / "small.onnx", "--int8", "--json")
    assert "Held-out macro_f1" in result.err
    assert result.json[0]["size_bytes"] < 0.6 * (run.folder / "model.onnx").stat().st_size
    operators = {node.op_type for node in onnx.load(tmp_path / "small.onnx").graph.node}
    assert "QuantizeLinear" in operators
    assert "DynamicQuantizeLinear" not in operators
    scores = imunet.evaluate(tmp_path / "small.onnx", data).scores
    assert scores["macro_f1"] == pytest.approx(run.evaluations[0].scores["macro_f1"], abs=0.02)
    assert scores["exact"] == 1


@pytest.mark.parametrize("name", ["tcn", "lstm", "wu"])
def test_every_network_stays_close_in_int8(name):
    signal = random_signal(8, 200)
    exact = export_classifier(untrained(name), signal)
    small = quantise(exact, signal.numpy())
    before, after = (each.classify(signal.numpy(), each.fresh_state(8))[0] for each in (exact, small))
    assert small.info.weights == "int8"
    assert 0 < np.abs(before - after).mean() < 0.02
