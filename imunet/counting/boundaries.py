"""From the moments a method finds to repetitions with a start and an end."""

from itertools import pairwise

import numpy as np

from imunet.recording import Array
from imunet.results import Count, Repetition


def between(edges_s: Array) -> Count:
    return Count(tuple(Repetition(float(start_s), float(end_s)) for start_s, end_s in pairwise(edges_s)))


def around(marks_s: Array, duration_s: float) -> Count:
    """One repetition per mark, reaching halfway to the next mark, and as far again at both ends."""
    if len(marks_s) < 2:
        return between(np.array([0.0, duration_s][: 2 * len(marks_s)]))
    half_s = np.median(np.diff(marks_s)) / 2
    edges_s = np.r_[marks_s[0] - half_s, (marks_s[:-1] + marks_s[1:]) / 2, marks_s[-1] + half_s]
    return between(edges_s.clip(0, duration_s))
