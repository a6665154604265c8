"""Each counter end to end, on unseen people. Usage: python counters.py DATA OUT [--sets A,B] [--models A,B]

ulift and crossfit are scored on the first fold, which the shipped finder and counting head never saw. In uci_pt, which
they never saw at all, each person is held out in turn. Runs in OUT are not repeated, so parts may run side by side.
"""

import argparse
from pathlib import Path

import numpy as np
from common import load, table, unseen_subjects

import imunet
from imunet.cli.allocator import keep_freed_memory
from imunet.evaluation.outcomes import LEAST_OVERLAP, judge, overlap
from imunet.runtime.model import with_decoding
from imunet.runtime.sets import counted_sets

FOLDS = {"ulift": 1, "crossfit": 1, "uci_pt": 5}
# The counters that are tried behind each model. None is the one that it was trained with.
COUNTERS = {"tcn-distance": [None], "lstm-distance": [None], "tcn-causal": ["finder", "counter", "distance-minima"]}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("out", type=Path)
parser.add_argument("--sets", default=",".join(FOLDS))
parser.add_argument("--models", default=",".join(COUNTERS))
parser.add_argument("--folds", type=int, help="how many to pool, for models that hold no shipped counter")
parser.add_argument("--train-only", action="store_true")
arguments = parser.parse_args()
keep_freed_memory()


def trained(config, dataset, fold):
    """Behind `tcn-causal` the finder is attached whatever it finds, so that the others can take its place."""
    folder = arguments.out / dataset.name / config / f"fold-{fold}"
    if not (folder / "model.onnx").exists():
        overrides = {"split.fold": fold} | ({} if None in COUNTERS[config] else {"counter": "finder"})
        imunet.train(config, dataset, folder, overrides=overrides, resume=True)
    return folder / "model.onnx"


def macro_f1(outcomes):
    return imunet.Evaluation("", "", outcomes).scores["macro_f1"]


def outcomes_of(model, dataset):
    for name in dataset.subset(unseen_subjects(model, dataset)).recordings:
        recording = dataset.read(name)
        yield judge(dataset, name, recording, counted_sets(recording, model), None)


def miscounts(outcomes):
    """Each true set's count, and how far off the reported set that overlaps it is, whatever that is called."""
    for outcome in outcomes:
        for true in [each for each in outcome.true_sets if each.reps]:
            found = [each for each in outcome.reported if overlap(each, true.start_s, true.end_s) >= LEAST_OVERLAP]
            yield true.reps, abs(found[0].reps - true.reps) if found else np.inf


def latencies_s(model, dataset, most_recordings=4):
    """How long after each repetition's end its event comes, with its number. The ends are those of `set_end`."""
    for name in dataset.subset(unseen_subjects(model, dataset)).recordings[:most_recordings]:
        recording, called_s = dataset.read(name), []
        stream = imunet.Stream(model, rate_hz=recording.rate_hz, channels=recording.channels)
        for event in stream.push(recording.samples) + stream.close():
            called_s = [] if event.event == "set_start" else [*called_s, event.at_s]
            if event.event == "set_end":
                placed = zip(event.set.repetitions, called_s, strict=False)
                yield from ((number, at_s - each.end_s) for number, (each, at_s) in enumerate(placed, 1))


def scores(files, dataset):
    models = [imunet.load_model(each) for each in files]
    outcomes = [each for model in models for each in outcomes_of(model, dataset)]
    without_guard = [with_decoding(each, {"decoding.max_novelty": 0}) for each in models]
    unguarded = [each for model in without_guard for each in outcomes_of(model, dataset)]
    reps, off = np.array(list(miscounts(outcomes))).T
    number, late_s = np.array([each for model in models for each in latencies_s(model, dataset)]).T
    not_ten = [f"{np.mean(off[reps != 10] <= most):.3f}" for most in (0, 1)] if (reps != 10).any() else []
    return [
        f"{len(off)} ({np.sum(reps != 10)})",
        np.mean(off == 0),
        np.mean(off <= 1),
        "; ".join(not_ten),
        f"{macro_f1(outcomes):.3f} ({macro_f1(unguarded):.3f})",
        f"{np.median(late_s):.1f}; {np.median(late_s[number == 1]):.1f}",
    ]


rows = []
for name in arguments.sets.split(","):
    dataset = load(arguments.data, name)
    for config in arguments.models.split(","):
        files = [trained(config, dataset, fold) for fold in range(arguments.folds or FOLDS[name])]
        for counter in COUNTERS[config] * (not arguments.train_only):
            own = [imunet.export(each, each.with_name(f"with-{counter}.onnx"), counter=counter) for each in files]
            rows.append([name, f"`{config}`", f"`{counter or 'distance'}`", *scores(own, dataset)])
header = ["Data set", "Model", "Counter", "Sets (not of ten)", "Exact", "Within one", "Not of ten: exact; within one"]
table([*header, "Macro-F1 (without the guard)", "Median latency of `rep` (s): all; the first"], rows)
