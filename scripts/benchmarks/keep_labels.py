"""Fine-tuning to a patient on two of eight exercises. Usage: python keep_labels.py DATA WORK RUN [RUN ...]

Each RUN is of uci_pt. Its test subject gives two exercises, and is scored on the recordings of the other six.
The guard is off, since only the model before fine-tuning has one.
"""

import copy
import sys
from pathlib import Path

from common import load, table

import imunet

NEW = ["e1", "e2"]

data, work, *runs = sys.argv[1:]
uci_pt, outcomes = load(data, "uci_pt"), {"Before": [], "`training.keep_labels=true`": []}
for run in runs:
    (subject,) = imunet.load_model(run).classifier.split.test
    others = uci_pt.subset([subject])
    given, is_given = copy.copy(others), others.annotations["label"].isin(NEW)
    given.annotations, others.annotations = others.annotations[is_given], others.annotations[~is_given]
    options = {"init": run, "overwrite": True, "overrides": {"training.keep_labels": True}}
    tuned = imunet.train("finetune", given, Path(work, subject), **options)
    for own, model in zip(outcomes.values(), (run, tuned), strict=True):
        own += imunet.evaluate(model, others, subjects=[subject], overrides={"decoding.max_novelty": 0}).outcomes

keys = ("macro_f1", "set_f1", "right_exact", "n_sets")
rows = [[stage, *map(imunet.Evaluation(stage, "uci_pt", each).scores.get, keys)] for stage, each in outcomes.items()]
table([f"The other exercises of {len(runs)} people", *keys], rows)
