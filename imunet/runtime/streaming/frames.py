"""The classifier's frames for a signal that comes in chunks."""

import numpy as np

from imunet.errors import ImunetError
from imunet.recording import Array
from imunet.runtime.model import Model
from imunet.signals.resampling import Resampler


class LiveFrames:
    """A causal model carries its state along. One with a bounded reach is run again over that reach."""

    def __init__(self, model: Model, rate_hz: float) -> None:
        self._model, self._info = model, model.classifier
        if not model.is_causal and self._info.reach_frames is None:
            raise ImunetError(
                f"{model.source}: reads the whole recording before it answers, so it cannot stream. "
                "Train `tcn-causal`, or `lstm` without model.bidirectional."
            )
        self._resampler = Resampler(rate_hz, self._info.rate_hz)
        self._state = model.fresh_state()
        self._signal = np.empty((0, len(self._info.channels)), np.float32)
        self._last = self._signal
        # Frames at the front of the next answer that are delay, or context whose answers are out already.
        self._skip = self._info.delay_frames

    def push(self, samples: Array, is_last: bool = False) -> Array:
        """From the model's channels at the device's rate to frames as in `Model.frames`."""
        stride, reach = self._info.stride, self._info.reach_frames or 0
        fresh = self._resampler.push(samples, is_last)
        self._last = fresh[-1:] if len(fresh) else self._last
        signal = np.concatenate([self._signal, fresh])
        if is_last:
            tail = -len(signal) % stride + self._info.delay_frames * stride
            signal = np.concatenate([signal, self._last.repeat(tail, axis=0)])
        frames = len(signal) // stride
        ready = frames if is_last else frames - reach
        if ready <= (self._skip if reach else 0):
            self._signal = signal
            return np.empty((0, self._info.frame_width), np.float32)
        chunk = np.ascontiguousarray(signal[: frames * stride].T[None])
        answers, self._state = self._model.answer(chunk, self._state)
        answer, dropped = answers[0, self._skip : ready], max(0, ready - reach)
        self._signal, self._skip = signal[dropped * stride :], max(self._skip, ready) - dropped
        return answer
