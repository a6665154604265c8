"""A planned workout, and how much of it has been done."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, field_validator

from imunet.console import log
from imunet.files import PathLike
from imunet.readers.tables.records import read_records
from imunet.results import OTHER
from imunet.settings import Settings, read_yaml
from imunet.text import are_near_twins, label_key

MOST_SETS = 100
SPELLINGS = {"reps": "reps?|repetitions?", "load_kg": "(load|weight)(_kg)?|kg", "exercise": "exercise|label"}


@dataclass(frozen=True)
class Count:
    """`8-12`, or `10` as the range from 10 to 10."""

    least: int
    most: int

    def nearest(self, done: int) -> int:
        """What was asked of someone who did this many: anything inside the range is just right."""
        return min(max(done, self.least), self.most)

    def __str__(self) -> str:
        return str(self.least) if self.least == self.most else f"{self.least}-{self.most}"


def _as_count(given: object) -> Count:
    text = str(given).strip()
    if match := re.fullmatch(r"\+?(\d{1,9})(?:[.,]0{0,2})?(?:\s*(?:[-\u2010-\u2015−~]|to)\s*(\d{1,9}))?", text, re.I):
        ends = [int(match[1]), int(match[2] or match[1])]
    elif ends := _range_behind_date(text):
        log.warning("Read %s in the plan as %d-%d, which a spreadsheet turns into that date.", text, *ends)
    if not ends or not 0 < ends[0] <= ends[1]:
        raise ValueError(f"'{text[:40]}' is not a count. Write a number such as 10, or a rising range such as 8-12.")
    return Count(*ends)


def _range_behind_date(text: str) -> list[int]:
    """`8-12` becomes 12 August or 8 December. The first of a month may have been a month and a year."""
    for style in ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y %d-%b", "%Y %b-%d"):
        with suppress(ValueError):
            date = datetime.strptime(f"2000 {text}" if "%b" in style else text, style)
            return sorted([date.day, date.month]) if date.day > 1 else []
    return []


class Planned(Settings):
    exercise: str = Field(min_length=1)
    sets: Annotated[Count, BeforeValidator(_as_count)] = Count(1, 1)
    reps: Annotated[Count, BeforeValidator(_as_count)]
    load_kg: NonNegativeFloat | None = None

    @field_validator("sets")
    @classmethod
    def _few_enough(cls, sets: Count) -> Count:
        if sets.most > MOST_SETS:
            raise ValueError(f"{sets} is more than {MOST_SETS} sets. Correct it.")
        return sets


class _PlanFile(Settings):
    format_version: Literal[1] = 1
    exercises: tuple[Planned, ...] = Field(min_length=1)


@dataclass(frozen=True)
class Progress:
    """`quantity` is the repetitions done over those assigned."""

    exercise: str
    sets_planned: int
    sets_done: int
    reps_planned: int
    reps_done: int
    quantity: float


class Plan:
    """Gives each set that is done to the first row of its exercise with a set still open."""

    def __init__(self, rows: Sequence[Planned], known_labels: Sequence[str]) -> None:
        # One exercise has one name, under which its reference and its history are kept.
        spellings = {label_key(row.exercise): row.exercise for row in reversed(rows)}
        self.rows = [row.model_copy(update={"exercise": spellings[label_key(row.exercise)]}) for row in rows]
        self._is_known = {name: _is_among(name, known_labels) for name in spellings.values()}
        self._done: list[list[int]] = [[] for _ in rows]

    @classmethod
    def load(cls, path: PathLike | None, known_labels: Sequence[str]) -> "Plan":
        """From a table with the columns `exercise,sets,reps,load_kg`, or YAML with such rows under `exercises`."""
        if path is None:
            return cls((), known_labels)
        if Path(path).suffix.lower() in (".yaml", ".yml", ".json"):
            return cls(_PlanFile.parse(read_yaml(Path(path)), path).exercises, known_labels)
        table = read_records(Path(path), ("exercise", "reps"), ("sets", "load_kg"), SPELLINGS)
        table = table[list(Planned.model_fields)]
        table = table.assign(load_kg=table["load_kg"].str.replace(r"(?i)(?<=\d)\s*kg$", "", regex=True))
        rows = {line: {key: text for key, text in row.items() if text} for line, row in table.iterrows()}
        return cls([Planned.parse(row, f"{path}, row {line}") for line, row in rows.items()], known_labels)

    def next_for(self, label: str) -> Planned | None:
        row = self._open_row(label)
        return None if row is None else self.rows[row]

    def tick_off(self, label: str, reps: int) -> None:
        if reps and (row := self._open_row(label)) is not None:
            self._done[row].append(reps)

    def progress(self) -> list[Progress]:
        return [_progress(row, done) for row, done in zip(self.rows, self._done, strict=True)]

    def _open_row(self, label: str) -> int | None:
        for index, row in enumerate(self.rows):
            # The model can only call an exercise that it does not know `other`.
            is_other = label == OTHER and not self._is_known[row.exercise]
            fits = is_other or _run_together(row.exercise) == _run_together(label)
            if fits and len(self._done[index]) < row.sets.most:
                return index
        return None


def _progress(row: Planned, done: list[int]) -> Progress:
    sets = row.sets.nearest(len(done))
    reps = sum(map(row.reps.nearest, done)) + (sets - len(done)) * row.reps.least
    return Progress(row.exercise, sets, len(done), reps, sum(done), sum(done) / reps)


def _is_among(exercise: str, labels: Sequence[str]) -> bool:
    if label_key(exercise) in map(label_key, labels):
        return True
    twins = [label for label in labels if are_near_twins(label, exercise)]
    if same := [label for label in twins if _run_together(label) == _run_together(exercise)]:
        log.warning("Took the plan's '%s' for the model's '%s'.", exercise, same[0])
    elif twins:
        log.warning("The plan has '%s' and the model '%s'. If they are one, spell them alike.", exercise, twins[0])
    return bool(same)


def _run_together(name: str) -> str:
    return label_key(name).replace("_", "")
