"""Several configs on the same subjects: their scores, how sure those are, and whether they differ."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from imunet.errors import ImunetError
from imunet.evaluation.intervals import bootstrap_intervals
from imunet.evaluation.metrics import Scores
from imunet.evaluation.outcomes import Outcome
from imunet.evaluation.result import Evaluation

COUNT_SCORES = ("right_within1", "right_exact", "within1", "exact", "mae")


@dataclass(frozen=True)
class Cost:
    """What one fold's model took. `latency_ms` is for labelling a minute of signal on one thread."""

    size_bytes: float
    training_s: float
    training_cpu_s: float
    latency_ms: float


@dataclass(frozen=True)
class Fold:
    """A finished fold, as it is stored."""

    outcomes: tuple[Outcome, ...]
    cost: Cost
    parameters: int | None = None
    format_version: int = 1
    seen_subjects: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """One config's pooled result. `p_value` is against the best config, which itself has none."""

    config: str
    evaluation: Evaluation
    macro_f1_interval: tuple[float, float] | None
    p_value: float | None
    cost: Cost
    parameters: int | None

    def to_dict(self) -> dict[str, Any]:
        details = {key: value for key, value in self.evaluation.to_dict().items() if key not in ("model", "per_set")}
        own = {"macro_f1_interval": self.macro_f1_interval, "p_value": self.p_value, "parameters": self.parameters}
        return {"config": self.config, **details, **own, **asdict(self.cost)}


class Comparison(tuple[Entry, ...]):
    """One entry for each config, in the order given. Each has its `config` name and its pooled `evaluation`."""

    def to_frame(self, by: Literal["config", "subject", "class"] = "config") -> pd.DataFrame:
        """One row per config: its scores, the 95% interval of macro-F1, `p_value` against the best, and its costs.

        By subject or by class, it has the scores alone, with a row for each of those under each config.
        """
        if by in ("subject", "class"):
            return pd.concat({each.config: each.evaluation.to_frame(by) for each in self}, names=["config"])
        if by != "config":
            raise ImunetError(f"by: is {by!r}. Choose from: config, subject, class.")
        rows = [
            {
                **each.evaluation.scores,
                **dict(zip(("macro_f1_low", "macro_f1_high"), each.macro_f1_interval or (None, None), strict=True)),
                "p_value": each.p_value,
                "parameters": each.parameters,
                **asdict(each.cost),
            }
            for each in self
        ]
        return pd.DataFrame(rows, pd.Index([each.config for each in self], name="config"), dtype=float)


def rank(folds: dict[str, list[Fold]], dataset: str) -> Comparison:
    """Pool each config's folds, keeping the configs' order."""
    pooled = {name: _pooled(name, dataset, own) for name, own in folds.items()}
    best = max(pooled.values(), key=lambda each: each.scores["macro_f1"] or 0.0)
    entries = []
    for name, evaluation in pooled.items():
        costs = [asdict(fold.cost) for fold in folds[name]]
        cost = Cost(**{key: fmean(each[key] for each in costs) for key in costs[0]})
        p_value = None if evaluation is best else paired_p_value(subject_f1(evaluation), subject_f1(best))
        entries.append(Entry(name, evaluation, macro_f1_interval(evaluation), p_value, cost, folds[name][0].parameters))
    return Comparison(entries)


def _pooled(name: str, dataset: str, folds: Sequence[Fold]) -> Evaluation:
    seen = sorted({subject for fold in folds for subject in fold.seen_subjects})
    warnings = list(dict.fromkeys(warning for fold in folds for warning in fold.warnings))
    return Evaluation(name, dataset, [outcome for fold in folds for outcome in fold.outcomes], seen, warnings)


def count_table(entries: Sequence[Entry]) -> dict[str, Scores]:
    """Each config's scores of counting. It is empty if the data has no counts."""
    counted = [each for each in entries if each.evaluation.scores["right_within1"] is not None]
    return {each.config: {key: each.evaluation.scores[key] for key in COUNT_SCORES} for each in counted}


def subject_f1(evaluation: Evaluation) -> list[float]:
    return [scores["macro_f1"] or 0.0 for scores in evaluation.per_subject.values()]


def paired_p_value(first: Sequence[float], second: Sequence[float]) -> float:
    """Two-sided Wilcoxon signed-rank test over subjects."""
    return 1.0 if np.allclose(first, second) else float(stats.wilcoxon(first, second).pvalue)


def macro_f1_interval(evaluation: Evaluation) -> tuple[float, float] | None:
    return bootstrap_intervals(evaluation.outcomes).get("macro_f1")
