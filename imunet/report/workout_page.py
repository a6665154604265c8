"""The reports of a workout and of the history."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from imunet.console import progress
from imunet.files import PathLike
from imunet.report import workout_plots as plots
from imunet.report.figures import inline
from imunet.report.pages import write_page
from imunet.workout.summary import Workout


def write_workout_page(path: PathLike, workout: Workout, days: pd.DataFrame | None) -> None:
    sets, arm, colours = [], workout.arm, plots.exercise_colours(workout)
    for found, details in progress(list(zip(workout.sets, workout.details, strict=True)), "Drawing the report"):
        sets.append(
            {
                "found": found,
                "details": details,
                "colour": colours[details.exercise],
                "outliers": sum(bool(each.remarks) for each in details.quality),
                "repetitions": inline(plots.plot_repetitions(found, details), dpi=120) if found.reps else None,
                "arm": inline(plots.plot_arm(found, arm, workout.recording.rate_hz), dpi=120)
                if arm and found.reps
                else None,
            }
        )
    own_days = None if days is None else days[days["exercise"].isin(colours)]
    write_page(
        "workout.html",
        path,
        title="Workout",
        name=PurePath(workout.recording.source).name,
        workout=workout,
        sets=sets,
        loads=[each.load for each in workout.details if each.load],
        timeline=plots.plot_timeline(workout),
        zones=plots.plot_zones(workout.zones) if workout.zones else None,
        trends=plots.plot_trends(own_days) if own_days is not None and own_days["date"].nunique() > 1 else None,
    )


def write_history_page(path: PathLike, days: pd.DataFrame, rows: list[dict[str, Any]]) -> None:
    write_page("history.html", path, title="History", rows=rows, trends=plots.plot_trends(days) if rows else None)
