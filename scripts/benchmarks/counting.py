"""Every counting method on people that the shipped head never saw. Usage: python counting.py DATA [METHOD ...]"""

import sys

import numpy as np
import pandas as pd
from common import load, table

import imunet
from imunet.counting.methods import LEARNED, PAPER_METHODS, count_set
from imunet.datasets.sources import Source, SourceView
from imunet.evaluation.metrics import count_scores
from imunet.evaluation.outcomes import TrueSet
from imunet.evaluation.subjects import seen_subjects
from imunet.runtime.sets import choose_counter

data, *methods = sys.argv[1:]
splits = [split for name in ("counter", "finder") for split in imunet.load_model(name).head.splits]
datasets = {name: load(data, name) for name in ("ulift", "uci_pt", "spar", "cara", "crossfit")}
datasets["crossfit"] = SourceView(datasets["crossfit"], Source(name="crossfit", positions={"wrist": "wrist"}))
datasets = {name: each.subset(set(each.subjects) - set(seen_subjects(splits, each))) for name, each in datasets.items()}
recordings = {(name, each): dataset.read(each) for name, dataset in datasets.items() for each in dataset.recordings}


def counted(counter, name, handling=False):
    """The data set's rows with their counts. With `handling`, each set comes with 5 to 20 s of what was around it."""
    rows, rng = datasets[name].annotations.query("reps > 1"), np.random.default_rng(0)
    counts = []
    for row in rows.itertuples():
        start_s, end_s = row.start_s, row.end_s
        if handling:
            others = datasets[name].sets(row.recording)
            start_s = max(start_s - rng.uniform(5, 20), 0, *others["end_s"][others["end_s"] <= start_s])
            end_s = min([end_s + rng.uniform(5, 20), *others["start_s"][others["start_s"] >= end_s]])
        counts.append(len(count_set(counter, recordings[name, row.recording], start_s, end_s)))
    return rows.assign(counted=counts)


def scores(rows):
    return count_scores(
        [TrueSet(row.label, row.start_s, row.end_s, row.reps, row.counted) for row in rows.itertuples()]
    )


summary, details = [], []
for method in methods or (LEARNED, *PAPER_METHODS):
    rows = {name: counted(choose_counter(method), name) for name in datasets}
    parts = {
        "ulift": rows["ulift"],
        "ulift, count not 10": rows["ulift"].query("reps != 10"),
        "ulift with handling": counted(choose_counter(method), "ulift", handling=True),
        "uci_pt": rows["uci_pt"],
        "SPAR": rows["spar"],
        "crossfit": rows["crossfit"],
        "cara exercises": rows["cara"].query("kind == 'exercise'"),
        "cara, all 50 actions": rows["cara"],
    }
    summary.append([f"`{method}`", *(scores(each)["within1"] for each in parts.values())])
    if method == LEARNED:
        details = [[title, len(each), *scores(each).values()] for title, each in parts.items()]
table(["Within one", *parts], summary)
if not details:
    sys.exit()
table(["`learned`", "Sets", "Within one", "Exact", "MAE", "Deviation"], details)


def boundary_row(title, dataset, repetitions_in):
    """Each cue against the start of its repetition. People lag a cue by a time of their own, so each set's
    median lag is given apart from the scatter around it."""
    cues, lags_s, scatter_s, shares = pd.read_csv(dataset.folder / "repetitions.csv"), [], [], []
    for row in dataset.annotations.query("reps > 2").itertuples():
        own = cues[(cues["recording"] == row.recording) & cues["start_s"].between(row.start_s - 0.1, row.end_s - 0.1)]
        starts_s = np.array([each.start_s for each in repetitions_in(dataset.read(row.recording), row)])
        if len(own) == len(starts_s):
            errors_s = starts_s - own["start_s"].to_numpy()
            lags_s.append(np.median(errors_s))
            scatter_s += list(abs(errors_s - lags_s[-1]))
            shares += list(abs(errors_s - lags_s[-1]) / np.median(np.diff(own["start_s"])))
    return [title, len(lags_s), np.median(lags_s), np.median(scatter_s), np.quantile(scatter_s, 0.9), np.median(shares)]


def by_head(recording, row):
    return count_set(choose_counter(LEARNED), recording, row.start_s, row.end_s)


def by_finder(recording, row):
    return count_set(imunet.load_model("finder").count, recording, row.start_s, row.end_s)


exermote = SourceView(load(data, "exermote"), Source(name="exermote", positions={"upper_arm": "upper_arm"}))
exermote = exermote.subset(set(exermote.subjects) - set(seen_subjects(splits, exermote)))
rows = [
    boundary_row(f"{dataset.name}, {title}", dataset, method)
    for dataset in (datasets["crossfit"], exermote)
    for title, method in (("counting head", by_head), ("finder", by_finder))
]
table(["Starts against cues", "Sets counted exactly", "Lag (s)", "Scatter (s)", "90%", "In periods"], rows)
