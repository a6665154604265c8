"""Running Lightning's trainer in a run folder."""

import logging
import signal
import warnings
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint

from imunet.errors import ImunetError
from imunet.runtime.metadata import Task
from imunet.training.allocator import keep_freed_memory
from imunet.training.base import BaseModule
from imunet.training.callbacks import Curves, Progress
from imunet.training.checkpoints import SafeCheckpointIO, load_module
from imunet.training.config import Config
from imunet.training.counter.data_module import CounterDataModule
from imunet.training.counter.module import head_module
from imunet.training.data_module import ExerciseDataModule
from imunet.training.module import ExerciseModule
from imunet.training.run import EpochHook, Run
from imunet.training.task import Job

GRADIENT_CLIP = 1.0


def fit_network(job: Job, run: Run, resume: bool = False, on_epoch: EpochHook | None = None) -> None:
    """Train, leaving checkpoints and curves in the run's folder."""
    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    logging.getLogger("lightning_fabric").setLevel(logging.ERROR)
    keep_freed_memory()
    config = job.config
    torch.manual_seed(config.seed)
    trained = None if job.init is None else load_module(job.init)
    module, data, validates = _assemble(job, trained)
    if trained is not None:
        module.start_from(trained)
    trainer = _trainer(config, run, module.criterion if validates else None, on_epoch)
    with warnings.catch_warnings():
        # Lightning's advice on workers, loggers and folders is meant for whoever wrote this call.
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric|torchmetrics")
        try:
            trainer.fit(
                module,
                data,
                ckpt_path=run.last_checkpoint if resume and run.last_checkpoint.exists() else None,
            )
        except SystemExit as stop:
            # Lightning turns Ctrl-C and SIGTERM into a silent exit, and ignores any further Ctrl-C.
            signal.signal(signal.SIGINT, signal.default_int_handler)
            raise KeyboardInterrupt from stop


def inherit(config: Config, init: Path) -> tuple[Config, Task | None]:
    """The config with the network and the inputs of the checkpoint to be fine-tuned, and that one's task."""
    trained = load_module(init)
    inherited = config.model_copy(update={"model": trained.config.model, "data": trained.config.data})
    return inherited, trained.task if isinstance(trained, ExerciseModule) else None


def _assemble(job: Job, trained: BaseModule | None) -> tuple[BaseModule, pl.LightningDataModule, bool]:
    if job.task is None:
        counting = CounterDataModule(job.config, job.datasets, job.splits)
        splits = dict.fromkeys(job.splits)
        plain = [split.model_dump(mode="json") for split in splits] + (trained.hparams["splits"] if trained else [])
        return head_module(job.config.model_dump(mode="json"), plain), counting, bool(counting.validation)
    data = ExerciseDataModule(job.config, job.datasets, job.task)
    return ExerciseModule(job.config, job.task), data, data.validation is not None


def _trainer(config: Config, run: Run, criterion: str | None, on_epoch: EpochHook | None) -> pl.Trainer:
    settings = config.training
    saving: dict[str, Any] = {"dirpath": run.best_checkpoint.parent, "enable_version_counter": False}
    # Without validation subjects, the latest weights are the best known.
    best = ModelCheckpoint(filename=run.best_checkpoint.stem, monitor=criterion, save_on_train_epoch_end=True, **saving)
    last = _LastCheckpoint(filename=run.last_checkpoint.stem, save_on_train_epoch_end=True, **saving)
    stopping = (
        [_EarlyStopping(criterion, patience=settings.patience, check_on_train_epoch_end=True)] if criterion else []
    )
    try:
        return pl.Trainer(
            accelerator=settings.accelerator,
            devices=settings.devices,
            num_nodes=settings.nodes,
            strategy="ddp" if settings.devices * settings.nodes > 1 else "auto",
            precision=settings.precision,
            max_epochs=settings.epochs,
            gradient_clip_val=GRADIENT_CLIP,
            callbacks=[Curves(run, on_epoch), Progress(), *stopping, best, last],
            plugins=[SafeCheckpointIO()],
            # Each process draws its own windows, and validates on everything.
            use_distributed_sampler=False,
            limit_val_batches=None if criterion else 0,
            num_sanity_val_steps=0,
            logger=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
    except Exception as error:
        raise ImunetError(f"training.accelerator or training.devices: {error}") from error


class _LastCheckpoint(ModelCheckpoint):
    """A class of its own, so that its saved state is kept apart from that of the best checkpoint."""


class _EarlyStopping(EarlyStopping):
    """Stays stopped when a run that had stopped early is resumed."""

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        trainer.should_stop = self.wait_count >= self.patience
