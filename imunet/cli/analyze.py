from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from imunet.cli.inputs import Files, Input, Json, Offsets, Reading, for_each
from imunet.cli.output import print_json, print_table
from imunet.report.terms import clock, number

if TYPE_CHECKING:
    from imunet.workout.summary import Workout

MEASURING, KEEPING = Parameter(group="Measuring more"), Parameter(group="Keeping")
ActivityName = Literal["strength", "walking", "running", "cycling", "rope_jumping"]


def analyze(
    files: Files,
    /,
    *,
    model: str = "gym-wrist",
    method: str = "learned",
    exercise: str | None = None,
    report: Path | None = None,
    json: Json = False,
    plan: Annotated[Path | None, MEASURING] = None,
    reference: Annotated[Path | None, MEASURING] = None,
    profile: Annotated[Path | None, MEASURING] = None,
    load_kg: Annotated[float | None, MEASURING] = None,
    arm_forward_s: Annotated[float | None, MEASURING] = None,
    activity: Annotated[ActivityName, MEASURING] = "strength",
    speed_ms: Annotated[float | None, MEASURING] = None,
    grade: Annotated[float, MEASURING] = 0.0,
    save: Annotated[bool, KEEPING] = False,
    history: Annotated[Path | None, KEEPING] = None,
    day: Annotated[date | None, KEEPING] = None,
    save_reference: Annotated[Path | None, KEEPING] = None,
    reading: Reading = None,
    offsets: Offsets = None,
) -> int:
    """Find the sets in a workout, count their repetitions, and measure them.

    Example: imunet analyze monday.csv --load-kg 20 --report monday.html --save

    Args:
        model: A run folder, a checkpoint, an .onnx file or a shipped model's name.
        method: The counting method.
        exercise: Take the recording as one set of this exercise, without recognising anything.
        report: An HTML file to write.
        plan: A table of exercise, sets, reps and load_kg.
        reference: Saved repetitions to compare with, in place of each exercise's first set.
        profile: YAML with age_years, sex, weight_kg and resting_hr_bpm, for zones and energy.
        load_kg: The load of every set that the plan gives none for.
        arm_forward_s: When the arm was held straight forward; turns on arm tracking.
        activity: What the energy figure assumes.
        speed_ms: The speed in m/s, for energy.
        grade: Rise over run, for energy.
        save: Store the workout in the history.
        history: The history file, in place of your own.
        day: The date to store it under, as 2026-03-01; by default the recording's own, or today.
        save_reference: A file to write each exercise's first set to, for later use as --reference.
    """
    import imunet

    loaded = imunet.load_model(model)

    def work(each: Input) -> None:
        workout = imunet.analyze(
            each.read(),
            loaded,
            method=method,
            exercise=exercise,
            plan=plan,
            reference=reference,
            profile=profile,
            load_kg=load_kg,
            arm_forward_s=arm_forward_s,
            activity=activity,
            speed_ms=speed_ms,
            grade=grade,
            report=each.output(report),
            save=save,
            history=history,
            day=day,
            save_reference=save_reference,
        )
        if json:
            print_json({"file": each.name, **workout.to_dict()})
        else:
            print_workout(each.name, workout)

    return for_each(files, reading, offsets, work)


def print_workout(name: str, workout: "Workout") -> None:
    print(f"{name}: {len(workout.sets)} set{'s' * (len(workout.sets) != 1)} in {clock(workout.recording.duration_s)}")
    has_load = any(each.load for each in workout.details)
    rows = []
    for found, details in zip(workout.sets, workout.details, strict=True):
        row = [
            details.exercise,
            clock(found.start_s),
            clock(found.end_s),
            found.reps,
            sum(bool(each.remarks) for each in details.quality),
        ]
        load = [number(getattr(details.load, key, None), 0) for key in ("volume_kg", "work_j")]
        rows.append(row + load * has_load)
    if rows:
        work = "work_j (est.)" if workout.arm is None else "work_j"
        print_table(["exercise", "start", "end", "reps", "outliers", *["volume_kg", work] * has_load], rows)
    if workout.quantity is not None:
        print(f"Plan: {workout.quantity:.0%} of its repetitions done.")
    if workout.heart_rate:
        print(f"Heart rate: mean {workout.heart_rate.mean_bpm:.0f}, peak {workout.heart_rate.peak_bpm:.0f} bpm.")
    if workout.energy_kcal is not None:
        print(f"Energy: about {workout.energy_kcal:.0f} kcal.")
    if workout.left_out:
        print(f"Left out: {', '.join(workout.left_out)}. --report and --json say why.")
