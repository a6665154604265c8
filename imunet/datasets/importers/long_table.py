"""Long tables in which each row has a label, and perhaps a subject, a recording, a set and a count."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.console import log, progress
from imunet.datasets.importers.discovery import bare_name, grouped, is_stray, visible
from imunet.datasets.importers.layout import Layout
from imunet.datasets.writing import Item, LabelledSet
from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.reading import from_tables
from imunet.readers.tables.cells import is_blank
from imunet.readers.tables.containers import read_tables
from imunet.readers.tables.table import Table
from imunet.readers.tracks.clocks import table_clock
from imunet.readers.tracks.stamps import typical_step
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
ACCELERATION = r"acc(?!uracy).*[xyz]|^a_?x|^x.?acc"
AXIS_SPELLINGS = (r"{}\d?(?![a-z])", r"^{}")
# The clock falling back, or standing still for longer than this, starts a new recording.
NEW_RECORDING_S = 60.0
FEWEST_ROWS = 10


def items(source: Path, options: ReadOptions, layout: Layout) -> Iterator[Item]:
    exports = list(_exports(source))
    for table, beside, path in exports:
        named = dict(zip(layout.levels, [*path.parent.parts, bare_name(path)], strict=False))
        keys = _keys(table, named, layout)
        prefix = re.sub(r"\.\w+$", "", table.name) if len(exports) > 1 else ""
        for name, recording, sets in _recordings(table, beside, keys, options):
            yield "_".join(filter(None, [prefix, name])), recording, sets


def _exports(source: Path) -> Iterator[tuple[Table, list[Table], Path]]:
    """Each table of labelled samples, the tables of the sensors recorded with it, and its place below the source."""
    paths = [source] if source.is_file() else list(_files(source))
    found = False
    for group in grouped(paths):
        tables = [replace(each, cells=each.cells.dropna(how="all")) for path in group for each in read_tables(path)]
        # A workbook may have sheets of notes or totals, and a folder a list of its subjects.
        if len(paths) > 1 or len(tables) > 1:
            for table in [each for each in tables if not _has_axes(each)]:
                log.warning("%s: skipped, as it has no columns for x, y and z.", table.source)
                tables.remove(table)
        place = group[0].relative_to(source if source.is_dir() else source.parent)
        if len(group) > 1:
            tables.sort(key=lambda each: not each.has(COLUMNS["label"]))
            yield from ((table, tables[1:], place) for table in tables[:1])
        else:
            yield from ((table, [], place) for table in tables)
        found = found or bool(tables)
    if not found:
        raise ImunetError(f"{source}: holds no table of samples. Give the long table, or the folder of several.")


def _files(folder: Path) -> Iterator[Path]:
    for path in visible(folder):
        if path.is_dir():
            yield from _files(path)
        elif is_stray(path):
            log.warning("%s: skipped, as it is not a recording.", path)
        else:
            yield path


def _has_axes(table: Table) -> bool:
    return any(all(table.has(pattern.format(axis)) for axis in "xyz") for pattern in AXIS_SPELLINGS)


def _keys(table: Table, named: dict[str, str], layout: Layout) -> pd.DataFrame:
    """Each row's subject, label, recording, set and count: from its cells, or else from the file's path."""
    keys = pd.DataFrame({name: _text(table, table.find(pattern)) for name, pattern in COLUMNS.items()})
    for name in ("subject", "label"):
        if name in named and not table.has(COLUMNS[name]):
            keys[name] = named[name]
    if not table.has(COLUMNS["label"]) and "label" not in named:
        raise ImunetError(f"{table.source}: has no column 'label' among {listing(table.header)}. Add or rename one.")
    if not table.has(COLUMNS["subject"]) and "subject" not in named:
        keys["subject"] = layout.only_subject(table.source)
    elif layout.subject:
        raise ImunetError(f"{table.source}: names its subjects itself. Leave out --subject.")
    for line in keys.index[keys["subject"] == ""][:1]:
        raise ImunetError(f"{table.source}, line {line}: its subject is empty. Fill it in on every row.")
    return keys


def _recordings(table: Table, beside: list[Table], keys: pd.DataFrame, options: ReadOptions) -> Iterator[Item]:
    time_s = table_clock(table, options)
    companions = [_Companion.of(each, options) for each in beside]
    for (subject, session), places in progress(keys.groupby(["subject", "recording"]).indices.items(), "Importing"):
        steps_s = np.diff(time_s[places])
        restart_s = max(0.5, 5 * typical_step(time_s[places]))
        breaks = np.flatnonzero((steps_s < -restart_s) | (steps_s > NEW_RECORDING_S)) + 1
        for number, rows in enumerate(np.split(places, breaks), start=1):
            if len(rows) < FEWEST_ROWS:
                line = keys.index[rows[0]]
                log.warning("%s, line %d: skipped %d row(s) too few for a recording.", table.source, line, len(rows))
                continue
            parts = [_part(table, rows), *(each.during(time_s[rows], subject, session) for each in companions)]
            recording = from_tables(parts, table.source, options)
            own_s = np.arange(len(rows)) / options.rate_hz if options.rate_hz else time_s[rows]
            own_s = own_s - _start_s(parts[0], own_s)
            if sets := _sets(keys.iloc[rows], own_s, recording):
                yield "_".join(filter(None, [subject, session, str(number)])), recording, sets


@dataclass(frozen=True)
class _Companion:
    """Another sensor's table, which is cut wherever the labelled one is."""

    table: Table
    time_s: Array
    owners: list[pd.Series]

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> "_Companion":
        owners = [_text(table, table.find(COLUMNS[name])).str.casefold() for name in ("subject", "recording")]
        return cls(table, table_clock(table, options), owners)

    def during(self, time_s: Array, subject: str, session: str) -> Table:
        inside = (self.time_s >= np.nanmin(time_s)) & (self.time_s <= np.nanmax(time_s))
        for names, wanted in zip(self.owners, (subject, session), strict=True):
            inside &= names.isin(["", wanted.casefold()]).to_numpy()
        return _part(self.table, np.flatnonzero(inside))


def _start_s(table: Table, time_s: Array) -> float:
    """A recording starts with its acceleration, which may come later than the first row."""
    column = table.find(ACCELERATION)
    has_sample = np.isfinite(time_s) & (column is None or ~is_blank(table.cells[column]))
    return float(np.nanmin(time_s[has_sample] if has_sample.any() else time_s))


def _part(table: Table, rows: Array) -> Table:
    return replace(table, cells=table.cells.iloc[rows], notes=[])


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
