"""An evaluation, summed up overall, per class and per subject."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import mode
from typing import Any, Literal

import pandas as pd

from imunet.errors import ImunetError
from imunet.evaluation import metrics
from imunet.evaluation.calibration import calibration_error, reliability
from imunet.evaluation.distances import TracedSet
from imunet.evaluation.intervals import FEWEST_SUBJECTS, Interval, bootstrap_intervals
from imunet.evaluation.metrics import Scores
from imunet.evaluation.outcomes import Outcome, TrueSet
from imunet.results import REST
from imunet.version import __version__


@dataclass(frozen=True)
class Evaluation:
    """How a model did on some subjects of a data set.

    Attributes:
        seen_subjects: Scored subjects whom the model trained or validated on. They flatter every score.
        without_imu: If that was asked for, the scores when the IMU at each position is lost.
        traced: For a model that counts minima, a few sets with their distance.
    """

    model: str
    dataset: str
    outcomes: Sequence[Outcome] = field(repr=False)
    seen_subjects: Sequence[str] = ()
    warnings: Sequence[str] = ()
    without_imu: Mapping[str, Scores] = field(default_factory=dict)
    traced: Sequence[TracedSet] = field(default=(), repr=False, compare=False)

    @property
    def subjects(self) -> list[str]:
        return sorted({outcome.subject for outcome in self.outcomes})

    @cached_property
    def scores(self) -> Scores:
        """`right_within1`, `right_exact`, `set_f1`, `macro_f1` and `accuracy` are of what `analyze` reports.

        `within1`, `exact`, `mae` and the deviations are of a counter that is given each set's true boundaries.
        """
        return _scores(self.outcomes) | {"calibration_error": calibration_error(reliability(self.outcomes))}

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """The 95% interval over subjects of each score of what `analyze` reports. Under five subjects have none."""
        return bootstrap_intervals(self.outcomes) if len(self.subjects) >= FEWEST_SUBJECTS else {}

    @property
    def interval_note(self) -> str:
        if len(self.subjects) >= FEWEST_SUBJECTS:
            return f"Intervals are 95%, by a bootstrap over the {len(self.subjects)} subjects."
        return (
            f"Too few subjects for an interval: {len(self.subjects)}, where it takes {FEWEST_SUBJECTS}. "
            "Other people may score very differently. `imunet compare` tests everyone in turn."
        )

    @cached_property
    def confusion(self) -> pd.DataFrame:
        """Samples by true label (rows) and predicted label (columns)."""
        return metrics.confusion(self.outcomes)

    @property
    def per_subject(self) -> dict[str, Scores]:
        return {name: _scores([each for each in self.outcomes if each.subject == name]) for name in self.subjects}

    @property
    def per_class(self) -> dict[str, Scores]:
        true_sets = _true_sets(self.outcomes)
        false_labels = [each.label for outcome in self.outcomes for each in outcome.false_sets]
        table = metrics.class_scores(self.confusion)
        for label in sorted({each.label for each in true_sets}):
            sets = [each for each in true_sets if each.label == label]
            table[label] = table.get(label, {}) | _of_sets(sets, false_labels.count(label), self.outcomes)
        return table

    @property
    def unusual_counts(self) -> Scores:
        """The scores on sets whose count is not the commonest, where guessing that count does not help."""
        counted = [each for each in _true_sets(self.outcomes) if each.reps is not None]
        usual = mode([each.reps for each in counted]) if counted else None
        scores = _of_sets([each for each in counted if each.reps != usual], 0, self.outcomes)
        return {"usual_reps": usual} | {name: value for name, value in scores.items() if name != "set_f1"}

    def to_frame(self, by: Literal["subject", "class", "set"] = "subject") -> pd.DataFrame:
        """The scores with one row per subject or per class, or one row per true set."""
        if by == "set":
            return pd.DataFrame(self.to_dict()["per_set"])
        if by not in ("subject", "class"):
            raise ImunetError(f"by: is {by!r}. Choose from: subject, class, set.")
        scores = self.per_subject if by == "subject" else self.per_class
        return pd.DataFrame.from_dict(scores, "index", dtype=float).rename_axis(by)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "dataset": self.dataset,
            **self.scores,
            "intervals": self.intervals,
            "interval_note": self.interval_note,
            "without_imu": dict(self.without_imu),
            "subjects": self.subjects,
            "seen_subjects": list(self.seen_subjects),
            "unusual_counts": self.unusual_counts,
            "per_class": self.per_class,
            "per_subject": self.per_subject,
            "per_set": [_set_row(outcome, each) for outcome in self.outcomes for each in outcome.true_sets],
            "confusion": {"labels": list(self.confusion), "samples": self.confusion.to_numpy().tolist()},
            "warnings": list(self.warnings),
            "imunet_version": __version__,
        }


def _true_sets(outcomes: Sequence[Outcome]) -> list[TrueSet]:
    return [each for outcome in outcomes for each in outcome.true_sets]


def _scores(outcomes: Sequence[Outcome]) -> Scores:
    true_sets, false_sets = _true_sets(outcomes), sum(len(outcome.false_sets) for outcome in outcomes)
    return {
        **metrics.frame_scores(metrics.confusion(outcomes)),
        **_of_sets(true_sets, false_sets, outcomes),
        "weighted_deviation": metrics.weighted_deviation(true_sets),
    }


def _of_sets(true_sets: Sequence[TrueSet], false_sets: int, outcomes: Sequence[Outcome]) -> Scores:
    end_to_end = metrics.set_scores(true_sets, false_sets)
    if not any(outcome.frames for outcome in outcomes):
        end_to_end = dict.fromkeys(end_to_end)
    return {**end_to_end, **metrics.count_scores(true_sets), "n_sets": len(true_sets)}


def _set_row(outcome: Outcome, true_set: TrueSet) -> dict[str, Any]:
    taken_for = outcome.taken_for(true_set)
    return {
        "recording": outcome.recording,
        "label": true_set.label,
        "start_s": true_set.start_s,
        "reps": true_set.reps,
        "counted": true_set.counted,
        "deviation": metrics.set_deviation(true_set),
        "reported_reps": true_set.found.reps if true_set.found else None,
        "subject": outcome.subject,
        "end_s": true_set.end_s,
        "predicted": taken_for.label if taken_for else REST if outcome.frames else None,
        "confidence": taken_for.confidence if taken_for and pd.notna(taken_for.confidence) else None,
    }
