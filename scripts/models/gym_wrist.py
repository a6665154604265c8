"""Rebuild the finder and gym-wrist in exported_models. Usage: python gym_wrist.py DATA WORK [PART ...] [--seed N]

DATA holds the data sets that configs/finder.yaml and gym-wrist.yaml list. The parts, by default all:

finder            Trained and then fine-tuned without the first fold of each data set's subjects. It also replaces the
                  finder in the two files of gym-wrist, whose classifier stays as it is.
held-out          gym-wrist without that fold too, into WORK/held-out.onnx, for the figures on its card.
gym-wrist         gym-wrist on everyone: the two ONNX files, and the checkpoint that fine-tuning starts from.
without-NAME      gym-wrist and a finder that never saw that data set, into WORK/without-NAME.onnx.

--seed is the classifier's. A run that WORK already holds is not repeated, whatever its seed. Check new weights with
scripts/benchmarks/scorecard.py.
"""

import argparse
import logging
import shutil
from pathlib import Path

import imunet
from imunet.training.checkpoints import write_weights
from imunet.training.config import load_config
from imunet.training.run import Run

SHIPPED = Path(__file__).parents[2] / "exported_models"
# To save time, each of these networks leaves out several data sets at once, and has a shorter schedule. No finder
# lacks both cara and wisdm, since it would then have seen next to no everyday use of the hands.
LEFT_OUT = {
    "finder": (("workoutcounter", "crossfit", "wisdm"), ("muvr", "clemson"), ("ml4b", "cara")),
    "gym-wrist": (("workoutcounter",), ("crossfit",), ("muvr",), ("ml4b", "cara", "wisdm", "clemson")),
}
EVERYONE = {"split.test": []}
FINE_TUNING = {"training.epochs": 1, "training.steps_per_epoch": 1000, "training.learning_rate": 0.0005}


def trained(config, name, overrides=(), init=None):
    """Given a checkpoint rather than a run, an export does not score itself."""
    run = Run(Path(work, name))
    if not run.model.exists():
        imunet.train(config, data, run.folder, overrides=overrides, resume=True, init=init)
    return run.best_checkpoint


def fine_tuning_sources():
    """Those of the config, with less of the everyday movement that is like lifting, and more of the other kinds."""
    for source in (each.model_dump(mode="json") for each in load_config("finder").datasets):
        labels = source["labels"]
        if source["name"] == "swimming":
            yield source | {"weight": 0.15}
        elif source["name"] == "cara" and labels["*"] == "rest":
            yield source | {"labels": (labels := labels | {"pickingup": "ignore"})}
            yield source | {"weight": 0.6, "labels": dict.fromkeys(labels, "ignore") | {"*": "rest"}}
        elif "dribbling" not in labels:
            yield source


def without(name, config, overrides, init=None):
    group = next(each for each in LEFT_OUT[config] if name in each)
    sources = fine_tuning_sources() if init else (each.model_dump(mode="json") for each in load_config(config).datasets)
    kept, stage = [each for each in sources if each["name"] not in group], "-tuned" if init else ""
    return trained(config, f"{config}{stage}-without-{'-'.join(group)}", {"datasets": kept} | overrides, init)


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("data")
parser.add_argument("work")
parser.add_argument("parts", nargs="*")
parser.add_argument("--seed", type=int, default=0)
given = parser.parse_args()
data, work, seeded = given.data, given.work, {"seed": given.seed}
logging.basicConfig(level=logging.INFO, format="%(message)s")
left_out = [f"without-{name}" for group in LEFT_OUT["finder"] for name in group]
for part in given.parts or ("finder", "held-out", "gym-wrist", *left_out):
    if part == "finder":
        overrides = FINE_TUNING | {"datasets": list(fine_tuning_sources())}
        tuned = trained("finder", "finder-tuned", overrides, init=trained("finder", part))
        finder = imunet.export(tuned, SHIPPED / "finder.onnx")
        for file in (SHIPPED / "gym-wrist.onnx", SHIPPED / "gym-wrist-int8.onnx"):
            shutil.move(imunet.export(file, Path(work, file.name), counter=finder), file)
    elif part in left_out:
        name = part.removeprefix("without-")
        checkpoint = without(name, "gym-wrist", EVERYONE | seeded | {"training.epochs": 10})
        finder = without(name, "finder", FINE_TUNING, init=without(name, "finder", {"training.epochs": 3}))
        imunet.export(checkpoint, Path(work, f"{part}.onnx"), counter=finder)
    else:
        folder, overrides = {"gym-wrist": (SHIPPED, EVERYONE), "held-out": (work, {})}[part]
        checkpoint, stem = trained("gym-wrist", part, overrides | seeded), Path(folder, part)
        imunet.export(checkpoint, f"{stem}.onnx")
        imunet.export(checkpoint, f"{stem}-int8.onnx", int8=True)
        write_weights(checkpoint, f"{stem}.ckpt")
