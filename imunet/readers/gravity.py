"""Whether acceleration holds gravity: a steady 1 g that stays when the sensor rests, and turns as it does."""

from typing import NamedTuple

import numpy as np

from imunet.readers.track import Track
from imunet.recording import Array
from imunet.signals.filters import moving_average

# The share of a second's mean that its readings may stray by, in g, for the sensor to count as calm.
CALM_G = 0.12
MOST_SECONDS = 600
TURNED_S, MOST_TURNED_STRETCHES = 4, 30
FITTED_S, MOST_FITTED_STRETCHES = 8.0, 40
FASTEST_LIMB_RADS = 35.0
LEAST_CORRELATION_TO_GUESS = 0.3


class GravityFit(NamedTuple):
    """How well the gyroscope predicts gravity's turning, the factor that fits best, and the ratio of their sizes."""

    correlation: float
    scale: float
    ratio: float


def has_gravity(acc: Track, one_g: float, gyr: Track | None = None) -> bool | None:
    """Whether `acc` has gravity, given that 1 g reads as `one_g`. None if the signal leaves it in doubt."""
    seconds = sampled_windows(acc, 1.0, MOST_SECONDS)[1] / one_g
    norms = np.linalg.norm(seconds, axis=2)
    # Whatever is worn is, on average, held up against 1 g.
    if not 0.7 < np.median(norms.mean(axis=1)) < 5 and not 0.7 < norms.mean() < 5:
        return False
    steady = np.linalg.norm(seconds.mean(axis=1), axis=1)
    calm = steady[np.linalg.norm(seconds.std(axis=1), axis=1) < CALM_G]
    # Nothing that is worn falls freely for seconds on end. Exact zeros are a sensor that has not started.
    if np.sum((calm > 0) & (calm < 0.15)) > max(1, np.sum(abs(calm - 1) < 0.25)):
        return False
    if len(calm) > 0.05 * len(steady) and seconds.shape[1] > 2:
        level = np.median(calm)
        return True if 0.8 < level < 1.25 else False if level < 0.5 or level > 2.5 else None
    # However fast the sensor turns, gravity keeps the readings' length near 1 g. Movement alone passes through zero.
    shortest, length, longest = np.quantile(norms, [0.1, 0.5, 0.9])
    least, usual = np.quantile(steady, [0.1, 0.5])
    stays_near = 0.85 < length < 1.3 and (shortest > 0.58 if usual > 0.55 else 0.72 < shortest < longest < 1.35)
    if stays_near or (0.75 < usual < 1.3 and least > 0.55 and length < 1.5 * usual):
        return True
    if gyr is not None and (held := _mean_in_world_frame(acc, gyr)) is not None:
        low, middle, high = np.quantile(held / one_g, [0.1, 0.5, 0.9])
        if middle < 0.4 or (low > 0.85 and high < 1.15 and length < 1.6):
            return bool(middle > 0.4)
    return False if usual < 0.45 or least < 0.2 else None


def is_gyroscope(track: Track, acc: Track) -> bool:
    """Gravity turns with it. Unlike angles, it swings around zero. Unlike linear acceleration, it is unlike `acc`."""
    mean, spread = np.linalg.norm([track.values.mean(axis=0), track.values.std(axis=0)], axis=1)
    changes, forces = (np.diff(each, axis=0).ravel() for each in (track.values, acc.at(track.time_s)))
    is_rate = mean < 0.4 * spread and abs(changes @ forces) < 0.6 * np.linalg.norm(changes) * np.linalg.norm(forces)
    return bool(is_rate) and fit_to_gravity(track, acc).correlation > LEAST_CORRELATION_TO_GUESS


def fit_to_gravity(track: Track, acc: Track) -> GravityFit:
    time_s, rates = sampled_windows(track, FITTED_S, MOST_FITTED_STRETCHES)
    inside = (time_s[:, -1] > acc.time_s[0]) & (time_s[:, 0] < acc.time_s[-1])
    if acc.kind != "acc" or time_s.shape[1] < 10 or not inside.any():
        return GravityFit(0.0, 0.0, 0.0)
    time_s, rates = time_s[inside], rates[inside]
    steps_s = np.diff(time_s)
    step_s = float(steps_s[steps_s <= 5 * np.median(steps_s)].mean())
    forces = acc.at(time_s.ravel()).reshape(rates.shape)
    fits = []
    for smoothing_s in (0.4, 1.0):
        posture, turn = (moving_average(each, round(smoothing_s / step_s), axis=1) for each in (forces, rates))
        up = posture / np.linalg.norm(posture, axis=2, keepdims=True).clip(min=1e-6)
        # Without its mean, a gyroscope's bias does not count as turning.
        changes = np.gradient(up, axis=1) / step_s, np.cross(up, turn)
        measured, predicted = ((each - each.mean(axis=1, keepdims=True)).ravel() for each in changes)
        sizes = max(1e-12, float(np.linalg.norm(measured))), max(1e-12, float(np.linalg.norm(predicted)))
        correlation = float(measured @ predicted) / sizes[0] / sizes[1]
        fits.append(GravityFit(correlation, correlation * sizes[0] / sizes[1], sizes[0] / sizes[1]))
    best = max(fits, key=lambda each: each.correlation)
    # A sensor at rest agrees with anything by chance.
    has_turned = np.ptp(up, axis=1).max() > 0.03
    return GravityFit(best.correlation * has_turned, best.scale, fits[-1].ratio)


def sampled_windows(track: Track, length_s: float, most: int) -> tuple[Array, Array]:
    """The times `[stretch, row]` and values `[stretch, row, axis]` of some stretches from all over a track."""
    step_s = float(np.median(np.diff(track.time_s[:100_000])))
    rows = int(np.clip(round(length_s / max(step_s, 1e-6)), min(3, len(track.time_s)), len(track.time_s)))
    spare = len(track.time_s) - rows
    starts = np.linspace(0, spare, min(most, 1 + 2 * spare // rows)).round().astype(int)
    chosen = starts[:, None] + np.arange(rows)
    spans_s = np.ptp(track.time_s[chosen], axis=1)
    chosen = chosen[spans_s <= max(1.5 * rows * step_s, spans_s.min())]
    return track.time_s[chosen], track.values[chosen].astype(float)


def _mean_in_world_frame(acc: Track, gyr: Track) -> Array | None:
    """Each stretch's mean acceleration once the sensor's turning is undone. Movement cancels out; gravity does not."""
    fastest = np.quantile(np.abs(gyr.values), 0.99)
    time_s, values = sampled_windows(acc, TURNED_S, MOST_TURNED_STRETCHES)
    # Between these speeds the unit could be either, and raw counts could be anything.
    if 20 < fastest < 2 * FASTEST_LIMB_RADS or fastest > 2100 or gyr.is_counts or time_s.shape[1] < 40:
        return None
    from scipy.spatial.transform import Rotation

    every = max(1, time_s.shape[1] // 200)
    time_s, values = time_s[:, ::every], values[:, ::every]
    rates = gyr.at((time_s[:, 1:] + time_s[:, :-1]).ravel() / 2).reshape(len(time_s), -1, 3)
    turns = (np.radians(rates) if fastest > FASTEST_LIMB_RADS else rates) * np.diff(time_s)[..., None]
    pose, total = Rotation.identity(len(time_s)), values[:, 0].copy()
    for row in range(turns.shape[1]):
        pose = pose * Rotation.from_rotvec(turns[:, row])
        total += pose.apply(values[:, row + 1])
    return np.linalg.norm(total, axis=1) / time_s.shape[1]
