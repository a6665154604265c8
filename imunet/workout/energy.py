"""Energy expenditure (Cardoso 2017, section 4.5): Keytel's heart-rate equation blended with METs.

Equation 4.4 is corrected: speed is in m/min on foot and in m/s on a bicycle, the grade term is in mL/kg/min and so
is divided by 3.5, and running never costs less than walking. Strength training is not in the thesis.
"""

from typing import Literal

from pydantic import Field

from imunet.settings import Settings
from imunet.workout.profile import Profile

KJ_PER_KCAL = 4.184
HEART_RATE_WEIGHT = {"strength": 0.5, "walking": 0.5, "cycling": 0.5, "running": 0.9, "rope_jumping": 0.9}
# An adult's usual speed, for when it is not given.
USUAL_SPEED_MS = {"walking": 1.3, "running": 2.7, "cycling": 5.0}
FIXED_METS = {"strength": 3.5, "rope_jumping": 10.0}


class Activity(Settings):
    """`grade` is rise over run. Going downhill counts as level."""

    activity: Literal["strength", "walking", "running", "cycling", "rope_jumping"] = "strength"
    speed_ms: float | None = Field(default=None, ge=0, le=25)
    grade: float = Field(default=0.0, ge=-0.5, le=0.5)


def mets(doing: Activity) -> float:
    if doing.activity in FIXED_METS:
        return FIXED_METS[doing.activity]
    speed_ms = USUAL_SPEED_MS[doing.activity] if doing.speed_ms is None else doing.speed_ms
    if doing.activity == "cycling":
        return 0.25 * speed_ms * 3.6 + 2.2
    speed_m_min = 60 * speed_ms
    level = 0.0272 * speed_m_min + 1.2
    if doing.activity == "running":
        level = max(level, 0.093 * speed_m_min - 4.7)
    return level + max(0.0, doing.grade) * speed_m_min * 1.8 / 3.5


def keytel_kcal_min(hr_bpm: float, sex: str, weight_kg: float, age_years: float) -> float:
    if sex == "male":
        return (-55.0969 + 0.6309 * hr_bpm + 0.1988 * weight_kg + 0.2017 * age_years) / KJ_PER_KCAL
    return (-20.4022 + 0.4472 * hr_bpm - 0.1263 * weight_kg + 0.074 * age_years) / KJ_PER_KCAL


def kcal_per_minute(profile: Profile, doing: Activity, hr_bpm: float | None) -> float:
    """From METs alone where heart rate, age or sex is unknown."""
    assert profile.weight_kg is not None
    one_met = 1.05 * profile.weight_kg / 60
    if hr_bpm is None or profile.sex is None or profile.age_years is None:
        return one_met * mets(doing)
    # Keytel's line was fitted during exercise, and falls below the cost of sitting still at low heart rates.
    from_heart = max(one_met, keytel_kcal_min(hr_bpm, profile.sex, profile.weight_kg, profile.age_years))
    share = HEART_RATE_WEIGHT[doing.activity]
    return share * from_heart + (1 - share) * one_met * mets(doing)
