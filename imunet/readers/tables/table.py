"""One table of a file, as the readers see it."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import pandas as pd

from imunet.errors import ImunetError
from imunet.readers.tables.cells import is_blank, to_numbers
from imunet.recording import Array

# A few rows of other text, such as a repeated header or a footer, are skipped and reported.
MOST_STRAY_ROWS = 5
MOST_STRAY_SHARE = 0.01
MOST_COLUMNS = 2000


@dataclass(frozen=True, eq=False)
class Table:
    """
    Attributes:
        name: The file, sheet or sensor it came from.
        source: What messages call it.
        header: One name per column of `cells`; empty if the file has none.
        cells: Columns are numbered, and rows are indexed by their line in the file.
        preamble: The text above the header.
        fault: Why the header cannot be trusted, if it cannot.
        file: The file it is in, within the folder or zip that was given.
        sheet: The workbook's sheet it is on.
        is_guessed: Whether the header was guessed from the values.
        used: The columns that have been read as sensors.
        notes: What reading it has inferred or found amiss so far.
    """

    name: str
    source: str
    header: list[str]
    cells: pd.DataFrame
    preamble: str = ""
    decimal: str = "."
    fault: str | None = None
    file: str = ""
    sheet: str = ""
    is_guessed: bool = False
    used: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def stem(self) -> str:
        """The name in lower case, without folder, ending, spaces or punctuation."""
        return re.sub(r"\.[a-z]+$|[\W_]", "", PurePosixPath(self.name).name.lower())

    def find(self, pattern: str) -> int | None:
        """The first column whose name matches, in any letter case."""
        return next((index for index, name in enumerate(self.header) if re.search(pattern, name, re.I)), None)

    def has(self, *patterns: str) -> bool:
        return all(self.find(pattern) is not None for pattern in patterns)

    def title(self, column: int) -> str:
        """What messages call a column."""
        return f"column '{self.header[column]}'" if self.header and self.header[column] else f"column {column + 1}"

    def first_text(self, pattern: str) -> str:
        """The first cell of a column, in lower case; empty if there is no such column."""
        column = self.find(pattern)
        return "" if column is None or self.cells.empty else str(self.cells[column].iloc[0]).strip().lower()

    def numbers(self, column: int) -> Array:
        """A column as floats, with NaN for empty cells."""
        return self.checked(column, to_numbers(self.cells[column], self.decimal), "a number")

    def checked(self, column: int, parsed: Array, expected: str) -> Array:
        """`parsed`, if all but a few of the column's cells could be read."""
        cells = self.cells[column]
        if pd.api.types.is_numeric_dtype(cells):
            return parsed
        stray = cells[pd.isna(parsed) & ~is_blank(cells)]
        if len(stray) > max(min(MOST_STRAY_ROWS, len(cells) // 10), MOST_STRAY_SHARE * len(cells)):
            fault = f"{self.source}, line {stray.index[0]}: '{str(stray.iloc[0])[:40]}' in {self.title(column)} is not"
            raise ImunetError(f"{fault} {expected}, nor are {len(stray) - 1} more of its cells. Correct them.")
        if len(stray):
            self.notes.append(f"Skipped {len(stray)} line(s) with text among the values, first line {stray.index[0]}.")
        return parsed


def frame_table(frame: pd.DataFrame, name: str, source: str, preamble: str = "") -> Table:
    header = [str(column).strip() for column in frame.columns]
    frame = frame.set_axis(range(len(header)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    for column in frame.columns[frame.dtypes.map(pd.api.types.is_object_dtype).to_numpy(bool)]:
        # Lists in cells cannot be compared or counted.
        cells = frame[column].map(lambda cell: cell.tolist() if hasattr(cell, "tolist") else cell)
        frame[column] = cells.map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell))
    return Table(name, source, header, frame, preamble)


def stated_value(tables: list[Table], key: str) -> str:
    """The one value, in lower case, that the columns and title rows named like `key` give. Empty if they differ."""
    values = {each for table in tables for each in re.findall(rf"(?i){key}\W+([\w,+-]*\w)", table.preamble)}
    for table in tables:
        values.update(() if (column := table.find(f"{key}$")) is None else table.cells[column].dropna().unique())
    return str(values.pop()).strip().lower() if len(values) == 1 else ""


def check_width(columns: int, source: str) -> None:
    if columns > MOST_COLUMNS:
        raise ImunetError(f"{source}: has over {MOST_COLUMNS} columns. Give one row per sample.")
