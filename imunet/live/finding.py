"""`runtime.finding` and `runtime.sightings` in a fixed state. Those explain the rules."""

import math
from typing import NamedTuple

import numpy as np

from imunet.live.control import Layout, State
from imunet.live.decoding import Votes
from imunet.live.networks import finder_of
from imunet.live.tensors import DOUBLE, FLOAT, Tensor, concat, constant, op, ramp, shift_in, where
from imunet.runtime.decoding import LONGEST_SET_S, Decoder
from imunet.runtime.finding import MARGIN_FRAMES, MAYBE, SURE, alarm_frames
from imunet.runtime.metadata import ClassifierInfo, CounterInfo
from imunet.runtime.model import Model
from imunet.runtime.sightings import ANSWERS

# A set is cut once it is sure and `LONGEST_SET_S` long. It may have been in doubt for a while by then.
REMEMBERED_S = LONGEST_SET_S + 120
# A repetition is called just before its last share is in, because that share comes only with the next one.
CALLED_AT = 0.8


class Span(NamedTuple):
    """The set to be counted, in seconds of its stretch. One that has not ended reaches to now."""

    start_s: Tensor
    end_s: Tensor
    has_ended: Tensor
    is_pausing: Tensor


class Tally(NamedTuple):
    """A set's repetitions so far, and when the latest of them ends and how long it takes."""

    reps: Tensor
    end_s: Tensor
    period_s: Tensor


class FinderCounter:
    """Runs the finder a frame at a time, and counts a set by the sum of its progress."""

    def __init__(self, model: Model, imus: int) -> None:
        self._info, self._imus, self._network = model.head, imus, finder_of(model, imus)
        self._memory, self._kept = self._network.state_shapes("finder"), math.ceil(REMEMBERED_S / model.head.frame_s)
        self.layout = Layout(["seen"], {"sighting": (len(ANSWERS),), "progress": (self._kept,), **self._memory})

    @staticmethod
    def wait_s(info: CounterInfo) -> float:
        """How long after its end a set can be counted, at the latest."""
        return (info.delay_frames + MARGIN_FRAMES + 2) * info.frame_s

    def step(self, state: State, signal: Tensor, length: Tensor) -> None:
        """Take one frame's `[time, imu * 6]` of a stretch of `length` samples."""
        info, imus = self._info, op("Transpose", signal).reshape(self._imus, 6, -1)
        sighting, *memory = self._network(imus, *(state[name] for name in self._memory))
        state.update(zip(self._memory, memory, strict=True))
        state.sighting, about = sighting.reshape(-1), state.seen - info.delay_frames
        is_real = (about >= 0) & (about * info.stride < length)
        state.progress = shift_in(state.progress, where(is_real, answer(state, "progress"), 0))
        state.seen = state.seen + 1
        if "sighted" in state:
            row = concat(state.origin, about, state.sighting[:2].to(DOUBLE)).reshape(1, -1)
            state.sighted = concat(state.sighted, row[: is_real.to(DOUBLE)])

    def can_count(self, state: State, end_s: Tensor) -> Tensor:
        return self._edge(end_s) + (MARGIN_FRAMES + self._info.delay_frames) <= state.seen

    def count(self, state: State, found: Span, length: Tensor) -> Tally:
        """Until the set has ended, the finder's estimate stands in for the frames that it has yet to answer for."""
        oldest = state.seen - (self._info.delay_frames + self._kept)
        start = self._edge(found.start_s) - MARGIN_FRAMES - oldest
        stop = where(found.has_ended, self._edge(found.end_s) + MARGIN_FRAMES - oldest, self._kept)
        places = ramp(self._kept)
        done = where((start.to(FLOAT) <= places) & (stop.to(FLOAT) > places), state.progress, 0).sum().to(DOUBLE)
        done = done + where(found.has_ended, 0, answer(state, "ahead")).to(DOUBLE)
        # In a pause, what has been done since may belong to the next set.
        reps = where(found.has_ended, done + 0.5, where(found.is_pausing, 0, done + (1 - CALLED_AT))).whole()
        period_s = answer(state, "early_period_s").to(DOUBLE)
        return Tally(reps, state.seen * self._info.frame_s - (done - reps) * period_s, period_s)

    def _edge(self, time_s: Tensor) -> Tensor:
        return (time_s / self._info.frame_s + 0.501).whole()


class FinderVoter:
    """Turns the finder's answers into votes on the classifier's frames, of which `waiting` are yet to be decoded.

    The array `levels` has, for each of the finder's latest frames, `SURE`, `MAYBE` or 0. `is_bound` has 1 for each
    waiting frame that is sure to be in a set.
    """

    def __init__(self, info: ClassifierInfo, head: CounterInfo, rules: Decoder, waiting: int, per_step: int) -> None:
        self._info, self._head, self._rules, self._waiting, self._per_step = info, head, rules, waiting, per_step
        self._kept = math.ceil((waiting + 2 * per_step) * info.frame_s / head.frame_s) + 3
        self.layout = Layout(["lapsed", "evidence"], {"levels": (self._kept,), "is_bound": (waiting,)})

    def weigh(self, state: State, length: Tensor) -> None:
        """Take in the latest sighting."""
        rules, head = self._head.finding, self._head
        assert rules is not None
        exercise = answer(state, "exercise").to(DOUBLE)
        is_bout = (answer(state, "repeating") > 0.5) & (exercise > rules.maybe)
        exercise = exercise.clip(1e-4, 1 - 1e-4)
        gain = where(is_bout, op("Log", exercise / (1 - exercise)) - rules.toll, 0)
        state.lapsed = where(is_bout, 0, state.lapsed + 1)
        state.evidence = where(state.lapsed > rules.lapse_frames, 0, state.evidence + gain)
        level = where(is_bout, where(state.evidence > rules.sure, SURE, MAYBE), 0).to(FLOAT)
        is_real = (state.seen - 1) * head.stride < length
        alarms = (answer(state, "early") > rules.alarm) & (state.evidence > rules.doubt) & is_real
        ago = np.arange(self._kept)[::-1]
        alarmed = alarms.to(FLOAT) * (SURE * (ago < alarm_frames(self._info, head)))
        state.levels = op("Max", shift_in(state.levels, np.zeros(1)), level * (ago == head.delay_frames), alarmed)

    def votes(self, state: State, first: Tensor, length: Tensor, kept_frames: int) -> Votes:
        """On the oldest of `state.frames`, which is frame `first`, and those that follow it in this step."""
        info, rules, count, ahead = self._info, self._rules, self._per_step, self._per_step + self._waiting
        places = ((first + (np.arange(ahead) + 0.5)) * (info.frame_s / self._head.frame_s) + 1e-6).whole()
        places = places.at_most(((length - 1) / self._head.stride).whole())
        levels = concat(state.levels, np.zeros(1))[(places - state.seen + self._kept).clip(0, self._kept)]
        frames, labels = state.frames[:count], constant([len(rules.labels) - 1] * count)
        if info.find_by == "both":
            # A frame of zeros, outside the stretch, says nothing.
            probabilities = state.frames.take(slice(len(info.labels)), axis=1)
            active = probabilities.sum(axis=1) - probabilities.take([rules.rest], axis=1)
            is_sure = active.reshape(-1) > max(0.5, info.decoding.threshold)
            levels = levels.at_least(op("Pad", is_sure.to(FLOAT) * SURE, [0, ahead - kept_frames]))
            likeliest = probabilities[:count].argmax(axis=1, keepdims=False).to(DOUBLE)
            labels = where(likeliest.equals(rules.rest), labels, likeliest)
        is_sure = levels > rules.settings.threshold
        state.is_bound, is_sure, is_rest = is_sure[count:].to(FLOAT), is_sure[:count], levels[:count] < 0.5
        return Votes(where(is_rest, rules.rest, labels), is_sure | is_rest, is_sure, frames)

    def coming_set(self, state: State) -> tuple[Tensor, Tensor]:
        """Whether the waiting frames are bound to hold a set, and at which of them it starts."""
        after = ramp(self._waiting) - ramp(self._waiting).column()
        needed = self._rules.frames_for_a_set
        is_start = ((after >= 0) & (after < needed)).to(FLOAT) @ state.is_bound.column() >= needed
        return is_start.any(keepdims=False), is_start.argmax(keepdims=False).to(DOUBLE)


def answer(state: State, name: str) -> Tensor:
    return state.sighting[[ANSWERS.index(name)]]
