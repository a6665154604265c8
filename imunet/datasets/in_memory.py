"""Checking the arrays that a data set is made of in place of files."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from imunet.console import log
from imunet.datasets.annotations import annotations_from_table, in_usual_spelling
from imunet.errors import ImunetError, refuse, suggest
from imunet.recording import Array, Recording
from imunet.results import REST
from imunet.text import label_key
from imunet.windows import acceleration_norm, as_rate, as_windows, is_gravity, usual_channels, without_padding


def checked_recordings(
    recordings: Mapping[Any, Recording] | Sequence[Recording], annotations: Any
) -> tuple[dict[str, Recording], pd.DataFrame]:
    """The recordings by name, and their rows."""
    pairs = recordings.items() if isinstance(recordings, Mapping) else enumerate(recordings)
    named = {str(name): recording for name, recording in pairs}
    for name, recording in named.items():
        if not isinstance(recording, Recording):
            raise ImunetError(
                f"recordings: '{name}' is a {type(recording).__name__}, which does not say what its columns are. "
                "Give imunet.Recording(samples, channels, rate_hz)."
            )
    rows, known = annotations_from_table(annotations), list(named)
    unknown = rows.loc[~rows["recording"].isin(known), "recording"].drop_duplicates().items()
    refuse([(row, f"no recording '{name}'. {suggest(name, known)}") for row, name in unknown], "annotations")
    return named, rows


def recordings_of_windows(
    x: ArrayLike, labels: ArrayLike, subjects: ArrayLike, rate_hz: float, channels: Sequence[str] | None
) -> tuple[dict[str, Recording], pd.DataFrame, str]:
    """Each window as a recording of one set, named by its index; their rows; and the labels' `dtype.kind`."""
    windows, rate_hz = as_windows(x, None if channels is None else len(channels)), as_rate(rate_hz)
    channels = usual_channels(windows.shape[1]) if channels is None else tuple(map(str, channels))
    label_of, subject_of = _one_each(labels, "labels", len(windows)), _one_each(subjects, "subjects", len(windows))
    for label in np.unique(label_of.astype(str)):
        if label != REST == label_key(label):
            log.warning("labels: '%s' is a class like any other. Call it `rest` if it should never be a set.", label)
    # Checks the channels' names, which the test for gravity relies on.
    Recording(windows[0].T, channels, rate_hz, "channels")
    has_gravity = _has_gravity(windows, channels)
    recordings = {
        str(index): Recording(window.T.copy(), channels, rate_hz, f"window {index}", has_gravity=has_gravity)
        for index, window in enumerate(without_padding(windows, channels, has_gravity))
    }
    rows = pd.DataFrame({"recording": list(recordings)}).assign(
        subject=in_usual_spelling(pd.Series(subject_of.astype(str)), str.casefold),
        label=label_of.astype(str),
        start_s=0.0,
        end_s=[each.duration_s for each in recordings.values()],
        reps=np.nan,
    )
    return recordings, rows, label_of.dtype.kind


def _one_each(given: ArrayLike, name: str, count: int) -> Array:
    """A name, a whole number or a boolean for each window."""
    values = np.asarray(given)
    if values.shape == (count, 1):
        values = values[:, 0]
    if values.shape != (count,):
        remedy = " If they are one-hot, give their argmax(axis=1)." if values.ndim == 2 else ""
        raise ImunetError(f"{name}: has shape {values.shape}, but x has {count} windows. Give one for each.{remedy}")
    # An array of objects, as pandas gives, does not say what they are.
    values = np.array(values.tolist())
    if values.dtype.kind == "S":
        values = np.char.decode(values)
    objects = np.asarray(given, dtype=object).ravel()
    is_missing = pd.isna(objects) | (np.char.strip(values.astype(str)) == "")
    if is_missing.any():
        raise ImunetError(f"{name}: is empty for window {is_missing.argmax()}. Fill it in, or leave the window out.")
    if name == "labels" and len(set(objects)) > len(set(values)):
        raise ImunetError("labels: holds two that differ only in type, like 1 and '1'. Give all as one type.")
    if values.dtype.kind != "f":
        return values
    if (fractions := np.mod(values, 1)).any():
        raise ImunetError(f"{name}: holds fractions, such as {values[fractions.argmax()]}. Give names or integers.")
    return values.astype(int)


def _has_gravity(windows: Array, channels: Sequence[str]) -> bool:
    norm = acceleration_norm(windows, channels)
    if norm is None or is_gravity(norm):
        return True
    log.warning(
        "x: the acceleration has a median norm of %.3g, where gravity gives 9.81, so it is taken to have none. "
        "The model will then need input scaled alike. If it is in g or was standardised, give it in m/s² instead.",
        norm,
    )
    return False
