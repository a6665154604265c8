"""What a lost IMU costs, and how often a swap of two is warned of.

python scripts/benchmarks/several_imus.py lost DATA RUN [RUN ...]    pools the held-out people of runs on uci_pt
python scripts/benchmarks/several_imus.py swapped DATA
"""

import sys
import tempfile
from itertools import combinations, cycle
from pathlib import Path

import numpy as np
import pandas as pd
from common import load, table

import imunet
from imunet.datasets.swaps import swapped_among_people, usual_placement
from imunet.evaluation.outcomes import judge
from imunet.live.swaps import LEAST_SURPLUS
from imunet.recording import is_at, positions_of
from imunet.runtime.model import with_decoding
from imunet.runtime.sets import counted_sets
from imunet.signals.placement import SwapEvidence

SPANS_S = {"from the start": (0, 9999), "from 40 s": (40, 9999), "from 20 to 60 s": (20, 60)}
FOLDS = {"uci_pt": 5, "dsads": 4, "crossfit": 5}
# The detector's settings were chosen on these.
FOLDS_IN_VIEW = (0, 1)


def spoilt(recording, position, span_s, fault):
    samples, (first, stop) = recording.samples.copy(), recording.rows_between(span_s)
    columns = is_at(recording.channels, position)
    samples[first:stop, columns] = samples[max(0, first - 1), columns] if fault == "frozen" else fault
    return samples


def through_a_file(recording, samples, folder):
    rows = pd.DataFrame(samples, columns=recording.channels).assign(time_s=recording.time_s)
    rows.to_parquet(path := folder / "spoilt.parquet")
    return imunet.read(path)


def streamed(recording, samples, model):
    stream = imunet.Stream(model, rate_hz=recording.rate_hz, channels=recording.channels)
    return [each.set for each in stream.push(samples) + stream.close() if each.event == "set_end"]


def agreement(ours, theirs):
    """Whether two lists have the same sets with the same counts, and whether their repetitions are the same too."""
    ignored = {"confidence": None, "candidates": None}  # whose last digit may round either way
    ours, theirs = ([each.to_dict() | ignored for each in sets] for sets in (ours, theirs))
    unplaced = [[each | {"repetitions": None} for each in sets] for sets in (ours, theirs)]
    return unplaced[0] == unplaced[1], ours == theirs


def lost(data, runs, folder):
    """The three faults take turns. A loss turns the guard off, so the sets with every IMU are also found without it."""
    dataset, faults, agreed = load(data, "uci_pt"), cycle([np.nan, 0, "frozen"]), []
    models = [imunet.load_model(each) for each in runs]
    cases = [(model, name) for model in models for name in dataset.subset(model.classifier.split.test).recordings]
    recordings = {name: dataset.read(name) for _, name in cases}

    def scores(position=None, span_s=(0, 0), overrides=()):
        true_sets = []
        for model, name in cases:
            samples = spoilt(whole := recordings[name], position, span_s, next(faults))
            sets = counted_sets(through_a_file(whole, samples, folder), with_decoding(model, overrides))
            true_sets += judge(dataset, name, whole, sets, None).true_sets
            if span_s == SPANS_S["from 40 s"]:
                agreed.append(agreement(streamed(whole, samples, model), sets))
        return f"{sum(bool(each.found) for each in true_sets)} ({sum(each.miscount <= 1 for each in true_sets)})"

    positions = positions_of(models[0].classifier.channels)
    print(f"Of {sum(len(dataset.sets(name)) for _, name in cases)} sets, those found and named (and also within one).")
    print(f"With every IMU: {scores()}, and without the guard {scores(overrides={'decoding.max_novelty': 0})}.")
    table(["Lost", *positions], [[when, *(scores(it, span_s) for it in positions)] for when, span_s in SPANS_S.items()])
    counted, placed = np.sum(agreed, axis=0)
    print(f"Of {len(agreed)} streams, {counted} gave the file's sets and counts, and {placed} also its repetitions.")


def in_a_stream(placement, features):
    evidence = SwapEvidence(placement)
    for window in range(max(map(len, features.values()))):
        if pair := evidence.add({key: own[[window]] for key, own in features.items()}).swapped(LEAST_SURPLUS):
            return pair
    return None


def swapped(data):
    """Every recording of every person, as it is and with each pair exchanged, judged by the other folds' people."""
    for name, folds in FOLDS.items():
        dataset, cases = load(data, name), []
        positions = positions_of(dataset.channels)
        for fold in range(folds):
            tested = dataset.subjects[fold::folds]
            placement = usual_placement([dataset.subset(set(dataset.subjects) - set(tested))], positions)
            for recording in dataset.subset(tested).recordings:
                own = dataset.contents[recording].features
                for pair in [None, *combinations(positions, 2)]:
                    features = own | ({pair[0]: own[pair[1]], pair[1]: own[pair[0]]} if pair else {})
                    said = SwapEvidence(placement).add(features).swapped(), in_a_stream(placement, features)
                    cases.append((fold in FOLDS_IN_VIEW, bool(pair), *map(bool, said), said[0] == pair))
        is_in_view, has_swap, *answers = np.array(cases).T
        rows = [
            [folds, *(each[chosen & has_swap].mean() for each in answers)]
            + [f"{each[chosen & ~has_swap].sum()} of {np.sum(chosen & ~has_swap)}" for each in answers[:2]]
            for folds, chosen in {"in view": is_in_view, "the others": ~is_in_view, "all": has_swap | ~has_swap}.items()
        ]
        table([name, "Warned: file", "stream", "Right pair: file", "False alarms: file", "stream"], rows)
        print(f"inspect points out {len(swapped_among_people(dataset))} of {len(dataset.recordings)} recordings.\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lost(sys.argv[2], sys.argv[3:], Path(scratch)) if sys.argv[1] == "lost" else swapped(sys.argv[2])
