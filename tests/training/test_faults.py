"""Real processes: several at once, killed, or out of space."""

import json
import os
import random
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest
import torch
from pytorch_lightning import Trainer

import imunet
from imunet import ImunetError, files
from imunet.training.checkpoints import read_checkpoint
from tests.synthetic import TINY

BRIEF = TINY | {"training.epochs": 2, "training.steps_per_epoch": 6}
TWO_PROCESSES = """
import os, sys, imunet
from imunet.models.frames.data_module import ExerciseDataModule
draw = ExerciseDataModule.training_batch
def noting(self, step):
    batch = draw(self, step)
    with open(f"{sys.argv[2]}-drawn-{self.trainer.global_rank}", "a") as file:
        print(float(batch[0].sum()), file=file)
    return batch
ExerciseDataModule.training_batch = noting
imunet.train("tcn", sys.argv[1], sys.argv[2], overrides=sys.argv[3:])
"""


def as_arguments(overrides):
    return [f"{key}={json.dumps(value)}" for key, value in overrides.items()]


def on_loopback():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(probe.getsockname()[1]), "GLOO_SOCKET_IFNAME": "lo"}


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
@pytest.mark.parametrize("launcher", ["config", "torchrun"])
def test_two_processes_draw_different_windows_and_write_one_run(data, tmp_path, launcher):
    (tmp_path / "train.py").write_text(TWO_PROCESSES)
    network = on_loopback()
    torchrun = [
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        f"--master-port={network['MASTER_PORT']}",
    ]
    overrides = as_arguments(BRIEF | {"training.devices": 2, "training.accelerator": "cpu"})
    command = [
        sys.executable,
        *torchrun * (launcher == "torchrun"),
        tmp_path / "train.py",
        data,
        tmp_path / "run",
        *overrides,
    ]
    subprocess.run(command, env=os.environ | network, check=True, timeout=200)

    drawn = [set((tmp_path / f"run-drawn-{rank}").read_text().split()) for rank in (0, 1)]
    assert [len(each) for each in drawn] == [12, 12]
    assert drawn[0].isdisjoint(drawn[1])
    assert sorted(path.name for path in (tmp_path / "run/checkpoints").iterdir()) == ["best.ckpt", "last.ckpt"]
    curves = pd.read_csv(tmp_path / "run/curves.csv")
    assert curves["epoch"].tolist() == [1, 2]
    checkpoint = read_checkpoint(tmp_path / "run/checkpoints/last.ckpt")
    module = imunet.ExerciseModule(**checkpoint["hyper_parameters"]).eval()
    module.load_state_dict(checkpoint["state_dict"])
    alone = Trainer(logger=False, enable_progress_bar=False)
    (scores,) = alone.validate(module, imunet.ExerciseDataModule(module.config, data, module.task), verbose=False)
    assert curves["val_macro_f1"].iloc[-1] == pytest.approx(scores["val_macro_f1"], abs=1e-4)
    assert imunet.evaluate(tmp_path / "run", data).subjects == ["p0"]


def test_training_killed_at_random_moments_resumes_to_the_same_weights(data, tmp_path):
    """With epochs of one step, most of the time goes to writing checkpoints."""
    overrides = BRIEF | {
        "training.epochs": 24,
        "training.steps_per_epoch": 1,
        "training.patience": 24,
        "split.test": [],
    }
    out, rng = tmp_path / "killed", random.Random(0)
    command = [
        sys.executable,
        "-m",
        "imunet",
        "train",
        "tcn",
        "--data",
        data,
        "--out",
        out,
        "--resume",
        *as_arguments(overrides),
    ]
    for _ in range(2):
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            for _ in range(3):
                next(line for line in process.stderr if line.startswith("Epoch"))
            time.sleep(rng.uniform(0, 0.03))
            process.kill()
        assert all(read_checkpoint(path)["state_dict"] for path in out.glob("checkpoints/*.ckpt"))
    assert not (out / "model.onnx").exists()
    resumed = imunet.train("tcn", data, out, overrides=overrides, resume=True)
    unbroken = imunet.train("tcn", data, tmp_path / "unbroken", overrides=overrides)
    assert not list(out.rglob("*.partial"))
    for name in ("last", "best"):
        ours, theirs = (
            read_checkpoint(run.folder / f"checkpoints/{name}.ckpt")["state_dict"] for run in (resumed, unbroken)
        )
        torch.testing.assert_close(ours, theirs)


def test_a_full_disk_ends_with_a_message_and_the_best_checkpoint_kept(data, tmp_path, monkeypatch):
    def fsync(descriptor):
        if (tmp_path / "checkpoints/last.ckpt").exists():
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", fsync)
        with pytest.raises(ImunetError, match=r"No space left on device.*Free some space"):
            imunet.train("tcn", data, tmp_path, overrides=BRIEF)
    assert read_checkpoint(tmp_path / "checkpoints/best.ckpt")["epoch"] == 0
    assert imunet.train("tcn", data, tmp_path, overrides=BRIEF, resume=True).evaluations


def test_tuning_workers_share_one_study(data, tmp_path):
    command = [
        sys.executable,
        "-m",
        "imunet",
        "tune",
        "tcn",
        "--data",
        data,
        "--out",
        tmp_path,
        "--trials",
        "8",
        "--json",
    ]
    workers = [
        subprocess.Popen([*command, *as_arguments(BRIEF)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        for _ in range(2)
    ]
    results = [json.loads(worker.communicate(timeout=200)[0]) for worker in workers]
    # Both may start a trial when one is still wanted.
    assert {each["trials"] for each in results} <= {8, 9}
    started = [
        entry
        for line in (tmp_path / "study.log").read_text().splitlines()
        if "datetime_start" in (entry := json.loads(line))
    ]
    assert len({entry["worker_id"] for entry in started}) == 2
    assert len(started) <= 9
