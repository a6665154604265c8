"""The history's SQLite file. Each change, a migration included, is one transaction, so a kill loses only that."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from imunet.errors import ImunetError
from imunet.settings import require_version

APPLICATION_ID = 0x494D554E  # "IMUN"
# The statements that lead from each format version to the next. A new file goes through them all.
MIGRATIONS = (
    (
        """CREATE TABLE workouts (
            digest TEXT PRIMARY KEY, started_at TEXT NOT NULL, source TEXT NOT NULL, analysis TEXT NOT NULL)""",
        """CREATE TABLE sets (
            digest TEXT NOT NULL REFERENCES workouts ON DELETE CASCADE, start_s REAL NOT NULL, end_s REAL NOT NULL,
            exercise TEXT NOT NULL, reps INTEGER NOT NULL, load_kg REAL, volume_kg REAL, work_j REAL,
            mean_score REAL)""",
        "CREATE INDEX sets_of_workout ON sets (digest)",
        f"PRAGMA application_id = {APPLICATION_ID}",
    ),
    (
        "ALTER TABLE workouts ADD workout INTEGER",
        "ALTER TABLE workouts ADD duration_s REAL",
        "ALTER TABLE workouts ADD load_unit TEXT",
        """UPDATE workouts SET duration_s = json_extract(analysis, '$.duration_s'), workout = (
            SELECT count(*) FROM workouts AS earlier
            WHERE (earlier.started_at, earlier.digest) <= (workouts.started_at, workouts.digest))""",
        "UPDATE workouts SET load_unit = 'kg' WHERE digest IN (SELECT digest FROM sets WHERE load_kg IS NOT NULL)",
        "CREATE UNIQUE INDEX workout_numbers ON workouts (workout)",
        "ALTER TABLE sets ADD number INTEGER",
        "ALTER TABLE sets ADD named_by TEXT NOT NULL DEFAULT 'model'",
        "ALTER TABLE sets ADD from_user TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE sets ADD is_deleted INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE sets ADD clip BLOB",
        """UPDATE sets SET number = (
            SELECT count(*) FROM sets AS earlier WHERE earlier.digest = sets.digest AND earlier.rowid <= sets.rowid)""",
        """UPDATE sets SET named_by = 'plan' WHERE exercise != 'other' AND 'other' = (
            SELECT json_extract(analysis, '$.sets[' || (number - 1) || '].label')
            FROM workouts WHERE workouts.digest = sets.digest)""",
    ),
    (
        "ALTER TABLE workouts ADD save_order INTEGER NOT NULL DEFAULT 0",
        "UPDATE workouts SET save_order = workout",
        "ALTER TABLE workouts ADD sketch TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE sets ADD candidates TEXT NOT NULL DEFAULT '[]'",
        "ALTER TABLE sets ADD is_load_corrected INTEGER NOT NULL DEFAULT 0",
        # Version 2 did not tell a corrected load from a confirmed one, and only the first is never replaced.
        "UPDATE sets SET is_load_corrected = instr(from_user, 'load_kg') > 0",
        "CREATE TABLE retired (recording TEXT PRIMARY KEY)",
    ),
)


def default_path() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "imunet" / "history.sqlite"


@contextmanager
def transaction(path: Path, writing: bool) -> Iterator[sqlite3.Connection]:
    """The history in the present format. Reading changes no file: an older one is migrated in memory."""
    try:
        if writing:
            path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as opened:
            database = opened.enter_context(_connect(path if writing or path.exists() else ":memory:"))
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            version = _version(database, path)
            if version < len(MIGRATIONS) and not writing:
                on_disk, database = database, opened.enter_context(_connect(":memory:"))
                on_disk.backup(database)
            for reached, statements in enumerate(MIGRATIONS[version:], version + 1):
                for statement in (*statements, f"PRAGMA user_version = {reached}"):
                    database.execute(statement)
            yield database
            database.commit()
    except (sqlite3.Error, OSError) as error:
        raise ImunetError(f"{path}: cannot be used as history ({error}). Check the file and the free space.") from error


def _connect(path: Path | str) -> "closing[sqlite3.Connection]":
    database = sqlite3.connect(path, timeout=30, isolation_level=None)
    database.row_factory = sqlite3.Row
    database.execute("PRAGMA foreign_keys = ON")
    return closing(database)


def _version(database: sqlite3.Connection, path: Path) -> int:
    if database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
        return 0
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ImunetError(f"{path}: is another program's database. Choose another --history file.")
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    require_version(version, len(MIGRATIONS), path)
    return version
