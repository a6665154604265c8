"""Drawing labelled windows from recordings."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from imunet.datasets.dataset import UNLABELLED, Dataset
from imunet.recording import Array
from imunet.runtime.metadata import Task
from imunet.runtime.windows import tile_indices
from imunet.training.store import SampleStore

SCORED_PIECE_S = 600.0
SCORED_WINDOWS = 64

# The first row of each item of a batch, and the offsets from it to take.
Piece = tuple[Array, Array]


class Windows:
    """The labelled stretches of some data sets, addressed by their rows with the `SampleStore`s laid end to end."""

    def __init__(self, datasets: Sequence[Dataset], task: Task) -> None:
        self.rate_hz = task.rate_hz
        self._stores = [
            SampleStore(each, task.channels, task.rate_hz, task.optional_channels, task.usual_mounting)
            for each in datasets
        ]
        self._offsets = np.cumsum([0, *(len(store.samples) for store in self._stores)])
        self.spans: list[tuple[int, int]] = []
        stretches: list[tuple[int, ...]] = []
        for dataset, store, offset in zip(datasets, self._stores, self._offsets.tolist(), strict=False):
            for name in dataset.recordings:
                first, stop = (offset + row for row in store.spans[name])
                timeline = dataset.timeline(name)
                starts = np.minimum(first + np.round(timeline.starts_s * task.rate_hz), stop)
                classes = timeline.classes_at(timeline.starts_s, task.labels)
                about = first, stop, dataset.contents[name].mounting is not None
                stretches += [(*each, *about) for each in zip(starts, [*starts[1:], stop], classes, strict=True)]
                self.spans.append((first, stop))
        self.spans.sort()
        self._has_windows = all(each.has_windows for each in datasets)
        table = np.array(sorted(each for each in stretches if each[1] > each[0]), dtype=np.int64)
        self.starts, self.stops, self.classes, self.firsts, self.ends, self.states_mounting = table.T
        self._weights = np.array([each.weight for each in datasets])[self._store_of(self.starts)]

    def span_of(self, dataset: int, recording: str) -> tuple[int, int]:
        """A recording's first row, and the one after its last."""
        first, stop = self._offsets[dataset] + np.array(self._stores[dataset].spans[recording])
        return int(first), int(stop)

    def class_samples(self, n_classes: int) -> Array:
        known = self.classes != UNLABELLED
        return np.bincount(self.classes[known], (self.stops - self.starts)[known], minlength=n_classes)

    def sampling_probabilities(self, balance: float) -> Array:
        """How likely each stretch is to hold a window's centre."""
        weights = (self.stops - self.starts) * self._weights * (self.classes != UNLABELLED)
        totals = np.bincount(self.classes.clip(min=0), weights).clip(min=1)
        weights = weights * totals[self.classes] ** -balance
        return weights / weights.sum()

    def draw(
        self, probabilities: Array, length: int, speed: Array, splice: float, rng: np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        """One window per `speed`, `[batch, channel, length]`, and the class of each sample.

        A share `splice` of them jumps to another place part way, which hides the order of the exercises.
        """
        return self.at(self.draw_rows(probabilities, length, speed, splice, rng))

    def draw_rows(
        self, probabilities: Array, length: int, speed: Array, splice: float, rng: np.random.Generator
    ) -> Array:
        batch = len(speed)
        rows = self._rows(probabilities, length, speed, rng)
        jump = np.where(rng.random(batch) < splice, rng.integers(length, size=batch), length)
        return np.where(np.arange(length) < jump[:, None], rows, self._rows(probabilities, length, speed, rng))

    def at(self, rows: Array) -> tuple[Tensor, Tensor]:
        """The signal and the classes at fractional rows, `[batch, time]`."""
        below = rows.astype(np.int64)
        before, after = self._take(np.stack([below, np.ceil(rows).astype(np.int64)]))
        windows = before.lerp_(after, torch.from_numpy((rows - below).astype(np.float32))[..., None])
        return windows.transpose(1, 2), self._classes_at(below)

    def pieces(self, longest_s: float = SCORED_PIECE_S, fitted_samples: int | None = None) -> list[Piece]:
        """Every recording, in parts of bounded size. Windows come many at a time, each tiled as by `predict`."""
        if self._has_windows:
            firsts, stops = np.array(self.spans).T
            # Only neighbours are joined, so that predictions come in the windows' order.
            cuts = np.union1d(np.flatnonzero(np.diff(stops - firsts)) + 1, np.arange(0, len(firsts), SCORED_WINDOWS))
            return [
                (firsts[at:end], tile_indices(stops[at] - firsts[at], self.rate_hz, fitted_samples))
                for at, end in pairwise([*cuts, len(firsts)])
            ]
        steps = np.arange(max(stop - first for first, stop in self.spans))
        longest = round(min(longest_s * self.rate_hz, len(steps)))
        return [
            (np.array([start]), steps[: min(longest, stop - start)])
            for first, stop in self.spans
            for start in range(first, stop, longest)
        ]

    def piece(self, firsts: Array, steps: Array) -> tuple[Tensor, ...]:
        """A batch of rows as they were recorded."""
        rows = firsts[:, None] + steps
        return self._take(rows).transpose(1, 2), self._classes_at(rows)

    def _rows(self, probabilities: Array, length: int, speed: Array, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(probabilities), len(speed), p=probabilities)
        centre = rng.uniform(self.starts[chosen], self.stops[chosen])
        first, last = self.firsts[chosen], self.ends[chosen] - 1
        reach = speed * (length - 1)
        start = np.maximum(first, np.minimum(centre - reach / 2, last - reach))
        offset = (start - first)[:, None] + speed[:, None] * np.arange(length)
        # A recording shorter than the window is played again from its start.
        size = np.maximum(last - first, 1)[:, None]
        wrapped = offset - size * np.floor(offset / (size + 1e-6))
        return np.minimum(first[:, None] + wrapped, last[:, None])

    def _store_of(self, rows: Array) -> Array:
        return np.searchsorted(self._offsets, rows, side="right") - 1

    def _take(self, rows: Array) -> Tensor:
        if len(self._stores) == 1:
            return torch.from_numpy(self._stores[0].samples.take(rows, axis=0))
        flat = rows.ravel()
        owners = self._store_of(flat)
        cuts = np.flatnonzero(np.diff(owners)) + 1
        runs = zip(owners[np.r_[0, cuts]], np.split(flat, cuts), strict=True)
        taken = [self._stores[owner].samples.take(run - self._offsets[owner], axis=0) for owner, run in runs]
        return torch.from_numpy(np.concatenate(taken).reshape(*rows.shape, -1))

    def _classes_at(self, rows: Array) -> Tensor:
        return torch.from_numpy(self.classes[np.searchsorted(self.starts, rows, side="right") - 1])
