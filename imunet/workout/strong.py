"""The history as the CSV that the Strong app writes on iOS, which other lifting apps import."""

from functools import cache
from pathlib import PurePath

import pandas as pd

from imunet.readers.tables.cells import spreadsheet_text
from imunet.workout.names import is_same_name
from imunet.workout.units import Unit

HEADER = "Date,Workout Name,Duration,Exercise Name,Set Order,Weight,Reps,Distance,Seconds,Notes,Workout Notes,RPE"
# Strong has an exercise for each kind of equipment, which a wrist cannot tell, so these name the usual kind.
STRONG_NAMES = {
    "arm_curl": "Bicep Curl (Dumbbell)",
    "back_squat": "Squat (Barbell)",
    "bb_bent_over_row": "Bent Over Row (Barbell)",
    "bb_military_press": "Overhead Press (Barbell)",
    "bench_press": "Bench Press (Barbell)",
    "box_jump": "Box Jump",
    "burpee": "Burpee",
    "chest_fly": "Chest Fly (Dumbbell)",
    "deadlift": "Deadlift (Barbell)",
    "dip": "Triceps Dip",
    "good_morning": "Good Morning (Barbell)",
    "jumping_jack": "Jumping Jack",
    "lat_pulldown": "Lat Pulldown (Cable)",
    "lateral_raise": "Lateral Raise (Dumbbell)",
    "leg_raised_crunch": "Crunch",
    "lunge": "Lunge (Bodyweight)",
    "pull_up": "Pull Up",
    "push_press": "Push Press",
    "push_up": "Push Up",
    "seated_row": "Seated Row (Cable)",
    "sit_up": "Sit Up",
    "squat": "Squat (Bodyweight)",
    "thruster": "Thruster (Barbell)",
    "triceps_extension": "Triceps Extension (Cable)",
    "wall_ball": "Wall Ball",
}
WITH_A_LOAD = STRONG_NAMES | {"lunge": "Lunge (Dumbbell)", "squat": "Squat (Barbell)"}


def strong_csv(sets: pd.DataFrame, unit: Unit) -> str:
    """From the rows of `past_sets`. The file names no unit, and has 0 for no load, as Strong's does."""
    names = list(map(_strong_name, sets["exercise"], sets["load_kg"] > 0))
    sets = sets.assign(name=names, weight=sets[f"load_{unit}"].fillna(0).round(3))
    lines = [HEADER]
    for row, order in zip(sets.itertuples(), sets.groupby(["workout", "name"]).cumcount() + 1, strict=True):
        workout = [row.started_at.replace("T", " "), _quoted(PurePath(row.source).stem), _duration(row.workout_s)]
        lines.append(",".join(map(str, [*workout, _quoted(row.name), order, row.weight, row.reps, 0, 0, "", "", ""])))
    return "\n".join(lines) + "\n"


@cache
def _strong_name(exercise: str, has_load: bool) -> str:
    names = WITH_A_LOAD if has_load else STRONG_NAMES
    return next((name for label, name in names.items() if is_same_name(label, exercise)), exercise)


def _quoted(text: str) -> str:
    return '"' + spreadsheet_text(text).replace('"', '""') + '"'


def _duration(seconds: float) -> str:
    hours, minutes = divmod(max(1, round(seconds / 60)), 60)
    return f"{hours}h {minutes}m" if hours else f"{minutes}m"
