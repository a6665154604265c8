"""The annotations cell by cell, so that writing them back changes only what a person has changed."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.console import log, progress
from imunet.datasets.annotations import NAMES, NUMBERS, SPELLINGS, read_annotations
from imunet.datasets.typed_times import EDGES, as_meant
from imunet.errors import ImunetError
from imunet.files import read_bytes
from imunet.labelling.sets import LABELLED_BY, MODEL, PERSON, MarkedSet, Marks, is_model_labelled
from imunet.readers.tables.cells import decimal_mark, is_number, spreadsheet_text
from imunet.readers.tables.records import find_header, tidy_name
from imunet.recording import Recording

COLUMNS = NAMES + NUMBERS


@dataclass(frozen=True)
class Edit:
    """A recording's marks as the file has them, and as they are now."""

    before: Marks
    after: Marks


@dataclass(frozen=True, eq=False)
class Sheet:
    """
    Attributes:
        title: The text above the header.
        cells: The header and every row under it, by line.
        rows: The rows that are sets, as a data set reads them.
    """

    title: str = ""
    cells: Mapping[int, list[str]] = field(default_factory=lambda: {1: list(COLUMNS)})
    rows: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(COLUMNS)))
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"

    @classmethod
    def read(cls, path: Path) -> "Sheet":
        text, above, delimiter = find_header(path, lambda row: len(set(NAMES) & set(_tidy(row))))
        *title, body = text.split("\n", above)
        try:
            cells = dict(
                enumerate(csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True), above + 1)
            )
        except csv.Error:
            cells = {}  # `read_annotations` says what is wrong
        if not text.strip():
            return cls()
        is_bare = len([row for row in cells.values() if any(row)]) == 1 and {"recording", "label"} <= set(
            _tidy(cells[above + 1])
        )
        rows = cls().rows if is_bare else read_annotations(path, needs_subjects=False)
        if not is_csv(path):
            heading = [_as_text(row) for row in csv.reader(title, delimiter=delimiter)]
            return cls(_joined(heading, ",", "\n"), {line: _as_text(row) for line, row in cells.items()}, rows)
        content = read_bytes(path)
        newline = "\r\n" if b"\r" in content else "\n"
        # Without a byte-order mark, a spreadsheet that wrote another encoding would misread UTF-8.
        was_plain = content.replace(b"\r", b"").decode(errors="replace").strip() == text.strip()
        encoding = "utf-8" if was_plain else "utf-8-sig"
        return cls("".join(line + newline for line in title), cells, rows, delimiter, newline, encoding)

    def in_seconds(self, read: Callable[[str], Recording]) -> "Sheet":
        """With the times that were meant as minutes and seconds, such as 1.10, written as seconds.

        Their meaning rests on all rows being alike, so it could be lost beside the first row that the page writes.
        """
        unclear = sorted({line for lines in self.rows.attrs.get("other_readings", {}).values() for line in lines})
        clocks = {}
        for spelling in progress(self.rows["recording"][unclear].unique().tolist(), "Checking times"):
            # The page says what is wrong with a recording when it is opened.
            with suppress(ImunetError):
                recording = read(spelling)
                clocks[spelling] = recording.duration_s, _started_s(recording)
        if not clocks:
            return self
        own = self.rows["recording"].map(lambda spelling: clocks.get(spelling, (np.nan, 0.0)))
        meant, notes = as_meant(self.rows, own.str[0], own.str[1])
        for note in notes:
            log.warning("%s", note)
        rows, cells, names = self.rows.copy(), dict(self.cells), _tidy(self.cells[min(self.cells)])
        for line in unclear:
            if not (times := meant.loc[line].dropna()).equals(rows.loc[line, EDGES].dropna().astype(float)):
                rows.loc[line, EDGES] = meant.loc[line]
                cells[line] = _filled(cells[line], names, times.map(self._time_text).to_dict())
        # The whole file has settled the notation. One recording's rows alone might suggest another.
        rows.attrs = {}
        return replace(self, rows=rows, cells=cells)

    def marked_sets(self, lines: list[int], recording: Recording) -> list[MarkedSet]:
        """These rows, with their times in seconds from the recording's start."""
        rows = self.rows.loc[lines]
        lengths_s, starts_s = (pd.Series(each, rows.index) for each in (recording.duration_s, _started_s(recording)))
        rows = rows.assign(**as_meant(rows, lengths_s, starts_s)[0]) if lines else rows

        def seconds(time: float, if_empty: float) -> float:
            return if_empty if pd.isna(time) else min(round(time, 6), recording.duration_s)

        sets = [
            MarkedSet(
                label=row.label,
                start_s=seconds(row.start_s, 0.0),
                end_s=seconds(row.end_s, recording.duration_s),
                reps=None if pd.isna(row.reps) else int(row.reps),
                by_model=by_model,
                row=row.Index,
            )
            for row, by_model in zip(rows.itertuples(), is_model_labelled(rows), strict=True)
        ]
        return sorted(sets, key=lambda each: each.start_s)

    def with_edits(self, edits: Mapping[str, Edit]) -> bytes:
        """The file, with each edited recording's rows replaced. New rows go beside their neighbours in time."""
        header_line = min(self.cells)
        changes = {line: [dict[str, str]()] for line in self.cells}
        added: dict[int, list[dict[str, str]]] = defaultdict(list)
        for name, edit in edits.items():
            old = {each.row: each for each in edit.before.sets if each.row}
            changes |= {line: [] for line in old}
            anchor = min(old) - 1 if old else max(self.rows.index, default=header_line)
            for each in sorted(edit.after.sets, key=lambda each: each.start_s):
                values = self._values(name, edit.after.subject, each)
                if each.row in old:
                    anchor = each.row
                    changes[anchor].append(self._differences(values, name, edit.before.subject, old[anchor]))
                else:
                    added[anchor].append(values)
        wanted = [values for rows in (*changes.values(), *added.values()) for values in rows]
        header = self._header_for(wanted)
        names, table = _tidy(header), []
        for line, cells in {**self.cells, header_line: header}.items():
            table += [_filled(cells, names, values) if any(cells) else cells for values in changes[line]]
            table += [_filled([], names, values) for values in added[line]]
        return (self.title + _joined(table, self.delimiter, self.newline)).encode(self.encoding)

    def _header_for(self, wanted: list[dict[str, str]]) -> list[str]:
        """The header, with a column added only where there is something to put in it."""
        header = self.cells[min(self.cells)]
        needed = {
            name for values in wanted for name, text in values.items() if text and (name, text) != (LABELLED_BY, PERSON)
        }
        return header + [name for name in (*COLUMNS, LABELLED_BY) if name in needed - set(_tidy(header))]

    def _values(self, recording: str, subject: str, marked: MarkedSet) -> dict[str, str]:
        return {
            "recording": spreadsheet_text(recording),
            "subject": spreadsheet_text(subject),
            "label": spreadsheet_text(marked.label),
            "start_s": self._time_text(marked.start_s),
            "end_s": self._time_text(marked.end_s),
            "reps": "" if marked.reps is None else str(marked.reps),
            LABELLED_BY: MODEL if marked.by_model else PERSON,
        }

    def _differences(self, values: dict[str, str], recording: str, subject: str, old: MarkedSet) -> dict[str, str]:
        before = self._values(recording, subject, old)
        changed = {name for name in values if values[name] != before[name]}
        # A time may be written in a way that makes sense only beside the other.
        changed |= {"start_s", "end_s"} if changed & {"start_s", "end_s"} else set()
        return {name: values[name] for name in changed}

    def _time_text(self, time_s: float) -> str:
        # With fewer than three decimals, 8.20 could be taken for minutes and seconds.
        return re.sub(r"0{1,3}$", "", f"{time_s:.6f}").replace(".", self._decimal)

    @cached_property
    def _decimal(self) -> str:
        places = [place for place, name in enumerate(_tidy(self.cells[min(self.cells)])) if name in NUMBERS]
        return decimal_mark(cell for row in self.cells.values() for place, cell in enumerate(row) if place in places)


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def _started_s(recording: Recording) -> float:
    return recording.started_at.timestamp() if recording.started_at else 0.0


def _tidy(header: list[str]) -> list[str]:
    return [tidy_name(name, SPELLINGS) for name in header]


def _as_text(row: list[str]) -> list[str]:
    """What was text in a workbook must not become a formula in CSV."""
    return [cell if is_number(cell) or cell.startswith("'") else spreadsheet_text(cell) for cell in row]


def _filled(cells: list[str], names: list[str], values: dict[str, str]) -> list[str]:
    padded = cells + [""] * (len(names) - len(cells))
    return [values.get(name, cell) for name, cell in zip(names, padded, strict=False)] + padded[len(names) :]


def _joined(rows: list[list[str]], delimiter: str, newline: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return text.getvalue()
