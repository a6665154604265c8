"""Rebuild both gym-wrist files in exported_models. Usage: python gym_wrist.py DATA WORK [key=value ...]

DATA holds the data-set folders ulift, cara, clemson and dsads. ulift gives the named exercises; the others give
everyday movement as `rest`, more ways to do four exercises, and exercises to call `other`.
The first fold of those others is always held out. The model is trained twice: without ulift's first fold, into
WORK/held-out.onnx, for the figures on its card; and with it, for shipping.
"""

import logging
import sys
from pathlib import Path

import numpy as np

import imunet
from imunet import Dataset, Recording
from imunet.counting.learned import HEAD_RATE_HZ
from imunet.datasets.splits import SplitSettings, split_subjects
from imunet.datasets.writing import LabelledSet, write_dataset
from imunet.recording import channels_of
from imunet.results import OTHER, REST
from imunet.signals.filters import moving_average
from imunet.training.counter.bouts import out_and_back
from imunet.training.counter.clips import Clip, join
from imunet.training.counter.library import build_library
from imunet.training.counter.scenes import Scenes

CHANNELS = channels_of("wrist", "acc")
CARA_NAMED = {"squat": "squat", "lunge": "lunge", "pushup": "push_up", "jumpingjack": "jumping_jack"}
DSADS_OTHER = {"rowing", "jumping"}
DSADS_REST = {"sitting", "standing", "stairs_up", "stairs_down", "lift_moving", "walking", "treadmill_flat", "running"}
SPLICED_SETS = 500


def training_part(dataset):
    return dataset.subset(split_subjects(dataset.subjects, SplitSettings(validation_share=0)).train)


def wrist(recording, position="wrist"):
    return Recording(recording.sensor(position, "acc"), CHANNELS, recording.rate_hz)


def gym(ulift):
    for name in ulift.recordings:
        rows = ulift.sets(name)[["subject", "label", "start_s", "end_s", "reps"]].to_numpy()
        yield name, ulift.read(name), [LabelledSet(*row) for row in rows]


def whole(dataset, labels, positions=("wrist",)):
    """Whole recordings under the name that `labels` gives their label. They are one training subject."""
    for row in dataset.annotations[dataset.annotations["label"].isin(labels)].itertuples():
        for position in positions:
            recording = wrist(dataset.read(row.recording), position)
            yield f"{dataset.name}_{row.recording}", recording, [LabelledSet(dataset.name, labels[row.label])]


def in_bouts(cara):
    """cara's exercises have pauses but no times. Where the counting head gets the count, it supplies them."""
    for row in cara.annotations.query("kind == 'exercise'").itertuples():
        recording = cara.read(row.recording)
        spans_s = np.array([(each.start_s, each.end_s) for each in imunet.count(recording).repetitions])
        if abs(len(spans_s) - row.reps) <= 1:
            bouts = np.split(spans_s, np.flatnonzero(spans_s[1:, 0] > spans_s[:-1, 1]) + 1)
            sets = [LabelledSet("cara", CARA_NAMED.get(row.label, OTHER), each[0, 0], each[-1, 1]) for each in bouts]
            yield f"cara_{row.recording}", wrist(recording), sets


def spliced(ulift, cara):
    """Exercises that nobody recorded: a real stroke of the arm, repeated, with a real set's tremor and rest."""
    rng, library = np.random.default_rng(0), build_library([ulift, cara])
    scenes, lifts = Scenes(library), [each for each in library.sets if len(each.before) and len(each.after)]
    for number in range(SPLICED_SETS):
        lift = lifts[rng.integers(len(lifts))]
        bout = out_and_back(rng, scenes.stroke(rng), int(rng.integers(5, 15)), rng.uniform(1.3, 3.5) * HEAD_RATE_HZ)
        tremor = np.resize(lift.samples - moving_average(lift.samples, 5), bout.samples.shape)
        before, after = lift.before[-300:], lift.after[:200]
        samples = join([Clip.idle(part) for part in (before, bout.samples + tremor, after)]).samples
        span_s = np.array([len(before), len(before) + len(bout)]) / HEAD_RATE_HZ
        yield (
            f"spliced_{number}",
            Recording(samples[:, :3], CHANNELS, HEAD_RATE_HZ),
            [LabelledSet("spliced", OTHER, *span_s)],
        )


def main(data, work, *overrides):
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    ulift, mixed = Dataset(Path(data, "ulift")), Path(work, "data")
    if not mixed.exists():
        cara, clemson, dsads = (training_part(Dataset(Path(data, name))) for name in ("cara", "clemson", "dsads"))
        cara_rest = cara.annotations.query("kind == 'other'")["label"]
        sources = [
            gym(ulift),
            whole(cara, dict.fromkeys(cara_rest, REST)),
            in_bouts(cara),
            whole(clemson, dict.fromkeys(clemson.labels, REST)),
            whole(
                dsads, dict.fromkeys(DSADS_REST, REST) | dict.fromkeys(DSADS_OTHER, OTHER), ("right_arm", "left_arm")
            ),
            spliced(training_part(ulift), cara),
        ]
        write_dataset(mixed, (item for source in sources for item in source), {"name": "ulift"})
    first_fold = split_subjects(ulift.subjects, SplitSettings()).test
    shipped = Path(__file__).parents[2] / "exported_models" / "gym-wrist"
    for name, test, stem in (("held-out", first_fold, Path(work, "held-out")), ("everyone", (), shipped)):
        subjects = [f"split.test=[{','.join(test)}]", "split.validation=[]"]
        run = imunet.train("gym-wrist", mixed, Path(work, name), overrides=[*subjects, *overrides], resume=True)
        imunet.export(run, f"{stem}.onnx")
        imunet.export(run, f"{stem}-int8.onnx", int8=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
