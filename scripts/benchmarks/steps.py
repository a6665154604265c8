"""Step counts on held-out clemson subjects and on Bangle.js files. Usage: python steps.py DATA BANGLE [--search]

Every third subject is held out. With --search, look for better settings on the others instead.
"""

import sys
from pathlib import Path

import numpy as np
from common import load, table

import imunet
from imunet.workout.steps import Gait, count_steps

data, bangle, *search = sys.argv[1:]
clemson = load(data, "clemson")
walks = [(row, clemson.read(row.recording)) for row in clemson.annotations.itertuples()]
held_out = clemson.subjects[::3]


def errors(is_test, gait):
    """The mean absolute relative error of each kind of walk."""
    by_kind = {}
    for row, recording in walks:
        if (row.subject in held_out) == is_test:
            by_kind.setdefault(row.label, []).append(abs(count_steps(recording, gait).steps / row.steps - 1))
    return {kind: float(np.mean(each)) for kind, each in by_kind.items()}


if search:
    rng = np.random.default_rng(0)
    low, high = np.array([0.7, 2.0, 0.1, 0.7, 6, 0.08, 1, 0.5]), np.array([1.6, 3.5, 0.7, 1.2, 14, 0.35, 5, 4.0])
    tried = [Gait(*rng.uniform(low, high).round(2).tolist()) for _ in range(300)]
    for result, gait in sorted(((errors(False, each), each) for each in tried), key=lambda pair: sum(pair[0].values()))[
        :8
    ]:
        print(result, gait)
else:
    others = errors(False, Gait())
    rows = [(kind, error, others[kind]) for kind, error in errors(True, Gait()).items()]
    table(["Walk", "Mean error, held out", "Training subjects"], rows)
    counted = {}
    for path in sorted(Path(bangle).glob("*.csv")):
        counted.setdefault(int(path.stem.split("_")[0]), []).append(count_steps(imunet.read(path, acc_unit=8192)).steps)
    table(["Bangle.js, true steps", "Counted"], sorted(counted.items()))
