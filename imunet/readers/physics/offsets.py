"""Readings in which zero does not read as 0: raw counts of an unsigned converter, and values scaled from 0 to 1."""

from dataclasses import replace

import numpy as np

from imunet.errors import ImunetError
from imunet.readers.gravity import has_gravity
from imunet.readers.options import MissingOption, ReadOptions
from imunet.readers.physics.rotation import LEFT_OUT
from imunet.readers.track import Track
from imunet.readers.tracks.units import chosen_scale
from imunet.recording import GRAVITY_MS2

RANGES_G = (2, 4, 8, 16)


def has_offset(track: Track) -> bool:
    """Whether counts stay positive and alike on every axis, as they do not for long when they stand for gravity."""
    levels = np.median(track.values, axis=0)
    return bool(track.values.min() >= 0 and track.is_counts and levels.min() > 0.45 * levels.max())


def centred(sensors: dict[str, Track], options: ReadOptions, notes: list[str]) -> dict[str, Track]:
    if (acc := sensors.get("acc")) is None:
        return sensors
    if options.acc_zero is None and 0 <= acc.values.min() <= acc.values.max() <= 1:
        return _unscaled(sensors, options, notes)
    zero = _zero_count(acc.unfrozen, options.acc_unit, notes) if options.acc_zero is None else options.acc_zero
    gyr = sensors.get("gyr")
    if options.gyr_unit and gyr and (has_offset(telling := gyr.unfrozen) or has_offset(telling.scaled(-1))):
        notes.append("Took the gyroscope's median counts for zero, as nothing turns one way for ever on every axis.")
        sensors = sensors | {"gyr": replace(gyr, values=gyr.values - np.median(telling.values, axis=0).round())}
    return sensors | {"acc": replace(acc, values=acc.values - zero)} if zero else sensors


def _zero_count(acc: Track, unit: str | None, notes: list[str]) -> float:
    """The candidates are 0 and the middle of the converter's range."""
    one_g = GRAVITY_MS2 / chosen_scale("acc", unit) if unit else np.inf
    if not (unit and acc.median_norm > 2 * one_g and has_offset(acc)):
        return 0.0
    zero = 2.0 ** round(np.log2(np.median(acc.values)))
    if not has_gravity(replace(acc, values=acc.values - zero), one_g):
        raise MissingOption(f"{acc.source}: its counts lie around an offset. Give --acc-zero: the count at 0 g.")
    notes.append(f"Took the count {zero:g} for 0 g, with which gravity is 1 g. --acc-zero overrides this.")
    return zero


def _unscaled(sensors: dict[str, Track], options: ReadOptions, notes: list[str]) -> dict[str, Track]:
    """The gyroscope gives the scaling away, as nothing turns one way for ever on every axis."""
    acc, gyr = sensors["acc"], sensors.get("gyr")
    if (np.ptp(acc.values, axis=0) == 1).all() and len(acc.values) > 20:
        raise ImunetError(f"{acc.source}: each axis is stretched from 0 to 1, so its unit is lost. Export raw values.")
    if gyr is None or gyr.values.min() < 0 or np.abs(np.median(gyr.unfrozen.values, axis=0) - 0.5).max() > 0.05:
        return sensors
    acc, gyr = (replace(track, values=track.values - 0.5, unit="") for track in (acc, gyr))
    notes.append("The values are scaled to between 0 and 1. Took 0.5 for zero.")
    range_g = next((each for each in RANGES_G if 0.85 < 2 * each * acc.unfrozen.median_norm < 1.3), None)
    if range_g and options.acc_unit is None:
        notes.append(f"Took the accelerometer's range to be ±{range_g} g, with which gravity is 1 g.")
        acc = replace(acc, values=acc.values * 2 * range_g, unit="g", unit_is_assumed=False)
    if options.gyr_unit is None:
        notes.append(f"{LEFT_OUT}. Give --gyr-unit: 1 over its range's width, such as 0.00025 for ±2000 deg/s.")
    return {"acc": acc, "gyr": gyr} if options.gyr_unit else {"acc": acc}
