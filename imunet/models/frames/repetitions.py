"""What a distance head learns from: where each repetition lies, and a distance that dips once in each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from imunet.console import progress
from imunet.datasets.dataset import Dataset
from imunet.datasets.repetitions import read_repetitions
from imunet.models.splicing.alignment import divide_into_repetitions
from imunet.recording import Array, sensors_of
from imunet.results import REST
from imunet.runtime.metadata import Task
from imunet.training.windows import Windows


class MarkedSet(NamedTuple):
    """In rows of the `Windows`.

    Attributes:
        repetitions: `[repetition, start or end]`, or None if they are not known.
        first, last: Those of its recording.
    """

    label: str
    start: int
    stop: int
    repetitions: Array | None
    first: int
    last: int
    weight: float


class RepetitionWindows(Windows):
    """Repetitions come from `repetitions.csv`, or are model-labelled by aligning each set with its count."""

    def __init__(self, datasets: Sequence[Dataset], task: Task) -> None:
        super().__init__(datasets, task)
        self._task = task
        self.counted = [each for number, dataset in enumerate(datasets) for each in self._counted(number, dataset)]
        self.marked = sorted((each for each in self.counted if each.repetitions is not None), key=lambda it: it.start)
        nothing = [[-2.0, -1.0]]
        self._sets = np.array(nothing + [[each.start, each.stop] for each in self.marked])
        self._repetitions = np.concatenate([nothing, *(each.repetitions for each in self.marked)])

    def distance_at(self, rows: Array) -> Tensor:
        """1 between repetitions and in rest, a raised cosine down to 0 within each, and NaN where that is not known."""
        start, end = np.moveaxis(self._repetitions[np.searchsorted(self._repetitions[:, 0], rows, "right") - 1], -1, 0)
        distance = (1 + np.cos(2 * np.pi * np.minimum((rows - start) / (end - start), 1))) / 2
        is_known = rows < self._sets[np.searchsorted(self._sets[:, 0], rows, "right") - 1, 1]
        if REST in self._task.labels:
            is_known |= self._classes_at(rows).numpy() == self._task.labels.index(REST)
        return torch.from_numpy(np.where(is_known, distance, np.nan).astype(np.float32))

    def piece(self, firsts: Array, steps: Array) -> tuple[Tensor, ...]:
        return *super().piece(firsts, steps), self.distance_at(firsts[:, None] + steps)

    def _counted(self, number: int, dataset: Dataset) -> Iterator[MarkedSet]:
        stated = read_repetitions(dataset)
        for name in progress(dataset.recordings, f"Dividing {dataset.name} into repetitions"):
            (first, stop), sets = self.span_of(number, name), dataset.sets(name)
            given = first + self.rate_hz * stated.get(name, np.empty((0, 2)))
            for label, start_s, end_s, reps in sets[["label", "start_s", "end_s", "reps"]].itertuples(index=False):
                start, end = (min(first + round(each * self.rate_hz), stop) for each in (start_s, end_s))
                own = given[(start <= given.mean(axis=1)) & (given.mean(axis=1) < end)]
                if label != REST and reps != 1 and (len(own) or reps >= 0):
                    repetitions = own if len(own) or reps == 0 else self._aligned(start, end, int(reps))
                    yield MarkedSet(label, start, end, repetitions, first, stop - 1, dataset.weight)

    def _aligned(self, start: int, stop: int, reps: int) -> Array | None:
        """By the accelerometer that moves most, which is surely part of the exercise."""
        sensors = self._take(np.arange(start, stop)).numpy().reshape(stop - start, -1, 3)
        is_acc = np.array([kind == "acc" for _, kind in sensors_of(self._task.channels)])
        edges = divide_into_repetitions(sensors[:, (sensors.var(axis=0).sum(axis=1) * is_acc).argmax()], reps)
        return None if edges is None else start + np.c_[edges[:-1], edges[1:]]
