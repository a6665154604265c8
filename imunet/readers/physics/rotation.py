"""A gyroscope's unit, from how far the gravity that the accelerometer sees turns with it."""

import numpy as np

from imunet.readers.gravity import FASTEST_LIMB_RADS, GravityFit, fit_to_gravity, is_gyroscope
from imunet.readers.track import Track
from imunet.readers.tracks.units import DEGREE, SCALES, chosen_scale

UNITS = SCALES["gyr"]
LEFT_OUT = "Left out the gyroscope"
LEAST_CORRELATION = 0.5
LEAST_CORRELATION_TO_OVERRULE = 0.7
LEAST_MOVEMENT_MS2 = 0.5
# The ranges below are those of wrists, arms, trunks and legs in exercise and daily life, with some room. The two
# usual units are 57 times apart, so they never both fit.
FITTED_SCALE = (0.2, 4.0)
TILT_PER_TURN = (0.3, 12.0)
SHAKE_MS2_PER_RADS = (0.5, 20.0)


def rotation_scale(track: Track, acc: Track, choice: str | None) -> tuple[float | None, str]:
    """The factor to rad/s, or None if nothing tells, and what to say of it. `acc` is in m/s²."""
    if choice is not None:
        return chosen_scale("gyr", choice), ""
    given, fit = track.unit if track.unit in UNITS else None, fit_to_gravity(track, acc)
    is_stated = given is not None and track.has_stated_unit
    is_clear = fit.correlation > (LEAST_CORRELATION_TO_OVERRULE if is_stated else LEAST_CORRELATION)
    unit, why = _unit_in_range(fit.scale, FITTED_SCALE) if is_clear else None, "that matches how gravity turns"
    if unit is None and (given or not is_clear) and (not track.is_guess or is_gyroscope(track, acc)):
        unit, why = _likely_unit(track, acc, fit, given)
    if given and unit in (None, given) and _peak_rate(track) * UNITS[given] < 3 * FASTEST_LIMB_RADS:
        return UNITS[given], ""
    if unit is None or unit == given:
        hint = f" (about {DEGREE / fit.scale:.3g}, by how gravity turns)" if is_clear else ""
        doubt = "as nothing shows that it is one" if track.is_guess and not is_clear else "whose unit is not clear"
        units = "" if track.is_counts or is_clear else "rad/s, deg/s, or "
        return None, f"{LEFT_OUT}, {doubt}. Give --gyr-unit: {units}its counts per deg/s{hint}."
    against = f", although the file says {given}" if is_stated else ""
    return UNITS[unit], f"Took rotation rate to be in {unit}{against}: {why}."


def _unit_in_range(size: float, bounds: tuple[float, float]) -> str | None:
    return next((unit for unit in ("rad/s", "deg/s") if bounds[0] < size / UNITS[unit] < bounds[1]), None)


def _likely_unit(track: Track, acc: Track, fit: GravityFit, given: str | None) -> tuple[str | None, str]:
    """Where the axes do not line up, or there is no gravity, the sizes of the two signals still differ by little."""
    peak, is_counts = _peak_rate(track), track.is_counts
    if FASTEST_LIMB_RADS < peak < 2100 and (given == "rad/s" or not (given or is_counts)):
        return "deg/s", f"no limb turns at {peak:.0f} rad/s"
    shake, turn = (float(np.linalg.norm(each.values.std(axis=0))) for each in (acc, track))
    if (given and track.has_stated_unit) or is_counts or shake < LEAST_MOVEMENT_MS2 or turn == 0:
        return None, ""
    by_shake = _unit_in_range(shake / turn, SHAKE_MS2_PER_RADS)
    unit = _unit_in_range(fit.ratio, TILT_PER_TURN) if acc.kind == "acc" else by_shake
    # A sensor that spins on the spot turns fast and shakes little, so only both signs together overturn a habit.
    if given and (unit != by_shake or (unit == "deg/s" and acc.kind != "acc")):
        return None, ""
    if unit is None and not given and peak < 4 and shake > 1:
        unit = "rad/s"
    return unit, "that fits the size of the movement"


def _peak_rate(track: Track) -> float:
    return float(np.quantile(np.abs(track.values[:: 1 + len(track.values) // 100_000]), 0.99))
