"""A two-segment arm with consumer-grade IMUs, strapped on at random angles and facing a random way."""

import numpy as np
from scipy.spatial.transform import Rotation

from imunet import Recording
from imunet.recording import GRAVITY_MS2, channels_of
from tests.synthetic import cycles

RATE_HZ = 100
FORWARD_S = 4.5
# Per sample, and as a constant: about what a calibrated BMI160 or BNO055 gives.
ACC_NOISE_MS2, ACC_BIAS_MS2 = 0.03, 0.03
GYR_NOISE_RADS, GYR_BIAS_RADS = np.radians(0.15), np.radians(0.3)
SCALE_ERROR = 0.003


def simulate_arm(seed):
    """Hang, point forward, then 8 curls and 8 lateral raises. Returns the recording and the wrist's true path."""
    rng = np.random.default_rng(seed)

    def during(start_s, excursion):
        return np.pad(excursion, (round(start_s * RATE_HZ), 0)).tolist() + [0] * (
            round((52 - start_s) * RATE_HZ) - len(excursion)
        )

    forward, curl, lateral = (
        np.array(during(*each))
        for each in ((2, cycles([5], RATE_HZ, 0.4)), (8, cycles([2.5] * 8, RATE_HZ)), (30, cycles([2.5] * 8, RATE_HZ)))
    )
    upper = Rotation.from_rotvec(np.outer(forward, [0, -np.pi / 2, 0]) + np.outer(lateral, [-1.5, 0, 0]))
    lower = upper * Rotation.from_rotvec(np.outer(curl, [0, -2.2, 0]))
    elbow_m = upper.apply([0, 0, -0.30])
    wrist_m = elbow_m + lower.apply([0, 0, -0.25])
    columns = []
    for segment, place_m in ((upper, 0.85 * elbow_m), (lower, wrist_m)):
        sensor = segment * Rotation.random(random_state=rng)
        force = np.gradient(np.gradient(place_m, axis=0), axis=0) * RATE_HZ**2 + [0, 0, GRAVITY_MS2]
        turning = np.vstack([np.zeros(3), (sensor[:-1].inv() * sensor[1:]).as_rotvec() * RATE_HZ])
        for true, noise, bias in (
            (sensor.inv().apply(force), ACC_NOISE_MS2, ACC_BIAS_MS2),
            (turning, GYR_NOISE_RADS, GYR_BIAS_RADS),
        ):
            columns.append(
                true * rng.normal(1, SCALE_ERROR, 3) + rng.normal(0, bias, 3) + rng.normal(0, noise, true.shape)
            )
    channels = [
        name for position in ("upper_arm", "wrist") for kind in ("acc", "gyr") for name in channels_of(position, kind)
    ]
    return Recording(np.hstack(columns), channels, RATE_HZ), wrist_m
