"""From a vote on each frame to sets. `Decoding` explains the settings."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from imunet.compiler.state import Flag, Floats, Number, State, when
from imunet.runtime.metadata import Decoding

# A longer set is ended and begun again, so that a stream never has to keep more than this.
LONGEST_SET_S = 900.0


class Vote(NamedTuple):
    """On one frame or, with arrays for fields, on several.

    Attributes:
        label: Counted from that of rest, so that a state of zeros is resting.
        is_sure: Whether the frame surely has this label.
        is_active: Whether it is surely not rest.
    """

    label: Number
    is_sure: Flag
    is_active: Flag


class Run(NamedTuple):
    """`length` frames from `start` on, and the sum of the classifier's outputs for them."""

    start: Number
    length: Number
    sums: Floats


@dataclass(frozen=True)
class DecoderParams:
    """The lengths of `Decoding`, in frames. With `is_always_parted`, only a `pause` of sure rest ends a set."""

    frame_s: float
    has_rest: bool
    agreement: int
    pause: int
    min_set: int
    switch: int
    longest: int
    is_always_parted: bool = False

    @classmethod
    def of(cls, settings: Decoding, frame_s: float, has_rest: bool) -> "DecoderParams":
        agreement, pause, min_set, switch = (
            max(1, int(length_s / frame_s + 0.5))
            for length_s in (settings.agreement_s, settings.pause_s, settings.min_set_s, settings.switch_s)
        )
        if not has_rest:
            switch, min_set = min_set, 1
        return cls(frame_s, has_rest, agreement, pause, min_set, switch, math.ceil(LONGEST_SET_S / frame_s - 1e-9))

    @property
    def frames_for_a_set(self) -> int:
        """This many sure frames in a row are bound to be reported as a set."""
        return max(self.agreement, self.min_set)

    @property
    def frames_between_ends(self) -> int:
        """No set ends sooner than this after the one before. A stream counts that one meanwhile."""
        if self.is_always_parted:
            return self.pause + self.min_set
        return max(self.agreement, min(self.pause, self.switch) if self.has_rest else self.switch)


class DecoderState(State):
    """The current run, the candidate that follows it, and a set that has ended. One without frames does not exist."""

    label: Number
    start: Number
    length: Number
    sums: Floats
    candidate_label: Number
    candidate_length: Number
    candidate_sure: Number
    candidate_sums: Floats
    ended_start: Number
    ended_length: Number
    ended_sums: Floats


class Decoder:
    """Hysteresis: frames that vote otherwise form a candidate run, which takes over once it has been sure for long.

    Args:
        width: The number of the classifier's outputs for a frame.
    """

    def __init__(self, params: DecoderParams, width: int) -> None:
        self.params = params
        self.state = DecoderState(sums=(width,), candidate_sums=(width,), ended_sums=(width,))

    def step(self, vote: Vote, count: Number, sums: Floats) -> None:
        """Take `count` frames with one vote, at most `most_at_once`. It must equal taking them one by one."""
        params, state = self.params, self.state
        is_resting, is_rest = state.label == 0, vote.label == 0
        in_set, is_exercise = ~is_resting, ~is_rest
        # Leaving rest needs only the certainty that it is some exercise.
        joins = (state.candidate_length > 0) & ((vote.label == state.candidate_label) | (is_resting & is_exercise))
        is_candidate = joins | (vote.label != state.label)
        is_sure = (is_resting & vote.is_active) | (in_set & vote.is_sure)
        state.candidate_sure = joins * state.candidate_sure + is_sure * count
        lasting = in_set * (is_rest * params.pause + is_exercise * params.switch)
        wins = is_candidate & (state.candidate_sure >= np.maximum(lasting, params.agreement))
        self._extend(vote.label, count, sums, joins, is_candidate)

        def turn() -> None:
            # A set that is too short to stand by itself goes on under the candidate's label.
            parts = ~(wins & in_set & is_exercise & (state.length < params.switch))
            self._end(parts & self.is_open())
            state.label, state.start = vote.label, state.start + parts * state.length
            state.length = ~parts * state.length + state.candidate_length
            state.sums = np.where(parts, 0, state.sums) + state.candidate_sums
            state.candidate_length, state.candidate_sums = 0, 0

        when(wins | (~is_candidate & (state.length >= params.longest)), turn)

    def finish(self) -> None:
        """After the last frame. An exercise that is still a candidate joins the current run."""
        state, joins = self.state, self.is_starting()
        state.label = np.where(joins & (state.length < 1), state.candidate_label, state.label)
        state.length = state.length + joins * state.candidate_length
        state.sums = state.sums + np.where(joins, state.candidate_sums, 0)
        self._end(self.is_open())

    def most_at_once(self) -> Number:
        """The frame at which a run is cut for its length must be taken by itself."""
        return np.maximum(self.room() - 1, 1)

    def room(self) -> Number:
        """The frames that the current run can last before it may be cut."""
        return self.params.longest - self.state.length - self.state.candidate_length

    def is_open(self) -> Flag:
        return (self.state.label != 0) & (self.state.length >= self.params.min_set)

    def is_pausing(self) -> Flag:
        return (self.state.candidate_length > 0) & (self.state.candidate_label == 0)

    def is_starting(self) -> Flag:
        return (self.state.candidate_length > 0) & (self.state.candidate_label != 0)

    def has_ended(self) -> Flag:
        return self.state.ended_length > 0

    def current(self) -> Run:
        return Run(self.state.start, self.state.length, self.state.sums)

    def ended(self) -> Run:
        return Run(self.state.ended_start, self.state.ended_length, self.state.ended_sums)

    def forget_ended(self) -> None:
        self.state.ended_length = 0

    def _extend(self, label: Number, count: Number, sums: Floats, joins: Flag, is_candidate: Flag) -> None:
        """A candidate that these frames do not join has lost, and the current run takes its frames."""
        state = self.state
        length = joins * state.candidate_length + is_candidate * count
        own = np.where(joins, state.candidate_sums + sums, np.where(is_candidate, sums, 0))
        state.length = state.length + state.candidate_length + count - length
        state.sums = np.where(joins, state.sums, state.sums + state.candidate_sums + (sums - own))
        state.candidate_label, state.candidate_length, state.candidate_sums = label, length, own

    def _end(self, ends: Flag) -> None:
        state = self.state
        state.ended_start = np.where(ends, state.start, state.ended_start)
        state.ended_length = np.where(ends, state.length, state.ended_length)
        state.ended_sums = np.where(ends, state.sums, state.ended_sums)
