"""Score wrist models on every real data set, and fail if a figure breaks its floor.

The people are the first fold of each data set, which the shipped finder never saw, and everyone in `WHOLE`. The shipped
classifier has seen them all, apart from SPAR and uci_pt. So the figures on names are a regression check, not a score.
"""

import argparse
import math
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import yaml
from common import load, table
from lifting import holds, recorded, supersets, triples

import imunet
from imunet.evaluation.cross_dataset import matches
from imunet.evaluation.outcomes import Outcome, TrueSet, overlap
from imunet.files import write_text
from imunet.results import OTHER
from imunet.runtime.sets import counted_sets
from imunet.training.config import load_config

FLOORS = Path(__file__).parents[2] / "exported_models" / "gym-wrist-floors.yaml"
FLOORS_HEADER = """\
# What scripts/benchmarks/scorecard.py asks of gym-wrist, as float and as int8: at least these shares, and at most
# these for `named_wrong` and `false_per_h`. Loosen one only in a commit of its own that says what was gained for it.
"""
LOWER_IS_BETTER = ("named_wrong", "false_per_h")
# The finder learned from nobody in the first three. The others have too few people to hold any out.
WHOLE = ("spar", "uci_pt", "hapt", "muvr", "ml4b", "gearlive")
CARA_EXERCISES = ["crunch", "jumpingjack", "lunge", "pullup", "pushup", "squat"]
CARA_SPORTS = ["skippingrope", "boxing", "jumpshot", "playingbadminton", "swinging"]
DSADS_SPORTS = ["rowing", "jumping", "stepper", "cross_trainer"]
OVERHAND_LIFTS = ["arm_curl", "burpee", "deadlift", "jumping_jack", "kettlebell_swing", "shoulder_touch"]
# The model has no names for SPAR's exercises. Two are near enough to its own to show that its names are in order.
SPAR_NEAREST = {"abduction": "lateral_raise", "upright_row": "bb_bent_over_row"}


class Figure(NamedTuple):
    """`count` sets out of `total` sets, or in `total` hours."""

    count: int
    total: float

    @classmethod
    def share(cls, flags):
        return cls(sum(flags), len(flags))

    @property
    def value(self):
        return self.count / self.total

    def floor(self, key):
        """A little worse than the figure: by one set, and by half the standard deviation of its number of faults."""
        faults, sign = (self.count, 1) if key in LOWER_IS_BETTER else (self.total - self.count, -1)
        return max(0.0, round((self.count + sign * (1.1 + math.sqrt(faults) / 2)) / self.total, 3))


def is_worse(key, value, floor):
    return value > floor if key in LOWER_IS_BETTER else value < floor


def found(outcomes):
    return {"found": Figure.share([each.reported is not None for each in matches(outcomes)])}


def counted(outcomes):
    miscounts = [each.miscount for each in matches(outcomes) if each.miscount is not None]
    return {
        "within1": Figure.share([each <= 1 for each in miscounts]),
        "exact": Figure.share([each == 0 for each in miscounts]),
    }


def right_names(outcomes):
    """Of the sets whose exercise has a name. One that is missed is named neither right nor wrong."""
    nameable = [each for each in matches(outcomes) if each.true.label != OTHER]
    return {
        "named_right": Figure.share([each.is_named_right for each in nameable]),
        "among_three": Figure.share([each.is_among_candidates for each in nameable]),
    }


def wrong_names(outcomes):
    return {"named_wrong": Figure.share([each.is_named and not each.is_named_right for each in matches(outcomes)])}


def false_sets(outcomes):
    """Reported sets that touch no true one."""
    count = sum(
        all(overlap(each, true.start_s, true.end_s) == 0 for true in outcome.true_sets)
        for outcome in outcomes
        for each in outcome.reported
    )
    return {"false_per_h": Figure(count, sum(each.duration_s for each in outcomes) / 3600)}


def both_sets_within_one(outcomes):
    flags = [len(own.reported) == 2 and all(each.miscount <= 1 for each in matches([own])) for own in outcomes]
    return {"right": Figure.share(flags)}


def total_within_one(outcomes):
    totals = [(sum(each.reps for each in own.reported), own.true_sets[0].reps) for own in outcomes]
    return {"right": Figure.share([abs(reported - true) <= 1 for reported, true in totals])}


def not_undercounted(outcomes):
    flags = [each.reported is not None and each.reported.reps >= each.true.reps for each in matches(outcomes)]
    return {"right": Figure.share(flags)}


def rows_of(data):
    """For each row, a function that gives its cases, and those that give its figures."""
    known = {*imunet.load_model().classifier.labels}
    # Where the config lists a data set twice, its first entry has the names.
    renamed = {each.name: each.labels for each in reversed(load_config("gym-wrist").datasets)}

    @cache
    def people(name):
        dataset = load(data, name)
        return dataset if name in WHOLE else dataset.subset(sorted(dataset.subjects)[::5])

    def sets(name, position=None, labels=None, names=None):
        names = names or renamed.get(name, {})

        def name_of(label):
            given = names.get(label, names.get("*", label))
            return given if given in known else OTHER

        return cache(lambda: [each.renamed(name_of) for each in recorded(people(name), position, labels)])

    def idle(name, position=None, without=()):
        """Whatever such a recording is labelled as, it is no set."""
        return lambda: [
            replace(case, sets=[])
            for case in recorded(people(name), position)
            if not any(label in without for label, *_ in case.sets)
        ]

    ulift, named = sets("ulift"), (found, counted, right_names, wrong_names)
    return {
        "ulift": (ulift, *named, false_sets),
        "crossfit": (sets("crossfit", "wrist"), *named),
        "workoutcounter": (sets("workoutcounter"), *named),
        "overhand": (sets("overhand", labels=OVERHAND_LIFTS), *named),
        "overhand_rope": (sets("overhand", labels=["jump_rope"]), found),
        "cara": (sets("cara", labels=CARA_EXERCISES), *named),
        "cara_rope": (sets("cara", labels=["skippingrope"]), found),
        "rpe": (sets("rpe"), *named),
        "muvr": (sets("muvr"), *named),
        "ml4b": (sets("ml4b"), *named),
        "gearlive": (sets("gearlive"), *named),
        "weihai": (sets("weihai"), found, counted),
        "exermote": (sets("exermote", "upper_arm"), found, counted, false_sets),
        "uci_pt": (sets("uci_pt", "u2"), found, counted, wrong_names),
        "spar": (sets("spar"), found, counted, wrong_names),
        "spar_nearest": (sets("spar", labels=list(SPAR_NEAREST), names=SPAR_NEAREST), right_names),
        "supersets": (lambda: list(supersets(ulift())), both_sets_within_one),
        "holds": (lambda: list(holds(ulift())), total_within_one),
        "triples": (lambda: list(triples(ulift())), not_undercounted),
        "wisdm": (idle("wisdm"), false_sets),
        "clemson": (idle("clemson"), false_sets),
        "dsads": (idle("dsads", "right_arm", DSADS_SPORTS), false_sets),
        "hapt": (idle("hapt"), false_sets),
        "swimming": (idle("swimming"), false_sets),
        "cara_everyday": (idle("cara", without=CARA_EXERCISES + CARA_SPORTS), false_sets),
    }


def outcome_of(model, case):
    true = [TrueSet(*span, None if math.isnan(reps) else int(reps)) for *span, reps in case.sets]
    return Outcome(case.name, "", case.recording.duration_s, tuple(true), tuple(counted_sets(case.recording, model)))


def figures_of(model, cases, scorers):
    outcomes = [outcome_of(model, case) for case in cases]
    return {key: figure for scorer in scorers for key, figure in scorer(outcomes).items() if figure.total}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of data sets, which SPAR's rows do without")
    parser.add_argument("models", nargs="*", default=["gym-wrist", "gym-wrist-int8"])
    parser.add_argument("--rows", nargs="+", help="only these rows")
    parser.add_argument("--floors", type=Path, default=FLOORS)
    parser.add_argument("--tighten", action="store_true", help="raise the floors to a little under the worst model's")
    given = parser.parse_args()
    rows, floors = rows_of(given.data), yaml.safe_load(given.floors.read_text())
    if unknown := set(given.rows or ()) - set(rows):
        parser.error(f"There is no row {', '.join(sorted(unknown))}. Choose from {', '.join(rows)}.")

    models, lines, broken = [imunet.load_model(each) for each in given.models], [], []
    for row in given.rows or rows:
        make_cases, *scorers = rows[row]
        cases, own_floors = make_cases(), floors.setdefault(row, {})
        by_model = [figures_of(model, cases, scorers) for model in models]
        for key in by_model[0]:
            figures, floor = [each[key] for each in by_model], own_floors.get(key)
            lines.append([row, key, f"{figures[0].total:.3g}", floor, *(each.value for each in figures)])
            if floor is not None:
                pairs = zip(given.models, figures, strict=True)
                broken += [
                    f"{name}: {row} {key} is {figure.value:.3f}, and its floor is {floor}."
                    for name, figure in pairs
                    if is_worse(key, figure.value, floor)
                ]
            elif not given.tighten:
                broken.append(f"{row} {key} has no floor. Add one with --tighten.")
            earned = (max if key in LOWER_IS_BETTER else min)(each.floor(key) for each in figures)
            if floor is None or is_worse(key, floor, earned):
                own_floors[key] = earned

    table(["Data", "Figure", "Sets or hours", "Floor", *given.models], lines)
    if broken:
        sys.exit("\n".join(broken))
    if given.tighten:
        text = yaml.safe_dump(floors, sort_keys=False, default_flow_style=None, width=math.inf)
        write_text(given.floors, FLOORS_HEADER + text)


if __name__ == "__main__":
    main()
