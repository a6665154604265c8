"""Counting with a network: it gives the count, and minima of Krutz's distance give the boundaries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from imunet.counting.distance import distance_to
from imunet.recording import GRAVITY_MS2, Array, Recording, channels_of, sensors_of
from imunet.results import Count, Repetition
from imunet.signals.filters import moving_average
from imunet.signals.resampling import resample, resampled_length

HEAD_RATE_HZ = 25.0
FRAME_SAMPLES = 10
# The head weighs each moment against the whole of its input, so a long recording is read in pieces.
PIECE_FRAMES = 450
MARGIN_FRAMES = 50
# In periods: the gap that is a pause between repetitions, and how far a boundary may move to a minimum.
PAUSE = 0.6
SNAP_REACH = 0.3
LONGEST_PERIOD_S = 10.0

# From `[imu, 6, time]` to each frame's share of a repetition, and its period in seconds.
Head = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Trace:
    """A count with the curves behind it, all at `HEAD_RATE_HZ`. A counter of minima gives their times, and no sum."""

    count: Count
    done: Array | None
    distance: Array
    minima_s: Array | None = None


def head_input(recording: Recording, sensors: Sequence[tuple[str, str]] | None = None) -> Array:
    """`[imu, 6, time]` at the head's rate: acceleration, then rotation rate or zeros.

    Args:
        sensors: Each position and kind to take, in place of all.
    """
    sensors = sensors_of(recording.channels) if sensors is None else sensors
    positions = [position for position, kind in sensors if kind == "acc"]
    imus = np.zeros((len(positions), 6, resampled_length(len(recording), recording.rate_hz, HEAD_RATE_HZ)), np.float32)
    for imu, position in zip(imus, positions, strict=True):
        has_gyr = (position, "gyr") in sensors and recording.has(position, "gyr")
        axes = recording.columns(channels_of(position, "acc") + channels_of(position, "gyr") * has_gyr)
        if not recording.has_gravity:
            axes[:, :3] += GRAVITY_MS2 * _main_direction(axes[:, :3])
        imu[: axes.shape[1]] = resample(axes, recording.rate_hz, HEAD_RATE_HZ).T
    return imus


def trace(recording: Recording, head: Head, frame_samples: int = FRAME_SAMPLES) -> Trace:
    signal = head_input(recording)
    padded = np.pad(signal, [(0, 0), (0, 0), (0, -signal.shape[-1] % frame_samples)], "edge")
    progress, period_s = _read_in_pieces(head, padded, frame_samples)
    done = _done(progress, frame_samples, signal.shape[-1])
    return _place(signal, done, int(done[-1] + 0.5), period_s, frame_samples, recording.duration_s)


def place(recording: Recording, progress: Array, period_s: Array, frame_samples: int, reps: int) -> Count:
    """The boundaries of `reps` repetitions in frames already read, of which the first starts with the recording."""
    if reps == 0:
        return Count(())
    signal, length = head_input(recording), len(progress) * frame_samples
    padded = np.pad(signal, [(0, 0), (0, 0), (0, max(0, length - signal.shape[-1]))], "edge")[..., :length]
    done = _done(progress, frame_samples, length)
    return _place(padded, done, reps, period_s, frame_samples, recording.duration_s).count


def place_around(cut: Callable[[float, float], Recording], minima_s: Array, start_s: float, end_s: float) -> Count:
    """The boundaries of repetitions whose middles are known, in a set that has this start and end.

    `cut` gives the signal between two times.
    """
    if not len(minima_s):
        return Count(())
    # A stream has them in float32, and they lie on the very ties of the rounding to samples.
    minima_s = minima_s.astype(np.float32).astype(float)
    gaps_s = np.diff(minima_s) if len(minima_s) > 1 else np.array([min(end_s - start_s, LONGEST_PERIOD_S)])
    # The longer gap beside a repetition may hold a pause.
    periods_s = np.minimum(np.r_[gaps_s[0], gaps_s], np.r_[gaps_s, gaps_s[-1]])[: len(minima_s)]
    periods_s = np.minimum(periods_s, 2 * np.median(gaps_s))
    first_s = max(0.0, min(start_s, minima_s[0]) - 1)
    part = cut(first_s, max(end_s, minima_s[-1]) + 1)
    middles, periods = (minima_s - first_s) * HEAD_RATE_HZ, periods_s * HEAD_RATE_HZ
    count, _ = _snapped_count(head_input(part), middles, periods, part.duration_s)
    return Count(tuple(each.shifted(first_s) for each in count.repetitions))


def _done(progress: Array, frame_samples: int, length: int) -> Array:
    """The repetitions done by each sample."""
    return np.cumsum(np.repeat(progress.astype(float), frame_samples)[:length]) / frame_samples


def _place(signal: Array, done: Array, reps: int, period_s: Array, frame_samples: int, duration_s: float) -> Trace:
    length = signal.shape[-1]
    if reps == 0:
        return Trace(Count(()), done, np.zeros(length))
    middles = np.searchsorted(done, (np.arange(reps) + 0.5) * done[-1] / reps)
    periods = period_s[middles // frame_samples].astype(float) * HEAD_RATE_HZ
    count, distance = _snapped_count(signal, middles, periods, duration_s)
    return Trace(count, done, distance)


def _snapped_count(signal: Array, middles: Array, periods: Array, duration_s: float) -> tuple[Count, Array]:
    """From each repetition's middle and period in samples. Also gives the distance whose minima it ends at."""
    length = signal.shape[-1]
    spans = _rough_spans(middles, periods).clip(0, length - 1)
    distance = _distance_to_boundary(signal[:, :3].reshape(-1, length).T, spans[:, 0], float(np.median(periods)))
    spans_s = np.minimum(_snapped(spans, distance) / HEAD_RATE_HZ, duration_s)
    return Count(tuple(Repetition(*span_s) for span_s in spans_s.tolist())), distance


def _main_direction(acc: Array) -> Array:
    """Where gravity has been removed, most of a lift's acceleration still lies along it."""
    direction = np.linalg.eigh(np.cov(acc.T))[1][:, -1]
    return direction * np.sign(np.sum((acc @ direction) ** 3) or 1.0)


def _read_in_pieces(head: Head, signal: Array, frame_samples: int) -> Array:
    frames = signal.shape[-1] // frame_samples
    edges = np.linspace(0, frames, -(-frames // PIECE_FRAMES) + 1).astype(int)
    parts = []
    for start, stop in pairwise(edges):
        lead = min(start, MARGIN_FRAMES)
        piece = signal[..., (start - lead) * frame_samples : (stop + MARGIN_FRAMES) * frame_samples]
        parts.append(np.stack(head(piece))[:, lead : lead + stop - start])
    return np.concatenate(parts, axis=1)


def _rough_spans(middles: Array, periods: Array) -> Array:
    """`[repetition, start or end]`: a period around each middle. Neighbours meet unless a pause parts them."""
    starts, ends = middles - periods / 2, middles + periods / 2
    meet = starts[1:] - ends[:-1] < PAUSE * periods[1:]
    shared = middles[:-1] + np.diff(middles) * periods[:-1] / (periods[:-1] + periods[1:])
    ends[:-1], starts[1:] = np.where(meet, shared, ends[:-1]), np.where(meet, shared, starts[1:])
    return np.floor(np.c_[starts, ends] + 0.5).astype(int)


def _distance_to_boundary(acc: Array, starts: Array, period: float) -> Array:
    """Krutz's distance from every moment to the median of the moments at which repetitions start."""
    reach = max(1, int(period / 4))
    padded = np.pad(moving_average(acc, int(period / 16) * 2 + 1), [(reach, reach), (0, 0)], "edge")
    pattern = np.median(padded[starts[:, None] + np.arange(2 * reach + 1)], axis=0)
    return distance_to(pattern, padded) / pattern.size


def _snapped(spans: Array, distance: Array) -> Array:
    """Move each boundary to the deepest local minimum within reach, if there is one."""
    minima = 1 + np.flatnonzero((distance[1:-1] < distance[:-2]) & (distance[1:-1] <= distance[2:]))
    reach: dict[int, float] = {}
    for start, end in spans.tolist():
        for edge in (start, end):
            reach[edge] = min(reach.get(edge, np.inf), SNAP_REACH * (end - start))
    moved = {}
    for edge, most in reach.items():
        near = minima[np.searchsorted(minima, edge - most) : np.searchsorted(minima, edge + most, side="right")]
        moved[edge] = near[distance[near].argmin()] if len(near) else edge
    return np.array([[moved[start], moved[end]] for start, end in spans.tolist()])
