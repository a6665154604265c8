"""Batches that say whose mounting is known."""

import numpy as np
import torch
from torch import Tensor

from imunet.models.frames.sampler import WindowSampler


class MountingSampler(WindowSampler):
    """A third tensor says which windows are in the wrist's frame."""

    def batch(self, rng: np.random.Generator) -> tuple[Tensor, ...]:
        stated = self.probabilities * self.windows.states_mounting
        is_stated = np.sort(rng.random(self.config.training.batch_size) < stated.sum())
        groups = zip((self.probabilities - stated, stated), np.bincount(is_stated, minlength=2), strict=True)
        drawn = [self.draw(shares / shares.sum(), count, rng) for shares, count in groups if count]
        return *map(torch.cat, zip(*drawn, strict=True)), torch.from_numpy(is_stated)
