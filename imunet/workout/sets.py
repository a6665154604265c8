"""Everything that is measured of one set."""

from dataclasses import dataclass, field

from imunet.recording import Array
from imunet.signals.resampling import resample
from imunet.workout import variability
from imunet.workout.corrections import LoggedSet, NamedBy
from imunet.workout.heart import HeartRate
from imunet.workout.load import Load
from imunet.workout.motion import Curves
from imunet.workout.quality import RULES, Measures, Reference, known_values

ENTROPY_RATE_HZ = 10.0
ENTROPY_MOST_S = 120


@dataclass(frozen=True)
class RepetitionDetails:
    """`score` is the distance from the reference, 0 being best; `remarks` are why it is an outlier, if it is."""

    duration_s: float
    peak_acc_ms2: float
    range_deg: float | None
    height_m: float | None
    score: float
    remarks: list[str]


@dataclass(frozen=True)
class Variability:
    """`variation` has each measure's coefficient of variation. `slowing` is 0.2 if the end was 20% slower."""

    variation: dict[str, float | None]
    slowing: float | None
    approximate_entropy: float | None


@dataclass(frozen=True)
class SetDetails:
    """
    Attributes:
        exercise: The user's name for the set, or else the plan's, or else the model's label.
        named_by: Who settled which exercise it is: `model`, `plan` or `user`.
        reps_logged: The user's count, or else the model's.
        from_user: Which of `exercise`, `reps` and `load_kg` the user has corrected or confirmed.
        remarks: How the set as a whole differs from the reference, if it does.
        is_size_judged: False where remarks can only be on time, because the sensor does not show the range.
        intensity_m2s3: The integral of squared linear acceleration.
        height_is_estimate: Whether heights, work and power come from one sensor, rather than from arm tracking.
        reference: What the repetitions were compared with, if there are any.
        logged: The set in the history whose corrections it has, if any.
        stated_load_kg: What the plan or the options give it, whether or not that holds.
    """

    exercise: str
    named_by: NamedBy
    reps_logged: int
    from_user: tuple[str, ...]
    quality: list[RepetitionDetails]
    remarks: list[str]
    is_size_judged: bool
    variability: Variability
    intensity_m2s3: float
    rest_before_s: float | None
    reps_planned: int | None
    load: Load | None
    height_is_estimate: bool
    heart_rate: HeartRate | None
    curves: Curves = field(repr=False, compare=False)
    reference: Reference | None = field(repr=False, compare=False)
    logged: LoggedSet | None = field(default=None, repr=False, compare=False)
    stated_load_kg: float | None = field(default=None, repr=False, compare=False)


def repetition_details(measures: list[Measures], reference: Reference) -> list[RepetitionDetails]:
    return [
        RepetitionDetails(**vars(each), score=reference.score(each), remarks=remarks)
        for each, remarks in zip(measures, reference.remarks(measures), strict=True)
    ]


def set_variability(measures: list[Measures], linear_ms2: Array, rate_hz: float) -> Variability:
    columns = {name: known_values(measures, name) for name in RULES}
    # At one rate, so that the entropy of different devices can be compared.
    even = resample(linear_ms2[: round(ENTROPY_MOST_S * rate_hz)], round(rate_hz), ENTROPY_RATE_HZ)
    return Variability(
        {name: variability.coefficient_of_variation(values) for name, values in columns.items()},
        variability.slowing(columns["duration_s"]),
        variability.approximate_entropy(even) if len(even) >= 30 else None,
    )
