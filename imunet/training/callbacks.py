"""Showing and recording how training goes."""

import time
from typing import Any

import pandas as pd
import pytorch_lightning as pl
from rich.console import Console
from rich.progress import Progress as ProgressBar

from imunet.console import log
from imunet.errors import ImunetError
from imunet.files import write_text
from imunet.training.run import EpochHook, Run


class Curves(pl.Callback):
    """Keeps one row per epoch, in the run's `curves.csv` and in its checkpoints."""

    def __init__(self, run: Run, on_epoch: EpochHook | None, criterion: str | None) -> None:
        self.run, self.on_epoch, self.criterion = run, on_epoch, criterion
        self.rows: list[dict[str, float]] = []

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        earlier = self.rows[-1] if self.rows else {"wall_s": 0.0, "cpu_s": 0.0}
        self._wall_zero_s = time.monotonic() - earlier["wall_s"]
        self._cpu_zero_s = time.process_time() - earlier["cpu_s"]

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        metrics = {name: round(float(value), 4) for name, value in sorted(trainer.callback_metrics.items())}
        clocks = {
            "wall_s": round(time.monotonic() - self._wall_zero_s, 2),
            "cpu_s": round(time.process_time() - self._cpu_zero_s, 2),
        }
        self.rows.append({"epoch": trainer.current_epoch + 1, **metrics, **clocks})
        if trainer.is_global_zero:
            try:
                write_text(self.run.curves, pd.DataFrame(self.rows).to_csv(index=False))
            except ImunetError as error:  # Windows replaces no file that is open in a spreadsheet
                log.warning("%s", error)
            shown = "  ".join(f"{name} {value:.3f}" for name, value in metrics.items())
            log.info("Epoch %d/%d  %s", trainer.current_epoch + 1, trainer.max_epochs, shown)
        if self.on_epoch and self.criterion:
            self.on_epoch(trainer.current_epoch, metrics[self.criterion])

    def state_dict(self) -> dict[str, Any]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.rows = state_dict["rows"]


class Progress(pl.Callback):
    """One bar for the whole run, on standard error."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        self.bar = ProgressBar(console=console, transient=True, disable=not console.is_terminal)

    def on_train_start(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        self.task = self.bar.add_task("Training", total=trainer.estimated_stepping_batches)
        if trainer.is_global_zero:
            self.bar.start()

    def on_train_batch_end(self, trainer: pl.Trainer, *_: Any) -> None:
        self.bar.update(self.task, completed=trainer.global_step)

    def on_train_end(self, *_: Any) -> None:
        self.bar.stop()

    on_exception = on_train_end  # type: ignore[assignment]
