"""Counting with a distance head: each prominent local minimum of its distance is a repetition."""

import numpy as np

from imunet.compiler.state import Flag, Number, State
from imunet.runtime.metadata import ClassifierInfo
from imunet.runtime.rules.counting import CounterState, Span

# The last minimum of a set may be confirmed this long after the classifier sees rest.
MARGIN_S = 1.0


class MinimaState(State):
    """`extreme` is the greatest depth of the dip under way, which was at `deepest_s`. Between dips, it is the least."""

    is_dipping: Flag
    extreme: Number
    deepest_s: Number


class MinimaDetector:
    """Hysteresis: a minimum is confirmed once the distance has fallen by the prominence, and has risen by it again.

    It reads the depth, which is 1 less the distance, so that a state of zeros is at rest.
    """

    def __init__(self, params: ClassifierInfo) -> None:
        self.params, self.state = params, MinimaState()

    def step(self, depth: Number, frame: Number) -> Number:
        """The time of the minimum that this frame confirms, or 0."""
        state, was_dipping = self.state, self.state.is_dipping
        onwards = (2.0 * was_dipping - 1) * (depth - state.extreme)
        turns, goes_on = onwards < -self.params.decoding.prominence, onwards > 0
        # Past the end of a stretch the depth is 0. A dip that had not come near its bottom by then is no repetition.
        is_whole = (depth > 0) | (state.extreme > 1 - self.params.decoding.prominence)
        minimum_s, is_extreme = (turns & was_dipping & is_whole) * state.deepest_s, turns | goes_on
        state.extreme = np.where(is_extreme, depth, state.extreme)
        state.deepest_s = np.where(is_extreme, (frame + 0.5) * self.params.frame_s, state.deepest_s)
        state.is_dipping = was_dipping != turns
        return minimum_s


class MinimaCounter:
    """A set has the minima that were confirmed during it. Each ended set is counted once, in order."""

    def __init__(self, params: ClassifierInfo) -> None:
        self.params, self.state = params, CounterState()
        self.margin_frames = round(MARGIN_S / params.frame_s)

    def stop_frame(self, end_s: Number) -> Number:
        return self._frame_at(end_s) + self.margin_frames

    def frames(self, found: Span) -> tuple[Number, Number]:
        """The first frame whose minimum the set has, and the one after the last."""
        start, stop = np.maximum(self._frame_at(found.start_s), self.state.counted_until), self.stop_frame(found.end_s)
        self.state.counted_until = np.where(found.has_ended, stop, self.state.counted_until)
        return start, stop

    def _frame_at(self, time_s: Number) -> Number:
        return np.trunc(time_s / self.params.frame_s + 0.501)
