"""Sets as lifters do them, spliced from recorded ones for scoring. Nothing here is shared with training."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from imunet import Recording

CHANNELS = ("wrist_acc_x", "wrist_acc_y", "wrist_acc_z")
TURN_S, HOLD_S, AROUND_S, NOISE_MS2 = 1.5, 5.0, 10.0, 0.1


@dataclass(frozen=True)
class Case:
    """One accelerometer's recording, and the label, start, end and count of each set in it. A count may be NaN."""

    name: str
    recording: Recording
    sets: list[tuple[str, float, float, float]]

    def renamed(self, name_of):
        return replace(self, sets=[(name_of(label), *rest) for label, *rest in self.sets])


def recorded(dataset, position=None, labels=None):
    """With `labels`, only those are exercises, and only recordings that have one are taken."""
    for name in dataset.recordings:
        rows = dataset.sets(name).query("label != 'rest' and reps != 1")
        rows = rows if labels is None else rows[rows["label"].isin(labels)]
        if len(rows) or not labels:
            whole = dataset.read(name)
            acc = whole.sensor(position or whole.positions[0], "acc")
            sets = list(rows[["label", "start_s", "end_s", "reps"]].itertuples(index=False, name=None))
            yield Case(name, Recording(acc, CHANNELS, whole.rate_hz, gaps=whole.gaps), sets)


def supersets(workouts):
    """Each set and the next, with a straight turn from one pose to the other in place of the rest."""
    for case in workouts:
        for first, second in pairwise(case.sets):
            if first[0] != second[0]:
                one, other = (_cut(case, *each[1:3]) for each in (first, second))
                turn = _turn(case, one[-1], other[0], TURN_S)
                parts = [_before(case, first), one, turn, other, _after(case, second)]
                yield _joined(case, first, parts, [(first[0], 1, 2, first[3]), (second[0], 3, 4, second[3])])


def holds(workouts):
    """Each set, keeping still before its last two repetitions."""
    for case, true, samples, period in _sets_of_five_or_more(workouts):
        early, late = np.split(samples, [len(samples) - round(2 * period)])
        parts = [_before(case, true), early, _turn(case, early[-1], early[-1], HOLD_S), late, _after(case, true)]
        yield _joined(case, true, parts, [(true[0], 1, 4, true[3])])


def triples(workouts):
    """The first three repetitions of each set, and then what followed its last."""
    for case, true, samples, period in _sets_of_five_or_more(workouts):
        parts = [_before(case, true), samples[: round(3 * period)], _after(case, true)]
        yield _joined(case, true, parts, [(true[0], 1, 2, 3)])


def _sets_of_five_or_more(workouts):
    for case in workouts:
        for true in (each for each in case.sets if each[3] >= 5):
            samples = _cut(case, *true[1:3])
            yield case, true, samples, len(samples) / true[3]


def _cut(case, start_s, end_s):
    return case.recording.cut(start_s, end_s).samples


def _before(case, true):
    return _cut(case, max([true[1] - AROUND_S, *(each[2] for each in case.sets if each[2] <= true[1])]), true[1])


def _after(case, true):
    return _cut(case, true[2], min([true[2] + AROUND_S, *(each[1] for each in case.sets if each[1] >= true[2])]))


def _turn(case, start, end, length_s):
    line = np.linspace(start, end, round(length_s * case.recording.rate_hz))
    return line + np.random.default_rng(0).normal(0, NOISE_MS2, line.shape)


def _joined(case, source, parts, sets):
    """`sets` give their start and end as numbers of parts."""
    rate_hz = case.recording.rate_hz
    edges_s = np.cumsum([0, *map(len, parts)]) / rate_hz
    timed = [(label, edges_s[first], edges_s[stop], reps) for label, first, stop, reps in sets]
    return Case(f"{case.name} at {source[1]:.0f} s", Recording(np.concatenate(parts), CHANNELS, rate_hz), timed)
