"""gym-wrist on data sets that no part of it saw. Usage: python another_watch.py DATA WORK [NAME ...]

WORK is that of scripts/models/gym_wrist.py. A visit is one person's recordings of a day, joined with gaps between.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from common import joined, table

import imunet
from imunet.datasets.sources import open_sources
from imunet.evaluation.cross_dataset import cross_dataset_scores, matches
from imunet.evaluation.outcomes import judge
from imunet.results import OTHER
from imunet.runtime.model import with_decoding
from imunet.runtime.sets import counted_sets
from imunet.training.config import load_config

# Model-labelled, from where gravity lies. Training leaves some of them out, since they do not hold for every set.
STATED = {
    "workoutcounter": "right,-y",
    "crossfit": "right,-x",
    "muvr": "left,+x",
    "ml4b": "left,+x",
    "cara": "right,-x",
}
EXCEPTIONS = {("cara", "p8"): "left,+x"}
THRESHOLDS = (0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8)
WAYS = {"stated": (True, True), "inferred in a visit": (False, True), "inferred from one recording": (False, False)}

data, work, *names = sys.argv[1:]
config = load_config("gym-wrist")
least = config.decoding.min_confidence


def visits_of(dataset):
    rows = dataset.annotations.drop_duplicates("recording")
    for (subject, *_), own in rows.groupby([key for key in ("subject", "session") if key in rows]):
        stated = EXCEPTIONS.get((dataset.name, subject), STATED.get(dataset.name))
        yield stated, {name: dataset.read(name) for name in own["recording"]}


def outcomes_of(dataset, recordings, model, mounting):
    whole, spans_s = joined(list(recordings.values()), mounting)
    sets = counted_sets(whole, model)
    for (name, recording), (start_s, end_s) in zip(recordings.items(), spans_s, strict=True):
        own = [each.shifted(-start_s) for each in sets if start_s <= (each.start_s + each.end_s) / 2 <= end_s]
        yield judge(dataset, name, recording, own, None)


def above(threshold, outcomes):
    def named(found):
        return found if found.confidence >= threshold else replace(found, label=OTHER)

    return [replace(each, reported=tuple(map(named, each.reported))) for each in outcomes]


def inferred(after, by_visit, stated):
    """How the mounting that is reported with each visit's set number `after` compares with the stated one."""
    found = [[each.reported.mounting for each in matches(visit) if each.reported] for visit in by_visit]
    pairs = [(own[after - 1], true) for own, true in zip(found, stated, strict=True) if len(own) >= after]
    is_axis_right = [got is not None and got.split(",")[1:] == true.split(",")[1:] for got, true in pairs]
    shares = is_axis_right, [got == true for got, true in pairs], [got is None for got, _ in pairs]
    return after, len(pairs), *(np.mean(each) if each else None for each in shares)


finding, naming, sweep, mountings, confusions = [], [], {}, [], Counter()
for name in names or (*STATED, "wisdm", "clemson"):
    model = with_decoding(imunet.load_model(f"{work}/without-{name}.onnx"), {"decoding.min_confidence": 0})
    assert all(each.dataset != name for each in (*model.classifier.splits, *model.head.splits))
    labels, sources = model.classifier.labels, [each for each in config.datasets if each.name == name]
    visits = [(each, *visit) for each in open_sources(f"{data}/{name}", sources) for visit in visits_of(each)]
    row = [name]
    for way, (is_stated, is_joined) in list(WAYS.items())[: 3 if name in STATED else 1]:
        by_visit = [
            [
                outcome
                for some in ([recordings] if is_joined else [{key: each} for key, each in recordings.items()])
                for outcome in outcomes_of(dataset, some, model, stated if is_stated else None)
            ]
            for dataset, stated, recordings in visits
        ]
        outcomes = [each for visit in by_visit for each in visit]
        scores = cross_dataset_scores(above(least, outcomes), labels)
        if is_stated:
            finding.append([name, *map(scores.get, ("n_sets", "found", "found_within1", "idle_h", "false_per_h"))])
            row.append(scores["n_nameable"])
        if name not in STATED:
            continue
        row.append(f"{scores['named_right']:.3f} / {scores['named_wrong']:.3f} / {scores['among_three']:.3f}")
        if way == "inferred in a visit":
            for threshold in THRESHOLDS:
                scores = cross_dataset_scores(above(threshold, outcomes), labels)
                sweep.setdefault(name, []).append((scores["named_right"], scores["named_wrong"]))
            wrong = (each for each in matches(above(least, outcomes)) if each.is_named and not each.is_named_right)
            confusions.update((name, each.true.label, each.reported.label) for each in wrong)
            mountings += [[name, *inferred(after, by_visit, [each[1] for each in visits])] for after in (1, 5)]
    naming += [row] * (name in STATED)

table(["Left out", "Sets", "Found", "Found and within one", "Hours without exercise", "False sets an hour"], finding)
table(["Named right / wrong / among three", "Sets with a known name", *WAYS], naming)
sweep["Mean"] = np.mean(list(sweep.values()), axis=0)
rows = [[name, *(f"{right:.2f} / {wrong:.2f}" for right, wrong in own)] for name, own in sweep.items()]
table(["Threshold", *map(str, THRESHOLDS)], rows)
table(["Mounting", "After set", "Visits", "Axis right", "Axis and wrist right", "Not yet sure"], mountings)
table(["Left out", "Exercise", "Taken for", "Sets"], [[*key, count] for key, count in confusions.most_common(10)])
