"""The figures on gym-wrist's card. Usage: python gym_wrist.py DATA WORK

WORK is that of scripts/models/gym_wrist.py. Its held-out model is scored on ulift, and the shipped one on the rest.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from common import load, table

import imunet
from imunet.counting.methods import LEARNED
from imunet.evaluation.outcomes import judge, overlap
from imunet.results import OTHER
from imunet.runtime.sets import choose_counter, counted_sets

data, work = sys.argv[1:]
model, int8 = (imunet.load_model(f"{work}/{name}.onnx") for name in ("held-out", "held-out-int8"))
shipped = imunet.load_model()
ulift = load(data, "ulift").subset(model.classifier.split.test)
recordings = {each: ulift.read(each) for each in ulift.recordings}


def sets_in(recording, model=model):
    return counted_sets(recording, model, choose_counter(LEARNED, model))


def wrist(recording, position="wrist"):
    return imunet.Recording(recording.sensor(position, "acc"), model.classifier.channels, recording.rate_hz)


def scores(model, signs):
    outcomes = []
    for each, recording in recordings.items():
        worn = replace(recording, samples=recording.samples * signs)
        outcomes.append(judge(ulift, each, worn, sets_in(worn, model), choose_counter(LEARNED, model)))
    result = imunet.Evaluation(model.source, "ulift", outcomes)
    keys = ("macro_f1", "set_f1", "right_within1", "right_exact")
    return [*(result.scores[key] for key in keys), result.unusual_counts["right_within1"]]


wearings = {"as recorded": [1, 1, 1], "turned round": [-1, -1, 1], "other wrist": [-1, 1, 1], "both": [1, -1, 1]}
rows = [[wearing, *scores(model, signs)] for wearing, signs in wearings.items()]
rows.append(["int8", *scores(int8, [1, 1, 1])])
table(["ulift", "Macro-F1", "`set_f1`", "`right_within1`", "`right_exact`", "`right_within1`, count not 10"], rows)

clemson, cara, spar = (load(data, each) for each in ("clemson", "cara", "spar"))
clemson, cara = (each.subset(each.subjects[::5]) for each in (clemson, cara))
rows = []
for title, dataset, chosen in (("Walking", clemson, "label == label"), ("Everyday actions", cara, "kind == 'other'")):
    own = [wrist(dataset.read(each)) for each in dataset.annotations.query(chosen)["recording"]]
    hours, false_sets = sum(each.duration_s for each in own) / 3600, sum(len(sets_in(each, shipped)) for each in own)
    rows.append([f"{title} ({dataset.name})", f"{hours:.1f}", false_sets, f"{false_sets / hours:.1f}"])
table(["No exercise", "Hours", "False sets", "Per hour"], rows)

rows = []
for dataset, chosen in ((spar, spar.annotations), (cara, cara.annotations.query("kind == 'exercise'"))):
    for label, group in chosen.groupby("label"):
        longest = [
            max(sets_in(wrist(dataset.read(each)), shipped), key=lambda found: found.reps, default=None)
            for each in group["recording"]
        ]
        names = Counter(found.label if found else "nothing" for found in longest)
        rows.append(
            [
                f"{label} ({dataset.name})",
                len(group),
                names.pop(OTHER, 0),
                names.pop("nothing", 0),
                dict(names.most_common()) or "",
            ]
        )
table(["Other exercises and watches", "Recordings", "`other`", "No set", "Named"], rows)

delays_s = {"set_start": [], "rep": [], "set_end": []}
rep_events_right, unequal = [], 0
for each, recording in recordings.items():
    stream = imunet.Stream(model, rate_hz=recording.rate_hz)
    events = stream.push(recording.samples) + stream.close()
    unequal += [event.set.to_dict() for event in events if event.event == "set_end"] != [
        found.to_dict() for found in sets_in(recording)
    ]
    starts = [place for place, event in enumerate(events) if event.event == "set_start"]
    for first, last in zip(starts, [*starts[1:], len(events)], strict=True):
        begun, *reps, ended = events[first:last]
        for true in ulift.sets(each).itertuples():
            if overlap(ended.set, true.start_s, true.end_s) >= 0.5:
                delays_s["set_start"].append(begun.at_s - true.start_s)
                delays_s["set_end"].append(ended.at_s - true.end_s)
                # The data has no repetition times, so the ends are those of the final count.
                delays_s["rep"] += [
                    event.at_s - done.end_s for event, done in zip(reps[2:], ended.set.repetitions[2:], strict=False)
                ]
                rep_events_right.append(len(reps) == ended.set.reps)
rows = [[event, *(f"{value:.1f}" for value in np.quantile(each, [0.1, 0.5, 0.9]))] for event, each in delays_s.items()]
table(["Delay (s)", "10%", "Median", "90%"], rows)
print(f"Recordings whose streamed sets differ from analyze's: {unequal} of {len(recordings)}.")
print(f"Sets with as many rep events as their final count: {np.mean(rep_events_right):.3f}.")
