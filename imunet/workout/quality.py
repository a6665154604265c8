"""Consistency with a reference: the quality score of the Zagreb thesis, section 4.1. It does not judge form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from imunet.errors import ImunetError
from imunet.files import PathLike, write_json
from imunet.results import Repetition
from imunet.settings import Settings
from imunet.text import parse_json, read_text
from imunet.workout.motion import Motion


class Measures(Settings):
    """The three numbers that describe a repetition, or a reference."""

    duration_s: PositiveFloat
    peak_acc_ms2: NonNegativeFloat
    range_deg: NonNegativeFloat | None = None


class _ReferenceFile(Settings):
    format_version: Literal[1] = 1
    exercises: dict[str, Measures]


@dataclass(frozen=True)
class _Rule:
    """A deviation is relative to at least `floor`, below which a measure is noise. `limit` makes an outlier."""

    floor: float
    limit: float
    less: str
    more: str


RULES = {
    "duration_s": _Rule(0.0, 0.3, "less time", "more time"),
    "peak_acc_ms2": _Rule(0.5, 0.6, "less acceleration", "more acceleration"),
    "range_deg": _Rule(15.0, 0.25, "less range", "more range"),
}
FIRST_SET, SAVED = "your first set", "the reference"


@dataclass(frozen=True)
class Reference:
    measures: Measures
    name: str

    def deviations(self, measures: Measures) -> dict[str, float]:
        pairs = {name: (getattr(measures, name), getattr(self.measures, name)) for name in RULES}
        return {
            name: (own - usual) / max(usual, RULES[name].floor)
            for name, (own, usual) in pairs.items()
            if None not in (own, usual)
        }

    def score(self, measures: Measures) -> float:
        """The Euclidean norm of the relative deviations. 0 is best."""
        return math.hypot(*self.deviations(measures).values())

    def remarks(self, measures: Measures) -> list[str]:
        """What makes the repetition an outlier, if anything does."""
        remarks = []
        for name, deviation in self.deviations(measures).items():
            if abs(deviation) > (rule := RULES[name]).limit:
                share = getattr(measures, name) / max(getattr(self.measures, name), 1e-6) - 1
                remarks.append(f"{abs(share):.0%} {rule.less if share < 0 else rule.more} than {self.name}")
        return remarks


def measure(motion: Motion, repetition: Repetition) -> Measures:
    return Measures(
        duration_s=max(repetition.duration_s, 1e-3),
        peak_acc_ms2=float(motion.linear_ms2[motion.rows(repetition.start_s, repetition.end_s)].max()),
        range_deg=motion.range_deg(repetition),
    )


def typical(repetitions: Sequence[Measures]) -> Measures:
    columns = {name: [value for each in repetitions if (value := getattr(each, name)) is not None] for name in RULES}
    return Measures(**{name: median(values) for name, values in columns.items() if values})


def load_references(path: PathLike | None) -> dict[str, Reference]:
    if path is None:
        return {}
    text = read_text(path)
    if not text.lstrip().startswith(("{", "[")):
        raise ImunetError(f"{path}: is not a reference file. Write one with `imunet analyze --save-reference`.")
    content = parse_json(text, path)
    return {label: Reference(each, SAVED) for label, each in _ReferenceFile.parse(content, path).exercises.items()}


def save_references(path: PathLike, measures: Mapping[str, Measures]) -> None:
    write_json(path, _ReferenceFile(exercises=dict(measures)).model_dump())
