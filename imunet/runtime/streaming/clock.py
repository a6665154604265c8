"""Live samples onto an even grid, by the rules that the readers apply to a file."""

import numpy as np

from imunet.readers.physics.timing import LONGEST_DROPOUT_S, SNAP_STEPS, frozen_runs, unchanged_runs
from imunet.recording import Array

# The grid row at which some samples start, and the samples. No samples means that a gap has begun.
Piece = tuple[int, Array]


class LiveGrid:
    """Interpolates short dropouts, and leaves out longer ones and the repeats of a frozen accelerometer."""

    def __init__(self, rate_hz: float, n_channels: int, acc_columns: list[int]) -> None:
        self.rate_hz, self._acc = rate_hz, acc_columns
        self._longest_step = max(LONGEST_DROPOUT_S * rate_hz, 2.5) + 1e-3
        self._start_s: float | None = None
        # The latest new reading, and its repeats, which wait until it is clear whether the sensor is frozen.
        self._places, self._values = np.empty(0), np.empty((0, n_channels), np.float32)
        self._latest = -np.inf
        self._next_row = 0
        self._is_frozen = False

    def push(self, samples: Array, time_s: Array, is_last: bool = False) -> list[Piece]:
        """Rows with NaN, and rows no later than one before, are dropped."""
        whole = np.isfinite(time_s) & np.isfinite(samples).all(axis=1)
        if self._start_s is None and whole.any():
            self._start_s = float(time_s[whole][0])
        places = (time_s[whole] - (self._start_s or 0.0)) * self.rate_hz
        places = np.where(np.abs(places - np.round(places)) < SNAP_STEPS, np.round(places), places)
        newest = np.maximum.accumulate(np.r_[self._latest, places])
        self._latest, is_later = newest[-1], places > newest[:-1]
        places = np.r_[self._places, places[is_later]]
        values = np.concatenate([self._values, samples[whole][is_later]])
        return self._lay_out(places, values, is_last) if len(places) else []

    def _lay_out(self, places: Array, values: Array, is_last: bool) -> list[Piece]:
        acc = values[:, self._acc]
        last_new = unchanged_runs(acc)[0][-1]
        is_real = np.ones(len(places), bool)
        was_frozen, self._is_frozen = self._is_frozen, False
        for start, stop in zip(*frozen_runs(places / self.rate_hz, acc), strict=True):
            is_real[start + 1 : stop] = False
            self._is_frozen = stop == len(places)
        # Of a frozen run, the first rows and the latest are enough to know it again.
        waiting = np.arange(last_new, len(places))
        waiting = np.unique(np.r_[waiting[:5], waiting[-1]]) if self._is_frozen else waiting
        self._places, self._values = places[waiting], values[waiting]
        if not is_last:
            is_real[last_new + 1 :] = False
        places, values = places[is_real], values[is_real]
        pieces: list[Piece] = []
        for number, rows in enumerate(
            np.split(np.arange(len(places)), np.flatnonzero(np.diff(places) > self._longest_step) + 1)
        ):
            if number:
                self._next_row = round(places[rows[0]])
                pieces.append((self._next_row, values[:0]))
            grid = np.arange(self._next_row, np.floor(places[rows[-1]]) + 1)
            if len(grid):
                columns = [np.interp(grid, places[rows], column) for column in values[rows].T]
                pieces.append((self._next_row, np.column_stack(columns).astype(np.float32)))
                self._next_row += len(grid)
        return [*pieces, (self._next_row, values[:0])] if self._is_frozen and not was_frozen else pieces
