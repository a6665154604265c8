"""Scores on a data set that a model has never seen, where finding a set and naming it are judged apart."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from imunet.evaluation.metrics import Scores, mean
from imunet.evaluation.outcomes import LEAST_OVERLAP, Outcome, TrueSet, overlap
from imunet.results import OTHER, ExerciseSet
from imunet.text import label_key

# A true set that fills this much of its recording stands for the whole, set-up included.
WHOLE_SHARE = 0.95


@dataclass(frozen=True)
class Match:
    recording: str
    true: TrueSet
    reported: ExerciseSet | None

    @property
    def miscount(self) -> float | None:
        """Infinite for a set that was missed, and None if nobody counted it."""
        if self.true.reps is None:
            return None
        return abs(self.reported.reps - self.true.reps) if self.reported else float("inf")

    @property
    def is_named(self) -> bool:
        return self.reported is not None and self.reported.label != OTHER

    @property
    def is_named_right(self) -> bool:
        return self.reported is not None and label_key(self.reported.label) == label_key(self.true.label)

    @property
    def is_among_candidates(self) -> bool:
        offered = self.reported.candidates if self.reported else ()
        return label_key(self.true.label) in [label_key(each.label) for each in offered]


def matches(outcomes: Sequence[Outcome]) -> list[Match]:
    """A recording of one set is judged by the reported set with the most repetitions, and any other by overlap."""
    return [
        Match(outcome.recording, each, _reported(outcome, each)) for outcome in outcomes for each in outcome.true_sets
    ]


def cross_dataset_scores(outcomes: Sequence[Outcome], known: Collection[str]) -> Scores:
    """`known` are the model's names. The scores that need a right name are over the sets that have one of them."""
    every, names = matches(outcomes), {label_key(name) for name in known} - {OTHER}
    nameable = [each for each in every if label_key(each.true.label) in names]
    idle = [outcome for outcome in outcomes if not outcome.true_sets]
    idle_h = sum(outcome.duration_s for outcome in idle) / 3600
    return {
        "n_sets": len(every),
        "found": mean([each.reported is not None for each in every]),
        "found_within1": mean([each.miscount <= 1 for each in every if each.miscount is not None]),
        "n_nameable": len(nameable),
        "named_right": mean([each.is_named_right for each in nameable]),
        "among_three": mean([each.is_among_candidates for each in nameable]),
        "named_within1": mean(
            [each.is_named_right and each.miscount <= 1 for each in nameable if each.miscount is not None]
        ),
        "named_wrong": mean([each.is_named and not each.is_named_right for each in every]),
        "idle_h": idle_h,
        "false_per_h": sum(len(outcome.reported) for outcome in idle) / idle_h if idle else None,
    }


def _reported(outcome: Outcome, true: TrueSet) -> ExerciseSet | None:
    if true.end_s - true.start_s >= WHOLE_SHARE * outcome.duration_s:
        return max(outcome.reported, key=lambda each: each.reps, default=None)
    return next((each for each in outcome.reported if overlap(each, true.start_s, true.end_s) >= LEAST_OVERLAP), None)
