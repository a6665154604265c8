"""imunet beside MiniRocket on windows, with every default and one thread: macro-F1, CPU time, and the window file.

Usage: python windows.py DATA OUT [--sets A,B] [--models A,B] [--seed 0] [--folds 1,2] [key=value ...]

Each set of an exercise is cut into windows that do not overlap, and the folds' predictions are pooled. OUT keeps the
windows and each finished fold. Times mean something only on a quiet machine. `minirocket` needs the `benchmark` extra.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1", ORT_DISABLE_TELEMETRY="1")

import argparse
import json
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from common import LEAKING, load, table
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import imunet
import imunet.workflows.fit  # so that no model's time includes loading torch
from imunet.files import atomic_path, write_json
from imunet.results import REST
from imunet.runtime.model import open_session

# The length of a window in seconds, and the number of folds.
SETS = {"dsads": (5, 4), "uci_pt": (4, 5), "crossfit": (4, 5)}
NETWORKS = ("tcn", "lstm")


def cut_windows(dataset, window_s):
    channels, rows = [name for name in dataset.channels if "_mag_" not in name], []
    for name in dataset.recordings:
        recording, sets = dataset.read(name), dataset.sets(name)
        samples, length = recording.columns(channels), round(window_s * recording.rate_hz)
        for row in sets[sets["label"] != REST].itertuples():
            first, stop = (min(round(each * recording.rate_hz), len(samples)) for each in (row.start_s, row.end_s))
            starts = range(first, stop - length + 1, length)
            rows += [(samples[start : start + length].T, row.label, row.subject) for start in starts]
    x, labels, subjects = map(np.array, zip(*rows, strict=True))
    return {"x": x, "labels": labels, "subjects": subjects, "rate_hz": recording.rate_hz, "channels": channels}


def stored_windows(data, name, out):
    """The windows with their labels and subjects, and the keywords of `Dataset.from_windows`."""
    if not (path := out / name / "windows.npz").exists():
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **cut_windows(load(data, name), SETS[name][0]))
    held = np.load(path)
    return held["x"], held["labels"], held["subjects"], {key: held[key].tolist() for key in ("rate_hz", "channels")}


def one_window_us(call):
    return 1e6 * float(np.median(timeit.repeat(call, number=1, repeat=200)))


def run_minirocket(x, labels, unseen, seed):
    from aeon.transformations.collection.convolution_based import MiniRocket

    MiniRocket().fit_transform(x[:8])  # Numba compiles it on first use.
    rocket, start_s = MiniRocket(random_state=seed), time.process_time()
    model = make_pipeline(rocket, StandardScaler(with_mean=False), RidgeClassifierCV(np.logspace(-3, 3, 10)))
    predicted = model.fit(x, labels).predict(unseen).tolist()
    cpu_s = time.process_time() - start_s
    return {"predicted": predicted, "cpu_s": cpu_s, "window_us": one_window_us(lambda: rocket.transform(unseen[:1]))}


def run_imunet(config, x, labels, subjects, unseen, layout, overrides):
    with tempfile.TemporaryDirectory() as folder:
        start_s, data = time.process_time(), imunet.Dataset.from_windows(x, labels, subjects, **layout)
        model = imunet.load_model(
            imunet.train(config, data, Path(folder, "run"), overrides=["split.test=[]", *overrides])
        )
        result = {"predicted": model.predict(unseen).tolist(), "cpu_s": time.process_time() - start_s}
        content = imunet.export(model, Path(folder, "window.onnx"), window=True, int8=config in NETWORKS).read_bytes()
    session = open_session(content)
    return result | {
        "from_file": [model.labels[session.run(None, {"signal": each[None]})[0].argmax()].item() for each in unseen],
        "size_kb": len(content) / 1000,
        "window_us": one_window_us(lambda: session.run(None, {"signal": unseen[:1]})),
    }


def run_folds(model, name, windows, given):
    """Each fold's result, from OUT if it is there."""
    x, labels, subjects, layout = windows
    people, folds = np.unique(subjects), SETS[name][1]
    for fold in map(int, given.folds.split(",")) if given.folds else range(folds):
        parts = [model, f"seed={given.seed}", *given.overrides, f"fold-{fold}"]
        is_test = np.isin(subjects, people[fold::folds])
        trains, is_scored = ~is_test, ~np.isin(subjects[is_test], LEAKING.get(name, []))
        if not (stored := given.out / name / f"{'_'.join(parts)}.json").exists():
            if model == "minirocket":
                result = run_minirocket(x[trains], labels[trains], x[is_test], given.seed)
            else:
                overrides = [f"seed={given.seed}", *given.overrides]
                result = run_imunet(model, x[trains], labels[trains], subjects[trains], x[is_test], layout, overrides)
            write_json(stored, result | {"true": labels[is_test].tolist()})
        result = json.loads(stored.read_bytes())
        yield {key: np.array(each)[is_scored] if isinstance(each, list) else each for key, each in result.items()}


def summary(folds):
    def macro_f1(key):
        true, predicted = (np.concatenate([fold[each] for fold in folds]) for each in ("true", key))
        return f1_score(true, predicted, labels=np.unique(true), average="macro")

    scores = [macro_f1(key) if key in folds[0] else None for key in ("predicted", "from_file")]
    costs = ("cpu_s", "size_kb", "window_us")
    return *scores, *(round(np.mean([fold[key] for fold in folds])) if key in folds[0] else None for key in costs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--sets", default=",".join(SETS))
    parser.add_argument("--models", default="tcn,lstm,svm,minirocket")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folds")
    given, rows = parser.parse_intermixed_args(), []
    for name in given.sets.split(","):
        windows = stored_windows(given.data, name, given.out)
        rows += [[name, it, *summary(list(run_folds(it, name, windows, given)))] for it in given.models.split(",")]
    table(["Set", "Model", "Macro-F1", "From the window file", "CPU s a fold", "File, kB", "One window, µs"], rows)
