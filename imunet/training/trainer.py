"""Running Lightning's trainer in a run folder."""

import signal
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint, ProgressBar
from pytorch_lightning.loggers import Logger

from imunet.console import quiet
from imunet.errors import ImunetError
from imunet.training.callbacks import Curves, Progress
from imunet.training.checkpoints import SafeCheckpointIO
from imunet.training.run import EpochHook, Run

GRADIENT_CLIP = 1.0


@dataclass(frozen=True)
class TrainerHooks:
    """Whoever else follows a training run."""

    callbacks: Sequence[pl.Callback] = ()
    logger: Logger | Sequence[Logger] | None = None
    on_epoch: EpochHook | None = None


def run_trainer(module: Any, data: Any, run: Run, resume: bool, hooks: TrainerHooks) -> None:
    """Train a `BaseModule` on its data module, leaving checkpoints and curves in the run's folder."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    # Lightning's advice on workers, loggers and folders is meant for whoever wrote this call.
    with quiet("pytorch_lightning", "lightning_fabric"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric|torchmetrics")
        trainer = _trainer(module, run, type(module).criterion if data.validation else None, hooks)
        try:
            trainer.fit(module, data, ckpt_path=run.latest_checkpoint if resume else None)
        except SystemExit as stop:
            # Lightning turns Ctrl-C and SIGTERM into a silent exit, and ignores any further Ctrl-C.
            signal.signal(signal.SIGINT, on_interrupt)
            raise KeyboardInterrupt from stop


def _trainer(module: Any, run: Run, criterion: str | None, hooks: TrainerHooks) -> pl.Trainer:
    settings = module.config.training
    saving: dict[str, Any] = {"dirpath": run.best_checkpoint.parent, "enable_version_counter": False}
    # Without validation subjects, the latest weights are the best known.
    best = _BestCheckpoint(filename=run.best_checkpoint.stem, monitor=criterion, save_on_train_epoch_end=True, **saving)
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
            gradient_clip_val=GRADIENT_CLIP if module.automatic_optimization else None,
            callbacks=[Curves(run, hooks.on_epoch, criterion), Progress(), *stopping, best, last, *hooks.callbacks],
            plugins=[SafeCheckpointIO()],
            # Each process draws its own windows, and validates on everything.
            use_distributed_sampler=False,
            limit_val_batches=None if criterion else 0,
            num_sanity_val_steps=0,
            logger=hooks.logger or False,
            enable_progress_bar=any(isinstance(each, ProgressBar) for each in hooks.callbacks),
            enable_model_summary=False,
            # A user's own ModelCheckpoint writes here, where it cannot replace best.ckpt or last.ckpt.
            default_root_dir=run.folder / "lightning",
            log_every_n_steps=10,
        )
    except Exception as error:
        given = ", callbacks or logger" if hooks.callbacks or hooks.logger else ""
        raise ImunetError(f"training.accelerator, training.devices{given}: {error}") from error


class _LastCheckpoint(ModelCheckpoint):
    """A class of its own, so that its saved state is kept apart from that of any other checkpoint."""


class _BestCheckpoint(ModelCheckpoint):
    """Goes by early stopping's best score, because ModelCheckpoint forgets its own when a run is moved."""

    def check_monitor_top_k(self, trainer: pl.Trainer, current: torch.Tensor | None = None) -> bool:
        stopping = next(each for each in trainer.early_stopping_callbacks if isinstance(each, _EarlyStopping))
        has_improved = current is not None and bool(current.isfinite()) and stopping.wait_count == 0
        return has_improved or trainer.current_epoch == 0


class _EarlyStopping(EarlyStopping):
    """Stays stopped when a run that had stopped early is resumed."""

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        trainer.should_stop = self.wait_count >= self.patience
