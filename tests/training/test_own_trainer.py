"""The Lightning module and data module, as Lightning's users call them."""

import importlib
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import CSVLogger
from pytorch_lightning.tuner import Tuner
from torch.utils.data import DataLoader, TensorDataset

import imunet
from imunet import ExerciseDataModule, ExerciseModule, ImunetError
from tests import synthetic
from tests.synthetic import TINY

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False, "enable_checkpointing": False}


def test_a_checkpoint_is_validated_tested_and_predicted_with(run, data):
    module = ExerciseModule.load_from_checkpoint(run.folder / "checkpoints/best.ckpt")
    windows, trainer = ExerciseDataModule(module.config, data, module.task), pl.Trainer(**QUIET)
    (validated,), (tested,) = (
        trainer.validate(module, windows, verbose=False),
        trainer.test(module, windows, verbose=False),
    )
    assert validated["val_loss"] == pytest.approx(pd.read_csv(run.folder / "curves.csv")["val_loss"].min(), abs=1e-3)
    assert tested["test_macro_f1"] == pytest.approx(run.evaluations[0].scores["macro_f1"], abs=0.08)
    ((frames,),) = trainer.predict(module, windows)
    exported = imunet.load_model(run).probabilities(imunet.read(data / "recordings/day0.parquet"))
    assert frames.numpy() == pytest.approx(exported[: len(frames)], abs=2e-3)
    assert len(exported) - len(frames) <= 1


def test_it_fits_a_users_own_loader_of_labelled_windows(data):
    x, labels, _ = synthetic.windows()
    windows = ExerciseDataModule("tcn", data, overrides=TINY | {"split.validation": []})
    module = ExerciseModule(windows.config, windows.task)
    classes = torch.tensor([module.task.labels.index(label) for label in labels])
    loader = DataLoader(TensorDataset(torch.tensor(x[..., ::2]), classes), batch_size=len(x))
    trainer = pl.Trainer(max_epochs=40, **QUIET)
    trainer.fit(module, loader)
    assert np.array_equal(trainer.predict(module, loader)[0].mean(dim=1).argmax(dim=1), classes)
    with pytest.raises(ImunetError, match="no validation subjects"):
        trainer.validate(module, windows)


def test_train_takes_callbacks_and_a_logger(data, tmp_path):
    class Epochs(pl.Callback):
        seen = 0

        def on_train_epoch_end(self, *_):
            self.seen += 1

    epochs, logger = Epochs(), CSVLogger(tmp_path / "logs")
    callbacks = [epochs, pl.callbacks.LearningRateMonitor(), pl.callbacks.ModelCheckpoint(tmp_path / "mine")]
    callbacks.append(own := pl.callbacks.ModelCheckpoint(monitor="val_loss", filename="best"))
    brief = TINY | {"training.steps_per_epoch": 2}
    imunet.train("tcn", data, tmp_path / "run", overrides=brief, callbacks=callbacks, logger=logger)
    assert (epochs.seen, len(list((tmp_path / "mine").iterdir()))) == (2, 1)
    assert Path(own.best_model_path).is_file()
    assert {each.name for each in (tmp_path / "run/checkpoints").iterdir()} == {"best.ckpt", "last.ckpt"}
    assert Path(own.best_model_path).parent != tmp_path / "run/checkpoints"
    assert pd.read_csv(f"{logger.log_dir}/metrics.csv")[["train_loss", "val_macro_f1"]].count().tolist() == [2, 2]


KINDS = {"tcn": TINY | {"decoding.find_by": "labels"}, "counter": {"training.batch_size": 1, "training.window_s": 8}}


@pytest.mark.parametrize("config", KINDS)
def test_the_seed_sets_the_first_weights_and_the_callers_generator_is_left_alone(data, config):
    windows = ExerciseDataModule(config, data, overrides=KINDS[config])

    def first_weights(seed):
        torch.rand(1)
        before = torch.get_rng_state()
        module = ExerciseModule(windows.config.model_copy(update={"seed": seed}), windows.task)
        assert torch.equal(torch.get_rng_state(), before)
        return torch.cat([each.flatten() for each in module.parameters()])

    assert torch.equal(first_weights(1), first_weights(1))
    assert not torch.equal(first_weights(1), first_weights(2))


@pytest.mark.parametrize("config", KINDS)
def test_the_rate_that_lr_find_reports_is_trained_with_and_the_result_exports(data, config, tmp_path):
    windows = ExerciseDataModule(config, data, overrides=KINDS[config])
    module = ExerciseModule(windows.config, windows.task)
    trainer = pl.Trainer(max_steps=2, default_root_dir=tmp_path, num_sanity_val_steps=0, **QUIET)
    found = Tuner(trainer).lr_find(module, datamodule=windows, num_training=15, max_lr=0.01).suggestion()
    trainer.fit(module, windows)
    assert trainer.optimizers[0].param_groups[0]["initial_lr"] == found != windows.config.training.learning_rate
    trainer.save_checkpoint(tmp_path / "own.ckpt")
    assert type(ExerciseModule.load_from_checkpoint(tmp_path / "own.ckpt")) is type(module)
    model = imunet.load_model(imunet.export(tmp_path / "own.ckpt", tmp_path / "own.onnx"))
    assert (model.info.classifier is None) == (config == "counter")


def test_the_callers_process_is_left_as_it_was(data, tmp_path, monkeypatch):
    def state():
        loggers = map(logging.getLogger, ("", "pytorch_lightning", "lightning_fabric", "optuna"))
        settings = [(each.level, [*each.handlers], [*each.filters]) for each in loggers]
        return settings, logging.root.manager.disable, torch.get_rng_state().tolist(), np.random.get_state()[1].tolist()  # noqa: NPY002

    importlib.import_module("optuna")  # which gives itself a handler
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root.manager, "disable", logging.DEBUG)
    brief, before = TINY | {"training.epochs": 1, "decoding.find_by": "labels"}, state()
    imunet.export(imunet.train("tcn", data, tmp_path / "run", overrides=brief), tmp_path / "small.onnx", int8=True)
    imunet.tune("tcn", data, tmp_path / "tune", trials=1, overrides=brief | {"training.steps_per_epoch": 2})
    assert state() == before
