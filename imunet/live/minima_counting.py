"""Counting a distance head's minima as its frames come in."""

from functools import partial, reduce

import numpy as np

from imunet.compiler.arrays import shift_in
from imunet.compiler.state import Flag, Floats, Number, State, when
from imunet.compiler.storage import Table
from imunet.compiler.tensors import DOUBLE, FLOAT, concat, where
from imunet.live.events import Tally
from imunet.runtime.metadata import ClassifierInfo
from imunet.runtime.rules.counting import Span
from imunet.runtime.rules.minima import MinimaCounter, MinimaDetector

# Enough to reach back to a set's start or end when the decoder has just become sure of that.
KEPT_MINIMA = 128
# From its minimum to its confirmation, a repetition of any pace takes about this share of its time.
RISE_SHARE = 0.25


class MinimaBuffer(State):
    """
    Attributes:
        confirmed: For each of the latest minima, the frames that had been `read` when it was confirmed.
        total: The minima so far, of which so many came `before` the set that was last counted.
    """

    read: Number
    total: Number
    before: Number
    confirmed: Floats
    latest_s: Number
    period_s: Number


class DistanceCounter:
    """
    Attributes:
        outputs: For each frame, the time of the minimum that it confirms, or 0; and the depth.
    """

    def __init__(self, info: ClassifierInfo) -> None:
        self._info, self._detector, self._counter = info, MinimaDetector(info), MinimaCounter(info)
        self._buffer, self.outputs = MinimaBuffer(confirmed=(KEPT_MINIMA,)), Table(2)
        self.buffers, self.states = list[State](), [self._buffer, self._detector.state, self._counter.state]
        self.wait_s = self._counter.margin_frames * info.frame_s

    def push(self, depths: Floats, first: Number, count: int) -> None:
        """Take `count` frames from number `first` on."""
        buffer, depths = self._buffer, depths.astype(DOUBLE).split([1] * count)
        minima_s = [self._detector.step(depth, first + place) for place, depth in enumerate(depths)]
        buffer.read = first + count
        self.outputs.append(
            concat(*(each for row in zip(minima_s, depths, strict=True) for each in row)).reshape(-1, 2)
        )

        def keep() -> None:
            for place, minimum_s in enumerate(minima_s):
                when(minimum_s > 0, partial(self._keep, minimum_s, first + (place + 1)))

        when(reduce(np.add, minima_s) > 0, keep)

    def can_count(self, end_s: Number, now: object) -> Flag:
        return self._counter.stop_frame(end_s) <= self._buffer.read

    def count(self, found: Span, now: object) -> Tally:
        buffer, (start, stop) = self._buffer, self._counter.frames(found)
        since_start, since_stop = self._minima_since(start), self._minima_since(stop)
        buffer.before = where(since_start < KEPT_MINIMA, buffer.total - since_start, buffer.before)
        # In a pause, a minimum may belong to the next set.
        reps = (found.has_ended | ~found.is_pausing) * (buffer.total - since_stop - buffer.before)
        return Tally(reps, buffer.latest_s + buffer.period_s / 2, buffer.period_s, start, stop)

    def has_minimum_since(self, frame: Number) -> Flag:
        return self._buffer.confirmed[-1:] > np.maximum(frame, self._counter.state.counted_until)

    def _minima_since(self, frame: Number) -> Number:
        return (self._buffer.confirmed > frame.astype(FLOAT)).sum()

    def _keep(self, minimum_s: Number, read: Number) -> None:
        buffer = self._buffer
        spacing_s, by_rise_s = minimum_s - buffer.latest_s, (read * self._info.frame_s - minimum_s) / RISE_SHARE
        # After a pause, the time since the last minimum says nothing of the pace.
        buffer.period_s = where((buffer.latest_s > 0) & (spacing_s < 2 * by_rise_s), spacing_s, by_rise_s)
        buffer.latest_s, buffer.confirmed = minimum_s, shift_in(buffer.confirmed, read.astype(FLOAT))
        buffer.total = buffer.total + 1
