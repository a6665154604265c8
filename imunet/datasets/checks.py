"""Whether a data set's rows and recordings fit together. Every fault names its row."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from imunet.errors import Fault, listing, refuse
from imunet.readers.track import is_dated

# Times written down by a person may overshoot the last sample a little.
OVERSHOOT_S = 0.5


@dataclass(frozen=True)
class Contents:
    """What is remembered of a recording once its samples are dropped."""

    channels: tuple[str, ...]
    rate_hz: float
    duration_s: float
    has_gravity: bool
    gaps: tuple[tuple[float, float], ...]
    digest: str
    started_s: float | None
    warnings: tuple[str, ...]


def check_recordings(rows: pd.DataFrame, contents: dict[str, Contents], table_path: Path) -> tuple[str, ...]:
    """Return the channels of the recordings, if they all have the same ones and none leaks."""
    usual = Counter(frozenset(each.channels) for each in contents.values()).most_common(1)[0][0]
    refuse([*_unlike(rows, contents, usual), *_leaks(rows, contents)], table_path)
    return next(iter(contents.values())).channels


def place_sets(rows: pd.DataFrame, contents: dict[str, Contents], table_path: Path) -> pd.DataFrame:
    """Return the rows with empty times filled in, if each set has a place of its own in its recording."""
    duration_s = rows["recording"].map(lambda name: contents[name].duration_s)
    started_s = rows["recording"].map(lambda name: contents[name].started_s or 0.0)
    start_s, end_s = (rows[edge] - started_s * rows[edge].map(is_dated) for edge in ("start_s", "end_s"))
    sets = rows.assign(start_s=start_s.round(6).fillna(0.0), end_s=end_s.round(6).fillna(duration_s))
    refuse([*_out_of_range(sets, duration_s), *_overlaps(sets)], table_path)
    return sets.assign(end_s=sets["end_s"].clip(upper=duration_s))


def _unlike(rows: pd.DataFrame, contents: dict[str, Contents], usual: frozenset[str]) -> Iterator[Fault]:
    some_have_gravity = any(each.has_gravity for each in contents.values())
    for line, name in rows["recording"].drop_duplicates().items():
        channels = set(contents[name].channels)
        if channels != usual:
            differences = {"lacks": usual - channels, "also has": channels - usual}
            how = " and ".join(f"{verb} {listing(sorted(odd))}" for verb, odd in differences.items() if odd)
            yield line, f"unlike the other recordings, '{name}' {how}. Give them all the same channels."
        if some_have_gravity and not contents[name].has_gravity:
            yield line, f"unlike other recordings, '{name}' has no gravity. Export its total acceleration."


def _leaks(rows: pd.DataFrame, contents: dict[str, Contents]) -> Iterator[Fault]:
    first_seen: dict[str, tuple[int, str, str]] = {}
    for line, name, subject in rows[["recording", "subject"]].drop_duplicates().itertuples():
        other_line, other, owner = first_seen.setdefault(contents[name].digest, (line, name, subject))
        if owner != subject:
            yield (
                line,
                f"'{name}' of subject {subject} is identical to '{other}' of subject {owner} (row {other_line}), "
                "so it would be on both sides of a split. Keep it under one subject.",
            )


def _out_of_range(sets: pd.DataFrame, duration_s: pd.Series) -> Iterator[Fault]:
    for line, name, start_s, end_s in sets[["recording", "start_s", "end_s"]].itertuples():
        if start_s < 0 or start_s >= duration_s[line] or end_s > duration_s[line] + OVERSHOOT_S:
            yield (
                line,
                f"the set from {start_s:g} to {end_s:g} s lies outside '{name}', which lasts "
                f"{duration_s[line]:.2f} s. Give times in seconds from the recording's start.",
            )
        elif end_s <= start_s:
            yield (
                line,
                f"the set ends at {end_s:g} s, not after its start at {start_s:g} s. Correct the times.",
            )


def _overlaps(sets: pd.DataFrame) -> Iterator[Fault]:
    latest: dict[str, tuple[float, int]] = {}
    for line, name, start_s, end_s in sets.sort_values("start_s")[["recording", "start_s", "end_s"]].itertuples():
        if name in latest and start_s < latest[name][0]:
            other_end_s, other = latest[name]
            yield (
                line,
                f"the set starting at {start_s:g} s overlaps that of row {other}, which ends at "
                f"{other_end_s:g} s. Correct the times or remove one of the rows.",
            )
        latest[name] = max(latest.get(name, (end_s, line)), (end_s, line))
