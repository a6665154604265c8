"""Which of a stream's columns each network takes."""

from collections.abc import Sequence

import numpy as np

from imunet.compiler.state import Floats, Number
from imunet.compiler.tensors import FLOAT, constant
from imunet.counting.learned import HEAD_RATE_HZ
from imunet.errors import ImunetError
from imunet.mounting import NUMBERED_MOUNTINGS
from imunet.recording import Recording, channels_of, is_at, positions_of
from imunet.runtime.inputs import LOST_SHARE, classifier_columns, finder_input, mounting_rotation
from imunet.runtime.model import Model


class Routing:
    """
    Args:
        counts_all: Whether the counter reads every IMU, and not just the classifier's.
    """

    def __init__(self, model: Model, channels: Sequence[str], counts_all: bool) -> None:
        self._info = info = model.classifier
        # Each sample of this recording is its column's number, counted from 1. A column of zeros stays 0.
        self._numbers = np.arange(1.0, len(channels) + 1)
        numbered = Recording(self._numbers[None], tuple(channels), HEAD_RATE_HZ, "stream")
        if not numbered.positions:
            raise ImunetError(
                f"{model.source}: takes no accelerometer, without which a stream cannot count. Train it with `acc` "
                "among data.sensors."
            )
        self._classified = classifier_columns(numbered, info)[0]
        imus = finder_input(numbered, info.model_copy(update={"channels": channels}) if counts_all else info)
        self._counted, self.imus = imus.flatten(), len(imus)
        self.positions = numbered.positions
        self.acc = [channels.index(name) for each in self.positions for name in channels_of(each, "acc")]
        self.is_classified = np.isin(self.positions, positions_of(info.channels))
        if len(self.positions) > 1:
            # The grid then has a further column for each IMU, which says that it is lost.
            self._numbers = np.arange(1.0, len(channels) + len(self.positions) + 1)
            self._zeroed = np.array([is_at(info.channels, each) for each in self.positions], np.float32)

    def to_counter(self, rows: Floats) -> Floats:
        return self._select(rows, self._counted)

    def to_classifier(self, rows: Floats, mounting: Number) -> Floats:
        imus = len(self.positions)
        rows, grid_rows = self._select(rows, self._classified), rows
        if imus > 1:
            rows = rows * (grid_rows[:, -imus:] @ self._zeroed <= LOST_SHARE)
        if self._info.usual_mounting is None:
            return rows
        rotations = constant([mounting_rotation(each, self._info) for each in NUMBERED_MOUNTINGS], FLOAT)
        return rows @ rotations[mounting].reshape(len(self._classified), -1)

    def _select(self, rows: Floats, numbers: np.ndarray) -> Floats:
        return rows if np.array_equal(numbers, self._numbers) else rows @ (self._numbers[:, None] == numbers)
