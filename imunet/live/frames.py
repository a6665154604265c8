"""The classifier's frames, a few at each step."""

import numpy as np

from imunet.live.control import Layout, State
from imunet.live.networks import classifier_of
from imunet.live.tensors import Tensor, concat, op, shift_in, where
from imunet.runtime.model import Model


class Frames:
    """A causal model carries its state along. One with a bounded reach is run again over that reach.

    The array `frames` holds the latest `kept` frames, of which the newest is `late` frames behind the signal.
    Those before the start and after the end are zeros.
    """

    def __init__(self, model: Model, per_step: int, kept: int) -> None:
        self._info = info = model.classifier
        self.per_step, self.kept, self.late = per_step, kept, frames_late(model)
        self._is_causal = model.is_causal
        self._network = classifier_of(model, per_step * info.stride if model.is_causal else None)
        self._window = 2 * self.late + per_step
        signal = {"signal": (self._window * info.stride, len(info.channels))}
        self._memory = self._network.state_shapes("classifier") if model.is_causal else signal
        self.layout = Layout(["classified"], {"frames": (kept, info.frame_width), **self._memory})

    def step(self, state: State, signal: Tensor, total: Tensor) -> None:
        """Take `[time, channel]` at the model's rate. The stretch has `total` frames."""
        numbers = state.classified + (np.arange(self.per_step) - self.late)
        state.classified = state.classified + self.per_step
        fresh = self._read_on(state, signal) if self._is_causal else self._read_again(state, signal, numbers, total)
        is_real = ((numbers >= 0) & (numbers < total)).column()
        state.frames = shift_in(state.frames, where(is_real, fresh, 0), self.per_step)

    def _read_on(self, state: State, signal: Tensor) -> Tensor:
        outputs = self._network(_as_batch(signal), *(state[name] for name in self._memory))
        state.update(zip(self._memory, outputs[-len(self._memory) :], strict=True))
        return self._joined(outputs[: -len(self._memory)])

    def _read_again(self, state: State, signal: Tensor, numbers: Tensor, total: Tensor) -> Tensor:
        """The network pads its input itself, so it must see the stretch's ends as they are."""
        stride, oldest = self._info.stride, state.classified - self._window
        state.signal = shift_in(state.signal, signal, self.per_step * stride)
        start = oldest.at_least(0)
        stop = state.classified.at_most(total).at_least(start + 1)
        frames = self._joined(
            self._network(_as_batch(state.signal[(start - oldest) * stride : (stop - oldest) * stride]))
        )
        return frames[numbers.clip(start, stop - 1) - start]

    def _joined(self, outputs: list[Tensor]) -> Tensor:
        return concat(*outputs, axis=2).reshape(-1, self._info.frame_width)


def frames_late(model: Model) -> int:
    return model.classifier.delay_frames if model.is_causal else model.classifier.reach_frames or 0


def _as_batch(signal: Tensor) -> Tensor:
    return op("Unsqueeze", op("Transpose", signal), [0])
