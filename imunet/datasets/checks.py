"""Whether a data set's rows and recordings fit together. Every fault names its row."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from imunet.console import log
from imunet.datasets.fingerprints import Sketch, sketch
from imunet.datasets.typed_times import OVERSHOOT_S, as_meant
from imunet.errors import Fault, ImunetError, listing, refuse
from imunet.readers.physics.rotation import LEFT_OUT
from imunet.recording import Loss, Recording, positions_of
from imunet.signals.placement import Features, window_features
from imunet.text import are_near_twins

# Faster than any drumming or shaking.
SHORTEST_REPETITION_S = 0.125
MOST_LABELS_COMPARED = 300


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
    mounting: str | None = None
    sketch: Sketch = ()
    lost_imus: tuple[Loss, ...] = ()
    features: Features = field(default_factory=dict, repr=False, compare=False)


def contents_of(recording: Recording) -> Contents:
    return Contents(
        tuple(recording.channels),
        recording.rate_hz,
        recording.duration_s,
        recording.has_gravity,
        recording.gaps,
        hashlib.sha1(recording.columns(sorted(recording.channels)).tobytes()).hexdigest(),
        recording.started_at.timestamp() if recording.started_at else None,
        recording.warnings,
        recording.mounting,
        sketch(recording),
        recording.lost_imus,
        window_features(recording) if len(recording.positions) > 1 else {},
    )


def with_absent_imus(contents: dict[str, Contents]) -> dict[str, Contents]:
    """A recording that lacks some of the IMUs that most have, and has no other, has lost those from start to end."""
    counts = Counter(each.channels for each in contents.values())
    usual = max(counts, key=lambda channels: (counts[channels], len(channels)))
    completed = dict(contents)
    for name, own in contents.items():
        present = positions_of(own.channels)
        if set(present) < set(positions_of(usual)):
            lost = [Loss(each, 0.0, own.duration_s) for each in positions_of(usual) if each not in present]
            added = [channel for channel in usual if {*positions_of([channel])} - {*present}]
            note = f"There is no IMU at {listing(each.position for each in lost)}, which counts as lost."
            completed[name] = replace(
                own, channels=(*own.channels, *added), lost_imus=(*own.lost_imus, *lost), warnings=(*own.warnings, note)
            )
    return completed


def check_recordings(rows: pd.DataFrame, contents: dict[str, Contents], table_path: Path) -> tuple[str, ...]:
    """Return the channels of the recordings, if they all have the same ones and none leaks."""
    contents = _without_doubtful_gyroscopes(contents, table_path.parent)
    usual = Counter(frozenset(each.channels) for each in contents.values()).most_common(1)[0][0]
    refuse([*_unlike(rows, contents, usual), *_leaks(rows, contents)], table_path)
    return Counter(each.channels for each in contents.values()).most_common(1)[0][0]


def place_sets(rows: pd.DataFrame, contents: dict[str, Contents], table_path: Path) -> pd.DataFrame:
    """Return the rows with empty times filled in, if each set has a place of its own in its recording.

    What was inferred or looks amiss is logged, and kept in `attrs["warnings"]`.
    """
    duration_s = rows["recording"].map(lambda name: contents[name].duration_s)
    started_s = rows["recording"].map(lambda name: contents[name].started_s or 0.0)
    times, notes = as_meant(rows, duration_s, started_s)
    sets = rows.assign(start_s=times["start_s"].round(6).fillna(0.0), end_s=times["end_s"].round(6).fillna(duration_s))
    _warn(sets, table_path, [*notes, *_near_twins(sets), *_shared_samples(sets, contents, "recording")])
    refuse([*_out_of_range(sets, duration_s.to_dict()), *_overlaps(sets)], table_path)
    return sets.assign(end_s=sets["end_s"].clip(upper=duration_s))


def check_windows(rows: pd.DataFrame, windows: dict[str, Recording], contents: dict[str, Contents]) -> pd.DataFrame:
    """Return the rows of windows, if none is under two subjects."""
    owners: dict[str, tuple[str, str]] = {}
    for name, subject in zip(rows["recording"], rows["subject"], strict=True):
        other, owner = owners.setdefault(contents[name].digest, (name, subject))
        # Two people's sensors can both be stuck, and that gives nothing away.
        if owner != subject and np.ptp(windows[name].samples, axis=0).any():
            raise ImunetError(
                f"x: window {name} of subject {subject} is identical to window {other} of subject {owner}, so it "
                "would be on both sides of a split. Keep it under one subject."
            )
    _warn(rows, "x", list(_shared_samples(rows, contents, "window")))
    return rows


def _warn(rows: pd.DataFrame, source: object, notes: list[str]) -> None:
    rows.attrs = {"warnings": tuple(f"{source}: {note}" for note in notes)}
    for warning in rows.attrs["warnings"]:
        log.warning("%s", warning)


def _shared_samples(rows: pd.DataFrame, contents: dict[str, Contents], noun: str) -> Iterator[str]:
    owners: dict[int, tuple[str, str]] = {}
    shared: dict[str, str] = {}
    for name, subject in rows[["recording", "subject"]].drop_duplicates().itertuples(index=False):
        for fingerprint in contents[name].sketch:
            other, owner = owners.setdefault(fingerprint, (name, subject))
            if owner != subject:
                shared[name] = f"{noun} {name} of subject {subject} and {noun} {other} of subject {owner}"
    if shared:
        yield (
            f"{len(shared)} or more {noun}s overlap with another subject's, such as {next(iter(shared.values()))}. "
            "The same samples will be trained and tested on, so scores will be too high and will not hold for new "
            f"people. Give each {noun} the person who was really recorded as its subject."
        )


def _without_doubtful_gyroscopes(contents: dict[str, Contents], folder: Path) -> dict[str, Contents]:
    """A recording at rest does not show its gyroscope's unit. Then no recording's gyroscope is used."""
    doubtful = [name for name, each in contents.items() if any(note.startswith(LEFT_OUT) for note in each.warnings)]
    gyroscopes = {channel for each in contents.values() for channel in each.channels if "_gyr_" in channel}
    if unused := {channel for name in doubtful for channel in gyroscopes - set(contents[name].channels)}:
        log.warning(
            "%s: the gyroscope is not used, as its unit is not clear in %s. Give gyr_unit in dataset.yaml.",
            folder,
            listing(doubtful, 3),
        )
    return {
        name: replace(each, channels=tuple(channel for channel in each.channels if channel not in unused))
        for name, each in contents.items()
    }


def _near_twins(sets: pd.DataFrame) -> Iterator[str]:
    first_rows = sets["label"].drop_duplicates().head(MOST_LABELS_COMPARED)
    for (line, label), (other_line, other) in combinations(first_rows.items(), 2):
        if are_near_twins(label, other):
            yield (
                f"'{label}' (row {line}) and '{other}' (row {other_line}) are two classes. "
                "If they are one exercise, spell them alike."
            )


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


def _out_of_range(sets: pd.DataFrame, duration_s: dict[int, float]) -> Iterator[Fault]:
    for line, name, start_s, end_s, reps in sets[["recording", "start_s", "end_s", "reps"]].itertuples():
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
        elif reps > 1 and end_s - start_s < reps * SHORTEST_REPETITION_S:
            yield (
                line,
                f"the set from {start_s:g} to {end_s:g} s is too short for {reps:g} repetitions. "
                "Correct the count, or write the times as seconds or mm:ss.",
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
