"""The reports of a workout and of the history."""

from datetime import date
from pathlib import PurePath
from typing import Any

import pandas as pd

from imunet.files import PathLike
from imunet.report import workout_plots as plots
from imunet.report.pages import write_page
from imunet.report.set_chart import set_chart
from imunet.report.terms import name_note
from imunet.workout.energy import CHECKED
from imunet.workout.summary import Workout
from imunet.workout.variability import is_change_of_pace


def write_workout_page(path: PathLike, workout: Workout, day: date | None, days: pd.DataFrame | None) -> None:
    sets, arm, colours = [], workout.arm, plots.exercise_colours(workout)
    without_figure = set(colours) if arm else set()
    for found, details in zip(workout.sets, workout.details, strict=True):
        # One stick figure shows an exercise, and one for each set would take seconds to draw.
        figure = None
        if arm and found.reps and details.exercise in without_figure:
            without_figure.remove(details.exercise)
            figure = plots.plot_arm(found, arm, workout.recording.rate_hz)
        sets.append(
            {
                "found": found,
                "details": details,
                "note": name_note(details.exercise, details.named_by, found.candidates),
                "colour": colours[details.exercise],
                "outliers": sum(bool(each.remarks) for each in details.quality),
                "changes_pace": is_change_of_pace(details.variability.slowing, found.reps),
                "chart": set_chart(found, details) if found.reps else None,
                "arm": figure,
            }
        )
    past = {} if days is None else {name: days[days["exercise"] == name] for name in colours}
    write_page(
        "workout.html",
        path,
        title="Workout",
        name=PurePath(workout.recording.source).name,
        day=day,
        workout=workout,
        sets=sets,
        is_energy_checked=workout.activity in CHECKED,
        loads=[each.load for each in workout.details if each.load],
        timeline=plots.plot_timeline(workout),
        zones=plots.plot_zones(workout.zones) if workout.zones else None,
        trends={
            name: plots.plot_trend(own, workout.load_unit, colours[name]) for name, own in past.items() if len(own) > 1
        },
    )


def write_history_page(path: PathLike, days: pd.DataFrame, rows: list[dict[str, Any]], unit: str) -> None:
    """The exercises with the most volume come first, and then those with the most sets."""
    totals = days.groupby("exercise")[["volume_kg", "sets"]].sum().sort_values(["volume_kg", "sets"], ascending=False)
    trends = {name: plots.plot_trend(days[days["exercise"] == name], unit) for name in totals.index}
    write_page("history.html", path, title="History", rows=rows, unit=unit, trends=trends)
