"""Batches for a distance head, in which sets are done again with other counts, paces and holds."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from imunet.console import log
from imunet.datasets.dataset import UNLABELLED, Dataset
from imunet.errors import ImunetError, listing
from imunet.models.frames.repetitions import MarkedSet, RepetitionWindows
from imunet.models.frames.sampler import WindowSampler
from imunet.recording import Array
from imunet.runtime.metadata import Task
from imunet.training.augment import scale_motion
from imunet.training.config import Config
from imunet.training.pauses import insert_pauses

FEWEST_MARKED_SETS, LEAST_MARKED_SHARE = 3, 0.25
RESPLICED_SHARE = 0.6
# The most by which the logarithm of the pace varies between repetitions, and falls towards the end of a set.
UNEVENNESS, TIRING = 0.15, 0.4
HOLDING_SHARE, LONGEST_HOLD_S, EASING_S = 0.3, 2.0, 0.1
# A model is given the last sample again and again until it has answered for the end of a recording.
HELD_S = 4.0


class RepetitionSampler(WindowSampler):
    """A third tensor has each sample's distance. Resplicing keeps the head from learning the data's usual count."""

    windows_type = RepetitionWindows
    windows: RepetitionWindows

    def __init__(self, training: Sequence[Dataset], config: Config, task: Task) -> None:
        super().__init__(training, config, task)
        _check_marks(self.windows, training)
        self._sets = [
            each for each in self.windows.marked if each.repetitions is not None and len(each.repetitions) > 2
        ]
        labels = [each.label for each in self._sets]
        weights = np.array([each.weight * labels.count(each.label) ** -config.training.balance for each in self._sets])
        self._set_probabilities = weights / weights.sum()

    def batch(self, rng: np.random.Generator) -> tuple[Tensor, ...]:
        settings, size, rate_hz = self.config.augment, self.config.training.batch_size, self.task.rate_hz
        speed = self.augment.speeds(size, rng)
        rows = self.windows.draw_rows(self.probabilities, self.length, speed, settings.splice or 0.0, rng)
        pace, is_held = np.ones(rows.shape, np.float32), np.zeros(rows.shape, bool)
        for row in np.flatnonzero(rng.random(size) < RESPLICED_SHARE * bool(self._sets)):
            chosen = self._sets[rng.choice(len(self._sets), p=self._set_probabilities)]
            played = self._played(chosen, speed[row], rng)
            for whole, part in zip((rows, pace, is_held), played, strict=True):
                whole[row, : len(part)] = part
        (windows, classes), distance = self.windows.at(rows), self.windows.distance_at(rows)
        classes[is_held], distance[is_held] = UNLABELLED, np.nan
        windows = self._at_pace(windows, torch.from_numpy(pace))
        if self.task.has_synthetic_rest:
            insert_pauses(windows, classes, self.task.channels, rate_hz, settings.pauses, rng)
            distance[classes == 0] = 1.0
        return self.augment(windows, speed, rng), classes, distance

    def _played(self, marked: MarkedSet, speed: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Up to a window of the set with what surrounds it: the rows, their pace, and which are past the recording."""
        assert marked.repetitions is not None
        rate_hz, spans = self.task.rate_hz, marked.repetitions.round().astype(int).clip(marked.first, marked.last)
        reps = max(3, round(len(spans) * 2 ** rng.uniform(-1.5, 1)))
        inner = 1 + (rng.integers(len(spans)) + np.arange(reps - 2)) % (len(spans) - 2)
        reach = round(speed * self.length)
        parts = [
            np.arange(max(marked.first, spans[0, 0] - reach), spans[0, 0]),
            *(np.arange(*span) for span in spans[[0, *inner, -1]]),
            np.arange(spans[-1, 1], min(marked.last, spans[-1, 1] + reach) + 1),
        ]
        path, lengths = np.concatenate(parts), np.array([len(each) for each in parts])
        edges = lengths.cumsum()[:-1]

        slowing = rng.normal(0, UNEVENNESS * rng.random(), reps)
        slowing += rng.uniform(-0.5, 1) * TIRING * np.linspace(0, 1, reps) ** 2
        dwell = np.repeat(np.exp(np.r_[0, slowing, 0]), lengths)
        for places in (edges[1:-1], (edges[:-1] + edges[1:]) // 2):
            if rng.random() < HOLDING_SHARE:
                holds_s = LONGEST_HOLD_S * rng.random() ** 2 * rng.random(len(places))
                dwell[places] += rate_hz * holds_s * (rng.random(len(places)) < rng.uniform(0.1, 1.5))
        dwell = gaussian_filter1d(dwell, EASING_S * rate_hz)

        times = (dwell.cumsum() - dwell[0]) / speed
        start = max(0, rng.uniform(times[edges[0]], times[edges[-1]]) - self.length / 2)
        moments = np.arange(start, times[-1] + HELD_S * rate_hz * (path[-1] == marked.last))[: self.length]
        places, is_held = np.interp(moments, times, np.arange(len(path))), moments > times[-1]
        rows = np.minimum(path[places.astype(int)] + places % 1, marked.last)
        return rows, np.where(is_held, 1, 1 / dwell[places.astype(int)]), is_held

    def _at_pace(self, windows: Tensor, pace: Tensor) -> Tensor:
        """Moving k times as fast turns k times as fast, and accelerates k² times as hard."""
        sensors, pace = windows.reshape(len(windows), -1, 3, windows.shape[-1]), pace[:, None, None]
        acc = sensors[:, self.augment.is_acc]
        sensors[:, self.augment.is_acc] = scale_motion(acc, pace**2) if self.task.has_gravity else acc * pace**2
        sensors[:, self.augment.is_gyr] *= pace
        return sensors.reshape(windows.shape)


def _check_marks(windows: RepetitionWindows, training: Sequence[Dataset]) -> None:
    folders, counted, marked = listing(each.folder for each in training), len(windows.counted), len(windows.marked)
    if not counted:
        raise ImunetError(
            f"{folders}: the training subjects have no counted sets, which a distance head learns from. Fill in the "
            "`reps` column of annotations.csv, or train `tcn-causal counter=distance-minima`, which needs none."
        )
    if marked < max(FEWEST_MARKED_SETS, LEAST_MARKED_SHARE * counted):
        raise ImunetError(
            f"{folders}: only {marked} of the training subjects' {counted} counted sets could be divided into "
            "repetitions that are alike. That takes four or more in a set, the right count, and a start and end close "
            "to the movement. Mend those, or give the repetitions' times in repetitions.csv."
        )
    log.info("The repetitions of %d of %d counted sets are marked, for the distance head.", marked, counted)
    if unmarked := sorted({each.label for each in windows.counted} - {each.label for each in windows.marked}):
        log.warning("No set of %s could be divided into repetitions, so their counts will be poor.", listing(unmarked))
