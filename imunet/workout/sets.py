"""Everything that is measured of one set."""

from dataclasses import dataclass, field

import numpy as np

from imunet.recording import Array, Recording
from imunet.results import ExerciseSet
from imunet.signals.resampling import resample
from imunet.workout import variability
from imunet.workout.arm import ArmTrack
from imunet.workout.heart import HeartRate
from imunet.workout.load import Load
from imunet.workout.motion import Motion
from imunet.workout.quality import RULES, Measures, Reference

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
        exercise: The plan's name for the set, or else the model's label.
        intensity_m2s3: The integral of squared linear acceleration.
        height_is_estimate: Whether heights, work and power come from one sensor, rather than from arm tracking.
    """

    exercise: str
    quality: list[RepetitionDetails]
    variability: Variability
    intensity_m2s3: float
    rest_before_s: float | None
    reps_planned: int | None
    load: Load | None
    height_is_estimate: bool
    heart_rate: HeartRate | None
    motion: Motion = field(repr=False, compare=False)


def repetition_details(measures: Measures, height_m: float | None, reference: Reference) -> RepetitionDetails:
    return RepetitionDetails(
        **dict(measures), height_m=height_m, score=reference.score(measures), remarks=reference.remarks(measures)
    )


def lift_heights_m(
    found: ExerciseSet, motion: Motion, recording: Recording, arm: ArmTrack | None
) -> list[float | None]:
    if arm is None:
        return [motion.lift_height_m(each) for each in found.repetitions]
    spans = [
        (round(each.start_s * recording.rate_hz), round(each.end_s * recording.rate_hz)) for each in found.repetitions
    ]
    return [float(np.ptp(arm.wrist_m[first : last + 1, 2])) for first, last in spans]


def set_variability(measures: list[Measures], linear_ms2: Array, rate_hz: float) -> Variability:
    columns = {name: [value for each in measures if (value := getattr(each, name)) is not None] for name in RULES}
    # At one rate, so that the entropy of different devices can be compared.
    even = resample(linear_ms2[: round(ENTROPY_MOST_S * rate_hz)], round(rate_hz), ENTROPY_RATE_HZ)
    return Variability(
        {name: variability.coefficient_of_variation(values) for name, values in columns.items()},
        variability.slowing(columns["duration_s"]),
        variability.approximate_entropy(even) if len(even) >= 30 else None,
    )
