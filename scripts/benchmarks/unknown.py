"""Exercises that a network never saw. Usage: python unknown.py DATA OUT [--sets A,B] [--models A,B] [--folds 0,1]

Fold `i` trains without every fourth label, starting at the `i`-th, and is scored on all that its test subjects did.
Runs in OUT are not repeated, so parts may run side by side.
"""

import argparse
import copy
from pathlib import Path

import numpy as np
from common import load, table, unseen_subjects

import imunet
from imunet.cli.allocator import keep_freed_memory
from imunet.results import OTHER, REST

FOLDS = {"uci_pt": 5, "crossfit": 5, "dsads": 4}


def left_out(dataset, fold):
    return [label for label in dataset.labels if label != REST][fold % 4 :: 4]


def trained(config, dataset, fold, out):
    folder, known, rows = out / dataset.name / config / f"fold-{fold}", copy.copy(dataset), dataset.annotations
    if not (folder / "model.onnx").exists():
        has_unknown = rows["recording"][rows["label"].isin(left_out(dataset, fold))]
        known.annotations = rows[~rows["recording"].isin(has_unknown)]
        tested = [each for each in dataset.subjects[fold :: FOLDS[dataset.name]] if each in known.subjects]
        imunet.train(config, known, folder, overrides={"split.test": tested}, resume=True)
    return folder / "model.onnx"


def shares(files, dataset, overrides):
    """Of the unknown sets, the share that gets a known name; and of the known ones, the share found and named."""
    is_misnamed, is_named = [], []
    for fold, file in files.items():
        subjects = unseen_subjects(imunet.load_model(file), dataset)
        for outcome in imunet.evaluate(file, dataset, subjects=subjects, overrides=overrides).outcomes:
            for true in outcome.true_sets:
                if true.label in left_out(dataset, fold):
                    is_misnamed.append(getattr(outcome.taken_for(true), "label", OTHER) != OTHER)
                else:
                    is_named.append(true.found is not None)
    return len(is_misnamed), len(is_named), np.mean(is_misnamed), np.mean(is_named)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--sets", default=",".join(FOLDS))
    parser.add_argument("--models", default="lstm")
    parser.add_argument("--folds", default="0,1,2,3,4")
    parser.add_argument("--train-only", action="store_true")
    given, rows = parser.parse_args(), []
    keep_freed_memory()
    for name in given.sets.split(","):
        dataset, folds = load(given.data, name), [int(it) for it in given.folds.split(",") if int(it) < FOLDS[name]]
        for config in given.models.split(","):
            files = {fold: trained(config, dataset, fold, given.out) for fold in folds}
            if not given.train_only:
                *_, misnamed, named = shares(files, dataset, {"decoding.max_novelty": 0})
                *counts, guarded_misnamed, guarded_named = shares(files, dataset, {})
                rows.append([name, f"`{config}`", *counts, misnamed, guarded_misnamed, named, guarded_named])
    header = ["Data set", "Model", "Unknown sets", "Known sets", "Unknown given a name: no guard", "With it"]
    table([*header, "Known found and named: no guard", "With it"], rows)
