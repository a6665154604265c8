"""Reading `annotations.csv`, however a spreadsheet has saved it."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imunet.console import log
from imunet.datasets.typed_times import other_readings
from imunet.errors import Fault, ImunetError, listing, refuse
from imunet.mounting import parse_mounting
from imunet.readers.tables import cells
from imunet.readers.tables.records import check_header, read_records, tidy_name
from imunet.results import REST
from imunet.text import label_key

NAMES = ("recording", "subject", "label")
UNKNOWN_SUBJECT = "unknown"
NUMBERS = ("start_s", "end_s", "reps")
SPELLINGS = {
    "start_s": r"(start|begin)(_?time)?(_s|_sec|_seconds)?",
    "end_s": r"(end|stop)(_?time)?(_s|_sec|_seconds)?",
    "reps": r"reps?|repetitions?",
}
FILE_NAME = re.compile(r"annotations\.(csv|tsv|txt|xlsx?|ods)(\.gz)?", re.I)


def is_dataset(path: Path) -> bool:
    return path.is_dir() and any(FILE_NAME.fullmatch(each.name) for each in path.iterdir())


def find_annotations(folder: Path) -> Path:
    found = sorted(path for path in folder.iterdir() if FILE_NAME.fullmatch(path.name))
    if not found:
        raise ImunetError(f"{folder}: has no annotations.csv. Add one with the columns {','.join(NAMES + NUMBERS)}.")
    if len(found) > 1:
        raise ImunetError(f"{folder}: has {listing(path.name for path in found)}. Keep only the one that is current.")
    return found[0]


def read_annotations(path: Path, needs_subjects: bool = True) -> pd.DataFrame:
    """One row per set, indexed by its line. A date and time becomes seconds since 1970.

    Times are as written. Given the recordings' lengths, `as_meant` chooses among `attrs["other_readings"]`.
    """
    if needs_subjects:
        table = read_records(path, NAMES, NUMBERS, SPELLINGS)
    else:
        table = read_records(path, ("recording", "label"), ("subject", *NUMBERS), SPELLINGS)
        table["subject"] = table["subject"].replace("", UNKNOWN_SUBJECT)
    return _parsed(table, path)


def annotations_from_table(given: Any) -> pd.DataFrame:
    """The same from a data frame, or from what makes one. Rows are indexed from 0."""
    try:
        table = pd.DataFrame(given).reset_index(drop=True).convert_dtypes()
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if table.empty:
        raise ImunetError(f"annotations: holds no rows. Give a data frame with the columns {listing(NAMES + NUMBERS)}.")
    header = [tidy_name(str(name), SPELLINGS) for name in table]
    check_header(header, NAMES, NUMBERS, "annotations")
    text = pd.DataFrame([["" if pd.isna(cell) else str(cell) for cell in row] for row in table.to_numpy(object)])
    text = text.set_axis(header, axis=1).assign(**{name: "" for name in NUMBERS if name not in header})
    return _parsed(text, "annotations")


def in_usual_spelling(names: pd.Series, key: Callable[[str], str]) -> pd.Series:
    """Names that share a `key` are written as most rows write them."""
    return names.groupby(names.map(key)).transform(lambda same: Counter(same).most_common(1)[0][0])


def stated_mountings(rows: pd.DataFrame, table: Path | str) -> dict[str, str]:
    """The mounting of each recording for which a row states one."""
    if "mounting" not in rows:
        return {}
    texts = rows["mounting"].dropna().astype(str)
    texts = texts[~cells.is_blank(texts)]
    mountings: dict[str, str] = {}
    faults: list[Fault] = []
    for line, name, text in zip(texts.index, rows.loc[texts.index, "recording"], texts, strict=True):
        try:
            mounting = parse_mounting(text)
        except ImunetError as error:
            faults.append((line, str(error).removeprefix("mounting: ")))
            continue
        if mountings.setdefault(name, mounting) != mounting:
            faults.append((line, f"'{name}' is {mounting} here, and {mountings[name]} before. Cut it in two."))
    if faults and not texts.str.contains(r"(?i)[-+−,]\s*[xyz]\b").any():
        # No cell names an axis, so this is a column of the user's own.
        log.warning("%s: the column `mounting` is not used, as %s", table, faults[0][1])
        return {}
    refuse(faults, table)
    return mountings


def _parsed(table: pd.DataFrame, path: Path | str) -> pd.DataFrame:
    decimal = cells.decimal_mark(text for name in NUMBERS for text in table[name])
    readings = other_readings(table)
    faults: list[Fault] = []
    for name in NAMES:
        faults += [(line, f"its {name} is empty. Fill it in.") for line in table.index[table[name] == ""]]
    # Beside a real time, a mark such as n/a stands for a time that was lost, not for the recording's edge.
    is_whole = cells.is_blank(table["start_s"]) & cells.is_blank(table["end_s"])
    for name in NUMBERS:
        text = table[name]
        is_empty = cells.is_blank(text) if name == "reps" else is_whole | (text == "")
        table[name] = numbers = as_seconds(text, decimal) if name != "reps" else cells.to_numbers(text, decimal)
        wrong = np.isnan(numbers) if name != "reps" else ~((numbers >= 0) & (numbers % 1 == 0))
        expected = "a whole number" if name == "reps" else "seconds or mm:ss"
        faults += [
            (line, f"{name} is '{value}'. Write {expected}, or leave it empty.")
            for line, value in text[wrong & ~is_empty].items()
        ]
    refuse(faults, path)
    labels = in_usual_spelling(table["label"], label_key)
    table = table.assign(
        subject=in_usual_spelling(table["subject"], str.casefold),
        label=labels.mask(labels.map(label_key) == REST, REST),
    )
    for name in table.columns.difference([*NAMES, *NUMBERS]):
        if table[name].map(lambda text: not text or (cells.is_number(text) and not re.match(r"0\d", text))).all():
            table[name] = cells.to_numbers(table[name], decimal)
    table.attrs["other_readings"] = readings
    return table


def as_seconds(text: pd.Series, decimal: str) -> np.ndarray:
    seconds = cells.to_numbers(text.str.replace(r"(?i)(?<=\d)\s*s(ec)?$", "", regex=True), decimal)
    for parse in (cells.clock_seconds, cells.epoch_seconds):
        seconds = np.where(np.isnan(seconds), parse(text), seconds)
    return seconds
