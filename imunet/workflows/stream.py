"""Live sets and repetitions."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from imunet.errors import ImunetError
from imunet.files import PathLike
from imunet.live.running import LiveRun
from imunet.recording import Recording
from imunet.results import Event
from imunet.runtime.inputs import warn_of_assumptions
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
        mounting: How the sensor is worn, such as `left,+x`.
    """

    def __init__(
        self,
        model: ModelLike = DEFAULT_MODEL,
        *,
        rate_hz: float,
        channels: Sequence[str] | None = None,
        plan: PathLike | None = None,
        reference: PathLike | None = None,
        mounting: str | None = None,
    ):
        loaded = load_model(model)
        info = loaded.classifier
        self.channels = tuple(channels or info.channels)
        nothing = np.empty((0, len(self.channels)))
        self._like = Recording(
            nothing, self.channels, rate_hz, "stream", has_gravity=info.has_gravity, mounting=mounting
        )
        if not self._like.positions:
            raise ImunetError("stream: has no accelerometer channels. Name them like wrist_acc_x.")
        coach = Coach(Plan.load(plan, info.names), load_references(reference))
        self._coach = coach if plan or reference else None
        self._run = LiveRun(loaded, self._like)
        warn_of_assumptions(self._like, info)
        self._rows = 0
        self._is_closed = False

    @property
    def lost_imus(self) -> list[str]:
        """Of several IMUs, the positions of those that are missing, zero or frozen now."""
        return self._run.lost_imus

    def push(self, samples: ArrayLike, time_s: ArrayLike | None = None) -> list[Event]:
        """Take one sample or `[time, channel]`, in SI units.

        Lost samples may be rows of NaN or, with `time_s`, simply missing. Up to a second of them is interpolated;
        a longer gap ends the set. One of several IMUs is lost by itself, and the others carry on if the model can.
        """
        if self._is_closed:
            raise ImunetError("stream: is closed. Make a new Stream.")
        rows = np.asarray(samples, np.float32)
        rows = np.atleast_2d(rows) if rows.size else self._like.samples
        if time_s is None:
            times_s = np.arange(self._rows, self._rows + len(rows), dtype=float) / self._like.rate_hz
        else:
            times_s = np.atleast_1d(np.asarray(time_s, float))
        if rows.shape[1:] != (len(self.channels),) or times_s.shape != (len(rows),):
            raise ImunetError(
                f"stream: got samples of shape {rows.shape} and {len(times_s)} times. "
                f"Give [time, {len(self.channels)} channels], and one time for each row."
            )
        self._rows += len(rows)
        if time_s is not None:
            has_time = np.isfinite(times_s)
            rows, times_s = rows[has_time], times_s[has_time]
        return self._with_feedback(self._run.push(rows, times_s))

    def close(self) -> list[Event]:
        """End the stream, and with it any set under way."""
        if self._is_closed:
            return []
        self._is_closed = True
        return self._with_feedback(self._run.close())

    def _with_feedback(self, events: Iterable[Event]) -> list[Event]:
        return [self._coach.remark_on(each, *self._run.since(each.set)) if self._coach else each for each in events]
