"""Into SI units: as declared, as the user says, or as gravity shows."""

import re

import numpy as np

from imunet.errors import ImunetError, suggest
from imunet.readers.track import Track
from imunet.readers.tracks.units import DEGREE, SCALES, plain_unit
from imunet.recording import GRAVITY_MS2
from imunet.signals.filters import moving_average, steady_norm

# The median norm that gravity and exercise give, in g. Near 1000, a wider range would take in raw counts.
NORM_RANGE_G = {"m/s2": (0.6, 5.0), "g": (0.7, 2.5), "mg": (0.85, 1.3)}
EARTH_FIELD_UT = 50.0
FASTEST_LIMB_RADS = 35.0


def chosen_scale(kind: str, choice: str) -> float:
    """The factor to SI for an option's value: a unit, or raw counts per g or per deg/s."""
    if (unit := plain_unit(str(choice))) in SCALES[kind]:
        return SCALES[kind][unit]
    if re.fullmatch(r"\d*\.?\d+", unit) and float(unit) > 0:
        return (GRAVITY_MS2 if kind == "acc" else DEGREE) / float(unit)
    raise ImunetError(
        f"--{kind}-unit: '{choice}' is neither a unit nor a number of counts. {suggest(unit, SCALES[kind])}"
    )


def acceleration_scale(track: Track, choice: str | None, notes: list[str]) -> tuple[float, bool]:
    """The factor to m/s², and whether gravity is in the signal."""
    declared = "m/s2" if track.is_native and not track.unit else track.unit
    scale = SCALES["acc"].get(declared) if choice is None else chosen_scale("acc", choice)
    if track.kind == "linacc" and scale is not None:
        return scale, False
    norm = float(np.median(np.linalg.norm(track.values, axis=1)))
    steady = steady_norm(track.values, _samples_per_second(track))
    # A runner is airborne so much that the median norm falls below gravity; the steady part does not.
    norm, has_steady_part = max(norm, steady), steady > 0.4 * norm
    if (
        scale is not None
        and has_steady_part
        and NORM_RANGE_G["m/s2"][0] < norm * scale / GRAVITY_MS2 < NORM_RANGE_G["m/s2"][1]
    ):
        return scale, True
    fits = [unit for unit, (low, high) in NORM_RANGE_G.items() if low < norm * SCALES["acc"][unit] / GRAVITY_MS2 < high]
    if choice is None and fits and has_steady_part and track.kind != "linacc":
        against = f", although the file says {declared}" if track.unit in SCALES["acc"] else ""
        notes.append(f"Took acceleration to be in {fits[0]}{against}: its median norm is {norm:.3g}.")
        return SCALES["acc"][fits[0]], True
    if scale is not None and norm * scale < NORM_RANGE_G["m/s2"][1] * GRAVITY_MS2:
        # Vigorous movement can hide gravity's steady part, but not push the norm well below 1 g.
        return scale, norm * scale > 0.8 * GRAVITY_MS2
    if choice is not None:
        notes.append(
            f"With --acc-unit {choice}, the median acceleration is {norm * (scale or 1) / GRAVITY_MS2:.3g} g. Check it."
        )
        return scale or 1.0, True
    if fits == ["m/s2"] and track.kind != "linacc":
        notes.append(f"Took acceleration to be in m/s2: its median norm is {norm:.3g}.")
        return 1.0, True
    guess = "raw counts" if norm > 30 else "without gravity"
    raise ImunetError(
        f"{track.source}: the acceleration's median norm is {norm:.5g}, which is not gravity in any usual unit, so it "
        f"seems to be {guess}. Give --acc-unit: m/s2, g, mg, or the counts per g (such as 16384)."
    )


def rotation_scale(track: Track, acc: Track, choice: str | None, notes: list[str]) -> float | None:
    """The factor to rad/s, or None if nothing tells. `acc` is in m/s²."""
    if choice is not None:
        return chosen_scale("gyr", choice)
    if track.unit in SCALES["gyr"]:
        return SCALES["gyr"][track.unit]
    fastest = float(np.quantile(np.abs(track.values), 0.99))
    if track.is_native and fastest < FASTEST_LIMB_RADS:
        return 1.0
    unit, why = _rotation_unit(track, acc, fastest)
    if unit is None:
        notes.append(
            "Left out the gyroscope, whose unit is not clear. Give --gyr-unit: rad/s, deg/s, or counts per deg/s."
        )
        return None
    notes.append(f"Took rotation rate to be in {unit}: {why}.")
    return SCALES["gyr"][unit]


def field_scale(track: Track, notes: list[str]) -> float:
    unit = "gauss" if track.unit == "g" else track.unit
    if unit in SCALES["mag"] or track.is_native:
        return SCALES["mag"].get(unit, 1.0)
    norm = float(np.median(np.linalg.norm(track.values, axis=1)))
    if 15 < norm < 150 or norm == 0:
        return 1.0
    notes.append(f"Scaled the magnetic field, which has no known unit, to a median of {EARTH_FIELD_UT:g} µT.")
    return EARTH_FIELD_UT / norm


def _samples_per_second(track: Track) -> float:
    return (len(track.time_s) - 1) / (track.time_s[-1] - track.time_s[0])


def _rotation_unit(track: Track, acc: Track, fastest: float) -> tuple[str | None, str]:
    width = max(1, round(0.4 * _samples_per_second(track)))
    posture = moving_average(acc.at(track.time_s), width)
    up = posture / np.linalg.norm(posture, axis=1, keepdims=True).clip(min=1e-6)
    seen = (np.gradient(up, axis=0) * _samples_per_second(track)).ravel()
    foretold = np.cross(up, moving_average(track.values, width)).ravel()
    agreement = seen @ foretold / max(1e-12, np.linalg.norm(seen) * np.linalg.norm(foretold))
    if agreement > 0.5 and acc.kind == "acc":
        scale = seen @ foretold / (foretold @ foretold)
        fitting = [unit for unit in ("rad/s", "deg/s") if 0.35 < scale / SCALES["gyr"][unit] < 3]
        return next(iter(fitting), None), "that matches how gravity turns"
    is_whole = bool((track.values == np.round(track.values)).all())
    if FASTEST_LIMB_RADS < fastest < 2100 and not is_whole:
        return "deg/s", f"no limb turns at {fastest:.0f} rad/s"
    if fastest < 4 and acc.values.std(axis=0).max() > 1 and not is_whole:
        return "rad/s", f"no moving body stays below {fastest:.1f} deg/s"
    return None, ""
