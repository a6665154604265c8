"""Changes to a batch that another person, pace or strap could really have caused."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation
from torch import Tensor
from torch.nn import functional

from imunet.recording import GRAVITY_MS2, Array, positions_of, sensors_of
from imunet.training.config import AugmentSettings

# Standard deviations at `noise: 1`, in each kind's unit: of every sample, and of a window's constant offset.
NOISE = {"acc": 0.04, "gyr": 0.008, "mag": 0.5}
OFFSET = {"acc": 0.12, "gyr": 0.008, "mag": 2.0}
# A mean posture is taken over about a slow repetition.
POSTURE_S = 8.0
# The shares of windows that are slowed down, lose an optional gyroscope, are worn inside the wrist, and at any angle.
SLOWED, WITHOUT_GYROSCOPE, INSIDE_WRIST, ANY_ANGLE = 0.4, 0.3, 0.18, 0.06
# How far grips and straps differ, and how often the forearm lies along x, along y, or somewhere between.
ROLL_RAD, FOREARM_AXIS_ODDS = 0.45, (0.5, 0.3, 0.2)
# How far someone may hold their arm from where others do, as in a squat with the hands at the chest or at the hips.
OTHER_POSE_DEG = 110.0
# Other sensors are as dull as one that samples at 10 Hz, or up to this many times as noisy.
BLUR_S, RATTLE = 0.06, 20.0


def log_uniform(rng: np.random.Generator, limit: float, size: int | tuple[int, ...]) -> Array:
    """Factors between `1 / limit` and `limit`."""
    return limit ** rng.uniform(-1, 1, size)


def scale_motion(acc: Tensor, factor: Tensor) -> Tensor:
    """Scale movement but not gravity. Axes are the second last dimension.

    Only the part of the norm that differs from 1 g is surely movement, so only that part is scaled.
    """
    norm = acc.square().sum(dim=-2, keepdim=True).sqrt().clamp(min=GRAVITY_MS2 / 2)
    return acc * (factor + (1 - factor) * GRAVITY_MS2 / norm)


class Augmenter:
    """Turns, scales and disturbs `[batch, channel, time]` windows that were replayed at `speed`."""

    def __init__(
        self,
        settings: AugmentSettings,
        channels: Sequence[str],
        rate_hz: float,
        has_gravity: bool,
        optional: Sequence[str] = (),
    ) -> None:
        self.posture_samples = round(POSTURE_S * rate_hz)
        self.settings, self.has_gravity, self.rate_hz = settings, has_gravity, rate_hz
        sensors, positions = sensors_of(channels), positions_of(channels)
        self.n_positions = len(positions)
        self.position = np.array([positions.index(position) for position, _ in sensors])
        self.is_acc, self.is_gyr = (np.array([kind == wanted for _, kind in sensors]) for wanted in ("acc", "gyr"))
        self.is_optional = np.array([sensor in sensors_of(optional) for sensor in sensors])
        self.noise = settings.noise * np.array([NOISE[kind] for _, kind in sensors])
        self.offset = settings.noise * np.array([OFFSET[kind] for _, kind in sensors])
        # Fresh Gaussian noise would cost more than all the rest, so windows take slices of one long draw.
        self._white = torch.randn(1 << 18, generator=torch.Generator().manual_seed(0))

    def speeds(self, batch: int, rng: np.random.Generator) -> Array:
        """The pace at which to replay each window."""
        speed = log_uniform(rng, self.settings.time_warp, batch)
        if self.settings.slow_down > 1:
            speed /= self.settings.slow_down ** (rng.random(batch) * (rng.random(batch) < SLOWED))
        return speed

    def __call__(self, windows: Tensor, speed: Array, rng: np.random.Generator) -> Tensor:
        batch, _, length = windows.shape
        sensors = windows.reshape(batch, -1, 3, length)
        is_absent = (sensors == 0).flatten(2).all(dim=2).numpy() if self.is_optional.any() else None
        if (most := self.settings.range_of_motion or 1) > 1:
            sensors = self._with_less_range(sensors, most, rng)
        gain = log_uniform(rng, self.settings.gain, (batch, self.n_positions))[:, self.position]
        # Moving k times as fast turns k times as fast, and accelerates k² times as hard.
        pace = speed[:, None]
        factor = np.where(self.is_acc, gain * pace**2, np.where(self.is_gyr, gain * pace, 1.0))
        if self.has_gravity and self.is_acc.any():
            rows = torch.from_numpy(np.flatnonzero(self.is_acc))
            moved = scale_motion(sensors[:, rows], _tensor(factor[:, self.is_acc, None, None]))
            sensors = sensors.index_copy(1, rows, moved)
            factor[:, self.is_acc] = 1.0
        sensors = _tensor(self.mountings(batch, rng) * factor[..., None, None]) @ sensors
        sensors += _tensor(rng.normal(size=(*factor.shape, 3, 1)) * self.offset[:, None, None])
        starts = torch.from_numpy(rng.integers(len(self._white) - length, size=(*factor.shape, 3)))
        level = _tensor(rng.uniform(0, 1, (batch, 1, 1, 1)) * self.noise[:, None, None])
        sensors.addcmul_(self._white.unfold(0, length, 1)[starts], level)
        if self.settings.other_sensors:
            sensors = self._as_other_sensors(sensors, rng)
        if is_absent is not None:
            is_lost = self.is_optional & (is_absent | (rng.random((batch, 1)) < WITHOUT_GYROSCOPE))
            sensors *= _tensor(~is_lost[..., None, None])
        if self.n_positions > 1:
            kept = rng.random((batch, self.n_positions)) >= self.settings.sensor_dropout
            kept[np.arange(batch), rng.integers(self.n_positions, size=batch)] = True
            sensors *= _tensor(kept[:, self.position, None, None])
        return sensors.reshape(windows.shape)

    def _as_other_sensors(self, sensors: Tensor, rng: np.random.Generator) -> Tensor:
        """Blur some windows and add noise to some, so that a sensor's make does not give the data set away."""
        batch, _, _, length = sensors.shape
        starts = torch.from_numpy(rng.integers(len(self._white) - length, size=sensors.shape[:3]))
        rattle = RATTLE * rng.random(batch) ** 2 * (rng.random(batch) < self.settings.other_sensors)
        level = _tensor(np.outer(rattle, self.noise)[..., None, None])
        noisy = sensors.addcmul(self._white.unfold(0, length, 1)[starts], level).numpy()
        for row in np.flatnonzero(rng.random(batch) < self.settings.other_sensors):
            noisy[row] = gaussian_filter1d(noisy[row], BLUR_S * self.rate_hz * rng.uniform(0.3, 1), mode="nearest")
        return torch.from_numpy(noisy)

    def _with_less_range(self, sensors: Tensor, most: float, rng: np.random.Generator) -> Tensor:
        """Draw the movement in towards its mean posture. All IMUs share the factor: they are on one body."""
        batch, _, _, length = sensors.shape
        share = (most ** rng.uniform(-1, 0.3, (batch, 1, 1, 1))).clip(max=1.25)
        blocks = functional.adaptive_avg_pool1d(sensors.flatten(1, 2), max(1, length // self.posture_samples))
        centre = functional.interpolate(blocks, length, mode="linear").reshape(sensors.shape)
        centre *= _tensor(~self.is_gyr[:, None, None])
        return centre.lerp_(sensors, _tensor(share))

    def mountings(self, batch: int, rng: np.random.Generator) -> Array:
        """A matrix per sensor. The sensors of one IMU share a housing, so they turn together."""
        turns = _random_turns(np.full(batch * self.n_positions, self.settings.rotation_deg), rng)
        if self.settings.roll_deg:
            rolls_deg = rng.normal(0, self.settings.roll_deg, (len(turns), 1))
            turns = Rotation.from_euler("x", rolls_deg, degrees=True).as_matrix() @ turns
        if self.settings.other_poses:
            is_other = np.repeat(rng.random(batch) < self.settings.other_poses, self.n_positions)
            turns = _random_turns(OTHER_POSE_DEG * is_other, rng) @ turns
        if self.settings.any_mounting:
            turns = _any_mounting(len(turns), rng) @ turns
        if self.n_positions > 1 and self.settings.sensor_flip:
            turns = _half_turns(rng.random(len(turns)) < self.settings.sensor_flip, rng) @ turns
        turns = turns.reshape(batch, self.n_positions, 3, 3)[:, self.position]
        if not (self.settings.any_wrist or self.settings.any_mounting):
            return turns
        # With z out of the face, turning a watch round negates x and y, and the other wrist mirrors one of them.
        signs = np.c_[rng.choice([-1.0, 1.0], (batch, 2)), np.ones(batch)]
        # A rotation rate is an axial vector: a mirror also reverses its sense.
        handedness = np.where(self.is_gyr, signs.prod(axis=1, keepdims=True), 1.0)
        return turns * signs[:, None, None, :] * handedness[..., None, None]


def _random_turns(limits_deg: Array, rng: np.random.Generator) -> Array:
    axes = rng.normal(size=(len(limits_deg), 3))
    angles = np.radians(limits_deg)[:, None] * rng.uniform(0, 1, (len(axes), 1))
    return Rotation.from_rotvec(axes / np.linalg.norm(axes, axis=1, keepdims=True) * angles).as_matrix()


def _half_turns(is_turned: Array, rng: np.random.Generator) -> Array:
    """About one of the housing's own axes, as when it is strapped on back to front or upside down."""
    axes = np.eye(3)[rng.integers(3, size=len(is_turned))]
    return Rotation.from_rotvec(np.pi * axes * is_turned[:, None]).as_matrix()


def _any_mounting(count: int, rng: np.random.Generator) -> Array:
    """Rolled about the forearm, x, and then turned about z. Now and then at any angle at all."""
    roll = np.pi * (rng.random(count) < INSIDE_WRIST) + rng.normal(0, ROLL_RAD, count)
    turns = np.c_[np.zeros(count), np.full(count, np.pi / 2), rng.uniform(0, 2 * np.pi, count)]
    flat = np.c_[roll, turns[np.arange(count), rng.choice(3, count, p=FOREARM_AXIS_ODDS)]]
    anyhow = Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()
    return np.where(rng.random((count, 1, 1)) < ANY_ANGLE, anyhow, Rotation.from_euler("xz", flat).as_matrix())


def _tensor(values: Array) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))
