"""The clock for several IMUs, any of which may drop out and come back, by the rule of `readers.physics.dropouts`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from imunet.compiler.arrays import latest, ramp
from imunet.compiler.state import Flag, Floats, Number, State, when
from imunet.compiler.tensors import DOUBLE, FLOAT, concat, is_static, where
from imunet.live.clock import Clock, ClockParams, largest_readings, leading
from imunet.readers.physics.dropouts import feels_gravity, is_frozen, is_recent
from imunet.recording import Array, is_at, positions_of

# Ages are float32, and are compared with places that may be whole numbers.
ROUNDING = 1e-3


class ImuState(State):
    """For each IMU, how many places ago it last read and last read anything new, and its `repeats` since."""

    silent: Floats
    stale: Floats
    repeats: Floats
    is_lost: Floats


class LosingClock(Clock):
    """An IMU that is missing keeps its last values. The grid has a further column for each, which is 1 if it is lost.

    Rows are not ready while an IMU that is not yet lost has nothing new. Once it has, or is lost, they are mended.

    Args:
        is_needed: Which IMUs the model takes. It stops without any one or, if it `can_lose_imus`, without all.
    """

    def __init__(self, params: ClockParams, is_needed: Array, can_lose_imus: bool) -> None:
        positions = positions_of(params.channels[column] for column in params.acc)
        super().__init__(replace(params, channels=[*params.channels, *positions]))
        self._channels, self._count = params.channels, len(positions)
        self._needed, self._can_lose_imus = np.flatnonzero(is_needed).tolist(), can_lose_imus
        self._columns = np.array([is_at(params.channels, each) for each in positions], np.float32)
        self._imus = ImuState(**dict.fromkeys(ImuState.__annotations__, (self._count,)))
        self.states.append(self._imus)

    def append_if_even(self, rows: Floats) -> Flag:
        return np.False_

    def admit(self, rows: Floats) -> Number:
        state, imus, (steps_s, given) = self.state, self._imus, rows.split([1, len(self._channels)], axis=1)
        is_timed, steps_s, raw, places, steps = self._placed(steps_s)
        is_within = abs(given) < largest_readings(self._channels)
        reads = ((~is_within).astype(FLOAT) @ self._columns.T < 0.5) & is_timed[:, None]
        reads = reads & self._is_any_acc(given) if self.params.has_gravity else reads
        held = state.last_sample[:, : len(self._channels)]
        samples = where(reads.astype(FLOAT) @ self._columns > 0, given, held)
        is_new = self._is_any_acc(samples - concat(held, samples)[:-1])

        # The first row settles which IMUs have been lost up to it, from how long before the last place, and still are.
        elapsed = places - state.last_place + ~state.has_begun
        first_reads, is_soon = reads[0], is_recent(imus.stale + elapsed[:, None], state.rate_hz)
        freezes = first_reads & ~is_new[0] & is_frozen(imus.repeats + 1, is_soon[0])
        was_lost = (imus.is_lost > 0) | freezes | (imus.silent + elapsed[:1] + ~first_reads > self._longest_dropout)
        is_lost, ages = freezes | (was_lost & ~first_reads), where(freezes, imus.stale, imus.silent)
        is_next = is_timed[:1] & (elapsed[:1] > 0)
        counts = is_next & first_reads.any()
        closes = counts & state.is_running & self._stops(was_lost)
        is_steady = where(is_lost, ~is_new & (reads == first_reads), reads & first_reads & is_soon).all(axis=1)
        taken = ~closes * leading(is_steady & (steps > 0) & (steps <= self._longest_dropout) & counts)

        def mend() -> None:
            # Before its first reading, an IMU has no value to interpolate from.
            ago, span = self._places_ago(), (imus.silent + elapsed[:1]).astype(FLOAT)
            shares = where(self._is_any_acc(held), (imus.silent - ago) / span, 1) * (first_reads & ~was_lost)
            is_open, both = ago < ages - ROUNDING, concat(state.rows, state.last_sample)
            values, flags = both.split([len(self._channels), self._count], axis=1)
            values = values + ((is_open * shares) @ self._columns) * (samples[:1] - held)
            both = concat(values, where(is_open & was_lost, 1, flags), axis=1)
            state.rows, state.last_sample = both.split([self.params.kept_rows, 1])

        def close() -> None:
            own = (was_lost * ages)[self._needed]
            state.ready = np.maximum(self._ready_but_for(-(-own).max() if self._can_lose_imus else own.max()), 1)

        with self._passing_on():
            self._report(is_lost, ages, is_next)
            when(counts & state.is_running & (ages > 0).any() | closes, mend)
            when(closes, close)
            when(counts & ~closes, lambda: self._take_each(places, samples, reads, is_new, is_lost, taken))
        state.raw_place, state.is_closing = concat(state.raw_place, raw)[taken], closes
        is_finite = abs(given[0]) < math.inf
        state.has_begun = state.has_begun | (is_timed[:1] & is_finite.any())
        is_absurd = (is_finite & ~is_within[0]).any() | (is_finite.all() & ~first_reads.any())
        self.faults.bad_samples = self.faults.bad_samples + (is_absurd & ~closes)
        self._follow_restart(-steps[:1], steps_s[:1] * state.rate_hz)
        return taken

    def close(self) -> None:
        with self._passing_on():
            super().close()

    def _is_any_acc(self, samples: Floats) -> Flag:
        """`[row, imu]`: whether its acceleration is anything but zeros."""
        return feels_gravity(samples[:, self.params.acc].reshape(-1, 3)).reshape(-1, self._count)

    def _stops(self, is_lost: Flag) -> Flag:
        return is_lost[self._needed].all() if self._can_lose_imus else is_lost[self._needed].any()

    def _places_ago(self) -> Floats:
        """A column for the kept rows and then the last sample."""
        state, kept = self.state, self.params.kept_rows
        return concat((state.last_place - state.origin - state.filled + kept).astype(FLOAT) - ramp(kept), 0)[:, None]

    def _ready_but_for(self, age: Floats) -> Number:
        state = self.state
        return np.trunc(state.last_place - age - state.origin + 1 + ROUNDING).clip(state.ready, state.filled)

    def _take_each(
        self, places: Number, samples: Floats, reads: Flag, is_new: Flag, is_lost: Flag, taken: Number
    ) -> None:
        state, imus = self.state, self._imus
        if not is_static():
            places, samples, reads, is_new = places[:taken], samples[:taken], reads[:taken], is_new[:taken]
        samples = concat(samples, is_lost + 0 * reads.astype(FLOAT), axis=1)
        state.ready = state.is_running * state.ready
        when(~self._stops(is_lost), lambda: self._lay_out(places, samples, taken))
        ago = (places[-1:] - places).astype(FLOAT)[:, None]
        elapsed = (places[-1:] - state.last_place + ~state.has_begun).astype(FLOAT)
        imus.silent = -(-where(reads, ago, imus.silent + elapsed)).max(axis=0)
        imus.stale = -(-where(is_new, ago, imus.stale + elapsed)).max(axis=0)
        imus.repeats = ~is_new.any(axis=0) * imus.repeats + (reads & (ago < imus.stale)).sum(axis=0)
        imus.is_lost, state.last_place, state.last_sample = is_lost, places[-1:], samples[-1:]
        state.ready = state.is_running * self._ready_but_for((~is_lost * imus.stale).max())

    def _report(self, is_lost: Flag, ages: Floats, is_next: Flag) -> None:
        bits = where(is_next, (is_lost.astype(DOUBLE) * 2.0 ** np.arange(self._count)).sum(), self.faults.lost_imus)
        since_s = np.maximum(self.state.last_place - ages + 1, 0) / self.state.rate_hz
        when(bits != self.faults.lost_imus, lambda: self.losses.append(where(is_lost, since_s, -1).reshape(1, -1)))
        self.faults.lost_imus = bits

    def _extend(self, fresh: Floats, count: Number) -> None:
        self.state.rows = latest(self.state.rows, fresh, count, self.params.kept_rows, self.params.most_filled)

    @contextmanager
    def _passing_on(self) -> Iterator[None]:
        """Rows go to `gridded` only as they become ready, since until then they may be mended."""
        state, before = self.state, self.state.is_running * self.state.ready
        yield
        if not is_static():
            first = self.params.kept_rows - state.filled
            self.gridded.append(state.rows[first + before : first + state.is_running * state.ready])
