"""Whether a name's confidence is as high as its chance of being right."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from imunet.evaluation.outcomes import Outcome
from imunet.results import OTHER

BINS = 10


def reliability(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """For each tenth of confidence that has any: its named `sets`, their mean `confidence`, and their `accuracy`."""
    right = [true.found.confidence for outcome in outcomes for true in outcome.true_sets if true.found]
    wrong = [each.confidence for outcome in outcomes for each in outcome.false_sets if each.label != OTHER]
    sets = pd.DataFrame({"confidence": right + wrong, "is_right": [1] * len(right) + [0] * len(wrong)}, dtype=float)
    tenths = sets.groupby(np.ceil(BINS * sets["confidence"]).clip(1, BINS).rename("tenth"))
    return tenths.agg(sets=("is_right", "size"), confidence=("confidence", "mean"), accuracy=("is_right", "mean"))


def calibration_error(bins: pd.DataFrame) -> float | None:
    """The expected calibration error of Naeini et al. 2015."""
    if bins.empty:
        return None
    return float(np.average((bins["accuracy"] - bins["confidence"]).abs(), weights=bins["sets"]))
