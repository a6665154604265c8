"""Macro-F1 on unseen people, with no override.

Usage: python recognition.py DATA OUT [--sets A,B] [--models A,B] [--seed N]

Finished folds in OUT are not run again, so parts may run side by side. `minirocket` needs the `benchmark` extra.
"""

import argparse
from pathlib import Path

from common import load, table

import imunet
from imunet.cli.allocator import keep_freed_memory

# Whom each fold tests. The others have five folds.
FOLDS = {"dsads": ["split.folds=4"], "hapt": ["split.test=u02,u04,u09,u10,u12,u13,u18,u20,u24"]}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("out", type=Path)
parser.add_argument("--sets", default="ulift,spar,uci_pt,hapt,dsads")
parser.add_argument("--models", default="lstm,tcn,tcn-causal,svm,minirocket")
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()
keep_freed_memory()


def without_guard(runs, dataset):
    """`compare` leaves runs with other settings where they are, so their folds cannot be told from the present ones."""
    if stale := list(runs.parent.glob(f"{runs.name}-[0-9]*")):
        raise SystemExit(f"{runs} and {stale[0]} hold runs with different settings. Give a new OUT.")
    options = {"overrides": {"decoding.max_novelty": 0}}
    folds = [imunet.evaluate(each, dataset, **options) for each in sorted(runs.glob("*/model.onnx"))]
    return imunet.Evaluation("", dataset.name, [each for fold in folds for each in fold.outcomes])


def cross_validated(model, dataset):
    """The pooled evaluation, and for a network also that without its guard."""
    out = arguments.out / dataset.name / f"seed-{arguments.seed}"
    overrides = [f"seed={arguments.seed}", *FOLDS.get(dataset.name, ())]
    if model == "minirocket":
        from minirocket import cross_validate

        return [cross_validate(dataset, overrides, out / model)]
    (entry,) = imunet.compare([model], dataset, out, overrides=overrides)
    return [entry.evaluation, *([without_guard(out / model, dataset)] if entry.parameters else [])]


def cell(key, evaluation, unguarded=None):
    return f"{evaluation.scores[key]:.3f}" + (f" ({unguarded.scores[key]:.3f})" if unguarded else "")


datasets = [load(arguments.data, name) for name in arguments.sets.split(",")]
results = {model: [cross_validated(model, each) for each in datasets] for model in arguments.models.split(",")}
for key in ("macro_f1", "set_f1"):
    rows = [[model, *(cell(key, *each) for each in own)] for model, own in results.items()]
    table([f"`{key}` (without the guard)", *(each.name for each in datasets)], rows)
