"""A whole workout: its sets, and whatever more the sensors and the user's options allow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from imunet.recording import HEART_RATE, Array, Recording, sensors_of
from imunet.results import OTHER, ExerciseSet
from imunet.signals.arm import has_arm
from imunet.workout import heart
from imunet.workout.arm import ArmTrack, track_arm
from imunet.workout.corrections import LoggedSet, reconcile
from imunet.workout.energy import Activity, Fit, estimate_energy
from imunet.workout.load import Load, training_load
from imunet.workout.motion import Motion
from imunet.workout.plan import Assignment, Plan, Progress
from imunet.workout.profile import Profile
from imunet.workout.quality import FIRST_SET, OWN_SET, Measures, Reference, measure, typical
from imunet.workout.sets import SetDetails, repetition_details, set_variability
from imunet.workout.units import StatedLoads, Unit
from imunet.workout.wearing import changed_at_s


@dataclass(frozen=True)
class Context:
    """What the user says about a workout. Summing it up uses up `plan` and `loads`, and adds to `references`.

    Attributes:
        probabilities: Gives the model's probability of each label for a set.
        logged: What the history holds of this recording.
    """

    profile: Profile
    activity: Activity
    plan: Plan
    references: dict[str, Reference]
    loads: StatedLoads = field(default_factory=StatedLoads)
    load_unit: Unit | None = None
    arm_forward_s: float | None = None
    probabilities: Callable[[ExerciseSet], Mapping[str, float]] | None = None
    logged: Sequence[LoggedSet] = ()


@dataclass(frozen=True)
class Workout:
    """The result of `analyze`.

    Attributes:
        details: For each of `sets`, its quality, variability, load and heart rate.
        mounting: How the sensor was worn: as stated, or else as inferred by the last set. None if that is unknown.
        mounting_changed_at_s: The start of the set from which on the sensor seems to be worn another way, if any.
        load_unit: The unit in which loads are shown.
        references: What each exercise's repetitions were compared with.
        activity: What `energy_kcal` takes the movement to have been.
        energy_range_kcal: The range that the true `energy_kcal` is likely to lie in.
        left_out: Why each measure that is missing could not be given.
        saved_as: Its number in the history, if it has just been saved.
    """

    sets: tuple[ExerciseSet, ...]
    details: tuple[SetDetails, ...] = field(repr=False)
    model: str | None
    method: str
    mounting: str | None
    is_mounting_inferred: bool
    mounting_changed_at_s: float | None
    load_unit: Unit
    references: dict[str, Measures] = field(repr=False)
    plan: list[Progress]
    heart_rate: heart.HeartRate | None
    zones: list[heart.Zone]
    resting_rating: str | None
    activity: str
    energy_kcal: float | None
    energy_range_kcal: tuple[float, float] | None
    left_out: dict[str, str]
    recording: Recording = field(repr=False, compare=False)
    arm: ArmTrack | None = field(repr=False, compare=False)
    saved_as: int | None = None

    @property
    def quantity(self) -> float | None:
        """The repetitions done over those that the plan assigns."""
        return (
            sum(row.reps_done for row in self.plan) / sum(row.reps_planned for row in self.plan) if self.plan else None
        )

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in _plain(self).items() if key not in ("sets", "details")}
        return {
            "sets": [each.to_dict() | _plain(more) for each, more in zip(self.sets, self.details, strict=True)],
            "duration_s": round(self.recording.duration_s, 3),
            **own,
            "quantity": _plain(self.quantity),
            "warnings": list(self.recording.warnings),
        }


def sum_up(recording: Recording, found: list[ExerciseSet], context: Context, model: str | None, method: str) -> Workout:
    pairs = reconcile(found, context.logged)
    sets, inferred = [each for each, _ in pairs], found[-1].mounting if found and not recording.mounting else None
    profile, forward_s = context.profile, context.arm_forward_s
    arm = None if forward_s is None else track_arm(recording, forward_s, profile)
    bpm = heart.clean_heart_rate(recording) if HEART_RATE in recording.channels else np.empty(0)
    # A set that the user added has a place, but no times.
    rests_s = [None] + [
        after.start_s - before.end_s if before.duration_s and after.duration_s else None
        for before, after in pairwise(sets)
    ]
    details = [
        _describe(*pair, rest_s, recording, context, arm, bpm) for pair, rest_s in zip(pairs, rests_s, strict=False)
    ]
    overall = heart.heart_rate_over(bpm, 0, recording.duration_s)
    sex, age_years, resting_bpm = profile.sex, profile.age_years, profile.resting_hr_bpm
    person = (sex, age_years, resting_bpm) if sex and age_years and resting_bpm else None
    energy = estimate_energy(recording, sets, bpm, profile, context.activity, Fit()) if profile.weight_kg else None
    return Workout(
        sets=tuple(sets),
        details=tuple(details),
        model=model,
        method=method,
        mounting=recording.mounting or inferred,
        is_mounting_inferred=inferred is not None,
        mounting_changed_at_s=changed_at_s(found),
        load_unit=context.load_unit or "kg",
        references={label: each.measures for label, each in context.references.items()},
        plan=context.plan.progress(),
        heart_rate=overall,
        zones=heart.time_in_zones(bpm, *person) if overall and person else [],
        resting_rating=heart.resting_rating(*person) if person else None,
        activity=context.activity.activity,
        energy_kcal=energy.kcal if energy else None,
        energy_range_kcal=energy.range_kcal if energy else None,
        left_out=_left_out(recording, details, context, overall is not None),
        recording=recording,
        arm=arm,
    )


def _describe(
    found: ExerciseSet,
    logged: LoggedSet | None,
    rest_s: float | None,
    recording: Recording,
    context: Context,
    arm: ArmTrack | None,
    bpm: Array,
) -> SetDetails:
    said = {name: getattr(logged, name) for name in logged.from_user} if logged else {}
    # A corrected set that was not found again has only what the history holds.
    known = vars(logged) if logged and not found.reps else said
    assigned, reps = _assign(found, known.get("exercise"), context), known.get("reps", found.reps)
    exercise, planned = assigned.exercise, assigned.row
    if planned:
        context.plan.tick_off(planned.exercise, reps)
    motion = Motion(recording, found.start_s, found.end_s)
    curves = motion.curves(found.repetitions, arm.wrist_m[:, 2] if arm else None)
    measures = measure(curves, found.repetitions)
    reference = _reference_for(exercise, measures, context.references) if measures else None
    planned_kg = planned.load_kg if planned else None
    stated_kg = context.loads.take(exercise, planned_kg)
    # A plan may have moved on since, but a load that is given for this very recording outweighs a confirmation.
    is_restated = logged and logged.duration_s and not logged.is_load_corrected and stated_kg != planned_kg
    load_kg = stated_kg if is_restated else known.get("load_kg", stated_kg)
    linear_ms2 = motion.linear_ms2[motion.rows(found.start_s, found.end_s)]
    return SetDetails(
        exercise=exercise,
        named_by=logged.named_by if logged and "exercise" in known else "plan" if assigned.is_guess else "model",
        reps_logged=reps,
        from_user=tuple(said),
        quality=repetition_details(measures, reference) if reference else [],
        remarks=reference.remarks([typical(measures)])[0] if reference else [],
        is_size_judged=reference is not None and reference.can_judge_size(measures),
        variability=set_variability(measures, linear_ms2, motion.rate_hz),
        intensity_m2s3=float(np.square(linear_ms2).sum() / motion.rate_hz),
        rest_before_s=rest_s,
        reps_planned=planned.reps.nearest(reps) if planned else None,
        load=None if load_kg is None else _load(load_kg, reps, measures),
        height_is_estimate=arm is None,
        heart_rate=heart.heart_rate_over(bpm, found.start_s, found.end_s),
        curves=curves,
        reference=reference,
        logged=logged,
        stated_load_kg=stated_kg,
    )


def _assign(found: ExerciseSet, corrected_name: str | None, context: Context) -> Assignment:
    plan = context.plan
    if corrected_name is not None:
        return Assignment(corrected_name, None if corrected_name == OTHER else plan.assign(corrected_name).row)
    is_in_doubt = found.label == OTHER and plan.rows
    return plan.assign(found.label, context.probabilities(found) if is_in_doubt and context.probabilities else None)


def _reference_for(exercise: str, measures: list[Measures], references: dict[str, Reference]) -> Reference:
    if exercise != OTHER and exercise in references:
        return references[exercise]
    usual = typical(measures)
    # Sets that have no name need not be one exercise, so none stands for the others.
    if exercise != OTHER:
        references[exercise] = Reference(usual, FIRST_SET)
    return Reference(usual, OWN_SET)


def _load(load_kg: float, reps: int, measures: list[Measures]) -> Load:
    heights_m = [each.height_m for each in measures]
    if sum(each is not None for each in heights_m[1:-1]) > len(heights_m) / 2:
        # The ends take in picking the weight up and putting it down, which would set the peak power.
        heights_m[0] = heights_m[-1] = None
    return training_load(load_kg, [each.duration_s for each in measures], heights_m, reps)


def _left_out(recording: Recording, details: list[SetDetails], context: Context, has_pulse: bool) -> dict[str, str]:
    profile, loads, reasons = context.profile, [each.load for each in details if each.load], {}
    kinds = {kind for _, kind in sensors_of(recording.channels)}
    if not recording.has_gravity and "quat" not in kinds:
        reasons["range of motion"] = "needs gravity in the acceleration"
    elif not kinds & {"gyr", "quat"}:
        reasons["rotation about the vertical"] = "needs a gyroscope, so range of motion is tilt alone"
        if recording.has_gravity and any(each.range_deg is None for own in details for each in own.quality):
            reasons["range of motion of some sets"] = (
                "needs a gyroscope in jumps, fast swings and turns of 180° or more"
            )
    elif any(each.range_deg is None for own in details for each in own.quality) and len(recording.positions) == 1:
        reasons["range of motion of some sets"] = "cannot be told where the sensor turns all the way round"
    if context.arm_forward_s is None:
        reasons["arm tracking"] = "needs --arm-forward-s" if has_arm(recording) else "needs IMUs at wrist and upper_arm"
    if not loads:
        reasons["training load"] = "needs --load or --load-kg, or a --plan with loads"
    elif any(each.work_j is None for each in loads):
        reasons["work and power of some sets"] = "one sensor gives no sound height for slow, turning or jumping lifts"
    if not has_pulse:
        reasons["heart rate"] = "the recording has none"
    elif missing := profile.lacks("age_years", "sex", "resting_hr_bpm"):
        reasons["heart-rate zones"] = f"needs a --profile with {missing}"
    if profile.weight_kg is None:
        reasons["energy"] = "needs a --profile with weight_kg"
    elif not has_pulse or profile.age_years is None:
        reasons["heart rate's part in energy"] = "needs heart rate and age_years; the figure is from movement alone"
    return reasons


def _plain(value: Any) -> Any:
    """As JSON has it, to three decimals, and without the fields that hold signals."""
    if isinstance(value, float):
        return round(value, 3)
    if value is None or isinstance(value, str | int):
        return value
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value) if each.compare}
    if isinstance(value, dict | Measures):
        return {key: _plain(each) for key, each in dict(value).items()}
    return [_plain(each) for each in value]
