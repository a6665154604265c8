"""The Lightning data module for recognition."""

import math
from collections.abc import Sequence
from functools import wraps
from typing import Any

import numpy as np
import pytorch_lightning as pl
from torch import Tensor
from torch.utils.data import DataLoader

from imunet.datasets.sources import Data, open_sources
from imunet.errors import ImunetError
from imunet.files import PathLike
from imunet.models.frames.recogniser import RecogniserSettings
from imunet.models.frames.sampler import WindowSampler
from imunet.models.kinds import class_of
from imunet.runtime.metadata import Task
from imunet.training.adapting import adapt
from imunet.training.batches import batch_loader, step_rng
from imunet.training.config import Config, Overrides, load_config, with_validation
from imunet.training.task import define_task, parts
from imunet.training.windows import SCORED_PIECE_S, Windows

# An epoch is one pass over the labelled time, but a small data set needs more steps than that would give.
FEWEST_STEPS = 40
EXAMPLE_WINDOWS = 32
EXAMPLE_S = 16.0


class ExerciseDataModule(pl.LightningDataModule):
    """Augmented windows of the training subjects, and the recordings of the validation and test subjects as they are.

    A batch is the signal, `[batch, channel, time]`, and each sample's class, `[batch, time]` (-1 for none).
    `predict_dataloader` gives the test subjects' recordings whole, in the data set's order.
    The configs `counter` and `finder` give a data module of their own.

    Args:
        config: A YAML file, or the name of a shipped config.
        data: One or more data sets, or their folders.
        task: That of a trained module, to score it on the same subjects and labels.
        overrides: Changes to the config, as for `train`.

    Attributes:
        config: The config, with what it left open learned from the training subjects.
        task: The labels, channels, rate and subject split, for `ExerciseModule`.
    """

    def __init__(
        self,
        config: Config | PathLike,
        data: Data | Sequence[Data],
        task: Task | None = None,
        *,
        overrides: Overrides = (),
    ) -> None:
        super().__init__()
        config = load_config(config, overrides)
        # Lightning's users count on a validation loop.
        config = config if task else with_validation(config)
        self._datasets = datasets = open_sources(data, config.datasets)
        self.task = task = task or define_task(config, datasets)
        training = parts(datasets, task.splits, "train")
        self.config = adapt(config, task, training)
        model = config.model
        sampler = model.sampler if isinstance(model, RecogniserSettings) else WindowSampler
        self._sampler = sampler(training, self.config, task)
        self.training, self.validation = self._sampler.windows, self._windows("validation")

    @wraps(__init__, assigned=())  # type: ignore[misc]
    def __new__(cls, config: Config | PathLike | None = None, *arguments: Any, **options: Any) -> Any:
        own: Any = cls
        if cls is ExerciseDataModule and config:
            own = class_of(load_config(config, options.get("overrides", ())).model.kind, "data_module")
        return super().__new__(cls) if own is cls else own(config, *arguments, **options)

    def train_dataloader(self) -> DataLoader[Any]:
        settings = self.config.training
        labelled_s = self.training.class_samples(len(self.task.labels)).sum() / self.task.rate_hz
        model, window_s = self.config.model, settings.window_s
        if model.fitted_samples(self.config, self.task):  # It takes as many steps as it would on tiled windows.
            window_s = model.for_windows(window_s)["training.window_s"]
        one_pass = max(FEWEST_STEPS, round(labelled_s / (settings.batch_size * window_s)))
        return batch_loader(settings.steps_per_epoch or one_pass, self.training_batch)

    def val_dataloader(self) -> DataLoader[Any] | list[DataLoader[Any]]:
        if self.validation is not None:
            return self._as_recorded(self.validation, SCORED_PIECE_S)
        if self.trainer is None or self.trainer.state.fn == "validate":
            raise ImunetError("split: there are no validation subjects. Set split.validation_share, or name them.")
        return []

    def test_dataloader(self) -> DataLoader[Any]:
        return self._as_recorded(self._test_windows(), SCORED_PIECE_S)

    def predict_dataloader(self) -> DataLoader[Any]:
        return self._as_recorded(self._test_windows(), math.inf)

    def training_batch(self, step: int) -> tuple[Tensor, ...]:
        return self._sampler.batch(step_rng(self.config.seed, self.trainer, step))

    def examples(self) -> Tensor:
        """Training windows as recorded, for checking and calibrating an export."""
        length = round(EXAMPLE_S * self.task.rate_hz)
        rng, balanced = np.random.default_rng(0), self.training.sampling_probabilities(1.0)
        return self.training.draw(balanced, length, np.ones(EXAMPLE_WINDOWS), 0.0, rng)[0]

    def _windows(self, role: str) -> Windows | None:
        chosen = parts(self._datasets, self.task.splits, role)
        return self._sampler.windows_type(chosen, self.task) if chosen else None

    def _test_windows(self) -> Windows:
        if (windows := self._windows("test")) is None:
            raise ImunetError("split: there are no test subjects. Leave split.test out, or name them there.")
        return windows

    def _as_recorded(self, windows: Windows, longest_s: float) -> DataLoader[Any]:
        pieces = windows.pieces(longest_s, self.config.model.fitted_samples(self.config, self.task))
        return batch_loader(len(pieces), lambda index: windows.piece(*pieces[index]))
