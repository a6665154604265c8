import pickle
import shutil
from dataclasses import replace

import pandas as pd
import pytest
import torch
from pytorch_lightning.callbacks import ModelCheckpoint

import imunet
from imunet import ImunetError
from imunet.models.frames.data_module import ExerciseDataModule
from imunet.models.frames.module import ExerciseModule
from imunet.training.checkpoints import CHECKPOINT_VERSION, read_checkpoint
from tests.conftest import ROOT
from tests.synthetic import TINY, WRIST

BRIEF = TINY | {"training.epochs": 3, "training.steps_per_epoch": 4, "split.test": []}


def weights(folder, name="last"):
    return read_checkpoint(folder / f"checkpoints/{name}.ckpt")["state_dict"]


def same(first, second):
    return all(torch.equal(first[name], second[name]) for name in first)


def fail_in_second_epoch(monkeypatch, fault):
    real = ExerciseDataModule.training_batch

    def batch(self, step):
        return fault(*real(self, step)) if self.trainer.current_epoch == 1 and step == 2 else real(self, step)

    monkeypatch.setattr(ExerciseDataModule, "training_batch", batch)


def test_a_run_learns_and_leaves_its_files(run):
    (evaluation,) = run.evaluations
    assert evaluation.subjects == ["p0"]
    assert evaluation.scores["macro_f1"] > 0.9
    assert evaluation.scores["set_f1"] == 1
    names = {path.name for path in run.folder.rglob("[!.]*") if path.is_file()}
    assert names == {
        "config.yaml",
        "sources.json",
        "best.ckpt",
        "last.ckpt",
        "curves.csv",
        "model.onnx",
        "evaluation.json",
        "report.html",
    }
    curves = pd.read_csv(run.folder / "curves.csv")
    assert curves["train_loss"].is_monotonic_decreasing
    assert curves["val_macro_f1"].max() > 0.9


def test_a_seed_reproduces_and_a_resumed_run_equals_an_unbroken_one(data, tmp_path, monkeypatch):
    imunet.train("tcn", data, tmp_path / "whole", overrides=BRIEF)
    imunet.train("tcn", data, tmp_path / "other", overrides=BRIEF | {"seed": 1})

    def interrupt(*batch):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        fail_in_second_epoch(patch, interrupt)
        with pytest.raises(KeyboardInterrupt, match="--resume"):
            imunet.train("tcn", data, tmp_path / "broken", overrides=BRIEF)
    assert not (tmp_path / "broken/model.onnx").exists()
    imunet.train("tcn", data, tmp_path / "broken", overrides=BRIEF, resume=True)
    assert same(weights(tmp_path / "whole"), weights(tmp_path / "broken"))
    assert same(weights(tmp_path / "whole", "best"), weights(tmp_path / "broken", "best"))
    assert not same(weights(tmp_path / "whole"), weights(tmp_path / "other"))
    assert pd.read_csv(tmp_path / "broken/curves.csv")["epoch"].tolist() == [1, 2, 3]


def test_a_moved_run_keeps_its_best_epoch(data, tmp_path, monkeypatch):
    def worsening(module, batch, index):
        module.log("val_loss", 1.0 + module.current_epoch, batch_size=1)

    def interrupt(*batch):
        raise KeyboardInterrupt

    monkeypatch.setattr(ExerciseModule, "validation_step", worsening)
    with monkeypatch.context() as patch:
        fail_in_second_epoch(patch, interrupt)
        with pytest.raises(KeyboardInterrupt):
            imunet.train("tcn", data, tmp_path / "here", overrides=BRIEF)
    there = shutil.copytree(tmp_path / "here", tmp_path / "there")
    imunet.train("tcn", data, there, overrides=BRIEF, resume=True, callbacks=[ModelCheckpoint()])
    assert [read_checkpoint(there / f"checkpoints/{name}.ckpt")["epoch"] for name in ("best", "last")] == [0, 2]
    assert same(weights(tmp_path / "here", "best"), weights(there, "best"))


def test_a_run_is_neither_resumed_from_another_start_nor_replaced_by_its_own_fine_tuning(run, data, tmp_path):
    copy = shutil.copytree(run.folder, tmp_path / "copy")
    with pytest.raises(ImunetError, match="without --init"):
        imunet.train(copy / "config.yaml", data, copy, init=run, resume=True)
    with pytest.raises(ImunetError, match="holds the --init checkpoint"):
        imunet.train("finetune", data, copy, init=copy, overwrite=True)
    assert same(weights(copy, "best"), weights(run.folder, "best"))


def test_the_same_samples_at_another_rate_are_other_data(run, data):
    whole = imunet.Dataset(data)
    slower = {name: replace(whole.read(name), rate_hz=40) for name in whole.recordings}
    with pytest.raises(ImunetError, match="another rate"):
        imunet.train(
            run.folder / "config.yaml", imunet.Dataset.from_recordings(slower, whole.annotations), run, resume=True
        )


def test_stops_early_and_keeps_the_best_epoch(data, tmp_path):
    stuck = BRIEF | {"training.epochs": 40, "training.patience": 1, "training.learning_rate": 1e-9}
    for resume in (False, True):
        imunet.train("tcn", data, tmp_path, overrides=stuck, resume=resume)
        losses = pd.read_csv(tmp_path / "curves.csv")["val_loss"]
        assert len(losses) == losses.idxmin() + 2 < 40
        assert read_checkpoint(tmp_path / "checkpoints/best.ckpt")["epoch"] == losses.idxmin()


def test_a_loss_that_turns_nan_ends_with_the_best_checkpoint_kept(data, tmp_path, monkeypatch):
    fail_in_second_epoch(monkeypatch, lambda signal, classes: (signal * torch.nan, classes))
    with pytest.raises(ImunetError, match=r"loss became nan in epoch 2.*learning_rate"):
        imunet.train("tcn", data, tmp_path, overrides=BRIEF)
    assert all(each.isfinite().all() for each in weights(tmp_path, "best").values())


def test_an_existing_run_is_touched_only_when_asked(data, own_data, tmp_path):
    out = tmp_path / "run"
    before = (imunet.train("tcn", data, out, overrides=BRIEF).folder / "model.onnx").read_bytes()
    with pytest.raises(ImunetError, match="already holds a run"):
        imunet.train("tcn", data, out, overrides=BRIEF)
    with pytest.raises(ImunetError, match="another seed"):
        imunet.train("tcn", data, out, overrides=BRIEF | {"seed": 5}, resume=True)
    (own_data / "dataset.yaml").write_text("unlabelled: ignore")
    with pytest.raises(ImunetError, match="other data"):
        imunet.train("tcn", own_data, out, overrides=BRIEF, resume=True)
    with pytest.raises(ImunetError, match="not a run"):
        imunet.train("tcn", data, own_data, overrides=BRIEF, overwrite=True)
    assert (out / "model.onnx").read_bytes() == before
    imunet.train("tcn", data, out, overrides=BRIEF | {"seed": 5}, overwrite=True)
    assert (out / "model.onnx").read_bytes() != before


def test_a_run_that_failed_before_its_first_epoch_does_not_block_the_next(data, tmp_path):
    with pytest.raises(ImunetError, match=r"training\.accelerator"):
        imunet.train("tcn", data, tmp_path, overrides=BRIEF | {"training.accelerator": "abacus"})
    assert (tmp_path / "config.yaml").exists()
    imunet.train("tcn", data, tmp_path, overrides=BRIEF)
    assert (tmp_path / "model.onnx").exists()


def test_the_shipped_model_is_fine_tuned_on_the_channels_that_it_takes(cli, data, tmp_path):
    brief = ["training.epochs=1", "training.steps_per_epoch=2"]
    result = cli("train", "finetune", "--init", "gym-wrist", "--data", data, "--out", tmp_path, *brief)
    assert (result.status, result.err.count("wrist gyr is left unused")) == (0, 1)
    info = imunet.load_model(tmp_path).classifier
    assert (info.labels, info.channels) == (("rest", "curl", "raise"), tuple(WRIST[:3]))
    assert "ulift" in {split.dataset for split in info.earlier_splits}
    assert read_checkpoint(ROOT / "exported_models/gym-wrist.ckpt")["imunet"]["examples"] is None


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.positions=wrst", "Did you mean 'wrist'"),
        ("data.sensors=mag", "has no mag"),
        ("split.test=p9", "no subject 'p9'"),
    ],
)
def test_a_config_that_does_not_fit_the_data_fails_before_anything_is_written(data, tmp_path, override, message):
    with pytest.raises(ImunetError, match=message):
        imunet.train("tcn", data, tmp_path / "run", overrides=[override])
    assert not (tmp_path / "run").exists()


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("save", [torch.save, lambda content, path: path.write_bytes(pickle.dumps(content))])
def test_a_checkpoint_cannot_run_code(tmp_path, save):
    save({"imunet": Trap(tmp_path / "ran")}, tmp_path / "theirs.ckpt")
    with pytest.raises(ImunetError, match="not a checkpoint written by imunet"):
        imunet.load_model(tmp_path / "theirs.ckpt")
    assert not (tmp_path / "ran").exists()


def test_a_damaged_or_newer_checkpoint_is_refused(run, tmp_path):
    content = bytearray((run.folder / "checkpoints/best.ckpt").read_bytes())
    content[-100_000] ^= 1
    (tmp_path / "flipped.ckpt").write_bytes(content)
    with pytest.raises(ImunetError, match="damaged"):
        imunet.load_model(tmp_path / "flipped.ckpt")
    torch.save({"imunet": {"format_version": CHECKPOINT_VERSION + 1}}, tmp_path / "newer.ckpt")
    with pytest.raises(ImunetError, match="Upgrade imunet"):
        imunet.load_model(tmp_path / "newer.ckpt")
