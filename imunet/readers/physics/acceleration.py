"""One IMU's acceleration in m/s² and Android's sign. Each unit is a candidate, and the best supported one is taken."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from imunet.readers.gravity import MOST_SECONDS, has_gravity, sampled_windows
from imunet.readers.options import MissingOption, ReadOptions
from imunet.readers.physics.offsets import has_offset
from imunet.readers.track import Track
from imunet.readers.tracks.units import SCALES, chosen_scale
from imunet.recording import GRAVITY_MS2, Array

UNITS = SCALES["acc"]
# Readings with a larger median, or with a hundredth of them above the peak, are more likely in m/s² than in g.
MOST_USUAL_G = 2.5
MOST_PEAK_G = 10.0
MOST_VIGOROUS_G = 5.0
SWUNG_DEG_S = 200.0


class Support(IntEnum):
    """What speaks for a unit, from least to most."""

    NONE = 0
    SIZE = 1
    DECLARED = 2
    GRAVITY = 3


def si_acceleration(sensors: dict[str, Track], options: ReadOptions, notes: list[str]) -> Track | None:
    """As `acc` or, if it lacks gravity, as `linacc`."""
    if (track := sensors.get("acc") or sensors.get("linacc")) is None:
        return None
    chosen = None if options.acc_unit is None else chosen_scale("acc", options.acc_unit)
    if "gravity" in sensors and (whole := _with_gravity(track, sensors["gravity"], chosen, notes)):
        (track, scale), is_whole = whole, True
    else:
        gyr, telling = sensors.get("gyr"), track.unfrozen
        scale, verdict = _given_unit(telling, chosen, gyr, notes) if chosen else _best_unit(telling, gyr, notes)
        is_whole = _includes_gravity(telling, verdict, notes)
    is_apples = track.apple_sign or (track.apple_sign_if_in_g and scale == GRAVITY_MS2)
    if is_apples and options.apple_sign is None:
        notes.append("Reversed the acceleration, as this device reads -1 g upwards. --no-apple-sign keeps it.")
    sign = -1 if (is_apples if options.apple_sign is None else options.apple_sign) else 1
    return replace(track.scaled(sign * scale), kind="acc" if is_whole else "linacc")


def _with_gravity(track: Track, gravity: Track, chosen: float | None, notes: list[str]) -> tuple[Track, float] | None:
    """The whole acceleration and its factor to m/s², whether `track` is the whole or only the movement."""
    # Gravity that a low-pass filter has made is shorter than 1 g while the sensor turns.
    length, telling = gravity.unfrozen.median_norm, track.unfrozen
    unit = next((unit for unit, scale in UNITS.items() if 0.7 < length * scale / GRAVITY_MS2 < 1.3), None)
    if unit is None or gravity.time_s[0] > track.time_s[-1] or gravity.time_s[-1] < track.time_s[0]:
        return None
    scale = chosen or UNITS[track.unit if track.unit in UNITS and track.has_stated_unit else unit]
    along = abs(float(np.mean(np.sum(telling.values * gravity.at(telling.time_s), axis=1)))) / length
    for each in [scale] if chosen or track.kind == "linacc" else [scale, *UNITS.values()]:
        # A swing pulls along gravity too, so the signal must also look like gravity by itself.
        verdict = has_gravity(telling, GRAVITY_MS2 / each) if 0.7 < along * each / GRAVITY_MS2 < 3 else False
        if verdict or (verdict is None and track.kind == "acc" and each == scale):
            return track, each
    if not track.unit and chosen is None:
        notes.append(f"Added the gravity columns to the acceleration, and took both to be in {unit}.")
    return replace(track, values=track.values + gravity.at(track.time_s) * (UNITS[unit] / scale)), scale


def _given_unit(track: Track, scale: float, gyr: Track | None, notes: list[str]) -> tuple[float, bool | None]:
    usual_g, verdict = track.median_norm * scale / GRAVITY_MS2, has_gravity(track, GRAVITY_MS2 / scale, gyr)
    if usual_g > MOST_VIGOROUS_G or (not verdict and track.kind == "acc" and _is_steady(track)):
        notes.append(f"In the given --acc-unit, the median acceleration is {usual_g:.3g} g. Check it.")
        verdict = track.kind == "acc" and usual_g > 0.7
    return scale, verdict


def _includes_gravity(track: Track, verdict: bool | None, notes: list[str]) -> bool:
    """Where the signal leaves it in doubt, the name decides."""
    if verdict is None and track.kind == "acc" and not track.is_native and not _is_steady(track):
        remedy = "If it has none, name its columns linacc_x, linacc_y and linacc_z with --columns."
        notes.append(f"Took the acceleration to include gravity, which so much movement hides. {remedy}")
    if verdict and track.kind == "linacc":
        notes.append("The acceleration has gravity in it, although its name says that it has none.")
    if not (is_whole := track.kind == "acc" if verdict is None else verdict):
        notes.append("The acceleration has no gravity in it. It can be counted, but most models need gravity.")
    return is_whole


def _best_unit(track: Track, gyr: Track | None, notes: list[str]) -> tuple[float, bool | None]:
    """The factor to m/s², and whether the signal shows gravity."""
    norm, declared = track.median_norm, UNITS.get(track.unit)
    # Native names say whether there is gravity, and hard swinging can hide it from every test.
    is_native = track.is_native and track.has_stated_unit
    if declared and is_native and (track.kind == "linacc" or 0.8 < norm * declared / GRAVITY_MS2 < MOST_VIGOROUS_G):
        return declared, track.kind == "acc"
    verdicts = {unit: _shows_gravity(track, unit, gyr) for unit in UNITS}
    support = {unit: _support(track, unit, verdict) for unit, verdict in verdicts.items()}
    unit = max(support, key=lambda each: (support[each], each == track.unit))
    if support[unit] == Support.NONE:
        raise _unknown_unit(track)
    if unit != track.unit:
        against = f", although the file says {track.unit}" if declared and track.has_stated_unit else ""
        why = ", too much for g" if support[unit] == Support.SIZE else ""
        notes.append(f"Took acceleration to be in {unit}{against}: its median norm is {norm:.3g}{why}.")
    elif support[unit] == Support.DECLARED and track.unit_is_assumed and not track.is_native:
        notes.append(f"Took acceleration to be in {unit}, as is usual for such a file. --acc-unit overrides this.")
    return UNITS[unit], verdicts[unit]


def _shows_gravity(track: Track, unit: str, gyr: Track | None) -> bool | None:
    one_g = GRAVITY_MS2 / UNITS[unit]
    verdict, norm_g = has_gravity(track, one_g, gyr), track.median_norm / one_g
    if unit == "mg" and verdict is not False and not (verdict and track.unit == unit):
        # Near 1000, anything less than a close fit could as well be raw counts.
        return (0.85 < norm_g < 1.3 and not has_offset(track)) or (None if track.unit == unit else False)
    if unit == "g" and verdict is None and track.kind == "acc":
        # Gentle movement in m/s² is about as large as gravity in g, but it fades, and passes through zero.
        # A sensor with a bias, or one that is swung hard all the time, keeps more or less than 1 g.
        never_fades = 0.7 < norm_g < MOST_USUAL_G and _low_pass_norms(track)[0] > min(1.1, 0.9 * norm_g)
        is_near = 0.85 < norm_g < (1.15 if track.unit else 1.3)
        # Nor is an arm gentle that turns by hundreds of degrees a second, as in a gesture's burst.
        is_swung = gyr is not None and not gyr.is_counts and np.quantile(gyr.norms, 0.9) > SWUNG_DEG_S
        keeps_length = np.quantile(track.norms, 0.1) > (0.5 if is_swung else 0.7) * norm_g
        is_burst = keeps_length and (is_near or (is_swung and 0.85 < norm_g < MOST_USUAL_G))
        return is_burst or (_is_steady(track) and (never_fades or is_near)) or None
    return verdict


def _support(track: Track, unit: str, shows_gravity: bool | None) -> Support:
    if shows_gravity and (unit == track.unit or not (track.kind == "linacc" and track.has_stated_unit)):
        return Support.GRAVITY
    usual, peak = np.quantile(track.norms, [0.5, 0.99])
    is_too_much_for_g = usual > MOST_USUAL_G or peak > MOST_PEAK_G
    if usual * UNITS[unit] > MOST_VIGOROUS_G * GRAVITY_MS2:
        return Support.NONE
    if unit == track.unit and (track.has_stated_unit or unit != "g" or not is_too_much_for_g):
        return Support.DECLARED
    # With no gravity to measure by, only large movement settles the unit. A steady vector that is not 1 g is no such.
    least = _low_pass_norms(track)[0]
    could_be_g = usual < MOST_VIGOROUS_G and least > 1
    is_other_vector = _is_steady(track) and (shows_gravity is False or least > 2 * GRAVITY_MS2)
    is_movement = is_too_much_for_g and not (could_be_g or is_other_vector or _has_fixed_length(track))
    return Support.SIZE if unit == "m/s2" and is_movement and not track.is_counts else Support.NONE


def _unknown_unit(track: Track) -> MissingOption:
    norm, zero = track.median_norm, float(np.median(track.values)) if has_offset(track) else None
    cause, remedy = "without gravity, or to hide it", "m/s2 or g, as its maker states"
    if zero:
        cause, remedy = "raw counts around an offset", "the counts per g, and --acc-zero: the count at 0 g"
    elif not track.is_counts and 15 < norm < 150 and (_is_steady(track) or _has_fixed_length(track)):
        cause, remedy = "a magnetometer's, in µT. Export the accelerometer", "its counts per g, if it is one after all"
    elif track.is_counts or norm > MOST_VIGOROUS_G * GRAVITY_MS2:
        cause, remedy = "raw counts", "the counts per g that the sensor was set to (such as 16384), or mg"
    fault = f"{track.source}: the acceleration's median norm is {norm:.5g}, which is not a steady 1 g in any usual unit"
    trial = {"acc_unit": f"{norm:.3f}" if norm > MOST_VIGOROUS_G else "m/s2", "acc_zero": zero}
    return MissingOption(f"{fault}, so it seems to be {cause}. Give --acc-unit: {remedy}.", **trial)


def _low_pass_norms(track: Track) -> Array:
    """What outlasts two seconds of averaging: when it is small, and usually."""
    return np.quantile(np.linalg.norm(sampled_windows(track, 2.0, MOST_SECONDS)[1].mean(axis=1), axis=1), [0.1, 0.5])


def _is_steady(track: Track) -> bool:
    least, usual = _low_pass_norms(track)
    return bool(usual > 0.55 * track.median_norm and least > 0.55 * usual)


def _has_fixed_length(track: Track) -> bool:
    return bool(np.quantile(track.norms, 0.1) > 0.7 * np.quantile(track.norms, 0.9))
