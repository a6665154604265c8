"""Saving an analysed workout in the history, in place of any earlier analysis of its recording."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

from imunet.console import log
from imunet.datasets.checks import contents_of
from imunet.datasets.fingerprints import pack, sketch
from imunet.errors import listing
from imunet.files import PathLike
from imunet.recording import Recording
from imunet.teaching.clips import Clip
from imunet.workout.corrections import LoggedSet
from imunet.workout.cuts import take_over_other_cut
from imunet.workout.database import transaction
from imunet.workout.history import insert_set, logged_sets
from imunet.workout.summary import Workout
from imunet.workout.units import Unit
from imunet.workout.wearing import settled_mounting

# Sums a recording up, given the sets that the history holds of it and the unit of their loads.
SumUp = Callable[[Sequence[LoggedSet], Unit | None], Workout]


def with_corrections(path: PathLike, recording: Recording, sum_up: SumUp, save: bool, day: date | None) -> Workout:
    """Sum a workout up with its corrections, and with `save` store it.

    Its date is `day`, or else the one it was stored with before, the recording's own, or today.
    """
    digest = hashlib.sha256(recording.columns(sorted(recording.channels)).tobytes()).hexdigest()
    # One transaction, so that a correction made meanwhile is not written over.
    with transaction(Path(path), writing=save) as database:
        if save and not _stored(database, digest):
            take_over_other_cut(database, digest, recording, day)
        before, logged = _stored(database, digest), logged_sets(database, digest)
        workout = sum_up(logged, before.get("load_unit"))
        _warn_of_kept_loads(workout)
        if save:
            _warn_of_dropped_loads(logged, workout)
            stored_at = datetime.fromisoformat(before["started_at"]) if before else None
            started_at = datetime.combine(day, time()) if day else stored_at or recording.local_start
            _store_workout(database, digest, workout, started_at or datetime.now())
            _store_sets(database, digest, workout)
            workout = replace(workout, saved_as=_stored(database, digest)["workout"])
    return workout


def _stored(database: sqlite3.Connection, digest: str) -> dict:
    query = "SELECT workout, started_at, load_unit FROM workouts WHERE digest = ?"
    return dict(database.execute(query, [digest]).fetchone() or {})


def _warn_of_kept_loads(workout: Workout) -> None:
    """Where a load that is given now differs from the history's, one of them is passed over."""
    kept, replaced = [], []
    for number, details in enumerate(workout.details, 1):
        logged, stated_kg = details.logged, details.stated_load_kg
        load_kg = details.load.load_kg if details.load else math.nan
        if logged and stated_kg is not None and not math.isclose(stated_kg, load_kg):
            kept.append(number)
        elif logged and "load_kg" in logged.from_user and not math.isclose(logged.load_kg or 0, load_kg):
            replaced.append(number)
    source = workout.recording.source
    if kept:
        log.warning(
            "%s: set %s keeps the load that it has in the history, in place of the one given now. "
            "`imunet history correct --load` changes it.",
            *(source, listing(kept)),
        )
    if replaced:
        log.warning("%s: --load takes the place of the confirmed load of set %s.", source, listing(replaced))


def _warn_of_dropped_loads(logged: Sequence[LoggedSet], workout: Workout) -> None:
    had_stated = any(each.load_kg and not each.is_deleted and "load_kg" not in each.from_user for each in logged)
    if had_stated and not any(each.load and "load_kg" not in each.from_user for each in workout.details):
        log.warning(
            "%s: was saved before with loads from --plan or --load, and now without. To keep them, give those again.",
            workout.recording.source,
        )


def _store_workout(database: sqlite3.Connection, digest: str, workout: Workout, started_at: datetime) -> None:
    database.execute(
        "INSERT OR IGNORE INTO workouts (digest, started_at, source, analysis, workout) "
        "SELECT ?, '', '', '', coalesce(max(workout), 0) + 1 FROM workouts",
        [digest],
    )
    database.execute(
        """UPDATE workouts SET started_at = ?, source = ?, analysis = ?, duration_s = ?, load_unit = ?,
            sketch = ?, save_order = (SELECT max(save_order) + 1 FROM workouts) WHERE digest = ?""",
        [
            started_at.isoformat(timespec="seconds"),
            workout.recording.source.encode(errors="replace").decode(),
            json.dumps(workout.to_dict()),
            workout.recording.duration_s,
            workout.load_unit if workout.load_unit != "kg" or any(each.load for each in workout.details) else None,
            pack([sketch(workout.recording)]),
            digest,
        ],
    )


def _store_sets(database: sqlite3.Connection, digest: str, workout: Workout) -> None:
    database.execute("DELETE FROM sets WHERE digest = ? AND NOT is_deleted", [digest])
    # Deleted sets stay, or the next analysis would bring them back. They give up their numbers to the others.
    deleted = database.execute("SELECT rowid FROM sets WHERE digest = ? ORDER BY start_s", [digest]).fetchall()
    for number, (rowid,) in enumerate(deleted, len(workout.sets) + 1):
        database.execute("UPDATE sets SET number = ? WHERE rowid = ?", [number, rowid])
    recording_digest = contents_of(workout.recording).digest
    for number, (found, details) in enumerate(zip(workout.sets, workout.details, strict=True), 1):
        clip = Clip.around(found, workout.recording, settled_mounting(found, workout.sets), recording_digest)
        row = {
            "digest": digest,
            "number": number,
            "start_s": found.start_s,
            "end_s": found.end_s,
            "exercise": details.exercise,
            "reps": details.reps_logged,
            **{name: getattr(details.load, name, None) for name in ("load_kg", "volume_kg", "work_j")},
            "mean_score": sum(each.score for each in details.quality) / found.reps if found.reps else None,
            "named_by": details.named_by,
            "from_user": " ".join(details.from_user),
            "candidates": json.dumps(found.candidates),
            "is_load_corrected": bool(details.logged and details.logged.is_load_corrected),
            "clip": clip.to_bytes() if found.duration_s else None,
        }
        insert_set(database, row)
