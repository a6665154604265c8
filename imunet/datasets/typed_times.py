"""Times that were meant as minutes and seconds, but typed so that they read as something else."""

import re

import numpy as np
import pandas as pd

from imunet.errors import listing
from imunet.readers.tables.cells import DAY_S, clock_seconds
from imunet.readers.track import is_dated

# Times written down by a person may overshoot the last sample a little.
OVERSHOOT_S = 0.5
# Sets that are usually shorter, faster or slower than this are better explained by another reading of their times.
SHORTEST_USUAL_SET_S = 3.0
USUAL_REPETITION_S = (0.5, 30.0)
EDGES = ["start_s", "end_s"]
POINT = "1.10 is 70 s"
HOURS = "1:10, which a spreadsheet stores as 01:10:00, is 70 s"

# What the start and end on a line would be in another notation; NaN where one stays as it is.
Readings = dict[int, tuple[float, float]]


def other_readings(typed: pd.DataFrame) -> dict[str, Readings]:
    """For each notation, the rows that could be in it. `typed` has the times as text."""
    rows = {line: (start, end) for line, start, end in typed[EDGES].itertuples() if start or end}
    points = {line: texts for line, texts in rows.items() if not any(np.isnan(_point(text)) for text in texts if text)}
    # Whole numbers alone are seconds.
    has_points = any(re.search(r"[.,]0?[1-9]", text) for texts in points.values() for text in texts)
    hours = {line: (_hours(start), _hours(end)) for line, (start, end) in rows.items()}
    return {
        POINT: {line: (_point(start), _point(end)) for line, (start, end) in points.items() if has_points},
        HOURS: {line: times_s for line, times_s in hours.items() if not np.isnan(times_s).all()},
    }


def as_meant(rows: pd.DataFrame, duration_s: pd.Series, started_s: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    """`start_s` and `end_s` of rows of `read_annotations` from their recording's start, and what was inferred.

    `duration_s` and `started_s` are those of each row's recording; the latter is 0 if it has no date.
    """
    readings = rows.attrs.get("other_readings", {})
    sets = pd.DataFrame({name: rows[name].to_numpy() for name in ("recording", "reps", *EDGES)}, rows.index)
    sets = sets.assign(duration_s=duration_s, started_s=started_s)
    sets[EDGES] -= sets[EDGES].map(is_dated).mul(started_s, axis=0)
    notes = []
    for notation, lines in readings.items():
        other = sets.copy()
        other.update(pd.DataFrame(list(lines.values()), list(lines), EDGES, float))
        chosen, doubtful = _choose(sets, other, sets.index.isin(list(lines)))
        if chosen:
            sets.loc[chosen, EDGES] = other.loc[chosen, EDGES]
            notes.append(
                f"Read the times of row {listing(chosen, 6)} as minutes and seconds, so that {notation}. "
                "Only that fits the recordings' lengths and the repetitions."
            )
        elif doubtful:
            notes.append(
                f"Took the times of row {listing(doubtful, 6)} as written, though they could be minutes and seconds, "
                f"where {notation}. If they are, write them as seconds."
            )
    return sets[EDGES], notes


def _point(text: str) -> float:
    """`1.10` as 1:10. A spreadsheet shortens it to `1.1`, and `1.00` to `1`."""
    match = re.fullmatch(r"(\d{0,4})(?:[.,]([0-5]\d?))?", text)
    return 60.0 * int(match[1] or 0) + int((match[2] or "").ljust(2, "0")) if match and text else np.nan


def _hours(text: str) -> float:
    """A spreadsheet stores `0:35` as 35 minutes past midnight, and saves that as `00:35:00`."""
    if not re.fullmatch(r"\d+:\d\d:00([.,]0+)?( ?[ap]m)?", text, re.I):
        return np.nan
    return float(clock_seconds(pd.Series([text]))[0]) / 60


def _choose(written: pd.DataFrame, other: pd.DataFrame, could_be: np.ndarray) -> tuple[list[int], list[int]]:
    """The lines to take in the other notation, and those that leave it open.

    If every row could be in it, one recording that fits no other settles it for all.
    """
    is_throughout = (could_be | written[EDGES].isna().all(axis=1)).all()
    clear, doubtful = list[int](), list[int]()
    for name, own in written[could_be].groupby("recording", sort=False):
        whole = written["recording"] == name
        is_likely = _makes_sense(other.loc[own.index]) and not _clash(written[whole], other[whole])
        is_sound, length_s = _makes_sense(own), (own["end_s"] - own["start_s"]).median()
        # Beside rows that are plainly in seconds, a set of a second or two without a count may be just that.
        may_be_short = not is_throughout and length_s >= 1 and _is_inside(own) and own["reps"].isna().all()
        if is_likely and not is_sound and not may_be_short:
            clear += own.index.tolist()
        elif (is_likely and (is_throughout or not is_sound)) or (is_throughout and length_s < 1):
            doubtful += own.index.tolist()
    return written.index[could_be].tolist() if clear and is_throughout else sorted(clear), sorted(doubtful)


def _is_inside(sets: pd.DataFrame) -> bool:
    start_s, end_s, duration_s = sets["start_s"].fillna(0.0), sets["end_s"], sets["duration_s"]
    return not ((end_s <= start_s) | (start_s >= duration_s) | (end_s > duration_s + OVERSHOOT_S)).any()


def _makes_sense(sets: pd.DataFrame) -> bool:
    """Whether one recording's sets lie inside it, and last about as long as sets do."""
    length_s = sets["end_s"].fillna(sets["duration_s"]) - sets["start_s"].fillna(0.0)
    repetition_s = (length_s / sets["reps"].where(sets["reps"] > 1)).dropna()
    if repetition_s.empty:
        return _is_inside(sets) and bool(length_s.median() >= SHORTEST_USUAL_SET_S)
    return _is_inside(sets) and bool(USUAL_REPETITION_S[0] <= repetition_s.median() <= USUAL_REPETITION_S[1])


def _clash(written: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether the other reading makes sets overlap, or the times as written are hours of the recording's day."""
    since_start_s = (written["start_s"] - written["started_s"]) % DAY_S
    is_outside = (written["started_s"] > 0) & (written["start_s"] > written["duration_s"])
    are_of_the_day = (is_outside & (since_start_s < written["duration_s"])).all()
    return bool(are_of_the_day) or (_overlap(other) and not _overlap(written))


def _overlap(sets: pd.DataFrame) -> bool:
    ordered = sets.fillna({"start_s": 0.0, "end_s": np.inf}).sort_values("start_s")
    return bool((ordered["start_s"].to_numpy()[1:] < ordered["end_s"].to_numpy()[:-1]).any())
