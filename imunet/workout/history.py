"""Reading the history's sets and totals."""

import json
import sqlite3
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from datetime import date
from pathlib import Path

import pandas as pd

from imunet.errors import ImunetError
from imunet.files import PathLike
from imunet.results import OTHER, Candidate
from imunet.teaching.clips import Clip
from imunet.text import label_key
from imunet.workout.corrections import LoggedSet
from imunet.workout.database import transaction
from imunet.workout.days import Day, as_day
from imunet.workout.names import is_same_exercise
from imunet.workout.units import KG_PER, Unit

SETS_QUERY = """
    SELECT started_at, source, exercise, start_s, end_s, reps, load_kg, volume_kg, work_j, mean_score,
        workout, number AS "set", named_by, duration_s AS workout_s
    FROM sets JOIN workouts USING (digest)
    WHERE NOT is_deleted AND substr(started_at, 1, 10) BETWEEN ? AND ?
    ORDER BY started_at, workout, start_s, end_s, number"""

# Of one exercise. A model compares each set with all its examples, and keeps them in its file.
MOST_TAUGHT = 30


def logged_sets(database: sqlite3.Connection, digest: str) -> list[LoggedSet]:
    """In the order in which they were done, the deleted ones included."""
    names = ", ".join(each.name for each in fields(LoggedSet))
    rows = database.execute(f"SELECT {names} FROM sets WHERE digest = ? ORDER BY start_s, end_s, number", [digest])
    return [
        replace(
            LoggedSet(*row),
            from_user=tuple(row["from_user"].split()),
            is_deleted=bool(row["is_deleted"]),
            candidates=tuple(map(Candidate._make, json.loads(row["candidates"]))),
            is_load_corrected=bool(row["is_load_corrected"]),
        )
        for row in rows
    ]


def insert_set(database: sqlite3.Connection, row: Mapping[str, object]) -> None:
    database.execute(f"INSERT INTO sets ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", list(row.values()))


def vouched_sets(path: PathLike) -> tuple[list[tuple[str, Clip]], list[int]]:
    """Each set that the user has named or confirmed, latest first; and the workouts that have one without samples."""
    query = """
        SELECT exercise, clip, workout, number FROM sets JOIN workouts USING (digest)
        WHERE named_by = 'user' AND exercise != ? AND end_s > start_s AND NOT is_deleted
        ORDER BY started_at DESC, workout DESC, start_s DESC"""
    sets, taken, without_samples = [], Counter[str](), set()
    with transaction(Path(path), writing=False) as database:
        for exercise, clip, workout, number in database.execute(query, [OTHER]):
            if clip is None:
                without_samples.add(workout)
            elif taken[label_key(exercise)] < MOST_TAUGHT:
                taken[label_key(exercise)] += 1
                sets.append((exercise, Clip.from_bytes(clip, f"{path}, workout {workout}, set {number}")))
    return sets, sorted(without_samples)


def vouched_recordings(path: PathLike) -> set[str]:
    """The digests, as a taught example has them, of all the recordings that a model may have been taught from here."""
    with transaction(Path(path), writing=False) as database:
        retired = {digest for (digest,) in database.execute("SELECT recording FROM retired")}
        return retired | _vouched_recordings(database)


def retire(database: sqlite3.Connection, digest: str) -> None:
    """Remember a workout's recording before it goes, so that teaching again can take its sets out of a model."""
    rows = [[each] for each in _vouched_recordings(database, digest)]
    database.executemany("INSERT OR IGNORE INTO retired VALUES (?)", rows)


def _vouched_recordings(database: sqlite3.Connection, digest: str = "%") -> set[str]:
    query = "SELECT clip FROM sets WHERE named_by = 'user' AND clip NOT NULL AND digest LIKE ? GROUP BY digest"
    recordings = set()
    for (clip,) in database.execute(query, [digest]):
        with suppress(ImunetError):  # a workout with damaged samples can still be deleted
            recordings.add(Clip.from_bytes(clip, digest).digest)
    return recordings


def usual_unit(database: sqlite3.Connection) -> Unit:
    """That of the latest workout with loads."""
    query = "SELECT load_unit FROM workouts WHERE load_unit IS NOT NULL ORDER BY started_at DESC, workout DESC"
    return next((row[0] for row in database.execute(query)), "kg")


def past_sets(
    path: PathLike, since: Day | None = None, until: Day | None = None, exercise: str | None = None
) -> pd.DataFrame:
    days = [str(as_day(since or date.min, "since")), str(as_day(until or date.max, "until"))]
    with transaction(Path(path), writing=False) as database:
        rows = database.execute(SETS_QUERY, days)
        table = pd.DataFrame(map(tuple, rows), columns=[column[0] for column in rows.description])
    table = table.astype(dict.fromkeys(["start_s", "end_s", "load_kg", "volume_kg", "work_j", "mean_score"], float))
    # A set that the user added has a place, but no times.
    table.loc[table["start_s"] == table["end_s"], ["start_s", "end_s"]] = float("nan")
    table = table.assign(load_lb=table["load_kg"] / KG_PER["lb"], volume_lb=table["volume_kg"] / KG_PER["lb"])
    if exercise is None:
        return table
    meant = [name for name in table["exercise"].unique() if is_same_exercise(exercise, name)]
    return table[table["exercise"].isin(meant)]


def by_day(sets: pd.DataFrame) -> pd.DataFrame:
    """Each exercise's totals on each day. `change` is since its day before.

    That is in volume if all the sets of both days have a load, and else in repetitions.
    Sets without a name need not be one exercise from day to day, so they have no change.
    """
    days = sets.assign(date=sets["started_at"].astype(str).str[:10]).groupby(["date", "exercise"], as_index=False)
    totals = days.agg(
        sets=("reps", "size"),
        reps=("reps", "sum"),
        top_load_kg=("load_kg", "max"),
        volume_kg=("volume_kg", lambda each: each.sum(min_count=1)),
        mean_score=("mean_score", "mean"),
        top_load_lb=("load_lb", "max"),
        volume_lb=("volume_lb", lambda each: each.sum(min_count=1)),
    )
    is_all_loaded = days["load_kg"].count()["load_kg"] == totals["sets"]
    whole = totals[["reps"]].assign(volume_kg=totals["volume_kg"].where(is_all_loaded))
    before = whole.groupby(totals["exercise"]).shift()
    changes = whole / before.where(before > 0) - 1
    return totals.assign(change=changes["volume_kg"].fillna(changes["reps"]).where(totals["exercise"] != OTHER))
