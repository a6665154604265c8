"""The counters by name, and the rules that hold for all of them."""

from collections.abc import Callable

import numpy as np

from imunet.counting import autocorrelation, distance, energy, peaks, spectrum, wrist_height
from imunet.errors import ImunetError
from imunet.recording import Recording
from imunet.results import Count, Repetition
from imunet.signals.filters import autocorrelate, moving_average

Counter = Callable[[Recording], Count]

LEARNED = "learned"
PAPER_METHODS: dict[str, Callable[..., Count]] = {
    "distance-median": distance.count_median_crossings,
    "distance-minima": distance.count_minima,
    "peak-to-peak": peaks.count_peak_to_peak,
    "threshold-crossing": peaks.count_threshold_crossings,
    "spectrum": spectrum.count,
    "autocorrelation": autocorrelation.count,
    "energy": energy.count,
    "wrist-height": wrist_height.count,
}

SHORTEST_S = 2.0
SLOWEST_RATE_HZ = 4.0
STILL_MS2 = 0.03
STILL_RADS = 0.03


def run_counter(counter: Counter, recording: Recording) -> Count:
    """Count each unbroken stretch by itself, so that nothing is counted across a gap."""
    if not recording.positions:
        raise ImunetError(f"{recording.source}: has no accelerometer. Counting needs one.")
    if recording.rate_hz < SLOWEST_RATE_HZ:
        raise ImunetError(
            f"{recording.source}: {recording.rate_hz:.3g} samples a second are too few to count from. "
            "Record at 12 Hz or more."
        )
    if recording.duration_s < SHORTEST_S:
        raise ImunetError(
            f"{recording.source}: {recording.duration_s:.2f} s is too short to count. "
            f"Give at least {SHORTEST_S:g} s, with two or more repetitions."
        )
    repetitions: list[Repetition] = []
    for start_s, part in recording.stretches():
        if part.duration_s >= SHORTEST_S and _moves(part):
            repetitions += [each.shifted(start_s) for each in counter(part).repetitions]
    return Count(tuple(repetitions))


def count_set(counter: Counter, recording: Recording, start_s: float, end_s: float) -> tuple[Repetition, ...]:
    """The repetitions between two times. A span too short to count has none."""
    part = recording.cut(start_s, end_s)
    if part.duration_s < SHORTEST_S:
        return ()
    return tuple(each.shifted(max(0.0, start_s)) for each in run_counter(counter, part).repetitions)


def _moves(recording: Recording) -> bool:
    """False for stillness and for white noise, in which the papers' methods would find peaks all the same."""
    # What the autocorrelation of white noise all but never exceeds.
    chance = min(0.7, 5.5 / np.sqrt(len(recording)))
    for position in recording.positions:
        for kind, still in (("acc", STILL_MS2), ("gyr", STILL_RADS)):
            if recording.has(position, kind):
                axes = recording.sensor(position, kind)
                lively = moving_average(axes, round(0.1 * recording.rate_hz)).std(axis=0) > still
                if lively.any() and np.abs(autocorrelate(axes[:, lively])[1:]).max() > chance:
                    return True
    return False
