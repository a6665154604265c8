"""Macro-F1 on unseen people. Usage: python recognition.py DATA OUT [--sets A,B] [--models A,B]

Finished folds in OUT are not run again, so parts may run side by side. `minirocket` needs the `benchmark` extra.
"""

import argparse
from pathlib import Path

from common import load, table

from imunet.training.config import load_config
from imunet.workflows.compare import compare

# The baselines learn from every training subject, so the networks do too, to the end of their schedule.
# The finder is left out, since it has seen people whom these folds test.
COMMON = ["split.validation_share=0", "decoding.find_by=labels"]
OVERRIDES = {
    "ulift": [],
    # Each recording is one activity throughout.
    "spar": ["decoding.min_set_s=30"],
    "dsads": ["decoding.min_set_s=30", "split.folds=4"],
    # Slow movements with long holds, done with more or less range.
    "uci_pt": ["augment.range_of_motion=4", "decoding.pause_s=8"],
    # A posture is told by the movement that led into it, so windows must not jump.
    "hapt": ["augment.splice=0", "split.test=u02,u04,u09,u10,u12,u13,u18,u20,u24"],
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("out", type=Path)
parser.add_argument("--sets", default="ulift,spar,uci_pt,hapt,dsads")
parser.add_argument("--models", default="tcn,lstm,svm,minirocket")
arguments = parser.parse_args()
names, models = arguments.sets.split(","), arguments.models.split(",")

evaluations = {}
for name in names:
    dataset, overrides = load(arguments.data, name), COMMON + OVERRIDES[name]
    for model in models:
        if model == "minirocket":
            from minirocket import cross_validate

            evaluations[model, name] = cross_validate(
                load_config("svm", overrides), dataset, arguments.out / name / model
            )
        else:
            (entry,) = compare([model], dataset, arguments.out / name, overrides=overrides)
            evaluations[model, name] = entry.evaluation

table(
    ["Macro-F1", *names],
    [[model, *(evaluations[model, name].scores["macro_f1"] for name in names)] for model in models],
)
if "ulift" in names:
    keys = ("macro_f1", "set_f1", "right_within1", "right_exact")
    table(
        ["ulift", *keys],
        [
            [model, *(evaluations[model, "ulift"].scores[key] for key in keys)]
            for model in models
            if model != "minirocket"
        ],
    )
