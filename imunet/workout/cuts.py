"""A recording that was trimmed after it was saved, or saved trimmed at first, is still one workout."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from imunet.console import log
from imunet.datasets.fingerprints import sketch, unpack
from imunet.errors import ImunetError, listing
from imunet.recording import Recording
from imunet.teaching.clips import Clip
from imunet.workout import alignment
from imunet.workout.history import logged_sets, retire

# A recording without a date is compared with so many of the workouts that were saved last.
MOST_COMPARED = 20
MOST_CLOCK_ERROR_S = 2.0


class Cut(NamedTuple):
    """A saved workout whose sets lie `shift_s` later in the recording. It `is_sure` if hashes or clocks agree."""

    digest: str
    workout: int
    shift_s: float
    is_sure: bool


def take_over_other_cut(database: sqlite3.Connection, digest: str, recording: Recording, day: date | None) -> None:
    """Give such a workout, with its corrections, this recording's digest and times. It must lose no set by that."""
    alike = list(_other_cuts(database, recording, day))
    cuts = [each for each in alike if each.is_sure]
    numbers = listing(sorted(each.workout for each in cuts or alike))
    if len(cuts) > 1:
        raise ImunetError(
            f"{recording.source}: is already saved in parts, as workouts {numbers}. "
            "To save it whole, first delete all but one with `imunet history delete-workout`."
        )
    if cuts:
        _take_over(database, digest, recording, cuts[0])
        log.warning("%s: is another cut of the recording of workout %s, and replaces it.", recording.source, numbers)
    elif alike:
        log.warning(
            "%s: looks like another cut of the recording of workout %s. If so, `imunet history delete-workout` one.",
            *(recording.source, numbers),
        )


def _other_cuts(database: sqlite3.Connection, recording: Recording, day: date | None) -> Iterator[Cut]:
    """Among the workouts of `day`, or else of the days around the recording's own."""
    query = """
        SELECT digest, workout, started_at, sketch FROM workouts
        WHERE :day IS NULL OR abs(julianday(date(started_at)) - julianday(:day)) <= :days_apart
        ORDER BY save_order DESC LIMIT :most"""
    own_at = recording.local_start
    around = day or (own_at and own_at.date())
    values = {"day": around and str(around), "days_apart": 0 if day else 1, "most": MOST_COMPARED}
    signal, hashes = alignment.smoothed(recording), set(sketch(recording))
    for digest, workout, started_at, packed in database.execute(query, values).fetchall():
        if (shift_s := alignment.shift_s(signal, list(_readable_clips(database, digest)))) is not None:
            later_s = (datetime.fromisoformat(started_at) - (own_at or datetime.min)).total_seconds()
            is_sure = abs(later_s - shift_s) < MOST_CLOCK_ERROR_S or not hashes.isdisjoint(unpack([packed]))
            yield Cut(digest, workout, shift_s, is_sure)


def _readable_clips(database: sqlite3.Connection, digest: str) -> Iterator[tuple[float, Clip]]:
    """Damage to one workout must not keep another from being saved."""
    query = "SELECT start_s, clip FROM sets WHERE digest = ? AND clip NOT NULL AND NOT is_deleted ORDER BY start_s"
    for start_s, content in database.execute(query, [digest]):
        with suppress(ImunetError):
            yield start_s, Clip.from_bytes(content, digest)


def _take_over(database: sqlite3.Connection, digest: str, recording: Recording, cut: Cut) -> None:
    outside = [
        each
        for each in logged_sets(database, cut.digest)
        if each.duration_s and not 0 < each.start_s + each.duration_s / 2 + cut.shift_s < recording.duration_s
    ]
    if lacking := [each.number for each in outside if not each.is_deleted]:
        raise ImunetError(
            f"{recording.source}: is a part of workout {cut.workout}, without its set {listing(lacking)}. To save it "
            f"in that workout's place, first delete what it lacks with `imunet history delete --workout {cut.workout}`."
        )
    retire(database, cut.digest)
    gone = [(cut.digest, each.number) for each in outside]
    database.executemany("DELETE FROM sets WHERE digest = ? AND number = ?", gone)
    values = {"new": digest, "length_s": recording.duration_s, **cut._asdict()}
    database.execute("PRAGMA defer_foreign_keys = ON")
    database.execute("UPDATE workouts SET digest = :new WHERE digest = :digest", values)
    database.execute(
        """UPDATE sets SET digest = :new, start_s = min(max(start_s + :shift_s, 0), :length_s),
            end_s = min(max(end_s + :shift_s, 0), :length_s) WHERE digest = :digest""",
        values,
    )
