import numpy as np
import pytest
import torch

import imunet
from imunet.models.loading import load_module
from imunet.models.memory import Memory
from imunet.models.wrist import export
from imunet.models.wrist.classifier import WristClassifier, WristSettings
from imunet.models.wrist.loss import _update_centroids
from imunet.mounting import HYPOTHESES, MOUNTINGS
from imunet.recording import channels_of
from imunet.runtime.stored_layers import Layer
from imunet.training.run import Run

ACC = channels_of("wrist", "acc")
SIGNAL = 6 * torch.randn(2, 3, 400, generator=torch.Generator().manual_seed(0))


@torch.no_grad()
@pytest.mark.parametrize("place", range(1, len(HYPOTHESES) - 1))
def test_a_turned_watch_scores_under_its_hypothesis_as_the_usual_one_does(place):
    network = WristClassifier(WristSettings(), ACC, 5, 25).eval()
    turned = torch.from_numpy(HYPOTHESES[place]).T @ SIGNAL
    (logits, usual), (turned_logits, other) = (
        (network(each), network.read(each, Memory())["embedding"]) for each in (SIGNAL, turned)
    )
    torch.testing.assert_close(turned_logits, logits, atol=1e-4, rtol=0)
    usual, other = (network.namer(each.mean(dim=2)) for each in (usual, other))
    torch.testing.assert_close(other[:, place], usual[:, 0], atol=1e-4, rtol=0)
    assert (other[:, 0] - usual[:, 0]).abs().max() > 1e-3


def test_it_takes_one_accelerometer():
    with pytest.raises(imunet.ImunetError, match=r"data\.sensors=acc"):
        WristClassifier(WristSettings(), [*ACC, *channels_of("wrist", "gyr")], 5, 25)


def test_it_trains_and_its_file_names_as_the_network_does(data, tmp_path):
    overrides = {"model": {"kind": "wrist"}, "data.sensors": "acc", "decoding.find_by": "repetition"}
    overrides |= {"training.epochs": 1, "training.steps_per_epoch": 60, "training.learning_rate": 0.01}
    run = imunet.train("tcn", data, tmp_path / "run", overrides=overrides | {"training.window_s": 12})
    assert imunet.evaluate(run, data).scores["set_f1"] > 0.9

    model, network = imunet.load_model(run), load_module(Run(run.folder).best_checkpoint).network
    window = imunet.read(data / "recordings/day0.parquet").sensor("wrist", "acc")[::2][100:400].T[None]
    played = torch.tensor(np.concatenate([window, window], axis=2)[..., : 296 + 8 * network.delay_frames])
    with torch.no_grad():
        scores = network.namer(network.read(played, Memory())["embedding"][..., network.delay_frames :].mean(dim=2))
    for place in (0, 5, 10):
        got = model.predict_proba(window, rate_hz=25, mounting=MOUNTINGS[place])
        np.testing.assert_allclose(got, scores[:, place].softmax(dim=1), atol=1e-3)
    small = imunet.load_model(imunet.export(run, tmp_path / "small.onnx", int8=True))
    assert [each.classifier.naming_head.layers[0].dtype for each in (model, small)] == ["float32", "int8"]
    np.testing.assert_allclose(*(each.predict_proba(window, rate_hz=25) for each in (model, small)), atol=0.05)


def untrained():
    task = {"labels": ["rest", "a", "b"], "channels": ACC, "rate_hz": 25, "split": {"train": ["p"]}}
    module = imunet.ExerciseModule("gym-wrist", task).eval()
    module.examples = SIGNAL
    return module


@torch.no_grad()
def test_the_validation_loss_follows_the_head_that_names_sets():
    module, losses = untrained(), []
    module.log, module.log_dict = lambda _, loss, **__: losses.append(loss.item()), lambda *_, **__: None
    for bias in (0, 3, -3):
        module.network.namer.scores.bias[1] = bias
        module.validation_step([SIGNAL, torch.tensor([[1] * 200 + [-1] * 200] * 2)], 0)
    assert losses[1] < losses[0] < losses[2]


def test_a_naming_head_that_differs_from_torch_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(
        export, "_layer", lambda weights, biases: Layer.of(weights.detach().numpy().T * 2, biases.detach().numpy())
    )
    with pytest.raises(imunet.ImunetError, match="differs from the trained model"):
        imunet.export(untrained(), tmp_path / "model.onnx")


def test_a_class_mean_is_unbiased_from_its_first_sets():
    head = untrained().network.namer
    embedding, joint = torch.nn.functional.normalize(torch.ones(1, 80)), torch.zeros(3, len(HYPOTHESES), 3)
    for _ in range(2):
        _update_centroids(head, embedding.expand(3, -1), joint, torch.tensor([1, 1, 1]))
    typicality = export.describe_naming_head(head, 0).typicality(embedding[0].numpy())
    assert typicality == pytest.approx([0, 1, 0], abs=1e-3)
