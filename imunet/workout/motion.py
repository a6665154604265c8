"""How the sensors moved during one set."""

import numpy as np

from imunet.recording import GRAVITY_MS2, Array, Recording
from imunet.results import Repetition
from imunet.signals.filters import low_pass
from imunet.signals.orientation import orientation, up_direction

# The thesis filters at 10 Hz. Below 2 Hz lies the movement, without the jolts that would set every peak.
MOVEMENT_HZ = 2.0
# Time for the orientation filter to settle.
MARGIN_S = 4.0
# Beyond these, the twice-integrated acceleration is mostly drift, or mostly the sensor's turning.
LONGEST_LIFT_S = 4.5
MOST_TILT_DEG = 30.0
LIFT_RANGE_M = (0.05, 1.3)


class Motion:
    """The movement between two times of a recording whose own start is at `offset_s`.

    Attributes:
        linear_ms2: The size of the acceleration without gravity, root-sum-squared over the IMUs.
    """

    def __init__(self, recording: Recording, start_s: float, end_s: float, offset_s: float = 0.0) -> None:
        first_s = max(offset_s, start_s - MARGIN_S)
        self.part = part = recording.cut(first_s - offset_s, end_s + MARGIN_S - offset_s)
        self._first_s = first_s
        self._poses: list[tuple[Array, int]] = []
        self._vertical: list[Array] = []
        squares = np.zeros(len(part))
        for position in part.positions:
            acc, turned = part.sensor(position, "acc"), orientation(part, position)
            up = up_direction(part, position, turned)
            linear = acc - GRAVITY_MS2 * up if part.has_gravity else acc
            squares += np.square(low_pass(linear, part.rate_hz, MOVEMENT_HZ)).sum(axis=1)
            if turned is not None:
                self._poses.append((turned.as_quat(), 2))
                self._vertical.append(np.einsum("ta,ta->t", linear, up))
            elif part.has_gravity:
                self._poses.append((up, 1))
                self._vertical.append(np.linalg.norm(acc, axis=1) - GRAVITY_MS2)
        self.linear_ms2: Array = np.sqrt(squares)

    def rows(self, start_s: float, end_s: float) -> slice:
        first, last = (round((edge_s - self._first_s) * self.part.rate_hz) for edge_s in (start_s, end_s))
        first = min(max(0, first), len(self.part) - 1)
        return slice(first, max(first + 1, last))

    def angle_deg(self, repetition: Repetition) -> Array | None:
        """The angle from the starting pose, root-sum-squared over the IMUs: all of it, or tilt alone."""
        rows = self.rows(repetition.start_s, repetition.end_s)
        return self._angle_from(rows, 0) if self._poses else None

    def range_deg(self, repetition: Repetition) -> float | None:
        """The peak angle, measured back from the turning point so that a late boundary does not shorten it."""
        if (angle_deg := self.angle_deg(repetition)) is None:
            return None
        return float(self._angle_from(self.rows(repetition.start_s, repetition.end_s), int(angle_deg.argmax())).max())

    def lift_height_m(self, repetition: Repetition) -> float | None:
        """An estimate for a lone sensor, from the fact that a repetition ends as high and as fast as it began."""
        if len(self.part.positions) != 1 or not self.part.has_gravity or repetition.duration_s > LONGEST_LIFT_S:
            return None
        if self._poses[0][1] == 1 and (self.range_deg(repetition) or 0) > MOST_TILT_DEG:
            return None
        curve = self._vertical[0][self.rows(repetition.start_s, repetition.end_s)]
        for _ in range(2):
            curve = np.cumsum(curve - curve.mean()) / self.part.rate_hz
        return float(np.ptp(curve)) if LIFT_RANGE_M[0] < np.ptp(curve) < LIFT_RANGE_M[1] else None

    def _angle_from(self, rows: slice, row: int) -> Array:
        squares = 0.0
        for poses, factor in self._poses:
            # Two quaternions lie half their rotation apart, whichever sign they have.
            cosine = poses[rows] @ poses[rows][row]
            squares = squares + (factor * np.arccos((np.abs(cosine) if factor == 2 else cosine).clip(-1, 1))) ** 2
        return np.degrees(np.sqrt(squares))
