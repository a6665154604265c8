"""Warning of swapped IMUs while a stream runs."""

from dataclasses import replace

import numpy as np

from imunet.console import log
from imunet.recording import Array, Loss, Recording
from imunet.signals.placement import WINDOW_S, Placement, SwapEvidence, swap_warning, window_features

# A file is judged once. A stream is judged after every window, and so must be surer.
LEAST_SURPLUS = 20.0


class SwapWatch:
    """Warns once. `like` is an empty recording with the stream's channels and rate."""

    def __init__(self, placement: Placement, like: Recording) -> None:
        self._evidence, self._like, self._has_warned = SwapEvidence(placement), like, False
        self._rows = np.empty((0, len(like.channels) + len(like.positions)), np.float32)

    def push(self, gridded: Array) -> None:
        """After its channels, a row has a column for each IMU that says whether it is lost."""
        like, length = self._like, round(WINDOW_S * self._like.rate_hz)
        self._rows = self._rows if self._has_warned else np.r_[self._rows, gridded]
        while len(self._rows) >= length and not self._has_warned:
            window, self._rows = np.split(self._rows, [length])
            samples, flags = np.split(window, [len(like.channels)], axis=1)
            lost = [Loss(each, 0, WINDOW_S) for each, own in zip(like.positions, flags.T, strict=True) if own.any()]
            self._evidence.add(window_features(replace(like, samples=samples, lost_imus=tuple(lost))))
            if pair := self._evidence.swapped(LEAST_SURPLUS):
                log.warning("%s", swap_warning(like.source, pair))
                self._has_warned = True
