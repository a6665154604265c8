"""The history as its owner reads and corrects it."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from imunet.console import log
from imunet.errors import ImunetError, listing
from imunet.files import PathLike
from imunet.results import OTHER, REST
from imunet.text import label_key
from imunet.workout.corrections import LoggedSet
from imunet.workout.database import default_path, transaction
from imunet.workout.days import Day
from imunet.workout.history import insert_set, logged_sets, past_sets, retire, usual_unit
from imunet.workout.names import is_same_movement, is_same_name
from imunet.workout.units import KG_PER, Unit, parse_load_flag

MOST_REPS = 9999
CORRECTABLE = ("exercise", "reps", "load_kg")

# A workout's number, its date, or None for the one that was saved last.
Which = int | str | date | None
Sets = int | Iterable[int | range]


@dataclass(frozen=True)
class LoggedWorkout:
    """A workout as the history has it. `sets` are in the order in which they were done."""

    workout: int
    started_at: str
    source: str
    load_unit: Unit
    sets: tuple[LoggedSet, ...]

    @property
    def title(self) -> str:
        return f"Workout {self.workout}, {self.started_at[:10]}, {PurePath(self.source).name}"

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"sets": [_as_json(each) for each in self.sets]}


class History:
    """Saved workouts. Each method that changes one does so whole or not at all, and returns it as it then is.

    `workout` is a workout's number or its date; by default it is the one that was saved last. `sets` are numbers
    of its sets, or ranges of them. A `load` is a number in the workout's unit, text such as `"45 lb"`, or `"60/70/80"`
    for three sets.

    Args:
        path: The history file, in place of your own.
    """

    def __init__(self, path: PathLike | None = None) -> None:
        self.path = default_path() if path is None else Path(path)
        if path is not None and not self.path.exists():
            raise ImunetError(f"{path}: no such file. Check the path, or save a workout to it with `analyze --save`.")

    def __repr__(self) -> str:
        return f"<History {self.path}>"

    @property
    def load_unit(self) -> Unit:
        """That of the latest workout with loads."""
        with transaction(self.path, writing=False) as database:
            return usual_unit(database)

    def to_frame(self, since: Day | None = None, until: Day | None = None, exercise: str | None = None) -> pd.DataFrame:
        """One row for each set."""
        return past_sets(self.path, since, until, exercise).drop(columns="workout_s")

    def workouts(self) -> list[LoggedWorkout]:
        with transaction(self.path, writing=False) as database:
            digests = database.execute("SELECT digest FROM workouts ORDER BY started_at, workout").fetchall()
            return [_Entry(database, digest).read() for (digest,) in digests]

    def show(self, workout: Which = None) -> LoggedWorkout:
        with self._open(workout, writing=False) as entry:
            return entry.read()

    def correct(
        self,
        sets: Sets,
        *,
        exercise: str | None = None,
        reps: int | None = None,
        load: str | float | None = None,
        workout: Which = None,
    ) -> LoggedWorkout:
        """Give sets their right name, count or load. Deleted ones stay deleted."""
        if (exercise, reps, load) == (None, None, None):
            raise ImunetError("There is nothing to correct. Give --exercise, --reps or --load.")
        with self._open(workout) as entry:
            entry.correct(entry.undeleted(entry.chosen(sets)), exercise, reps, load)
            return entry.read()

    def confirm(self, sets: Sets | None = None, *, workout: Which = None) -> LoggedWorkout:
        """Say that sets, or all the workout's, are right as they stand. A deleted set comes back by its own number."""
        with self._open(workout) as entry:
            for each in entry.read().sets if sets is None else entry.chosen(sets):
                entry.vouch(each, {name: value for name in CORRECTABLE if (value := getattr(each, name)) is not None})
            return entry.read()

    def add(
        self,
        exercise: str,
        reps: int,
        *,
        load: str | float | None = None,
        after: int | None = None,
        workout: Which = None,
    ) -> LoggedWorkout:
        """Add a set that was missed: at the end, after the set numbered `after`, or with 0 at the start."""
        with self._open(workout) as entry:
            before = entry.sets() if after is None else entry.chosen(after) if after else []
            at_s = max((each.end_s for each in before), default=0.0)
            number = 1 + max((each.number for each in entry.sets()), default=0)
            blank = {"number": number, "start_s": at_s, "end_s": at_s, "exercise": OTHER, "reps": 0}
            insert_set(entry.database, {"digest": entry.digest, **blank})
            entry.correct(entry.chosen(number), exercise, reps, load)
            return entry.read()

    def delete(self, sets: Sets, *, workout: Which = None) -> LoggedWorkout:
        """Take out sets that were not done. The others keep their numbers."""
        with self._open(workout) as entry:
            for each in entry.chosen(sets):
                entry.write(replace(each, is_deleted=True))
            return entry.read()

    def delete_workout(self, workout: int | str | date) -> LoggedWorkout:
        """Delete a workout for good, with its corrections and its samples. Returns it as it was."""
        with self._open(workout) as entry:
            gone = entry.read()
            retire(entry.database, entry.digest)
            entry.database.execute("DELETE FROM workouts WHERE digest = ?", [entry.digest])
            return gone

    @contextmanager
    def _open(self, workout: Which, writing: bool = True) -> Iterator["_Entry"]:
        with transaction(self.path, writing and self.path.exists()) as database:
            rows = database.execute(
                "SELECT workout, substr(started_at, 1, 10), digest FROM workouts ORDER BY save_order"
            ).fetchall()
            if not rows:
                raise ImunetError(f"{self.path}: holds no workout. `imunet analyze --save` stores one.")
            fitting = rows[-1:] if workout is None else [row for row in rows if str(workout) in (str(row[0]), row[1])]
            if not fitting:
                raise ImunetError(
                    f"{self.path}: has no workout '{workout}'. `imunet history list` gives their numbers."
                )
            if len(fitting) > 1:
                numbers = listing(sorted(row[0] for row in fitting))
                raise ImunetError(f"{self.path}: has several workouts on {workout}. Give a number: {numbers}.")
            yield _Entry(database, fitting[0]["digest"])


@dataclass(frozen=True)
class _Entry:
    """One workout, within a transaction."""

    database: sqlite3.Connection
    digest: str

    def sets(self) -> list[LoggedSet]:
        return logged_sets(self.database, self.digest)

    def read(self) -> LoggedWorkout:
        query = "SELECT workout, started_at, source, load_unit FROM workouts WHERE digest = ?"
        number, started_at, source, unit = self.database.execute(query, [self.digest]).fetchone()
        sets = tuple(each for each in self.sets() if not each.is_deleted)
        return LoggedWorkout(number, started_at, source, unit or usual_unit(self.database), sets)

    def chosen(self, sets: Sets) -> list[LoggedSet]:
        """A range passes over deleted sets, unless it has no others."""
        by_number = {each.number: each for each in self.sets()}
        parts = sets if isinstance(sets, Iterable) and not isinstance(sets, range) else [sets]
        groups = [each if isinstance(each, range) else [each] for each in parts]
        if missing := [number for group in groups for number in group if number not in by_number]:
            shown = self.read()
            known = listing(sorted(each.number for each in shown.sets), most=40)
            raise ImunetError(f"{shown.title}: has no set {listing(missing)}. Its sets: {known}.")
        wanted = ([number for number in group if not by_number[number].is_deleted] or group for group in groups)
        return [by_number[number] for number in dict.fromkeys(chain.from_iterable(wanted))]

    def undeleted(self, sets: Sequence[LoggedSet]) -> list[LoggedSet]:
        if deleted := [each.number for each in sets if each.is_deleted]:
            fault = f"Set {listing(deleted)} is deleted. `imunet history confirm` with its number brings it back."
            if len(deleted) == len(sets):
                raise ImunetError(fault)
            log.warning("%s", fault)
        return [each for each in sets if not each.is_deleted]

    def correct(self, sets: Sequence[LoggedSet], exercise: str | None, reps: int | None, load: object) -> None:
        if reps is not None and reps not in range(1, MOST_REPS + 1):
            raise ImunetError(f"--reps: {reps} is not a count. Give 1 or more, or delete the set.")
        name = None if exercise is None else self._spelling(exercise)
        for each, load_kg in zip(sets, self._loads_kg(load, len(sets)), strict=True):
            given = zip(CORRECTABLE, (name, reps and int(reps), load_kg), strict=True)
            each = replace(each, is_load_corrected=each.is_load_corrected or load_kg is not None)
            self.vouch(each, {key: value for key, value in given if value is not None})
        renamed = [
            each for each in sets if name and each.exercise != OTHER and not is_same_movement(name, each.exercise)
        ]
        if load is None and (stale := [each.number for each in renamed if each.load_kg]):
            log.warning("The load of set %s was given under its old name. --load changes it.", listing(stale))

    def vouch(self, logged: LoggedSet, given: dict[str, Any]) -> None:
        from_user = tuple(name for name in CORRECTABLE if name in given or name in logged.from_user)
        named_by = "user" if "exercise" in given else logged.named_by
        self.write(replace(logged, **given, from_user=from_user, named_by=named_by, is_deleted=False))

    def write(self, logged: LoggedSet) -> None:
        """Work is the volume times a height, which no correction changes."""
        self.database.execute(
            """UPDATE sets SET exercise = :exercise, reps = :reps, load_kg = :load_kg, volume_kg = :load_kg * :reps,
                work_j = work_j / volume_kg * :load_kg * :reps, named_by = :named_by, from_user = :from_user,
                is_deleted = :is_deleted, is_load_corrected = :is_load_corrected
                WHERE digest = :digest AND number = :number""",
            vars(logged) | {"from_user": " ".join(logged.from_user), "digest": self.digest},
        )

    def _spelling(self, exercise: str) -> str:
        """As the history already spells it, so that one exercise has one trend."""
        name = " ".join(exercise.encode(errors="replace").decode().split())
        if not name or label_key(name) == REST:
            raise ImunetError(f"--exercise: '{name}' is not an exercise. Give its name, or delete the set.")
        if label_key(name) == OTHER:
            return OTHER
        known = self.database.execute("SELECT DISTINCT exercise FROM sets WHERE NOT is_deleted ORDER BY rowid")
        return next((each for (each,) in known.fetchall() if is_same_name(each, name)), name)

    def _loads_kg(self, load: object, count: int) -> Sequence[float | None]:
        if load is None:
            return [None] * count
        loads = parse_load_flag(load, self.read().load_unit)
        if len(loads) not in (1, count):
            raise ImunetError(f"--load: '{load}' has {len(loads)} loads for {count} set(s). Give one, or one a set.")
        query = "UPDATE workouts SET load_unit = ? WHERE digest = ? AND load_unit IS NULL"
        self.database.execute(query, [loads[0].unit, self.digest])
        return [each.kg for each in loads] * (count // len(loads))


def _as_json(logged: LoggedSet) -> dict[str, Any]:
    loads = {f"load_{unit}": logged.load_kg and round(logged.load_kg / kg, 3) for unit, kg in KG_PER.items()}
    times = {name: round(getattr(logged, name), 3) if logged.duration_s else None for name in ("start_s", "end_s")}
    own = {name: value for name, value in vars(logged).items() if name not in ("is_deleted", "is_load_corrected")}
    return own | loads | times | {"candidates": [each.to_dict() for each in logged.candidates]}
