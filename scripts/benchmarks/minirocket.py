"""aeon's MiniRocket with a ridge classifier, on the `svm` config's folds, windows, decoder and frames."""

import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket
from pydantic import TypeAdapter
from scipy.linalg import solve

from imunet import Evaluation
from imunet.datasets.splits import SplitSettings, split_subjects
from imunet.evaluation.outcomes import Outcome, judge
from imunet.files import write_bytes
from imunet.models.baseline.windows import labelled_windows, thinned
from imunet.results import ExerciseSet
from imunet.runtime.decoding import decode_labels
from imunet.runtime.metadata import Decoding
from imunet.training.config import load_config
from imunet.workflows.fit import plan

KERNELS = 5000
PENALTIES = (1e1, 1e2, 1e3, 1e4, 1e5)
STORED = TypeAdapter(list[Outcome])


def sliding_windows(samples, length, stride):
    """The window centred on each frame, `[frame, channel, time]`."""
    starts = np.arange(0, len(samples), stride) + (stride - length) // 2
    return np.ascontiguousarray(
        samples[(starts[:, None] + np.arange(length)).clip(0, len(samples) - 1)].transpose(0, 2, 1)
    )


def ridge(features, targets, is_validation):
    """Weights at the penalty that labels the validation subjects best."""
    grams = [part.T @ part for part in (features[~is_validation], features[is_validation])]

    def weights(gram, rows, penalty):
        return solve(gram + penalty * np.eye(len(gram)), features[rows].T @ targets[rows], assume_a="pos")

    def accuracy(penalty):
        answers = features[is_validation] @ weights(grams[0], ~is_validation, penalty) + targets.mean(axis=0)
        return np.mean(answers.argmax(axis=1) == targets[is_validation].argmax(axis=1))

    return weights(sum(grams), slice(None), max(PENALTIES, key=accuracy))


def run_fold(config, dataset):
    job = plan(config, [dataset])
    config, task = job.config, job.task
    known = dataset.subset(task.split.train + task.split.validation)
    windows = labelled_windows(known, task, config.model)
    chosen = thinned(windows.classes, config.model.most_windows, np.random.default_rng(0))
    rocket = MiniRocket(KERNELS, random_state=0)
    features = rocket.fit_transform(np.ascontiguousarray(windows.signals(chosen)))
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-6
    validation = split_subjects(known.subjects, SplitSettings(test=(), validation_share=0.25)).validation
    targets = np.eye(len(task.labels), dtype=np.float32)[windows.classes[chosen]]
    is_validation = np.isin(np.array(known.subjects)[windows.subjects[chosen]], validation)
    weights = ridge((features - mean) / spread, targets, is_validation)
    decoding = Decoding(**config.decoding.model_dump(exclude={"find_by"}, exclude_none=True))
    for name in dataset.subset(task.split.test).recordings:
        recording = dataset.read(name)
        signal = sliding_windows(
            recording.columns(task.channels), windows.length, round(config.model.step_s * task.rate_hz)
        )
        answers = (rocket.transform(signal) - mean) / spread @ weights + targets.mean(axis=0)
        # Ridge scores are not probabilities, so every frame is taken as sure of its best label.
        frames, step_s, sets = np.eye(len(task.labels))[answers.argmax(axis=1)], config.model.step_s, []
        for start, length, sums in decode_labels(task.labels, step_s, decoding, frames):
            best = np.where(np.array(task.labels) == "rest", -1, sums).argmax()
            sets.append(ExerciseSet(task.labels[best], start * step_s, (start + length) * step_s, sums[best] / length))
        yield judge(dataset, name, recording, sets, None)


def cross_validate(dataset, overrides, out):
    """At the data's own rate, which can only help it."""
    config = load_config("svm", overrides, ["decoding.find_by=labels"])
    rate_hz, outcomes = next(iter(dataset.contents.values())).rate_hz, []
    for fold in range(1 if config.split.test else config.split.folds):
        if not (stored := out / f"fold-{fold}.json").exists():
            own = load_config(config, {"split.fold": fold, "data.rate_hz": rate_hz})
            write_bytes(stored, STORED.dump_json(list(run_fold(own, dataset))))
        outcomes += STORED.validate_json(stored.read_bytes())
    return Evaluation("minirocket", dataset.name, outcomes)
