"""Drawing labelled windows from recordings."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from imunet.datasets.dataset import UNLABELLED, Dataset
from imunet.recording import Array
from imunet.training.store import SampleStore

VALIDATION_PIECE_S = 600.0


class Windows:
    """The labelled stretches of some recordings, addressed by their rows in a `SampleStore`."""

    def __init__(self, dataset: Dataset, store: SampleStore, labels: Sequence[str], rate_hz: float) -> None:
        self.samples, self.rate_hz = store.samples, rate_hz
        self.spans = sorted(store.spans[name] for name in dataset.recordings)
        stretches: list[tuple[int, ...]] = []
        for name in dataset.recordings:
            first, stop = store.spans[name]
            timeline = dataset.timeline(name)
            starts = np.minimum(first + np.round(timeline.starts_s * rate_hz), stop)
            classes = timeline.classes_at(timeline.starts_s, labels)
            stretches += [(*each, first, stop) for each in zip(starts, [*starts[1:], stop], classes, strict=True)]
        table = np.array(sorted(each for each in stretches if each[1] > each[0]), dtype=np.int64)
        self.starts, self.stops, self.classes, self.firsts, self.ends = table.T

    def class_samples(self, n_classes: int) -> Array:
        known = self.classes != UNLABELLED
        return np.bincount(self.classes[known], (self.stops - self.starts)[known], minlength=n_classes)

    def odds(self, balance: float) -> Array:
        """How likely each stretch is to hold a window's centre."""
        totals = self.class_samples(self.classes.max() + 1).clip(min=1)
        weights = (self.stops - self.starts) * totals[self.classes] ** -balance * (self.classes != UNLABELLED)
        return weights / weights.sum()

    def draw(
        self, odds: Array, length: int, speed: Array, splice: float, rng: np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        """One window per `speed`, `[batch, channel, length]`, and the class of each sample.

        A share `splice` of them jumps to another place part way, which hides the order of the exercises.
        """
        batch = len(speed)
        rows = self._rows(odds, length, speed, rng)
        jump = np.where(rng.random(batch) < splice, rng.integers(length, size=batch), length)
        rows = np.where(np.arange(length) < jump[:, None], rows, self._rows(odds, length, speed, rng))
        below = rows.astype(np.int64)
        before, after = (
            torch.from_numpy(self.samples.take(each, axis=0)) for each in (below, np.ceil(rows).astype(np.int64))
        )
        windows = before.lerp_(after, torch.from_numpy((rows - below).astype(np.float32))[..., None])
        return windows.transpose(1, 2), self._classes_at(below)

    def pieces(self) -> list[tuple[int, int]]:
        """Every recording, in parts of bounded size."""
        longest = round(VALIDATION_PIECE_S * self.rate_hz)
        return [
            (start, min(start + longest, stop)) for first, stop in self.spans for start in range(first, stop, longest)
        ]

    def piece(self, start: int, stop: int) -> tuple[Tensor, Tensor]:
        """Rows as they were recorded, as a batch of one."""
        rows = np.arange(start, stop)[None]
        return torch.from_numpy(self.samples[rows]).transpose(1, 2), self._classes_at(rows)

    def _rows(self, odds: Array, length: int, speed: Array, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(odds), len(speed), p=odds)
        centre = rng.uniform(self.starts[chosen], self.stops[chosen])
        first, last = self.firsts[chosen], self.ends[chosen] - 1
        reach = speed * (length - 1)
        start = np.maximum(first, np.minimum(centre - reach / 2, last - reach))
        offset = (start - first)[:, None] + speed[:, None] * np.arange(length)
        # A recording shorter than the window is played again from its start.
        size = np.maximum(last - first, 1)[:, None]
        wrapped = offset - size * np.floor(offset / (size + 1e-6))
        return np.minimum(first[:, None] + wrapped, last[:, None])

    def _classes_at(self, rows: Array) -> Tensor:
        return torch.from_numpy(self.classes[np.searchsorted(self.starts, rows, side="right") - 1])
