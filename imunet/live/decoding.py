"""The decoder in a stream: a step's votes at a time, and the set under way."""

import numpy as np

from imunet.compiler.control import repeat
from imunet.compiler.state import Flag, Floats, Number, State
from imunet.compiler.tensors import FLOAT, where
from imunet.runtime.rules.decoding import Decoder, DecoderParams, Run, Vote


class Cursor(State):
    decoded: Number
    is_finished: Flag


class StreamDecoder(Decoder):
    """
    Args:
        per_step: The frames of a step.
        is_one_vote: Whether those always vote alike, so that they can be taken at once.
    """

    def __init__(self, params: DecoderParams, width: int, per_step: int, is_one_vote: bool = False) -> None:
        super().__init__(params, width)
        self._per_step, self._is_one_vote, self._cursor = per_step, is_one_vote, Cursor()
        self.states = [self.state, self._cursor]

    def push(self, votes: Vote, frames: Floats, first: Number, total: Number) -> None:
        """A step's votes and frames start at frame `first`. The stretch has `total` frames."""
        cursor, rows, stop = self._cursor, np.arange(self._per_step), np.minimum(first + self._per_step, total)

        # Mostly they do vote alike, and a pass of the loop costs far more than finding that out.
        ballots = None if self._is_one_vote else 4 * votes.label + 2 * votes.is_sure + votes.is_active
        is_unanimous = ballots is None or (ballots == ballots[0]).all()

        def step() -> None:
            row = (cursor.decoded - first).clip(0, self._per_step - 1)
            count = np.minimum(stop - cursor.decoded, self.most_at_once())
            if not self._is_one_vote:
                count = where(is_unanimous, count, 1)
            sums = ((row <= rows) & (row + count > rows)) @ frames
            self.step(Vote._make(each[row] for each in votes), count, sums)
            cursor.decoded = cursor.decoded + count

        repeat(lambda: cursor.decoded < stop, step, self._per_step)

    def skip_rest(self, until: Number) -> None:
        """Pass over frames that were all rest, and came while the decoder was idle."""
        passed = np.maximum(until - self._cursor.decoded, 0)
        self.state.length, self._cursor.decoded = self.state.length + passed, self._cursor.decoded + passed

    def restore_candidate(self, condition: Flag, frames: Floats) -> None:
        """A candidate that began before its step's `frames` were classified gets their sum."""
        is_own = self.state.candidate_length >= np.arange(self._per_step, 0, -1)
        self.state.candidate_sums = where(condition, is_own @ frames, self.state.candidate_sums)

    def can_finish(self, total: Number) -> Flag:
        return (self._cursor.decoded >= total) & ~(self.has_ended() | self._cursor.is_finished)

    def finish(self) -> None:
        super().finish()
        self._cursor.is_finished = True

    def is_finished(self) -> Flag:
        return self._cursor.is_finished & ~self.has_ended()

    def is_idle(self) -> Flag:
        return self.state.label + self.state.candidate_length + self.state.ended_length == 0

    def forget_ended_if(self, condition: Flag) -> None:
        self.state.ended_length = ~condition * self.state.ended_length

    def exercise_start(self) -> Number:
        """The first frame of the current run or, if that is rest, of the candidate."""
        return self.state.start + (self.state.label == 0) * self.state.length

    def under_way(self) -> Run:
        """The current run and the candidate, as far as they are not rest."""
        state, own, next_ = self.state, self.state.label != 0, self.is_starting()
        sums = own.astype(FLOAT) * state.sums + next_.astype(FLOAT) * state.candidate_sums
        return Run(state.start, own * state.length + next_ * state.candidate_length, sums)
