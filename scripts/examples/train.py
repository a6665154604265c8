"""Train a TCN. Usage: python train.py DATA RUN [key=value ...]"""

import logging
import sys

import imunet

data, out, *overrides = sys.argv[1:]
logging.basicConfig(level=logging.INFO, format="%(message)s")

run = imunet.train("tcn", data, out, overrides=overrides)
for evaluation in run.evaluations:
    print(f"Macro-F1 on {', '.join(evaluation.subjects)}: {evaluation.scores['macro_f1']:.3f}")
