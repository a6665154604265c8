"""Counting a set while it goes on."""

import numpy as np

from imunet.counting.learned import FRAME_SAMPLES, HEAD_RATE_HZ, Head, head_input
from imunet.recording import Recording
from imunet.results import Repetition

FRAME_S = FRAME_SAMPLES / HEAD_RATE_HZ
# The head reads only the latest frames, so each look costs the same. Their older half is then taken as final.
WINDOW_FRAMES = 60
# A repetition is called just before its last share is in, because that share comes only with the next one.
CALLED_AT = 0.8
# Repetitions that are further apart than this many periods have a pause between them.
MAX_SPACING_PERIODS = 1.25


class LiveTally:
    """The running sum of the counting head's progress since `start_s`."""

    def __init__(self, head: Head, start_s: float) -> None:
        self._head, self.start_s = head, start_s
        self._progress = np.empty(0)
        self.repetitions: list[Repetition] = []

    def window_s(self, now_s: float) -> tuple[float, float]:
        """The span that `update` wants: whole frames, up to now."""
        frames = int((now_s - self.start_s) / FRAME_S + 1e-6)
        first = min(len(self._progress), max(0, frames - WINDOW_FRAMES))
        return self.start_s + first * FRAME_S, self.start_s + frames * FRAME_S

    def update(self, window: Recording, from_s: float) -> None:
        """Read the latest window, and add the repetitions that it completes."""
        signal = head_input(window)
        progress, period_s = self._head(np.pad(signal, [(0, 0), (0, 0), (0, 2)], "edge"))
        first = round((from_s - self.start_s) / FRAME_S)
        final = min(len(self._progress), first + WINDOW_FRAMES // 2) if first else 0
        self._progress = np.r_[self._progress[:final], progress[final - first :]]
        done, before = np.r_[0, np.cumsum(self._progress)], len(self.repetitions)
        time_s = self.start_s + FRAME_S * np.arange(len(done))
        for number in range(before, int(done[-1] + 1 - CALLED_AT)):
            middle_s = float(np.interp(number + 0.5, done, time_s))
            half_s = float(period_s[np.clip(int((middle_s - from_s) / FRAME_S), 0, len(period_s) - 1)]) / 2
            spacing_s = middle_s - float(np.interp(number - 0.5, done, time_s))
            if number and spacing_s < MAX_SPACING_PERIODS * 2 * half_s:
                half_s = spacing_s / 2  # The head's own period is rough in the newest frames.
            start_s = max(middle_s - half_s, self.repetitions[-1].end_s if self.repetitions else self.start_s)
            self.repetitions.append(Repetition(start_s, max(start_s, middle_s + half_s)))
