"""Checks of the magnetometer and the orientation against what the earth and gravity must give."""

from dataclasses import replace

import numpy as np

from imunet.readers.track import Track
from imunet.readers.tracks.units import SCALES

EARTH_FIELD_UT = 50.0
# With the iron and the magnets of a phone, before calibration.
MEASURED_FIELD_UT = (3.0, 5000.0)


def si_field(track: Track, notes: list[str]) -> Track | None:
    if not track.values.any() and not track.is_native:
        notes.append("Left out the magnetometer, which reads only zeros.")
        return None
    norm, scale = track.unfrozen.median_norm, SCALES["mag"].get("gauss" if track.unit == "g" else track.unit)
    if scale and (track.is_native or MEASURED_FIELD_UT[0] < norm * scale < MEASURED_FIELD_UT[1]):
        return track.scaled(scale)
    if 15 < norm < 150 or norm == 0 or (scale and MEASURED_FIELD_UT[0] < norm < MEASURED_FIELD_UT[1]):
        if scale:
            notes.append(f"Took the magnetic field to be in µT, although the file says {track.unit}: it is {norm:.3g}.")
        return track
    notes.append(f"Scaled the magnetic field, which has no known unit, to a median of {EARTH_FIELD_UT:g} µT.")
    return track.scaled(EARTH_FIELD_UT / norm)


def upright_orientation(track: Track, acc: Track, notes: list[str]) -> Track | None:
    """Makers differ in which way their quaternion turns. The right way turns gravity upwards."""
    if track.is_native:
        return track
    telling = track.unfrozen
    sampled = telling.rows(np.flatnonzero(telling.values.any(axis=1))[:: 1 + len(telling.values) // 2000])
    if len(sampled.values) == 0:
        notes.append("Left out the orientation, which reads only zeros.")
        return None
    from scipy.spatial.transform import Rotation

    rotations, forces = Rotation.from_quat(sampled.values[:, [1, 2, 3, 0]]), acc.at(sampled.time_s)
    size = np.linalg.norm(forces, axis=1).mean()
    forwards, backwards = (rotations.apply(forces, inverse=way)[:, 2].mean() for way in (False, True))
    if acc.kind == "acc" and backwards > 0.8 * size and forwards < 0.7 * backwards:
        notes.append("Inverted the orientation, which turned the earth's frame into the sensor's.")
        return replace(track, values=track.values * [1, -1, -1, -1])
    if acc.kind == "acc" and min(forwards, backwards) < -0.8 * size:
        notes.append("By the file's orientation, the axis that points up reads -1 g. If it does, give --apple-sign.")
    return track
