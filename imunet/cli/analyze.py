import re
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from imunet.cli.inputs import Input, Json, Offsets, Reading, for_each
from imunet.cli.output import print_json, print_table
from imunet.errors import ImunetError
from imunet.files import refuse_overwriting
from imunet.report.terms import clock, name_note, number, rough, rough_range, wearing, weight

if TYPE_CHECKING:
    from imunet.workout.summary import Workout

Mounting = Annotated[
    str | None,
    Parameter(
        help="The wrist, and the sensor's axis that points to the hand. A watch worn as usual is left,+x or right,-x. "
        "If nothing states it, the shipped model infers it."
    ),
]


@dataclass(frozen=True, kw_only=True)
class LiftingFlags:
    plan: Path | None = None
    """A table of exercise, sets, reps and load."""

    reference: Path | None = None
    """Saved repetitions to compare with, in place of each exercise's first set."""

    load: list[str] | None = None
    """The load of every set that the plan gives none for, as 20 or 45lb; or of one exercise, as squat=60 or
    set by set squat=60/70/80. Repeat it for each exercise."""

    load_kg: float | None = None
    """The same as --load with a number of kilograms."""

    load_unit: Literal["kg", "lb"] | None = None
    """The unit of loads that name none, and in which loads are shown."""

    arm_forward_s: float | None = None
    """When the arm was held straight forward; turns on arm tracking."""


@dataclass(frozen=True, kw_only=True)
class EffortFlags:
    profile: Path | None = None
    """YAML with age_years, sex, weight_kg, resting_hr_bpm, mounting and load_unit."""

    activity: Literal["strength", "walking", "running", "cycling", "road_cycling", "rope_jumping"] = "strength"
    """What you did while you moved; cycling is on an exercise bike."""

    speed_ms: float | None = None
    """The mean speed over the recording, in m/s."""

    grade: float = 0.0
    """The slope on foot, as rise over run."""


@dataclass(frozen=True, kw_only=True)
class KeepingFlags:
    report: Path | None = None
    """An HTML file to write."""

    save: bool = False
    """Store the workout in the history. Corrections that you have made to it are kept."""

    history: Path | None = None
    """The history file, in place of your own."""

    day: date | None = None
    """The date to store it under, as 2026-03-01; by default the recording's own, or today."""

    save_reference: Path | None = None
    """A file to write each exercise's first set to, for later use as --reference."""


def analyze(
    *inputs: str,
    model: str = "gym-wrist",
    method: str = "learned",
    exercise: str | None = None,
    mounting: Mounting = None,
    json: Json = False,
    keeping: Annotated[KeepingFlags | None, Parameter(name="*", group="Keeping the results")] = None,
    lifting: Annotated[LiftingFlags | None, Parameter(name="*", group="Lifting: plan, load and reference")] = None,
    effort: Annotated[EffortFlags | None, Parameter(name="*", group="Effort: heart-rate zones and energy")] = None,
    reading: Reading = None,
    offsets: Offsets = None,
) -> int:
    """Find the sets in a workout, count their repetitions, and measure them.

    Example: imunet analyze monday.csv --load 20kg --report monday.html --save

    Args:
        inputs: Files, folders or zips. Several IMUs of one recording: wrist=a.csv chest=b.csv.
            Also any changes to how sets are found and named, such as decoding.min_confidence=0.3.
        model: A run folder, a checkpoint, an .onnx file or a shipped model's name.
        method: The counting method; `imunet count --help` lists them.
        exercise: Take the recording as one set of this exercise, without recognising anything.
    """
    import imunet
    from imunet.runtime.model import with_decoding

    overrides = [each for each in inputs if re.match(r"\w+\.\w+=", each) and not Path(each).exists()]
    if not (files := [each for each in inputs if each not in overrides]):
        raise ImunetError("There is nothing to analyse. Give a recording, as in `imunet analyze monday.csv`.")
    for written in (keeping.report, keeping.save_reference) if keeping else ():
        refuse_overwriting(written, model, *files, *(each.partition("=")[2] for each in files))
    loaded = with_decoding(imunet.load_model(model), overrides)
    options = asdict(keeping or KeepingFlags()) | asdict(lifting or LiftingFlags()) | asdict(effort or EffortFlags())

    def work(each: Input) -> None:
        own: dict[str, Any] = options | {"report": each.output(options["report"])}
        workout = imunet.analyze(each.read(), loaded, method=method, exercise=exercise, mounting=mounting, **own)
        if json:
            print_json({"file": each.name, **workout.to_dict()})
        else:
            print_workout(each.name, workout)

    return for_each(files, reading, offsets, work)


def print_workout(name: str, workout: "Workout") -> None:
    print(f"{name}: {len(workout.sets)} set{'s' * (len(workout.sets) != 1)} in {clock(workout.recording.duration_s)}")
    has_load, unit = any(each.load for each in workout.details), workout.load_unit
    rows = []
    for place, (found, details) in enumerate(zip(workout.sets, workout.details, strict=True), 1):
        times = [clock(each) if found.duration_s else "–" for each in (found.start_s, found.end_s)]
        outliers = sum(bool(each.remarks) for each in details.quality)
        load, volume, work = (getattr(details.load, key, None) for key in (f"load_{unit}", f"volume_{unit}", "work_j"))
        note = name_note(details.exercise, details.named_by, found.candidates)
        row = [f"{place:>2} {details.exercise}{note}", *times, details.reps_logged, outliers]
        rows.append(row + [weight(load), number(volume, 0), rough(work)] * has_load)
    if rows:
        loads = [f"load_{unit}", f"volume_{unit}", "work_j (est.)" if workout.arm is None else "work_j"]
        print_table(["   exercise", "start", "end", "reps", "outliers", *loads * has_load], rows)
    if workout.mounting:
        print(wearing(workout.mounting, workout.is_mounting_inferred, workout.mounting_changed_at_s))
    if workout.quantity is not None:
        print(f"Plan: {workout.quantity:.0%} of its repetitions done.")
    if workout.heart_rate:
        print(f"Heart rate: mean {workout.heart_rate.mean_bpm:.0f}, peak {workout.heart_rate.peak_bpm:.0f} bpm.")
    if workout.energy_range_kcal:
        print(f"Energy: {rough_range(workout.energy_range_kcal)} kcal.")
    if workout.left_out:
        print(f"Left out: {', '.join(workout.left_out)}. --report and --json say why.")
    if workout.saved_as is not None:
        print(f"Saved as workout {workout.saved_as}. `imunet history correct --help` says how to correct it.")
