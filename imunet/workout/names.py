"""The everyday names of the shipped model's exercises, as people and lifting apps write them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from imunet.text import label_key

# Each label stands for a movement, whatever the weight. Before the semicolon are its synonyms, and after it the
# variants that the model cannot tell from it.
EVERYDAY_NAMES = {
    "arm_curl": "bicep curl, curl; hammer curl, preacher curl, concentration curl, reverse curl, spider curl",
    "back_squat": "barbell squat, barbell back squat; squat, high bar squat, low bar squat, smith squat",
    "bb_bent_over_row": "bent over row, barbell row; row, dumbbell row, kettlebell row, pendlay row, t bar row",
    "bb_military_press": "overhead press, military press, shoulder press, strict press, standing press, ohp",
    "bench_press": "bench; chest press, floor press, incline press, decline press, iso lateral press",
    "box_jump": "box jump",
    "burpee": "burpee",
    "chest_fly": "fly, pec fly; pec deck, cable crossover, butterfly",
    "deadlift": "deadlift; romanian deadlift, sumo deadlift, stiff leg deadlift, trap bar deadlift, rdl",
    "dip": "parallel bar dip; triceps dip, chest dip, bench dip",
    "good_morning": "good morning",
    "jumping_jack": "star jump",
    "lat_pulldown": "pulldown",
    "lateral_raise": "side raise, side lateral raise, lat raise",
    "leg_raised_crunch": "leg raised crunch; crunch",
    "lunge": "forward lunge; walking lunge, reverse lunge",
    "pull_up": "pull up; chin up",
    "push_press": "push press",
    "push_up": "press up; knee push up",
    "seated_row": "cable row; row, machine row, low row, high row, iso lateral row",
    "sit_up": "sit up; crunch",
    "squat": "air squat, bodyweight squat; goblet squat",
    "thruster": "thruster",
    "triceps_extension": "triceps extension; triceps pushdown, pushdown, triceps pressdown",
    "wall_ball": "wall ball shot",
}
# Words that leave the movement as it is: the equipment, the grip and the posture.
_QUALIFIERS = (
    "barbell dumbbell kettlebell cable machine smith band plate rope ez straight v bar bodyweight weighted assisted "
    "wide close narrow neutral underhand overhand grip standing seated incline decline flat "
    "one single arm alternating alternate alt conventional pause paused deficit loaded"
)
_SPELT_OUT = {
    "bb": "barbell",
    "bw": "bodyweight",
    "db": "dumbbell",
    "kb": "kettlebell",
    "dumbell": "dumbbell",
    "flye": "fly",
    "flie": "fly",
}
_COMPOUND = re.compile(r"^(pu(?:sh|ll)|sit|chin|press|dead|bent|cross|bench|wall)(?=(?:up|down|lift|over|press|ball))")


def is_same_name(one: str, other: str) -> bool:
    """Whether two names differ only by case, spacing, word order, plurals and abbreviations."""
    return _words(one) == _words(other) or _run_together(one) == _run_together(other)


def is_same_exercise(one: str, other: str) -> bool:
    """Whether two names are the same, or synonyms. A hammer curl is not a bicep curl."""
    synonyms = ([label, *names.partition(";")[0].split(", ")] for label, names in EVERYDAY_NAMES.items())
    return is_same_name(one, other) or any(
        all(any(is_same_name(name, each) for each in own) for name in (one, other)) for own in synonyms
    )


def is_same_movement(one: str, other: str) -> bool:
    return is_same_name(one, other) or bool(_movements(one) & _movements(other))


def labels_meant(name: str, labels: Iterable[str]) -> set[str]:
    """Those of `labels` that `name` may stand for: itself, and the shipped model's names for its movement."""
    return {label for label in labels if is_same_name(name, label) or label in _movements(name)}


@lru_cache(maxsize=1024)
def _movements(name: str) -> set[str]:
    """The labels with the longest name that fits, so that a cable row is not any row."""
    words = _words(name)
    fitting = [
        (len(known), label)
        for label, names in EVERYDAY_NAMES.items()
        for known in map(_words, [label, *re.split("[,;] ", names)])
        if known <= words <= _words(f"{label} {names} {_QUALIFIERS}")
    ]
    return {label for length, label in fitting if length == max(fitting)[0]}


@lru_cache(maxsize=1024)
def _words(name: str) -> frozenset[str]:
    # A sign is kept, since integer labels may have one.
    parts = re.split(r"[_(),;]+", label_key(name))
    singular = (re.sub(r"(?<=ch|ss)es$|(?<=\w[^\Ws\d])s$", "", word) for word in parts)
    return frozenset(word for each in singular for word in _COMPOUND.sub(r"\1 ", _SPELT_OUT.get(each, each)).split())


def _run_together(name: str) -> str:
    return label_key(name).replace("_", "")
