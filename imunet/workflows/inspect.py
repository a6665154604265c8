"""Summaries of a recording and of a data set."""

from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from imunet.console import log
from imunet.datasets.dataset import Dataset
from imunet.datasets.mountings import turned_subjects
from imunet.datasets.swaps import swapped_among_people
from imunet.errors import listing
from imunet.files import PathLike
from imunet.recording import Recording
from imunet.signals.placement import swap_warning


def inspect_recording(recording: Recording, plot: PathLike | None = None) -> dict[str, Any]:
    if plot is not None:
        from imunet.report.figures import save_figure
        from imunet.report.signal_plots import plot_recording

        save_figure(plot_recording(recording), plot)
    parts = [part for _, part in recording.stretches() if len(part) > 1] or [recording]
    first = recording.positions[0]
    acc = np.concatenate([part.sensor(first, "acc")[~part.is_within(part.spans_without(first))] for part in parts])
    return {
        "format": recording.format,
        "channels": list(recording.channels),
        "rate_hz": round(recording.rate_hz, 3),
        "duration_s": round(recording.duration_s, 3),
        "median_acc_norm_ms2": round(float(np.median(np.linalg.norm(acc, axis=1))), 3),
        "has_gravity": recording.has_gravity,
        "gaps": [{"start_s": round(start_s, 3), "end_s": round(end_s, 3)} for start_s, end_s in recording.gaps],
        "lost_imus": [
            {"position": position, "start_s": round(start_s, 3), "end_s": round(end_s, 3)}
            for position, start_s, end_s in recording.lost_imus
        ],
        "started_at": recording.started_at and recording.started_at.isoformat(timespec="milliseconds"),
        "warnings": list(recording.warnings),
    }


def inspect_dataset(folder: PathLike, plot: PathLike | None = None, **options: Any) -> dict[str, Any]:
    dataset = Dataset(folder, needs_subjects=False, **options)
    sets = dataset.annotations.assign(duration_s=lambda rows: rows["end_s"] - rows["start_s"])
    if plot is not None:
        from imunet.report.evaluation_plots import plot_coverage
        from imunet.report.figures import save_figure

        save_figure(plot_coverage(sets.pivot_table("duration_s", "label", "subject", "sum")), plot)
    turned = turned_subjects(dataset)
    notes = [
        f"{listing(subjects)} seem{'s' * (len(subjects) == 1)} to have worn the sensor at {position} another way round "
        "than the rest. For a wrist, state each person's `mounting` in annotations.csv."
        for position, subjects in turned.items()
    ]
    swapped = swapped_among_people(dataset)
    notes += [swap_warning(name, pair) for name, pair in swapped.items()]
    for note in notes:
        log.warning("%s: %s", folder, note)
    return {
        "format": "dataset",
        "name": dataset.name,
        "channels": list(dataset.channels),
        "rate_hz": round(median(each.rate_hz for each in dataset.contents.values()), 3),
        "duration_s": round(dataset.duration_s, 3),
        "recordings": len(dataset.recordings),
        "classes": _totals(sets, "label"),
        "subjects": _totals(sets, "subject"),
        "turned_subjects": turned,
        "swapped_imus": {name: list(pair) for name, pair in swapped.items()},
        "warnings": [*dataset.warnings, *dataset.annotations.attrs.get("warnings", ()), *notes],
    }


def _totals(sets: pd.DataFrame, by: str) -> dict[str, dict[str, float]]:
    return {
        name: {
            "sets": len(rows),
            "reps": int(rows["reps"].sum()),
            "duration_s": round(rows["duration_s"].sum(), 3),
        }
        for name, rows in sets.groupby(by)
    }
