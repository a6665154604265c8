"""A planned workout, and how much of it has been done."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from imunet.files import PathLike
from imunet.readers.tables.records import read_records
from imunet.results import OTHER
from imunet.settings import Settings, read_yaml

SPELLINGS = {"reps": "reps?|repetitions?", "load_kg": "(load|weight)(_kg)?|kg", "exercise": "exercise|label"}


class Planned(Settings):
    exercise: str = Field(min_length=1)
    sets: int = Field(default=1, ge=1, le=100)
    reps: PositiveInt
    load_kg: NonNegativeFloat | None = None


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
        self.rows, self._known = rows, set(map(_comparable, known_labels))
        self._done: list[list[int]] = [[] for _ in rows]

    @classmethod
    def load(cls, path: PathLike | None, known_labels: Sequence[str]) -> "Plan":
        """From a table with the columns `exercise,sets,reps,load_kg`, or YAML with such rows under `exercises`."""
        if path is None:
            return cls((), known_labels)
        if Path(path).suffix.lower() in (".yaml", ".yml"):
            return cls(_PlanFile.parse(read_yaml(Path(path)), path).exercises, known_labels)
        table = read_records(Path(path), ("exercise", "reps"), ("sets", "load_kg"), SPELLINGS)
        table = table[list(Planned.model_fields)]
        rows = {line: {key: text for key, text in row.items() if text} for line, row in table.iterrows()}
        return cls([Planned.parse(row, f"{path}, row {line}") for line, row in rows.items()], known_labels)

    def next_for(self, label: str) -> Planned | None:
        row = self._open_row(label)
        return None if row is None else self.rows[row]

    def tick_off(self, label: str, reps: int) -> None:
        if reps and (row := self._open_row(label)) is not None:
            self._done[row].append(reps)

    def progress(self) -> list[Progress]:
        return [
            Progress(
                row.exercise, row.sets, len(done), row.sets * row.reps, sum(done), sum(done) / (row.sets * row.reps)
            )
            for row, done in zip(self.rows, self._done, strict=True)
        ]

    def _open_row(self, label: str) -> int | None:
        for index, row in enumerate(self.rows):
            name = _comparable(row.exercise)
            # The model can only call an exercise that it does not know `other`.
            fits = name == _comparable(label) or (label == OTHER and name not in self._known)
            if fits and len(self._done[index]) < row.sets:
                return index
        return None


def _comparable(label: str) -> str:
    return re.sub(r"[\s_-]+", "", label.casefold())
