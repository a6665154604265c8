"""The Lightning data module for the counting head."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor
from torch.utils.data import DataLoader

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ, head_input
from imunet.datasets.dataset import Dataset
from imunet.datasets.sources import Data, open_sources
from imunet.errors import ImunetError, listing
from imunet.files import PathLike
from imunet.models.counter.module import Batch
from imunet.models.splicing.clips import Clip
from imunet.models.splicing.library import SHORTEST_PIECE, build_library
from imunet.models.splicing.recipes import COUNTING
from imunet.models.splicing.scenes import Scenes
from imunet.recording import Array
from imunet.training.batches import batch_loader, step_rng
from imunet.training.config import Config, Overrides, load_config, with_validation
from imunet.training.job import CountingTask
from imunet.training.store import MappedList
from imunet.training.task import parts, split_each

EXAMPLE_S = 20
STEPS_PER_EPOCH = 1000
GOES_ON = 0.6


class CounterData(pl.LightningDataModule):
    """Spliced sets of the training subjects, and the validation subjects' sets as recorded."""

    recipe, fine_tuning_recipe, frame_samples, late_frames = COUNTING, COUNTING, FRAME_SAMPLES, 0

    def __init__(
        self,
        config: Config | PathLike,
        data: Data | Sequence[Data],
        task: CountingTask | None = None,
        *,
        overrides: Overrides = (),
    ) -> None:
        super().__init__()
        config = load_config(config, overrides)
        self.config = config = config if task else with_validation(config)
        datasets = open_sources(data, config.datasets)
        self.task = task = task or CountingTask(splits=tuple(split_each(config, datasets)))
        library = build_library(parts(datasets, task.splits, "train"), for_finder=self.recipe.learns_everyday)
        if not any(each.reps >= 2 for each in library.sets):
            raise ImunetError(
                f"{listing(each.folder for each in datasets)}: the training subjects have no set of two or more "
                "repetitions. Fill in the `reps` column of annotations.csv."
            )
        self.scenes = Scenes(library, self.fine_tuning_recipe if task.earlier_splits else self.recipe)
        self.validation = MappedList(_counted(parts(datasets, task.splits, "validation")))

    def train_dataloader(self) -> DataLoader[Any]:
        return batch_loader(self.config.training.steps_per_epoch or STEPS_PER_EPOCH, self.training_batch)

    def val_dataloader(self) -> DataLoader[Any] | list[DataLoader[Any]]:
        return batch_loader(len(self.validation), self.validation_batch) if self.validation else []

    def validation_batch(self, index: int) -> tuple[Tensor, Tensor]:
        signal, reps = self.validation[index]
        return torch.tensor(signal)[None], torch.tensor([reps])

    def training_batch(self, step: int) -> Batch:
        rng, settings = step_rng(self.config.seed, self.trainer, step), self.config.training
        lengths_s = self.scenes.recipe.lengths_s
        weights = np.array(list(lengths_s.values()))
        length_s = rng.choice(list(lengths_s), p=weights / weights.sum())
        # Short examples come in larger batches, so that every step costs about the same.
        return self._batch(rng, length_s, max(1, round(settings.batch_size * (settings.window_s / length_s) ** 0.7)))

    def examples(self) -> Tensor:
        """Scenes for checking an export."""
        return self._batch(np.random.default_rng(0), EXAMPLE_S, 4)[0]

    def _batch(self, rng: np.random.Generator, length_s: float, size: int) -> Batch:
        """The signals are `[batch, 1, 6, time]`. The finder's go on past their labels, for as long as it is late."""
        frame = self.frame_samples
        length, late = round(length_s * HEAD_RATE_HZ / frame) * frame, self.late_frames * frame
        clips, signals = zip(*(self._example(rng, length, late) for _ in range(size)), strict=True)
        columns = (
            [signal.T[None] for signal in signals],
            [clip.period / HEAD_RATE_HZ for clip in clips],
            [clip.reps for clip in clips],
            [clip.is_exercise for clip in clips],
        )
        signal, period_s, reps, is_exercise = (torch.from_numpy(np.array(each, np.float32)) for each in columns)
        return signal, period_s, reps, is_exercise

    def _example(self, rng: np.random.Generator, length: int, late: int) -> tuple[Clip, Array]:
        """Either the scene goes on, or the recording ends and its last sample is held."""
        if late and rng.random() < GOES_ON:
            clip = self.scenes.draw(rng, length + late)
            if not np.isnan(clip.period[length:]).any():
                labelled = clip.cut(length)
                reps = clip.reps - clip.reversed().cut(late).reps
                return replace(labelled, reps=reps), clip.samples
        clip = self.scenes.draw(rng, length)
        return clip, np.pad(clip.samples, [(0, late), (0, 0)], "edge")


def _counted(datasets: Sequence[Dataset]) -> Iterator[tuple[Array, float]]:
    for dataset in datasets:
        for name in dataset.recordings:
            sets, recording = dataset.sets(name).query("reps >= 2"), dataset.read(name)
            for start_s, end_s, reps in sets[["start_s", "end_s", "reps"]].itertuples(index=False):
                if (signal := head_input(recording.cut(start_s, end_s))).shape[-1] >= SHORTEST_PIECE:
                    yield signal, reps
