"""Live sets and repetitions."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from imunet.errors import ImunetError
from imunet.files import PathLike
from imunet.recording import Array, Recording, channels_of
from imunet.results import Event
from imunet.runtime.streaming.clock import LiveGrid
from imunet.runtime.streaming.stretch import LiveStretch
from imunet.workflows.models import DEFAULT_MODEL, ModelLike, load_model
from imunet.workout.coach import Coach
from imunet.workout.plan import Plan
from imunet.workout.quality import load_references


class Stream:
    """Takes samples at the device's own rate, in chunks of any size, and returns events.

    Every `set_end` equals a set that `analyze` finds in the same samples. `set_start` and `rep` come earlier and
    are provisional. Memory does not grow with the length of the stream.

    Args:
        model: A run folder, an `.onnx` file or the name of a shipped model.
        rate_hz: The device's rate.
        channels: The names of the samples' columns; by default the model's channels, in its order.
        plan: A plan file. With it or `reference`, `rep` and `set_end` events carry feedback.
        reference: A saved reference to compare repetitions with, in place of each exercise's first set.
    """

    def __init__(
        self,
        model: ModelLike = DEFAULT_MODEL,
        *,
        rate_hz: float,
        channels: Sequence[str] | None = None,
        plan: PathLike | None = None,
        reference: PathLike | None = None,
    ):
        loaded = load_model(model)
        info = loaded.classifier
        self.channels = tuple(channels or info.channels)
        nothing = np.empty((0, len(self.channels)))
        self._like = Recording(nothing, self.channels, rate_hz, "stream", has_gravity=info.has_gravity)
        if not self._like.positions:
            raise ImunetError("stream: has no accelerometer channels. Name them like wrist_acc_x.")
        acc = [self.channels.index(name) for name in channels_of(self._like.positions[0], "acc")]
        self._grid = LiveGrid(rate_hz, len(self.channels), acc)
        coach = Coach(Plan.load(plan, info.names), load_references(reference))
        self._new_stretch = partial(
            LiveStretch, loaded, self._like, remark=coach.remark_on if plan or reference else None
        )
        self._stretch: LiveStretch | None = self._new_stretch(0)
        self._rows = 0
        self._is_closed = False

    def push(self, samples: ArrayLike, time_s: ArrayLike | None = None) -> list[Event]:
        """Take one sample or `[time, channel]`, in SI units.

        Lost samples may be rows of NaN or, with `time_s`, simply missing. Up to a second of them is interpolated;
        a longer gap ends the set.
        """
        rows = np.atleast_2d(np.asarray(samples, np.float32)) if np.size(samples) else self._like.samples
        own_s = (self._rows + np.arange(len(rows))) / self._like.rate_hz
        times_s = own_s if time_s is None else np.atleast_1d(np.asarray(time_s, float))
        if rows.shape[1:] != (len(self.channels),) or times_s.shape != (len(rows),):
            raise ImunetError(
                f"stream: got samples of shape {rows.shape} and {len(times_s)} times. "
                f"Give [time, {len(self.channels)} channels], and one time for each row."
            )
        self._rows += len(rows)
        return self._take(rows, times_s, is_last=False)

    def close(self) -> list[Event]:
        """End the stream, and with it any set under way."""
        if self._is_closed:
            return []
        events = self._take(self._like.samples, np.empty(0), is_last=True)
        self._is_closed = True
        return events

    def _take(self, samples: Array, time_s: Array, is_last: bool) -> list[Event]:
        if self._is_closed:
            raise ImunetError("stream: is closed. Make a new Stream.")
        events = []
        pieces = self._grid.push(samples, time_s, is_last)
        for first_row, piece in [*pieces, (0, samples[:0])] if is_last else pieces:
            if len(piece):
                self._stretch = self._stretch or self._new_stretch(first_row)
                events += self._stretch.push(piece)
            elif self._stretch is not None:
                events += self._stretch.finish()
                self._stretch = None
        return events
