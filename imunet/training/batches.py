"""Loaders whose items are whole batches."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader
from torch.utils.data import Dataset as TorchDataset


class _Batches(TorchDataset[Any]):
    def __init__(self, count: int, make: Callable[[int], Any]) -> None:
        self.count, self.make = count, make

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> Any:
        return self.make(index)


def batch_loader(count: int, make: Callable[[int], Any]) -> DataLoader[Any]:
    # A batch is made in a few vectorised calls, so worker processes would only take cores from the network.
    # Without a generator of its own, a loader would draw from the one that dropout uses.
    return DataLoader(_Batches(count, make), batch_size=None, generator=torch.Generator())


def step_rng(seed: int, trainer: pl.Trainer | None, step: int) -> np.random.Generator:
    """A generator of its own for each step of each process, so that a resumed run draws what it would have."""
    epoch, rank = (trainer.current_epoch, trainer.global_rank) if trainer else (0, 0)
    return np.random.default_rng([seed, epoch, rank, step])
