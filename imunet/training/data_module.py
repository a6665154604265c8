"""The Lightning data module for recognition."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytorch_lightning as pl
from torch import Tensor
from torch.utils.data import DataLoader

from imunet.datasets.sources import Data, open_sources
from imunet.files import PathLike
from imunet.runtime.metadata import Task
from imunet.training.augment import Augmenter
from imunet.training.batches import batch_loader, step_rng
from imunet.training.config import Config, load_config
from imunet.training.task import define_task, parts
from imunet.training.windows import Windows

# An epoch is one pass over the labelled time, but a small data set needs more steps than that would give.
FEWEST_STEPS = 40
EXAMPLE_WINDOWS = 32
EXAMPLE_S = 16.0


class ExerciseDataModule(pl.LightningDataModule):
    """Augmented windows of the training subjects, and whole recordings of the validation subjects.

    A batch is the signal, `[batch, channel, time]`, and each sample's class, `[batch, time]` (-1 for none).

    Attributes:
        task: The labels, channels, rate and subject split, for `ExerciseModule`.
    """

    def __init__(self, config: Config | PathLike, data: Data | Sequence[Data], task: Task | None = None) -> None:
        super().__init__()
        self.config = load_config(config)
        datasets = open_sources(data, self.config.datasets)
        self.task = task = task or define_task(self.config, datasets)
        self.training = Windows(parts(datasets, task.splits, "train"), task)
        validation = parts(datasets, task.splits, "validation")
        self.validation = Windows(validation, task) if validation else None
        self._odds = self.training.odds(self.config.training.balance)
        self._augment = Augmenter(
            self.config.augment, task.channels, task.rate_hz, task.has_gravity, task.optional_channels
        )

    def train_dataloader(self) -> DataLoader[Any]:
        settings = self.config.training
        labelled_s = self.training.class_samples(len(self.task.labels)).sum() / self.task.rate_hz
        one_pass = max(FEWEST_STEPS, round(labelled_s / (settings.batch_size * settings.window_s)))
        return batch_loader(settings.steps_per_epoch or one_pass, self.training_batch)

    def val_dataloader(self) -> DataLoader[Any] | list[DataLoader[Any]]:
        if (windows := self.validation) is None:
            return []
        pieces = windows.pieces()
        return batch_loader(len(pieces), lambda index: windows.piece(*pieces[index]))

    def training_batch(self, step: int) -> tuple[Tensor, Tensor]:
        rng = step_rng(self.config.seed, self.trainer, step)
        speed = self._augment.speeds(self.config.training.batch_size, rng)
        length = round(self.config.training.window_s * self.task.rate_hz)
        windows, classes = self.training.draw(self._odds, length, speed, self.config.augment.splice, rng)
        return self._augment(windows, speed, rng), classes

    def examples(self) -> Tensor:
        """Training windows as recorded, for checking and calibrating an export."""
        length = round(EXAMPLE_S * self.task.rate_hz)
        rng = np.random.default_rng(0)
        return self.training.draw(self.training.odds(1.0), length, np.ones(EXAMPLE_WINDOWS), 0.0, rng)[0]
