"""A network that is newly trained on windows reads them as they are. Any other tiles them to 12 s."""

import numpy as np
import pytest
import torch
import yaml

import imunet
from imunet import Dataset, ExerciseDataModule, ExerciseModule
from imunet.models.frames.export import export_classifier
from imunet.training.config import load_config
from tests import synthetic
from tests.conftest import ROOT

X, LABELS, SUBJECTS = synthetic.windows(subjects=3)
X = np.ascontiguousarray(X[..., ::2])
WINDOWS = Dataset.from_windows(X, LABELS, SUBJECTS, rate_hz=25)
BRIEF = synthetic.TINY | {"training.epochs": 1, "training.steps_per_epoch": 2, "model.dilations": [1, 2, 16]}


def frames(model, signal):
    return model.classify(np.float32(signal), model.fresh_state(len(signal)))[0][:, model.classifier.delay_frames :]


@pytest.mark.parametrize("config", ["tcn", "tcn-causal", "lstm", "wu"])
@pytest.mark.parametrize("samples", [64, 7])
def test_training_validation_and_prediction_read_the_same(config, samples):
    windows = Dataset.from_windows(X[..., :samples], LABELS, SUBJECTS, rate_hz=25)
    data = ExerciseDataModule(config, windows, overrides={"data.rate_hz": 25})
    module = ExerciseModule(data.config, data.task).eval()
    model = export_classifier(module, data.examples()[:2, :, :64])
    length = max(samples, 32 if config == "wu" else 16)
    assert model.classifier.fitted_samples == data.training_batch(0)[0].shape[-1] == length
    signal, _ = next(iter(data.test_dataloader()))
    np.testing.assert_array_equal(signal, X[:12, :, np.arange(length) % samples])
    with torch.no_grad():
        expected = module(signal).softmax(dim=1)[..., model.classifier.delay_frames :].mean(dim=2)
    np.testing.assert_allclose(model.predict_proba(X[:12, :, :samples]), expected, atol=1e-5)
    assert ExerciseDataModule(data.config, windows).config == data.config


def test_a_tcn_loses_the_blocks_that_reach_beyond_the_window_and_takes_as_many_steps(monkeypatch):
    monkeypatch.setattr("imunet.models.frames.data_module.FEWEST_STEPS", 1)
    many = Dataset.from_windows(np.repeat(X, 16, axis=0), np.repeat(LABELS, 16), np.repeat(SUBJECTS, 16), rate_hz=25)
    fitted, tiled = (
        ExerciseDataModule("tcn", many, overrides={"split.validation": [], "model.fit_to_windows": each})
        for each in (None, False)
    )
    assert (fitted.config.model.dilations, fitted.config.training.window_s) == ((1, 2, 1, 2), 2.56)
    assert (tiled.config.model.dilations, tiled.config.training.window_s) == (load_config("tcn").model.dilations, 12)
    assert fitted.config.training.batch_size == tiled.config.training.batch_size == 64
    assert len(fitted.train_dataloader()) == len(tiled.train_dataloader()) == 1


def test_recordings_are_not_affected(data):
    assert (
        ExerciseDataModule("tcn", data, overrides={"decoding.find_by": "labels"}).config.model
        == load_config("tcn").model
    )


def test_a_released_file_still_tiles():
    model = imunet.load_model(ROOT / "tests/formats/version_1/model.onnx")
    info, x = model.classifier, X[:4, : len(model.classifier.channels)]
    tiled = np.tile(x, 6)[..., : 320 + info.delay_frames * info.stride]
    np.testing.assert_allclose(model.predict_proba(x, rate_hz=25), frames(model, tiled).mean(axis=1), atol=1e-6)


def test_a_run_that_was_started_on_tiled_windows_resumes_so(tmp_path):
    run = imunet.train("tcn", WINDOWS, tmp_path, overrides=BRIEF | {"model.fit_to_windows": False})
    before, stored = imunet.load_model(run).predict_proba(X), yaml.safe_load((tmp_path / "config.yaml").read_text())
    del stored["model"]["fit_to_windows"]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(stored))
    with pytest.raises(imunet.ImunetError, match="Resume with its own config"):
        imunet.train("tcn", WINDOWS, tmp_path, overrides=BRIEF, resume=True)
    resumed = imunet.load_model(imunet.train(tmp_path / "config.yaml", WINDOWS, tmp_path, resume=True))
    assert resumed.classifier.fitted_samples is None
    np.testing.assert_allclose(resumed.predict_proba(X), before, atol=1e-6)


def test_fine_tuning_keeps_the_layers_and_the_way_of_reading(run, tmp_path):
    once = {"training.epochs": 1, "training.steps_per_epoch": 1}
    fitted = imunet.train("tcn", WINDOWS, tmp_path / "fitted", overrides=BRIEF)
    shorter = Dataset.from_windows(X[..., :24], LABELS, SUBJECTS, rate_hz=25)
    for start, samples in ((run, None), (fitted, 24)):
        tuned = imunet.train("tcn", shorter, tmp_path / str(samples), overrides=once, init=start)
        before, after = (imunet.load_model(each).classifier for each in (start, tuned))
        assert (after.fitted_samples, after.parameters > 0.95 * before.parameters) == (samples, True)
