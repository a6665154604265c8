"""From a file's tracks to one set of sensors per IMU, in SI units and Android's sign."""

from dataclasses import replace

import numpy as np

from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.physics import units
from imunet.readers.physics.timing import mended
from imunet.readers.track import Track
from imunet.recording import GRAVITY_MS2, UNNAMED_POSITION

# No IMU measures less than 2 g or 245 deg/s, so a lower plateau is not clipping.
SMALLEST_RANGE = {"acc": 1.9 * GRAVITY_MS2, "gyr": 4.2}
# Far beyond any IMU's range: such a value is a logger's mark for "no reading", or a damaged row.
ABSURD = {
    "acc": 500 * GRAVITY_MS2,
    "linacc": 500 * GRAVITY_MS2,
    "gyr": 200.0,
    "mag": 1e5,
    "quat": 10.0,
    "hr": 1000.0,
}


def si_tracks(tracks: list[Track], options: ReadOptions, notes: list[str]) -> list[Track]:
    """Each IMU's acceleration comes first among its tracks, as `acc` or, if it lacks gravity, as `linacc`."""
    tracks = [each for track in tracks if (each := mended(_bounded(track), notes))]
    result = []
    for position in dict.fromkeys(track.position for track in tracks):
        sensors = _by_kind([track for track in tracks if track.position == position and track.kind != "hr"])
        if acc := _acceleration(sensors, options, notes):
            result += [acc, *_companions(sensors, acc, options, notes)]
        elif sensors:
            notes.append(f"Left out {listing(sensors)} of '{position}', which has no acceleration.")
    heart_rate = [track for track in tracks if track.kind == "hr"][:1] if result else []
    for track in result:
        _note_clipping(track, notes)
    return [_without_absurd(track, notes) for track in result + heart_rate]


def _bounded(track: Track) -> Track:
    """Squaring a value near the largest float would overflow."""
    return replace(track, values=track.values.clip(-1e30, 1e30), time_s=track.time_s.clip(-1e30, 1e30))


def _by_kind(tracks: list[Track]) -> dict[str, Track]:
    sensors: dict[str, Track] = {}
    for track in tracks:
        if (other := sensors.setdefault(track.kind, track)) is not track:
            raise ImunetError(
                f"{listing(dict.fromkeys([other.source, track.source]))}: two {track.kind} sensors, and nothing says "
                "where each was worn. Read them one at a time, or together as wrist=a.csv chest=b.csv."
            )
    return sensors


def _acceleration(sensors: dict[str, Track], options: ReadOptions, notes: list[str]) -> Track | None:
    track = sensors.get("acc") or sensors.get("linacc")
    if track is None:
        return None
    if track.kind == "linacc" and (gravity := sensors.get("gravity")):
        track = replace(track, kind="acc", values=track.values + gravity.at(track.time_s))
    scale, has_gravity = units.acceleration_scale(track, options.acc_unit, notes)
    if not has_gravity:
        notes.append("The acceleration has no gravity in it. It can be counted, but most models need gravity.")
    flipped = track.apple_sign if options.apple_sign is None else options.apple_sign
    return replace(track, kind="acc" if has_gravity else "linacc", values=track.values * (-scale if flipped else scale))


def _companions(sensors: dict[str, Track], acc: Track, options: ReadOptions, notes: list[str]) -> list[Track]:
    scales: dict[str, float | None] = {"quat": 1.0}
    if "gyr" in sensors:
        scales["gyr"] = units.rotation_scale(sensors["gyr"], acc, options.gyr_unit, notes)
    if "mag" in sensors:
        scales["mag"] = units.field_scale(sensors["mag"], notes)
    kinds = [kind for kind in ("gyr", "mag", "quat") if kind in sensors and scales[kind]]
    return [replace(sensors[kind], values=sensors[kind].values * scales[kind]) for kind in kinds]


def _without_absurd(track: Track, notes: list[str]) -> Track:
    absurd = np.abs(track.values).max(axis=1) > ABSURD[track.kind]
    if not absurd.any():
        return track
    fault = f"{absurd.sum()} {track.kind} reading(s) beyond any sensor's range, first on line {track.lines[absurd][0]}"
    if absurd.mean() > 0.05:
        raise ImunetError(f"{track.source}: has {fault}. Check the units and the columns.")
    notes.append(f"Skipped {fault}.")
    return track.rows(~absurd)


def _note_clipping(track: Track, notes: list[str]) -> None:
    size = np.abs(track.values)
    limit = size.max()
    if limit < SMALLEST_RANGE.get(track.kind, np.inf):
        return
    clipped = int((size > 0.997 * limit).any(axis=1).sum())
    if clipped >= max(5, 0.001 * len(size)):
        name, amount = (
            ("Acceleration", f"{limit / GRAVITY_MS2:.1f} g")
            if track.kind == "acc"
            else ("Rotation rate", f"{np.degrees(limit):.0f} deg/s")
        )
        where = "" if track.position == UNNAMED_POSITION else f" at {track.position}"
        notes.append(
            f"{name}{where} is clipped at {amount} in {clipped / len(size):.1%} of samples. Record with a wider range."
        )
