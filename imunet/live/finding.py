"""Running the finder a frame at a time, and keeping its latest outputs for the rules that vote and count."""

import math
from typing import NamedTuple

import numpy as np

from imunet.compiler.arrays import l1_norm, ramp, shift_in, sum_between
from imunet.compiler.state import Arrays, Flag, Floats, Number, State
from imunet.compiler.storage import Table
from imunet.compiler.streamlining import size_of, streamlined
from imunet.compiler.tensors import DOUBLE, FLOAT, concat, op
from imunet.live.events import Tally
from imunet.live.networks import finder_of
from imunet.live.schedule import Schedule
from imunet.runtime.model import Model
from imunet.runtime.rules.counting import SetCounter, Span
from imunet.runtime.rules.decoding import LONGEST_SET_S, Vote
from imunet.runtime.rules.detection import Detection, Detector, FinderOutput
from imunet.runtime.rules.voting import Detections, FinderVoter

# A set is cut once it is sure and `LONGEST_SET_S` long. It may have been in doubt for a while by then.
REMEMBERED_S = LONGEST_SET_S + 120


class Position(NamedTuple):
    """The counter has taken `steps` steps of a stretch that has `samples` samples at its rate."""

    steps: Number
    samples: Number


class FinderBuffer(State):
    output: Floats
    progress: Floats


class Finder:
    """The network, and the count of a set from its progress.

    Attributes:
        outputs: Every output that it gives.
    """

    def __init__(self, model: Model, imus: int) -> None:
        self._info, self._network, self._counter = model.head, finder_of(model, imus), SetCounter(model.head)
        self._kept, self.wait_s = math.ceil(REMEMBERED_S / model.head.frame_s), self._counter.wait_s
        self.outputs = Table(size_of(self._network.outputs[0]))
        self._memory = Arrays((size_of(each),) for each in self._network.inputs[1:])
        self._buffer = FinderBuffer(output=(self.outputs.columns,), progress=(self._kept,))
        self.buffers, self.states = [self._buffer, self._memory], [self._counter.state]

    @property
    def output(self) -> FinderOutput:
        return FinderOutput(*self._buffer.output.split([1] * self.outputs.columns))

    def push(self, signal: Floats) -> None:
        """Take one frame's `[time, imu * 6]`."""
        self._buffer.output, *memory = streamlined(self._network, [op("Transpose", signal), *self._memory.read()])
        self._memory.write(memory)
        self._buffer.progress = shift_in(self._buffer.progress, self.output.progress)
        self.outputs.append(self._buffer.output.reshape(1, -1))

    def can_count(self, end_s: Number, now: Position) -> Flag:
        return self._counter.stop_frame(end_s) + self._info.delay_frames <= now.steps

    def count(self, found: Span, now: Position) -> Tally:
        oldest, output = now.steps - (self._info.delay_frames + self._kept), self.output

        def progress(start: Number, stop: Number) -> Number:
            return sum_between(self._buffer.progress, np.maximum(start - oldest, 0), stop - oldest, self._kept)

        counted = self._counter.count(found, _frames_in(now, self._info.stride), progress, output.ahead, output.early)
        end_s = now.steps * self._info.frame_s - (counted.done - counted.reps) * output.early_period_s
        return Tally(counted.reps, end_s, output.early_period_s, counted.start, counted.stop)


class DetectionState(State):
    """The latest of the detector's answers. `is_bound` has 1 for each undecoded frame that looks sure of a set."""

    detected: Floats
    is_trigger: Floats
    is_bound: Floats


class DetectionBuffer:
    """Holds the detector's answers until the decoder, which lags behind, comes to their frames."""

    def __init__(self, model: Model, voter: FinderVoter, schedule: Schedule) -> None:
        assert model.head.finding is not None
        self._head, self._voter, self._schedule = model.head, voter, schedule
        self.detector = Detector(model.head.finding)
        self._kept = math.ceil((schedule.lag + 2 * schedule.per_step) * schedule.frame_s / model.head.frame_s) + 3
        delayed = (self._kept - model.head.delay_frames, len(Detection._fields))
        self.state = DetectionState(detected=delayed, is_trigger=(self._kept,), is_bound=(schedule.lag,))
        self.states = [self.state, self.detector.state]

    @property
    def is_bound(self) -> Floats:
        return self.state.is_bound

    def has_bound_frames(self) -> Flag:
        return l1_norm(self.state.is_bound) > 0.5

    def is_idle(self) -> Flag:
        """Whether more quiet outputs would change nothing."""
        return self.detector.is_idle() & (l1_norm(self.state.detected) + l1_norm(self.state.is_trigger) < 1e-9)

    def push(self, output: FinderOutput) -> None:
        detected, is_trigger = self.detector.step(output)
        self.state.detected = shift_in(self.state.detected, concat(*detected).astype(FLOAT).reshape(1, -1))
        self.state.is_trigger = shift_in(self.state.is_trigger, is_trigger)

    def votes(self, first: Number, now: Position, probabilities: Floats) -> Vote:
        """On a step's frames from `first` on. `probabilities` has a row for each of those, and of the `lag` after."""
        state, count, oldest = self.state, self._schedule.per_step, now.steps - self._kept

        def detected_at(frames: Number) -> Detection:
            rows = concat(state.detected, np.zeros((1, len(Detection._fields))))
            rows = rows[(frames - oldest).clip(0, self._kept - self._head.delay_frames)]
            return Detection._make(rows[:, column] > 0 for column in range(len(Detection._fields)))

        def is_trigger_at(frames: Number) -> Flag:
            return (concat(state.is_trigger, 0) > 0)[(frames - oldest).clip(0, self._kept)]

        total, answered = _frames_in(now, self._head.stride), now.steps - self._head.delay_frames
        detections = Detections(detected_at, is_trigger_at, total, answered)
        votes = self._voter.votes(first + np.arange(count + self._schedule.lag), detections, probabilities)
        state.is_bound = votes.is_active[count:]
        return votes

    def coming_set(self) -> tuple[Flag, Number]:
        """Whether the undecoded frames look sure to hold a set, and at which of them it starts."""
        after = ramp(self._schedule.lag)[:, None] - ramp(self._schedule.lag)
        needed = self._voter.decoding.frames_for_a_set
        is_start = self.state.is_bound @ ((after >= 0) & (after < needed)) >= needed
        return is_start.any(), is_start.argmax().astype(DOUBLE)


def _frames_in(now: Position, stride: int) -> Number:
    return np.trunc((now.samples + (stride - 1)) / stride)
