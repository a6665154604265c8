"""Fitting a baseline. Every search and calibration is cross-validated over subjects."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from imunet.console import log, progress
from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError, listing
from imunet.models.baseline.classifiers import make_classifier
from imunet.models.baseline.features.extractor import BATCH_WINDOWS, FeatureExtractor
from imunet.models.baseline.selection import make_selector
from imunet.models.baseline.settings import BaselineSettings
from imunet.models.baseline.windows import labelled_windows, thinned
from imunet.recording import Array
from imunet.results import REST
from imunet.runtime.metadata import Task

SEARCH_FOLDS = 3
SEARCH_WINDOWS = 6000
CURVE_SHARES = (0.05, 0.1, 0.25, 0.5, 1.0)
EXAMPLE_WINDOWS = 64

Folds = list[tuple[Array, Array]]


@dataclass(frozen=True)
class Baseline:
    """
    Attributes:
        projection: Scaling and selection, which are linear.
        heads: One classifier for all labels, or a yes-or-no one for each label but rest.
        examples: Real windows, `[window, channel, time]`, to check an export on.
    """

    extractor: FeatureExtractor
    projection: Pipeline
    heads: list[Any]
    examples: Array
    learning_curve: pd.DataFrame | None


@dataclass(frozen=True)
class _Rows:
    features: Array
    classes: Array
    subjects: Array

    def take(self, rows: Array) -> "_Rows":
        return _Rows(self.features[rows], self.classes[rows], self.subjects[rows])

    def folds(self) -> Folds:
        """Folds that keep each subject on one side, and whose training side has every class."""
        count = min(SEARCH_FOLDS, len(set(self.subjects)))
        folds = GroupKFold(count).split(self.features, groups=self.subjects) if count > 1 else ()
        return [(train, test) for train, test in folds if set(self.classes[train]) == set(self.classes)]


def fit_baseline(settings: BaselineSettings, task: Task, dataset: Dataset, seed: int) -> Baseline:
    """Its searches bring their own validation, so it learns from the validation subjects too."""
    classifier, rng = make_classifier(settings, seed), np.random.default_rng(seed)
    windows = labelled_windows(dataset.subset(task.split.train + task.split.validation), task, settings)
    if missing := [label for index, label in enumerate(task.labels) if index not in windows.classes]:
        raise ImunetError(
            f"{dataset.folder}: no window is labelled {listing(missing)}. Shorten model.window_s and step_s."
        )
    chosen = thinned(windows.classes, settings.most_windows, rng)
    extractor = FeatureExtractor(settings.features, task.channels, task.rate_hz, windows.length)
    batches = np.array_split(chosen, -(-len(chosen) // BATCH_WINDOWS))
    features = np.vstack(
        [extractor.table(windows.signals(batch)) for batch in progress(batches, "Extracting features")]
    )
    rows = _Rows(features.astype(float), windows.classes[chosen], windows.subjects[chosen])
    log.info("Fitting %s to %d windows of %d features.", settings.classifier, *features.shape)
    selector = make_selector(settings.selection, settings.keep, features.shape[1], len(task.labels), seed)
    pipeline = Pipeline([("scale", StandardScaler()), ("select", selector), ("classify", classifier)])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            projection, heads, curve = _fit(pipeline, rows, settings, task, rng)
    except ValueError as error:
        raise ImunetError(
            f"model: scikit-learn refused these settings. {str(error).strip().splitlines()[-1]}"
        ) from error
    return Baseline(extractor, projection, heads, windows.signals(rng.choice(chosen, EXAMPLE_WINDOWS)), curve)


def _fit(
    pipeline: Pipeline, rows: _Rows, settings: BaselineSettings, task: Task, rng: np.random.Generator
) -> tuple[Pipeline, list[Any], pd.DataFrame | None]:
    projection = clone(pipeline[:-1]).fit(rows.features, rows.classes)
    targets = {"all classes": rows}
    if settings.per_exercise:
        targets = {
            label: _Rows(rows.features, (rows.classes == index).astype(int), rows.subjects)
            for index, label in enumerate(task.labels)
            if label != REST
        }
    heads, curves = [], []
    for name in progress(targets, "Fitting"):
        target = targets[name]
        few = target.take(rng.permutation(len(target.classes))[:SEARCH_WINDOWS])
        tuned = _searched(pipeline, settings.grid, few, name)
        heads.append(_with_probabilities(clone(tuned[-1]), projection.transform(target.features), target))
        if settings.learning_curve and few.folds():
            curves += _learning_curve(tuned, few)
    curve = (
        pd.DataFrame(curves).groupby("share").mean().round({"windows": 0}).reset_index(drop=True) if curves else None
    )
    return projection, heads, curve


def _searched(pipeline: Pipeline, grid: dict[str, list[Any]], rows: _Rows, name: str) -> Pipeline:
    if not grid:
        return pipeline
    if not (folds := rows.folds()):
        raise ImunetError("model.grid: a search needs two training subjects who show every class. Set model.grid={}.")
    candidates = {f"classify__{key}": values for key, values in grid.items()}
    search = GridSearchCV(pipeline, candidates, scoring="f1_macro", cv=folds, refit=False, error_score="raise")
    best = search.fit(rows.features, rows.classes).best_params_
    chosen = " ".join(f"{key.removeprefix('classify__')}={value}" for key, value in best.items())
    log.info("%s: chose %s, with macro-F1 %.3f across subjects.", name, chosen, search.best_score_)
    return clone(pipeline).set_params(**best)


def _with_probabilities(classifier: Any, features: Array, rows: _Rows) -> Any:
    """An SVM's scores are not probabilities, so a sigmoid is fitted to its scores on subjects it has not seen."""
    if not hasattr(classifier, "predict_proba"):
        folds, everything = rows.folds(), np.arange(len(features))
        # With too few subjects for that, its scores on its own training windows have to do.
        is_partition = sum(len(test) for _, test in folds) == len(features)
        classifier = CalibratedClassifierCV(
            classifier, cv=folds if is_partition else [(everything, everything)], ensemble=False
        )
    return classifier.fit(features, rows.classes)


def _learning_curve(pipeline: Pipeline, rows: _Rows) -> list[dict[str, float]]:
    points = []
    for train, test in rows.folds():
        for share in CURVE_SHARES:
            part = rows.take(train[: round(share * len(train))])
            if len(part.classes) >= 30 and len(set(part.classes)) > 1:
                fitted = clone(pipeline).fit(part.features, part.classes)
                scores = {
                    f"{side}_macro_f1": f1_score(each.classes, fitted.predict(each.features), average="macro")
                    for side, each in (("train", part), ("val", rows.take(test)))
                }
                points.append({"share": share, "windows": len(part.classes), **scores})
    return points
