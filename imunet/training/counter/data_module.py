"""The Lightning data module for counting."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor
from torch.utils.data import DataLoader

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ, head_input
from imunet.datasets.dataset import Dataset
from imunet.datasets.splits import Split
from imunet.errors import ImunetError, listing
from imunet.training.batches import batch_loader, step_rng
from imunet.training.config import Config
from imunet.training.counter.library import SHORTEST_PIECE, build_library
from imunet.training.counter.scenes import Scenes

# Every example of a batch has one of these lengths, drawn with these odds.
LENGTHS_S = {6: 1, 10: 2, 14: 3, 20: 4, 28: 5, 36: 5, 48: 4, 64: 3, 88: 2, 120: 1}
EXAMPLE_S = 20
STEPS_PER_EPOCH = 1000


def scene_batch(scenes: Scenes, rng: np.random.Generator, length_s: float, size: int) -> tuple[Tensor, Tensor, Tensor]:
    """Signals `[batch, 1, 6, time]`, each sample's period in seconds, and the counts."""
    length = round(length_s * HEAD_RATE_HZ / FRAME_SAMPLES) * FRAME_SAMPLES
    clips = [scenes.draw(rng, length) for _ in range(size)]
    signal = np.stack([clip.samples.T[None] for clip in clips])
    period_s = np.stack([clip.period for clip in clips]) / HEAD_RATE_HZ
    reps = np.array([clip.reps for clip in clips])
    return torch.tensor(signal).float(), torch.tensor(period_s).float(), torch.tensor(reps).float()


class CounterDataModule(pl.LightningDataModule):
    """Spliced sets of the training subjects, and the validation subjects' sets as recorded."""

    def __init__(self, config: Config, datasets: Sequence[Dataset], splits: Sequence[Split]) -> None:
        super().__init__()
        self.config = config
        pairs = list(zip(datasets, splits, strict=True))
        library = build_library(dataset.subset(split.train) for dataset, split in pairs)
        if not library.sets:
            raise ImunetError(
                f"{listing(each.folder for each in datasets)}: the training subjects have no set of two or more "
                "repetitions. Fill in the `reps` column of annotations.csv."
            )
        self.scenes = Scenes(library)
        self.validation = [each for dataset, split in pairs for each in _counted(dataset.subset(split.validation))]

    def train_dataloader(self) -> DataLoader[Any]:
        return batch_loader(self.config.training.steps_per_epoch or STEPS_PER_EPOCH, self.training_batch)

    def val_dataloader(self) -> DataLoader[Any] | list[DataLoader[Any]]:
        return batch_loader(len(self.validation), self.validation.__getitem__) if self.validation else []

    def training_batch(self, step: int) -> tuple[Tensor, Tensor, Tensor]:
        rng, settings = step_rng(self.config.seed, self.trainer, step), self.config.training
        odds = np.array(list(LENGTHS_S.values()))
        length_s = rng.choice(list(LENGTHS_S), p=odds / odds.sum())
        # Short examples come in larger batches, so that every step costs about the same.
        size = max(1, round(settings.batch_size * (settings.window_s / length_s) ** 0.7))
        return scene_batch(self.scenes, rng, length_s, size)

    def examples(self) -> Tensor:
        return scene_batch(self.scenes, np.random.default_rng(0), EXAMPLE_S, 4)[0]


def _counted(dataset: Dataset) -> list[tuple[Tensor, Tensor]]:
    items = []
    for name in dataset.recordings:
        sets = dataset.sets(name).query("reps >= 2")
        recording = dataset.read(name)
        for start_s, end_s, reps in sets[["start_s", "end_s", "reps"]].itertuples(index=False):
            if (signal := head_input(recording.cut(start_s, end_s))).shape[-1] >= SHORTEST_PIECE:
                items.append((torch.tensor(signal)[None], torch.tensor([reps])))
    return items
