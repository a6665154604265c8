"""Running the finder over a signal that comes in chunks."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from imunet.recording import Array
from imunet.runtime.model import CHUNK_FRAMES, Model


class Sightings(NamedTuple):
    """The finder's answers, per frame. Most are about the frame `delay_frames` earlier.

    Attributes:
        progress: The share of a repetition done in that frame.
        repeating: The probability that some movement was being repeated in it.
        exercise: The probability that an exercise was.
        early: The probability that one is being repeated now.
        ahead: The repetitions done since that frame.
        is_bout: 1 where that frame may be part of a set, and 0 where not.
        evidence: How much the bout up to that frame speaks for a set. See `Finding`.
    """

    progress: Array
    period_s: Array
    repeating: Array
    exercise: Array
    early: Array
    ahead: Array
    early_period_s: Array
    is_bout: Array
    evidence: Array


# The fields that come from the graph.
ANSWERS = Sightings._fields[:-2]


class LiveSightings:
    """Takes `[imu, 6, time]` at the finder's rate, and keeps the answers."""

    def __init__(self, model: Model, imus: int) -> None:
        self._model, self.info = model, model.head
        assert self.info.finding is not None
        self.rules = self.info.finding
        self._state = np.zeros((imus, self.info.state_size), np.float32)
        self._unread = self._last = np.empty((imus, 6, 0), np.float32)
        self._kept = np.empty((0, len(Sightings._fields)), np.float32)
        self._lapsed = 0
        self._evidence = 0.0
        # The frames that the delayed answers have reached.
        self.answered = 0

    def push(self, signal: Array, is_last: bool = False) -> None:
        stride, delay = self.info.stride, self.info.delay_frames
        self._last = signal[..., -1:] if signal.shape[-1] else self._last
        held = (-(self._unread.shape[-1] + signal.shape[-1]) % stride + delay * stride) * is_last
        signal = np.concatenate([self._unread, signal, self._last.repeat(held, axis=-1)], axis=-1)
        whole = signal.shape[-1] // stride * stride
        parts = [self._kept]
        for start in range(0, whole, CHUNK_FRAMES * stride):
            chunk = np.ascontiguousarray(signal[..., start : min(whole, start + CHUNK_FRAMES * stride)])
            frames, self._state = self._model.sight(chunk, self._state)
            parts.append(self._weighed(frames))
        self._kept, self._unread = np.concatenate(parts), signal[..., whole:]
        self.answered = max(0, len(self._kept) - delay)

    def at(self, start: int, stop: int) -> Sightings:
        """What was answered as these frames came in."""
        return Sightings(*self._kept[start:stop].T)

    def about(self, start: int, stop: int) -> Sightings:
        """The delayed answers about these frames."""
        return self.at(start + self.info.delay_frames, stop + self.info.delay_frames)

    def _weighed(self, frames: Array) -> Array:
        """With `is_bout` and `evidence` added."""
        rules, (repeating, exercise) = (
            self.rules,
            (frames[:, ANSWERS.index(name)] for name in ("repeating", "exercise")),
        )
        is_bout, evidence = (repeating > 0.5) & (exercise > rules.maybe), []
        log_odds = logit(exercise.astype(float).clip(1e-4, 1 - 1e-4))
        for counts, gain in zip(is_bout.tolist(), (log_odds - rules.toll).tolist(), strict=True):
            self._lapsed = 0 if counts else self._lapsed + 1
            self._evidence = 0.0 if self._lapsed > rules.lapse_frames else self._evidence + counts * gain
            evidence.append(self._evidence)
        return np.c_[frames, is_bout, evidence].astype(np.float32)
