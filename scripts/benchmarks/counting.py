"""Every counting method on people that the shipped head never saw. Usage: python counting.py DATA [RUN]

RUN is a head from `scripts/models/counter.py --leave-out-actions`, to score on the actions it was not shown.
"""

import sys

import numpy as np
from common import load, table

import imunet
from imunet.counting.methods import LEARNED, PAPER_METHODS, count_set
from imunet.evaluation.metrics import count_scores
from imunet.evaluation.outcomes import TrueSet
from imunet.evaluation.subjects import seen_subjects
from imunet.runtime.sets import choose_counter

data, *other_run = sys.argv[1:]
splits = imunet.load_model("counter").info.counter.splits
datasets = {name: load(data, name) for name in ("ulift", "uci_pt", "spar", "cara")}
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
for method in (LEARNED, *PAPER_METHODS):
    rows = {name: counted(choose_counter(method), name) for name in datasets}
    parts = {
        "ulift": rows["ulift"],
        "ulift, count not 10": rows["ulift"].query("reps != 10"),
        "ulift with handling": counted(choose_counter(method), "ulift", handling=True),
        "uci_pt": rows["uci_pt"],
        "SPAR": rows["spar"],
        "cara exercises": rows["cara"].query("kind == 'exercise'"),
        "cara, all 50 actions": rows["cara"],
    }
    summary.append([f"`{method}`", *(scores(each)["within1"] for each in parts.values())])
    if method == LEARNED:
        if other_run:
            parts["cara `val` actions"] = rows["cara"].query("action_split == 'val'")
            blind = counted(choose_counter(LEARNED, imunet.load_model(other_run[0])), "cara")
            parts["the same, by a head not shown them"] = blind.query("action_split == 'val'")
        details = [[title, len(each), *scores(each).values()] for title, each in parts.items()]
table(["Within one", *parts], summary)
table(["`learned`", "Sets", "Within one", "Exact", "MAE", "Deviation"], details)
