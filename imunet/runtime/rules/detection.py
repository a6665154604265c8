"""From the finder's outputs to whether a frame is part of a set. `Finding` has the parameters."""

from typing import NamedTuple

import numpy as np

from imunet.compiler.state import Flag, Number, State
from imunet.runtime.metadata import Finding


class FinderOutput(NamedTuple):
    """The columns of the finder's graph. The first four are about the frame `delay_frames` earlier.

    Attributes:
        progress: The share of a repetition done in that frame.
        repeating: The probability that some movement was being repeated.
        exercise: The probability that it was an exercise.
        early: That probability for the newest frame.
        ahead: The repetitions done since the delayed frame.
    """

    progress: Number
    period_s: Number
    repeating: Number
    exercise: Number
    early: Number
    ahead: Number
    early_period_s: Number


class Detection(NamedTuple):
    """About the delayed frame. The voter gets every field, and all must be zero where `Detector.is_quiet`.

    Attributes:
        is_bout: Whether it may be part of a set.
        is_confirmed: Whether its bout has by then enough evidence to be a set.
    """

    is_bout: Flag
    is_confirmed: Flag


class DetectorState(State):
    evidence: Number
    inactive_frames: Number


class Detector:
    """A sequential test: accumulate `logit(exercise) - logit_bias` over a bout, up to `confirm_threshold`.

    The finder is several seconds late. So that a stream can announce a set sooner, the early output can trigger one.
    """

    def __init__(self, params: Finding) -> None:
        self.params, self.state = params, DetectorState()

    def step(self, output: FinderOutput) -> tuple[Detection, Flag]:
        """Gives the delayed frame's detection, and whether the newest frame is an early trigger."""
        params, state, is_bout = self.params, self.state, self._is_bout(output)
        exercise = np.minimum(np.maximum(output.exercise.astype(float), 1e-4), 1 - 1e-4)
        gain = np.where(is_bout, np.log(exercise / (1 - exercise)) - params.logit_bias, 0)
        state.inactive_frames = ~is_bout * (state.inactive_frames + 1)
        state.evidence = (state.inactive_frames <= params.lapse_frames) * (state.evidence + gain)
        is_trigger = (output.early > params.early_threshold) & (state.evidence > params.veto_threshold)
        return Detection(is_bout, is_bout & (state.evidence > params.confirm_threshold)), is_trigger

    def is_quiet(self, output: FinderOutput) -> Flag:
        """Whether an idle detector may skip this output, since it would detect nothing and stay idle."""
        return ~(self._is_bout(output) | (output.early > self.params.early_threshold))

    def is_idle(self) -> Flag:
        return self.state.evidence == 0

    def _is_bout(self, output: FinderOutput) -> Flag:
        return (output.repeating > 0.5) & (output.exercise > self.params.low_threshold)
