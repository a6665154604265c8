"""One long table in which each row has a subject and a label, and perhaps a recording, a set and a count."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.console import log, progress
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables
from imunet.readers.tables.cells import is_blank
from imunet.readers.tables.containers import read_tables
from imunet.readers.tables.table import Table
from imunet.readers.tracks.clocks import table_clock, typical_step
from imunet.recording import Array, Recording
from imunet.signals.filters import runs

DESCRIPTION = {"unlabelled": "ignore"}
COLUMNS = {
    "subject": r"^(subject|participant|user|person|athlete|patient)[ _]?(id|name)?$",
    "label": r"^(label|exercise|activity|class)[ _]?(id|name|label|type)?$",
    "recording": r"^(recording|session|trial|file)[ _]?(id|name)?$",
    "set": r"^set[ _]?(id|number|no)?$",
    "reps": r"^(reps|repetitions|rep_?count)$",
}
# The clock falling back, or standing still for longer than this, starts a new recording.
NEW_RECORDING_S = 60.0
FEWEST_ROWS = 10


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    table = max(read_tables(source), key=lambda each: len(each.cells))
    table = replace(table, cells=table.cells.dropna(how="all"))
    keys = pd.DataFrame({name: _text(table, table.find(pattern)) for name, pattern in COLUMNS.items()})
    for name in ("subject", "label"):
        if table.find(COLUMNS[name]) is None:
            raise ImunetError(f"{source}: has no column '{name}' among {listing(table.header)}. Add or rename one.")
    for line in keys.index[keys["subject"] == ""][:1]:
        raise ImunetError(f"{source}, line {line}: its subject is empty. Fill it in on every row.")
    time_s = table_clock(table, options)
    for (subject, session), places in progress(keys.groupby(["subject", "recording"]).indices.items(), "Importing"):
        steps_s = np.diff(time_s[places])
        restart_s = max(0.5, 5 * typical_step(time_s[places]))
        breaks = np.flatnonzero((steps_s < -restart_s) | (steps_s > NEW_RECORDING_S)) + 1
        for number, rows in enumerate(np.split(places, breaks), start=1):
            if len(rows) < FEWEST_ROWS:
                log.warning(
                    "%s, line %d: skipped %d row(s) too few for a recording.",
                    source,
                    keys.index[rows[0]],
                    len(rows),
                )
                continue
            recording = from_tables([replace(table, cells=table.cells.iloc[rows], notes=[])], str(source), options)
            own_s = (
                np.arange(len(rows)) / options.rate_hz if options.rate_hz else time_s[rows] - np.nanmin(time_s[rows])
            )
            name = "_".join(filter(None, [subject, session, str(number)]))
            if sets := _sets(keys.iloc[rows], own_s, recording):
                yield name, recording, sets


def _text(table: Table, column: int | None) -> pd.Series:
    if column is None:
        return pd.Series("", table.cells.index)
    cells = table.cells[column]
    text = cells.astype(str).str.strip()
    if pd.api.types.is_float_dtype(cells):
        text = text.str.removesuffix(".0")
    text = text.mask(is_blank(cells), "").str.normalize("NFC")
    # Spellings that differ only in letter case are one name.
    spellings = text.value_counts(ascending=True).index
    return text.str.casefold().map(dict(zip(spellings.str.casefold(), spellings, strict=True)))


def _sets(keys: pd.DataFrame, time_s: Array, recording: Recording) -> list[LabelledSet]:
    starts, stops = runs(keys.groupby(["label", "set"]).ngroup().to_numpy())
    edges_s = np.fmax.accumulate(np.r_[0.0, time_s[starts[1:]], recording.duration_s]).clip(max=recording.duration_s)
    sets = []
    for start, stop, start_s, end_s in zip(starts, stops, edges_s, edges_s[1:], strict=False):
        first = keys.iloc[start]
        # A running count ends at the set's total, and a constant one is that total.
        reps = pd.to_numeric(keys["reps"].iloc[start:stop], errors="coerce").max()
        if first["label"] and end_s - start_s > 0.002:
            sets.append(LabelledSet(first["subject"], first["label"], start_s, end_s, int(reps) if reps > 0 else None))
    return sets
