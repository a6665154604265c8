"""The classifier's frames, a few at each step."""

import numpy as np

from imunet.compiler.arrays import latest, shift_in, span
from imunet.compiler.state import Arrays, Floats, Number, State
from imunet.compiler.storage import Packed
from imunet.compiler.tensors import concat, constant, op, where
from imunet.live.networks import classifier_of, classifier_states, needs_probabilities
from imunet.runtime.model import Model
from imunet.runtime.rules.naming import needs_embedding


class SignalBuffer(State):
    signal: Floats


class ClassifierState(State):
    """So many frames of signal are `classified`. `frames` has the latest outputs, and zeros outside the stretch."""

    classified: Number
    frames: Floats


class Classifier:
    """A causal model carries its memory along. One with a bounded reach is run again over that reach.

    Its methods are told how many frames of signal have been `buffered`. An output comes `delay` frames after those.

    Args:
        kept: How many outputs to keep.
        most_behind: How many frames a causal model may leave for later. Many at once cost little more than one.
    """

    def __init__(self, model: Model, per_step: int, kept: int, most_behind: int = 0) -> None:
        self._info = info = model.classifier
        self.per_step, self.kept, self.delay, self.most_behind = per_step, kept, frames_late(model), most_behind
        self._is_causal, self.width = model.is_causal, info.frame_width if needs_embedding(info) else len(info.labels)
        is_fixed = model.is_causal and not most_behind
        self._network = classifier_of(model, per_step * info.stride if is_fixed else None)
        self._window = max(per_step, most_behind) if model.is_causal else 2 * self.delay + per_step
        self._memory = Arrays(classifier_states(model))
        self._left_out = 0 if needs_probabilities(model) else len(info.labels)
        self._packed = Packed(self._memory)
        self.buffer = SignalBuffer(signal=(self._window * info.stride, len(info.channels)))
        self._has_distance = model.counts_by_distance
        self.state = ClassifierState(frames=(kept, self.width + self._has_distance))
        self.states = [self.state, self._packed] if model.is_causal else [self.state]

    @property
    def frames(self) -> Floats:
        return self.state.frames[:, :-1] if self._has_distance else self.state.frames

    @property
    def depths(self) -> Floats:
        """1 less the distance, for the latest step."""
        return self.state.frames[-self.per_step :, -1:].reshape(-1)

    def push(self, signal: Floats) -> None:
        """Buffer a step's `[time, channel]` at the model's rate."""
        samples = self.per_step * self._info.stride
        self.buffer.signal = signal if self._window == self.per_step else shift_in(self.buffer.signal, signal, samples)

    def behind(self, buffered: Number) -> Number:
        return buffered - self.state.classified

    def catch_up(self, buffered: Number, total: Number) -> None:
        """Classify all that is buffered. The stretch has `total` frames."""
        state, count = self.state, self.behind(buffered) if self.most_behind else constant([self.per_step])
        numbers = state.classified - self.delay + span(count, self.per_step)
        fresh = self._run_on(count) if self._is_causal else self._run_again(numbers, buffered, total)
        is_real = ((numbers >= 0) & (numbers < total))[:, None]
        state.frames = latest(state.frames, where(is_real, fresh, 0), count, self.kept, self.kept)
        state.classified = buffered

    def oldest(self, buffered: Number) -> Floats:
        """The step's worth that `frames` would start with if the classifier were not behind, as far as known."""
        if not self.most_behind:
            return self.frames[: self.per_step]
        return self.frames[np.minimum(self.behind(buffered) + np.arange(self.per_step), self.kept - 1)]

    def _run_on(self, count: Number) -> Floats:
        signal = self.buffer.signal[count * -self._info.stride :] if self.most_behind else self.buffer.signal
        with self._packed.opened():
            outputs = self._network(_as_batch(signal), *(memory := self._memory.read()))
            self._memory.write(outputs[-len(memory) :])
        return self._joined(outputs[: -len(memory)])

    def _run_again(self, numbers: Number, buffered: Number, total: Number) -> Floats:
        """The network pads its input itself, so it must see the stretch's ends as they are."""
        stride, oldest = self._info.stride, buffered - self._window
        start = np.maximum(oldest, 0)
        stop = np.maximum(np.minimum(buffered, total), start + 1)
        signal = self.buffer.signal[(start - oldest) * stride : (stop - oldest) * stride]
        return self._joined(self._network(_as_batch(signal)))[numbers.clip(start, stop - 1) - start]

    def _joined(self, outputs: list[Floats]) -> Floats:
        if self._has_distance:
            outputs = [*outputs[:-1], 1 - outputs[-1][:, :, None]]
        frames = concat(*outputs, axis=2).reshape(-1, self.width + self._has_distance - self._left_out)
        return op("Pad", frames, [0, self._left_out, 0, 0]) if self._left_out else frames


def frames_late(model: Model) -> int:
    return model.classifier.delay_frames if model.is_causal else model.classifier.reach_frames or 0


def _as_batch(signal: Floats) -> Floats:
    return op("Unsqueeze", op("Transpose", signal), [0])
