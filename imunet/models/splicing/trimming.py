"""Model-labelled repetitions in a loosely cut set, which has its set-up and its end inside."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import find_peaks

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.splicing.clips import smooth
from imunet.recording import Array
from imunet.signals.filters import autocorrelate

PERIODS_S = (0.9, 8.0)
PHASES = 6
# Likeness to the middle repetition: of each one, on average, and on average where no count can confirm it.
LEAST_MATCH, LEAST_MEAN_MATCH, LEAST_UNCOUNTED_MATCH = 0.45, 0.7, 0.8
# People who log their own sets lose count by up to this share, and a clear chain is then believed instead.
MISCOUNT = 0.15
# In periods.
NEAREST, FURTHEST = 0.7, 1.7


def locate_repetitions(samples: Array, reps: int | None) -> Array | None:
    """The rows between the repetitions, from the first one's start to the last one's end; None if they are unclear.

    The cycle in the middle is matched along the set. The longest unbroken chain of matches should have `reps` links.
    """
    views = smooth(np.c_[samples[:, :3], np.linalg.norm(samples[:, :3], axis=1)], 0.12 * HEAD_RATE_HZ)
    for period in _periods(views):
        firsts = len(views) // 2 - period + np.arange(PHASES) * period // PHASES
        chains = [_chain(views, views[first : first + period]) for first in firsts]
        starts, matches = max(chains, key=lambda chain: chain[1].sum())
        is_confirmed = len(starts) == reps and matches.mean() > LEAST_MEAN_MATCH
        is_clear = len(starts) * period > len(views) / 2 and matches.mean() > LEAST_UNCOUNTED_MATCH
        if len(starts) >= 3 and (is_confirmed or (is_clear and (not reps or abs(len(starts) / reps - 1) < MISCOUNT))):
            return np.r_[starts, min(starts[-1] + period, len(views) - 1)].astype(float)
    return None


def _periods(views: Array) -> list[int]:
    """The likely periods of the middle of the set, shortest first, since every multiple of one is another."""
    middle = views[len(views) // 5 : -len(views) // 5]
    likeness = autocorrelate(middle) @ middle.var(axis=0)
    shortest, longest = (round(period_s * HEAD_RATE_HZ) for period_s in PERIODS_S)
    peaks = find_peaks(likeness[: min(longest, len(views) // 3)], height=0)[0]
    peaks = peaks[peaks >= shortest]
    return peaks[likeness[peaks] > 0.7 * likeness[peaks].max()][:2].tolist() if len(peaks) else []


def _chain(views: Array, template: Array) -> tuple[Array, Array]:
    """Where the links of the longest chain start, and how well each matches. A change of posture counts against."""
    period, centre = len(template), template.mean(axis=0)
    windows = sliding_window_view(views - centre, period, axis=0)
    shape = (template - centre).T
    energy = np.einsum("tcp,tcp->t", windows, windows) + (shape * shape).sum()
    match = 2 * np.einsum("tcp,cp->t", windows, shape) / (energy + 1e-9)
    starts = find_peaks(np.pad(match, 1), height=LEAST_MATCH, distance=NEAREST * period)[0] - 1
    chain = max(np.split(starts, np.flatnonzero(np.diff(starts) > FURTHEST * period) + 1), key=len)
    return chain, match[chain]
