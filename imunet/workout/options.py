"""The options of `analyze`, by what they are about. Every key may be left out."""

from collections.abc import Sequence
from typing import Any, TypedDict

from imunet.files import PathLike
from imunet.workout.days import Day
from imunet.workout.units import Unit


class Lifting(TypedDict, total=False):
    """What was to be lifted, and how.

    Attributes:
        plan: A table of `exercise,sets,reps,load`.
        reference: Saved repetitions to compare with, in place of each exercise's first set.
        load_kg: The load of every set that the plan gives none for.
        load: The same with a unit, as `"45 lb"`; or a list such as `["squat=60/70/80", "curl=12"]`, which gives
            exercises their own loads, set by set, in place of the plan's.
        load_unit: `kg` or `lb`, for loads that name no unit and for showing them.
        arm_forward_s: When the arm was held straight forward; turns on arm tracking.
    """

    plan: PathLike | None
    reference: PathLike | None
    load_kg: float | None
    load: str | float | Sequence[str] | None
    load_unit: Unit | None
    arm_forward_s: float | None


class Effort(TypedDict, total=False):
    """Who trained, and at what, for heart-rate zones and energy.

    Attributes:
        profile: YAML, or a dict, with `age_years`, `sex`, `weight_kg` and `resting_hr_bpm`. It may also hold your
            `mounting` and `load_unit`.
        activity: `strength` (the default), `walking`, `running`, `cycling` on an exercise bike, `road_cycling` or
            `rope_jumping`.
        speed_ms: The mean speed over the recording, if known.
        grade: Rise over run.
    """

    profile: PathLike | dict[str, Any] | None
    activity: str
    speed_ms: float | None
    grade: float


class Keeping(TypedDict, total=False):
    """What to write.

    Attributes:
        report: An HTML file to write.
        save: Store the workout in the history.
        history: The history file, in place of the user's own. With it or `save`, the result has the corrections
            that were made to this recording.
        day: The date to store the workout under, such as `"2026-03-01"`, in place of the recording's own or today's.
        save_reference: A file to write the first set of each exercise to, for later use as `reference`.
    """

    report: PathLike | None
    save: bool
    history: PathLike | None
    day: Day | None
    save_reference: PathLike | None


class Options(Lifting, Effort, Keeping):
    """All that `analyze` takes by keyword, beside how to find and count."""
