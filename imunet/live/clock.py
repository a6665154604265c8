"""Samples with uneven times onto an even grid, by the rules that the readers apply to a file.

A `place` is a time in steps of that grid. A stretch is a part of the stream without a gap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from imunet.compiler.arrays import l1_norm, largest, latest, span
from imunet.compiler.state import Flag, Floats, Number, State, when
from imunet.compiler.storage import Table
from imunet.compiler.tensors import DOUBLE, FLOAT, INT, concat, is_static, op, where
from imunet.readers.physics.dropouts import FROZEN_S, feels_gravity, is_frozen, is_recent
from imunet.readers.physics.sensors import ABSURD
from imunet.readers.physics.timing import LONGEST_DROPOUT_S, SNAP_STEPS
from imunet.recording import GRAVITY_MS2, sensor_of

# Unless it is given, the rate is measured over this many samples.
RATE_SAMPLES = 64
# A reading beyond these is a fault. Even one of 200 g throws the finder off for many seconds.
LARGEST_READING = ABSURD | {"acc": 50 * GRAVITY_MS2}
# So is a time stamp that is further from the one before.
LONGEST_STEP_S = 1e6


def measure_rate(steps_s: Floats) -> Number:
    """From `RATE_SAMPLES` times since the sample before. The first, and any that span lost samples, do not count."""
    steps_s = steps_s[1:].astype(DOUBLE)
    is_step = (steps_s > 0) & (steps_s < math.inf)
    steps_s = where(is_step, steps_s, 0)
    median_s = largest(steps_s, RATE_SAMPLES - 1)[(is_step.sum() - 1) / 2]
    is_usual = is_step & (steps_s < 1.6 * median_s)
    rate_hz = is_usual.sum() / np.maximum((is_usual * steps_s).sum(), 1e-9)
    return np.maximum(np.rint(100 * rate_hz) / 100, 1)


def leading(is_plain: Flag) -> Number:
    """How many rows come before the first that is not plain. The very first always counts."""
    return np.maximum(((~is_plain).astype(FLOAT).cumsum() < 1).sum(), 1)


def largest_readings(channels: Sequence[str]) -> Floats:
    return np.array([LARGEST_READING[own[1]] if own else math.inf for own in map(sensor_of, channels)])


class Grid(NamedTuple):
    """The stretch so far. It starts at place `origin` and has `filled` rows, of which `ready` may be read.

    Attributes:
        rows: The latest `kept_rows` of them.
        is_closing: Whether no more will come.
    """

    rate_hz: Number
    origin: Number
    filled: Number
    ready: Number
    is_running: Flag
    is_closing: Flag
    rows: Floats
    kept_rows: int

    def read(self, numbers: Number) -> Floats:
        """Before the first row and after the last, those are held."""
        held = op("Clip", numbers, 0, (self.ready - 1).astype(numbers.dtype).reshape())
        return self.rows[held + (self.kept_rows - self.filled).astype(numbers.dtype)]


@dataclass(frozen=True)
class ClockParams:
    """
    Attributes:
        acc: The columns of each accelerometer. One that `has_gravity` never reads only zeros.
        fastest_hz: A faster device gets a grid at a whole fraction of its rate.
        looks_back_s: How far before the ready rows the grid is read.
    """

    channels: Sequence[str]
    acc: list[int]
    has_gravity: bool
    fastest_hz: float
    looks_back_s: float

    @property
    def width(self) -> int:
        return len(self.channels)

    @property
    def kept_rows(self) -> int:
        return math.ceil((self.looks_back_s + FROZEN_S + LONGEST_DROPOUT_S) * self.fastest_hz) + 6

    @property
    def most_filled(self) -> int:
        """The rows that one sample can add, after a dropout."""
        return math.ceil(LONGEST_DROPOUT_S * self.fastest_hz) + 2


class ClockState(State):
    """`Grid` explains most. The `repeats` of the reading at `new_place` are not ready: the sensor may be frozen.

    Attributes:
        before_gap: The last place before the stretch.
        late: For how many places the rows have been stamped earlier than one that came before them.
    """

    rate_hz: Number
    raw_place: Number
    last_place: Number
    new_place: Number
    origin: Number
    filled: Number
    ready: Number
    repeats: Number
    before_gap: Number
    late: Number
    has_begun: Flag
    is_running: Flag
    is_closing: Flag
    is_frozen: Flag
    last_sample: Floats
    rows: Floats


class Faults(State):
    """How many samples held what no sensor reads, how often the clock was set back, and a bit for each lost IMU."""

    bad_samples: Number
    clock_restarts: Number
    lost_imus: Number


class Clock:
    """Interpolates short dropouts, and closes the stretch at a longer one or when the accelerometer freezes.

    Attributes:
        gridded: Every row that is laid on the grid.
        losses: Of several IMUs, a row whenever one is lost or back: the time since which each is lost, or -1.
    """

    def __init__(self, params: ClockParams) -> None:
        self.params, self.faults, self.gridded = params, Faults(), Table(params.width)
        self.state = ClockState(last_sample=(1, params.width), rows=(params.kept_rows, params.width))
        self.states, self.losses = [self.faults, self.state], Table(len(params.acc) // 3, DOUBLE)

    @property
    def grid(self) -> Grid:
        state = self.state
        flags = state.is_running, state.is_closing
        return Grid(state.rate_hz, state.origin, state.filled, state.ready, *flags, state.rows, self.params.kept_rows)

    @property
    def has_begun(self) -> Flag:
        return self.state.has_begun

    def set_rate(self, rate_hz: Number) -> None:
        self.state.rate_hz = rate_hz / (np.trunc(rate_hz / self.params.fastest_hz - 1e-6) + 1)

    def append_if_even(self, rows: Floats) -> Flag:
        """Rows that fall on the grid's next places, and end with a new reading, are all taken just as they are."""
        state, (steps_s, samples) = self.state, rows.split([1, self.params.width], axis=1)
        count, place = rows.length(), state.origin + state.filled - 1
        drift = concat(state.raw_place - place, steps_s.reshape(-1) * state.rate_hz - 1).cumsum()
        # Twice, so that there are two readings to compare even without rows.
        values = concat(state.last_sample, state.last_sample, samples)
        last_place, last_sample = place + count, values[[-1]]
        are_good = concat(abs(drift) < SNAP_STEPS, self._are_plausible(values), state.is_running)
        is_new = l1_norm(self._acc_of(last_sample - values[[-2]])) > 0
        is_even = are_good.all() & is_new & self._is_soon(last_place)

        def append() -> None:
            self._extend(samples, count)
            state.repeats, state.late, state.last_sample = 0, 0, last_sample
            state.raw_place, state.last_place, state.new_place = last_place + drift[[-1]], last_place, last_place
            state.filled = state.ready = state.filled + count

        when(is_even, append)
        return is_even

    def admit(self, rows: Floats) -> Number:
        """Deal with the first row, and with as many after it as need no decision. Gives how many that was.

        A row that closes the stretch is not taken. It must be offered again once the stretch is finished.
        """
        state, (steps_s, samples) = self.state, rows.split([1, self.params.width], axis=1)
        is_timed, steps_s, raw, places, steps = self._placed(steps_s)
        is_finite, is_whole = l1_norm(rows[:1]) < math.inf, self._are_plausible(samples) & is_timed
        acc = self._acc_of(concat(state.last_sample, samples))
        is_new = abs(acc[1:] - acc[:-1]).sum(axis=1) > 0
        is_near = steps <= self._longest_dropout
        is_soon, is_repeat = self._is_soon(places), ~is_new[:1]

        counts = is_whole[:1] & ((steps[:1] > 0) | ~state.has_begun) & ~(is_repeat & state.is_frozen)
        freezes = is_repeat & is_frozen(state.repeats + 1, is_soon[:1])
        closes = counts & state.is_running & (freezes | ~is_near[:1])
        is_plain = is_whole & (steps > 0) & is_near & is_soon & counts & state.is_running
        taken = ~closes * leading(is_plain)
        state.raw_place = concat(state.raw_place, raw)[taken]
        state.is_closing = closes
        state.is_frozen = where(counts, closes & freezes, state.is_frozen)
        state.ready = where(closes & ~freezes, state.filled, state.ready)
        when(counts & ~closes, lambda: self._take(places, samples, is_new | ~state.is_running, taken))
        state.has_begun = state.has_begun | is_finite
        self.faults.bad_samples = self.faults.bad_samples + (is_finite & ~is_whole[:1])
        self._follow_restart(-steps[:1], steps_s[:1] * state.rate_hz)
        return taken

    def close(self) -> None:
        self.state.is_closing, self.state.ready = self.state.is_running, self.state.filled

    def stop_if(self, is_finished: Flag) -> None:
        """A closing stretch runs on until all of it has been reported."""
        self.state.is_running, self.state.is_closing = ~is_finished, self.state.is_closing & ~is_finished

    @property
    def _longest_dropout(self) -> Number:
        return np.maximum(LONGEST_DROPOUT_S * self.state.rate_hz + 1.5, 2.5 + 1e-3)

    @property
    def _trusted_place(self) -> Number:
        """The last place, unless a single row has jumped there."""
        return where(self.state.filled > 1, self.state.last_place, self.state.before_gap + 1)

    def _placed(self, steps_s: Floats) -> tuple[Flag, Number, Number, Number, Number]:
        """Whether each row's step can be trusted; that step; its place, raw and snapped; and the places it moves on."""
        state, steps_s = self.state, steps_s.reshape(-1).astype(DOUBLE)
        steps_s = where(is_timed := abs(steps_s) < LONGEST_STEP_S, steps_s, 0)
        raw = state.raw_place + (steps_s.cumsum() - steps_s[:1] * ~state.has_begun) * state.rate_hz
        places = where(abs(raw - np.rint(raw)) < SNAP_STEPS, np.rint(raw), raw)
        return is_timed, steps_s, raw, places, places - concat(state.last_place, places)[:-1]

    def _acc_of(self, samples: Floats) -> Floats:
        return samples if len(self.params.acc) == self.params.width else samples[:, self.params.acc]

    def _are_plausible(self, samples: Floats) -> Flag:
        is_plausible = (abs(samples) < largest_readings(self.params.channels)).all(axis=1)
        return is_plausible & feels_gravity(self._acc_of(samples)) if self.params.has_gravity else is_plausible

    def _follow_restart(self, behind: Number, step: Number) -> None:
        """Late rows are dropped. If they stay far behind, the clock was set back, or the stamp before them was wrong.

        Time then goes on from the last trusted place, and the rows that were dropped make a gap.
        """
        state, longest = self.state, self._longest_dropout
        state.late = (behind > longest) * (state.late + where((step >= 0) & (step < longest), step, 1))
        restarts, trusted = state.late > longest, self._trusted_place
        state.raw_place = where(restarts, trusted + state.late, state.raw_place)
        state.last_place = where(restarts, trusted, state.last_place)
        self.faults.clock_restarts = self.faults.clock_restarts + restarts

    def _is_soon(self, places: Number) -> Flag:
        """Whether they come too soon after the last new reading for the sensor to be called frozen."""
        return is_recent(places - self.state.new_place, self.state.rate_hz)

    def _extend(self, fresh: Floats, count: Number) -> None:
        self.state.rows = latest(self.state.rows, fresh, count, self.params.kept_rows, self.params.most_filled)
        self.gridded.append(fresh)

    def _take(self, places: Number, samples: Floats, is_new: Flag, taken: Number) -> None:
        state = self.state
        if not is_static():
            places, samples, is_new = places[:taken], samples[:taken], is_new[:taken]
        self._lay_out(places, samples, taken)
        state.new_place = where(is_new, places, state.new_place).max()
        state.repeats = ~is_new.any() * state.repeats + (places > state.new_place).sum()
        state.ready = np.trunc(state.new_place - state.origin + 1)
        state.last_place, state.last_sample = places[-1:], samples[-1:]

    def _lay_out(self, places: Number, samples: Floats, taken: Number) -> None:
        state, is_running = self.state, self.state.is_running
        state.before_gap = where(is_running, state.before_gap, self._trusted_place)
        state.origin = where(is_running, state.origin, np.rint(places[:1]))
        first = is_running * state.filled
        known = concat(where(is_running, state.last_place, places[:1] - 1), places) - state.origin
        values = concat(where(is_running, state.last_sample, samples[:1]), samples)
        state.filled = np.trunc(known[-1:] + 1)
        rows = first + span(state.filled - first, self.params.most_filled)
        before = np.minimum((rows[:, None] > known[1:]).astype(FLOAT).sum(axis=1), taken - 1)
        after, before = (before + 1).astype(INT), before.astype(INT)
        share = ((rows - known[before]) / (known[after] - known[before])).astype(FLOAT)[:, None]
        self._extend(values[before] * (1 - share) + values[after] * share, state.filled - first)
        state.is_running = True
