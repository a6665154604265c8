"""A few sets with the distance whose minima were counted, to show how the counts came about."""

from collections.abc import Sequence
from dataclasses import dataclass

from imunet.counting.learned import Trace
from imunet.counting.methods import SHORTEST_S
from imunet.datasets.dataset import Dataset
from imunet.evaluation.outcomes import Outcome, TrueSet
from imunet.runtime.model import Model

WORST_SHOWN = 3


@dataclass(frozen=True)
class TracedSet:
    recording: str
    true: TrueSet
    trace: Trace


def traced_sets(model: Model, dataset: Dataset, outcomes: Sequence[Outcome]) -> list[TracedSet]:
    """The best counted set and the worst ones, as the model's counter reads them between their true boundaries."""
    if not (model.counts_by_distance or (model.info.counter and model.head.method)):
        return []
    ranked = sorted(
        (
            (abs(each.counted - each.reps), outcome.recording, each)
            for outcome in outcomes
            for each in outcome.true_sets
            if each.counted is not None and each.reps is not None and each.end_s - each.start_s > SHORTEST_S
        ),
        key=lambda row: row[0],
    )
    shown = ranked[:1] + [row for row in ranked[1:][-WORST_SHOWN:] if row[0]]
    return [
        TracedSet(name, each, model.trace(dataset.read(name).cut(each.start_s, each.end_s))) for _, name, each in shown
    ]
