"""Counting with the counting head, which keeps no state, and so has to read a set again and again."""

import math

import numpy as np

from imunet.compiler.arrays import ramp, shift_in, span
from imunet.compiler.state import Flag, Floats, Number, State, when
from imunet.compiler.storage import Table
from imunet.compiler.tensors import DOUBLE, FLOAT, concat, op, where
from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ, MARGIN_FRAMES, PIECE_FRAMES
from imunet.counting.methods import SHORTEST_S
from imunet.live.events import Tally
from imunet.live.finding import REMEMBERED_S, Position
from imunet.live.networks import counting_head_of
from imunet.recording import GRAVITY_MS2
from imunet.runtime.model import Model
from imunet.runtime.rules.counting import COUNT_MARGIN_S, Span, whole_reps

FRAME_S = FRAME_SAMPLES / HEAD_RATE_HZ
STEP_SAMPLES = 16
# While a set goes on, the head reads only its latest frames. Their older half is then taken as final.
WINDOW_FRAMES = 60
# The signal that is kept: as much as `analyze` reads at once, and the time that it takes to see that a set has ended.
KEPT_SAMPLES = (PIECE_FRAMES + 75) * FRAME_SAMPLES
SET_FRAMES = math.ceil(REMEMBERED_S / FRAME_S)
# Repetitions that are further apart than this many periods have a pause between them.
MAX_SPACING_PERIODS = 1.25
# Resampling in float32 makes a constant waver by less than this.
ROUNDING = 1e-4


class HeadBuffer(State):
    signal: Floats


class HeadState(State):
    frames_read: Number
    progress: Floats
    periods_s: Floats


class HeadCounter:
    """An ended set is read whole, as `analyze` does. Of one beyond `PIECE_FRAMES`, only the end can be read again."""

    def __init__(self, model: Model, imus: int, has_gravity: bool) -> None:
        self._imus, self._has_gravity, self._network = imus, has_gravity, counting_head_of(model, imus)
        self._buffer = HeadBuffer(signal=(KEPT_SAMPLES, 6 * imus))
        self.wait_s, self.outputs = COUNT_MARGIN_S + STEP_SAMPLES / HEAD_RATE_HZ, Table(2)
        self.state = HeadState(progress=(SET_FRAMES,), periods_s=(SET_FRAMES,))
        self.buffers, self.states, self._pads = [self._buffer], [self.state], model.head.method is None

    def push(self, signal: Floats) -> None:
        self._buffer.signal = shift_in(self._buffer.signal, signal, STEP_SAMPLES)

    def can_count(self, end_s: Number, now: Position) -> Flag:
        return (end_s + COUNT_MARGIN_S) * HEAD_RATE_HZ <= now.steps * STEP_SAMPLES

    def count(self, found: Span, now: Position) -> Tally:
        state, buffered = self.state, now.steps * STEP_SAMPLES
        start = np.maximum(np.rint((found.start_s - COUNT_MARGIN_S) * HEAD_RATE_HZ), 0)
        stop = np.minimum(np.rint((found.end_s + COUNT_MARGIN_S) * HEAD_RATE_HZ), now.samples)
        samples = where(found.has_ended, stop - start, np.trunc((buffered - start) / FRAME_SAMPLES) * FRAME_SAMPLES)
        is_worth_it = (samples >= SHORTEST_S * HEAD_RATE_HZ) & (found.has_ended | ~found.is_pausing)
        when(is_worth_it, lambda: self._read(start - (buffered - KEPT_SAMPLES), samples, found.has_ended))

        frames = np.minimum(state.frames_read, samples / FRAME_SAMPLES).astype(FLOAT)
        progress = state.progress * (frames - ramp(SET_FRAMES)).clip(0, 1)
        reps = whole_reps(progress.sum().astype(DOUBLE), found.has_ended)
        state.frames_read = ~found.has_ended * state.frames_read
        # The frames at which the latest repetition, and the one before, were half done.
        lacking = (reps.astype(FLOAT) - np.array([[0.5], [1.5]])) - (progress.cumsum() - progress)
        middle, earlier = (lacking / np.maximum(progress, 1e-9)).clip(0, 1).sum(axis=1).split([1, 1])
        period_s, spacing_s = state.periods_s[np.minimum(middle, SET_FRAMES - 1)], (middle - earlier) * FRAME_S
        # The head's own period is rough in the newest frames.
        period_s = where((reps > 1) & (spacing_s < MAX_SPACING_PERIODS * period_s), spacing_s, period_s).astype(DOUBLE)
        return Tally(reps, start / HEAD_RATE_HZ + middle.astype(DOUBLE) * FRAME_S + period_s / 2, period_s)

    def _read(self, start: Number, samples: Number, has_ended: Flag) -> None:
        """Read the latest part of a set, which has `samples` samples from row `start` of the buffer on."""
        state, frames = self.state, _frames_in(samples)
        first = where(has_ended, frames - PIECE_FRAMES, np.minimum(frames - WINDOW_FRAMES, state.frames_read))
        first = np.maximum(first, _frames_in(-start)).clip(0, frames - 1)
        stop = frames * FRAME_SAMPLES if self._pads else samples
        rows = first * FRAME_SAMPLES + span(stop - first * FRAME_SAMPLES, KEPT_SAMPLES)
        signal = self._buffer.signal[np.maximum(np.minimum(rows, samples - 1) + start, 0)]
        signal = op("Transpose", signal).reshape(self._imus, 6, -1)
        if self._imus > 1 and not self._pads:
            # Krutz's counter scales each channel to its range, and would take a lost IMU's rounding for movement.
            signal = signal * (signal.max(axis=2, keepdims=True) + (-signal).max(axis=2, keepdims=True) > ROUNDING)
        progress, periods_s, *_ = self._network(signal if self._has_gravity else _with_gravity(signal))
        lead = where(first > 0, where(has_ended, MARGIN_FRAMES, WINDOW_FRAMES // 2), 0)
        final = np.maximum(np.minimum(first + lead, state.frames_read), first)
        state.progress, state.periods_s = (
            concat(kept[:final], fresh[final - first :], kept)[:SET_FRAMES].reshape(SET_FRAMES)
            for kept, fresh in ((state.progress, progress), (state.periods_s, periods_s))
        )
        state.frames_read = frames


def _frames_in(samples: Number) -> Number:
    return np.trunc((samples + (FRAME_SAMPLES - 1)) / FRAME_SAMPLES)


def _with_gravity(signal: Floats) -> Floats:
    """As in `learned.head_input`, along the main direction of movement. Squaring a covariance brings that out."""
    acc, gyr = signal.split([3, 3], axis=1)
    centred = acc - op("ReduceMean", acc, axes=[2])
    spread = centred @ op("Transpose", centred, perm=[0, 2, 1])
    for _ in range(8):
        spread = spread / np.maximum(op("ReduceL2", spread, axes=[1, 2]), 1e-12)
        spread = spread @ spread
    direction = spread @ np.array([[1.0], [0.7], [0.4]])
    direction = direction / np.maximum(op("ReduceL2", direction, axes=[1]), 1e-12)
    along = (acc * direction).sum(axis=1, keepdims=True)
    upward = where((along * along * along).sum(axis=2, keepdims=True) < 0, -direction, direction)
    return concat(acc + GRAVITY_MS2 * upward, gyr, axis=1)
