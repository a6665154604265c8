"""From a recording of a workout to its sets, repetitions and everything measured of them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Unpack

from imunet.console import log
from imunet.counting.methods import LEARNED, Counter, run_counter
from imunet.errors import ImunetError, suggest
from imunet.files import PathLike, refuse_overwriting
from imunet.mounting import parse_mounting
from imunet.readers.grid.losses import as_if_read, loss_notes
from imunet.readers.reading import RecordingLike, as_recording
from imunet.recording import Recording
from imunet.results import ExerciseSet
from imunet.runtime.inputs import assumptions, with_model_gaps
from imunet.runtime.model import Model, with_decoding
from imunet.runtime.sets import choose_counter, counted_sets
from imunet.settings import Overrides
from imunet.signals.placement import Placement, SwapEvidence, swap_warning, window_features
from imunet.teaching.clips import Clip
from imunet.workflows.models import DEFAULT_MODEL, ModelLike, load_model
from imunet.workout.corrections import LoggedSet
from imunet.workout.days import as_day
from imunet.workout.energy import Activity
from imunet.workout.names import is_same_name
from imunet.workout.notices import logged_warnings
from imunet.workout.options import Keeping, Options
from imunet.workout.plan import Plan
from imunet.workout.profile import load_profile
from imunet.workout.quality import load_references, save_references
from imunet.workout.summary import Context, Workout, sum_up
from imunet.workout.units import KG_PER, MOST_KG, StatedLoads, Unit
from imunet.workout.wearing import settled_mounting


def analyze(
    recording: RecordingLike,
    model: ModelLike = DEFAULT_MODEL,
    *,
    method: str = LEARNED,
    exercise: str | None = None,
    mounting: str | None = None,
    overrides: Overrides = (),
    **options: Unpack[Options],
) -> Workout:
    """Find the sets in a recording, count each, and measure whatever else the sensors and the options allow.

    Args:
        recording: A `Recording`, or what `read` takes.
        model: A run folder, a checkpoint, an `.onnx` file or the name of a shipped model.
        method: The counting method.
        exercise: Take the recording as one set of this exercise, without recognising anything.
        mounting: How the sensor is worn, such as `left,+x`. By default it is what the profile or else the recording
            says, or else it is inferred.
        overrides: Changes to how sets are found and named, such as `decoding.min_confidence=0.3`.
        **options: The keys of three groups, whose own help explains each. Pass them one by one, as in `load_kg=20`,
            or keep a group and pass it whole, as in `**Effort(profile="me.yaml", activity="running")`.

            - `Lifting`: `plan`, `reference`, `load`, `load_kg`, `load_unit` and `arm_forward_s`.
            - `Effort`: `profile`, `activity`, `speed_ms` and `grade`.
            - `Keeping`: `report`, `save`, `history`, `day` and `save_reference`.
    """
    for name in options.keys() - Options.__optional_keys__:
        raise TypeError(f"analyze() has no option '{name}'. {suggest(name, sorted(Options.__optional_keys__))}")
    inputs = [recording, getattr(recording, "source", None), model, *map(options.get, ("plan", "profile", "history"))]
    refuse_overwriting(options.get("report"), *inputs, options.get("reference"), options.get("save_reference"))
    refuse_overwriting(options.get("save_reference"), *inputs)
    day = None if (given := options.get("day")) is None else as_day(given, "day")
    with logged_warnings() as warnings:
        loaded = with_decoding(load_model(model), overrides)
        workout = _analyze(recording, loaded, method, exercise, mounting, day, options)
    whole = workout.recording
    workout = replace(workout, recording=replace(whole, warnings=tuple(dict.fromkeys([*whole.warnings, *warnings]))))
    _write_files(workout, day, options)
    return workout


def _analyze(
    recording: RecordingLike,
    loaded: Model,
    method: str,
    exercise: str | None,
    mounting: str | None,
    day: date | None,
    options: Options,
) -> Workout:
    context = _context(options, [exercise] if exercise else loaded.classifier.names)
    stated = context.profile.mounting if mounting is None else parse_mounting(mounting, "--mounting")
    whole = as_recording(recording)
    for note in loss_notes(whole) if whole is not recording else ():
        log.warning("%s", note)
    whole = replace(whole, mounting=stated) if stated else whole
    if exercise:
        sets = _one_set(as_if_read(whole), exercise, choose_counter(method, loaded))
    else:
        sets = counted_sets(whole, loaded, method)
        if len(whole.positions) > 1:
            whole, _ = with_model_gaps(whole, loaded.classifier)
            _warn_of_swap(whole, loaded.classifier.placement)
        whole = replace(whole, warnings=(*whole.warnings, *assumptions(whole, loaded.classifier)))
        if loaded.classifier.embedding_size:
            context = replace(context, probabilities=partial(_probabilities, loaded, whole, sets))

    def summed_up(logged: Sequence[LoggedSet] = (), logged_unit: Unit | None = None) -> Workout:
        own = replace(context, logged=logged, load_unit=context.load_unit or logged_unit)
        return sum_up(whole, sets, own, None if exercise else loaded.source, method)

    if path := _history_path(options):
        from imunet.workout.saving import with_corrections

        workout = with_corrections(path, whole, summed_up, bool(options.get("save")), day)
    else:
        workout = summed_up()
    if exercise and _is_overruled(exercise, workout):
        log.warning(
            "%s: keeps the sets that you corrected or confirmed, in place of one set of '%s'. "
            "`imunet history correct` changes them, and `imunet history delete-workout` lets you start anew.",
            *(whole.source, exercise),
        )
    for name in context.loads.unused:
        log.warning("%s: has no set of '%s', so its --load was not used.", whole.source, name)
    return workout


def _warn_of_swap(recording: Recording, placement: Placement | None) -> None:
    if placement and (pair := SwapEvidence(placement).add(window_features(recording)).swapped()):
        log.warning("%s", swap_warning(recording.source, pair))


def _context(options: Options, labels: Sequence[str]) -> Context:
    profile, load = load_profile(options.get("profile")), options.get("load")
    texts = [] if load is None else list(map(str, load)) if isinstance(load, list | tuple) else [str(load)]
    if (load_kg := options.get("load_kg")) is not None:
        if not 0 <= load_kg < MOST_KG:
            raise ImunetError(f"--load-kg: {load_kg} is not a load. Give kilograms, 0 or more.")
        texts.append(f"{abs(load_kg):.9f} kg")
    if (unit := options.get("load_unit") or profile.load_unit) not in (None, *KG_PER):
        raise ImunetError(f"--load-unit: '{unit}' is not a unit. Give kg or lb.")
    plan, loads = Plan.load(options.get("plan"), labels, unit or "kg"), StatedLoads(texts, unit or "kg")
    given_in = plan.units | loads.units
    doing = {name: value for name, value in options.items() if name in Activity.model_fields}
    return Context(
        profile=profile,
        activity=Activity.parse(doing, "analyze"),
        plan=plan,
        references=load_references(options.get("reference")),
        loads=loads,
        load_unit=unit or (given_in.pop() if len(given_in) == 1 else None),
        arm_forward_s=options.get("arm_forward_s"),
    )


def _probabilities(model: Model, whole: Recording, sets: list[ExerciseSet], found: ExerciseSet) -> dict[str, float]:
    return Clip.around(found, whole, settled_mounting(found, sets)).probabilities(model)


def _is_overruled(exercise: str, workout: Workout) -> bool:
    """Whether the history's sets stand where the one set of `exercise` was found."""
    return any(
        details.logged and found.duration_s and not (found.reps and is_same_name(details.exercise, exercise))
        for found, details in zip(workout.sets, workout.details, strict=True)
    )


def _history_path(keeping: Keeping) -> PathLike | None:
    """The history's modules are imported only when it is asked for."""
    if not (keeping.get("save") or keeping.get("history")):
        return None
    from imunet.workout.database import default_path

    return keeping.get("history") or default_path()


def _write_files(workout: Workout, day: date | None, keeping: Keeping) -> None:
    if (saved := keeping.get("save_reference")) is not None:
        # Exercises that this workout lacks keep the reference they had.
        earlier = load_references(saved if Path(saved).exists() else None)
        save_references(saved, {label: each.measures for label, each in earlier.items()} | workout.references)
    if (report := keeping.get("report")) is not None:
        from imunet.report.workout_page import write_workout_page
        from imunet.workout.history import by_day, past_sets

        path = _history_path(keeping)
        write_workout_page(
            report, workout, day or workout.recording.local_start, by_day(past_sets(path)) if path else None
        )


def _one_set(recording: Recording, exercise: str, counter: Counter) -> list[ExerciseSet]:
    done = run_counter(counter, recording).repetitions
    return [ExerciseSet(exercise, done[0].start_s, done[-1].end_s, repetitions=done)] if done else []
