"""Which way a sensor is turned. Quaternions are wxyz, and turn the sensor's frame into one whose z is up."""

import numpy as np
from scipy.spatial.transform import Rotation

from imunet.recording import GRAVITY_MS2, Array, Recording
from imunet.signals.filters import low_pass

TILT_CUTOFF_HZ = 1.0


def fuse(acc: Array, gyr: Array, rate_hz: float, mag: Array | None = None) -> Array:
    """Quaternions from the offline form of VQF (Laidig & Seel 2023). Without `mag`, heading is arbitrary."""
    from vqf import offlineVQF

    gyr, acc, mag = (each if each is None else np.ascontiguousarray(each, float) for each in (gyr, acc, mag))
    return offlineVQF(gyr, acc, mag, 1 / rate_hz)["quat6D" if mag is None else "quat9D"]


def as_rotation(quaternions: Array) -> Rotation:
    return Rotation.from_quat(quaternions[:, [1, 2, 3, 0]])


def orientation(recording: Recording, position: str) -> Rotation | None:
    """From the device's quaternions, or else from VQF; None without a gyroscope.

    The magnetometer is left out: gyms are full of iron, and nothing here needs north.
    """
    if recording.has(position, "quat") and np.abs(quat := recording.sensor(position, "quat")).sum(axis=1).all():
        return as_rotation(quat)
    if recording.has(position, "gyr") and recording.has_gravity:
        return as_rotation(
            fuse(recording.sensor(position, "acc"), recording.sensor(position, "gyr"), recording.rate_hz)
        )
    return None


def up_direction(recording: Recording, position: str, turned: Rotation | None) -> Array:
    """Up in the sensor's frame: from its orientation, or else the direction of the slow part of acceleration."""
    if turned is not None:
        return turned.as_matrix()[:, 2]
    slow = low_pass(recording.sensor(position, "acc"), recording.rate_hz, TILT_CUTOFF_HZ)
    return slow / np.linalg.norm(slow, axis=1, keepdims=True).clip(min=1e-3 * GRAVITY_MS2)
