"""Rebuild the finder and gym-wrist in exported_models. Usage: python gym_wrist.py DATA WORK [PART ...]

DATA holds the data sets that configs/finder.yaml and gym-wrist.yaml list. The parts, by default all:

finder            Trained without the first fold of each data set's subjects, and shipped as it is.
held-out          gym-wrist without that fold too, into WORK/held-out.onnx, for the figures on its card.
gym-wrist         gym-wrist on everyone: the two ONNX files, and the checkpoint that fine-tuning starts from.
"""

import logging
import sys
from pathlib import Path

import imunet
from imunet.training.checkpoints import write_weights
from imunet.training.run import Run

SHIPPED = Path(__file__).parents[2] / "exported_models"

data, work, *parts = sys.argv[1:]
logging.basicConfig(level=logging.INFO, format="%(message)s")
for part in parts or ("finder", "held-out", "gym-wrist"):
    config = "gym-wrist" if part == "held-out" else part
    overrides = ["split.validation_share=0", *["split.test=[]"] * (part == "gym-wrist")]
    run = imunet.train(config, data, Path(work, part), overrides=overrides, resume=True)
    stem = Path(work, part) if part == "held-out" else SHIPPED / part
    imunet.export(run, f"{stem}.onnx")
    if config == "gym-wrist":
        # Given the checkpoint rather than the run, an export does not score itself.
        checkpoint = Run(run.folder).best_checkpoint
        imunet.export(checkpoint, f"{stem}-int8.onnx", int8=True)
        write_weights(checkpoint, f"{stem}.ckpt")
