"""Runs of repetitions made from real movement, with exact labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.splicing.clips import Clip, mend_seam, replay, smooth, wander
from imunet.recording import GRAVITY_MS2, Array

PERIOD_RANGE_S = (0.45, 10.5)


@dataclass(frozen=True)
class Style:
    """How the repetitions are done."""

    tiring_chance: float
    most_unevenness: float  # the spread of the log of their lengths
    unevenness_power: float  # the higher, the more sets are nearly even
    carried: Callable[[np.random.Generator, Array, Array], Array]  # `lifted` or `lifted_or_guided`
    stillness: float = 1.0  # scales how often and how long a made-up stroke is held at either end


def _durations(rng: np.random.Generator, reps: int, period: float, style: Style) -> Array:
    """Lengths that wander a little and, in some sets, grow towards failure."""
    slowing = rng.uniform(0, 0.7) * (rng.random() < style.tiring_chance) * np.linspace(0, 1, reps) ** rng.uniform(1, 4)
    lengths = np.exp(rng.normal(0, style.most_unevenness * rng.random() ** style.unevenness_power, reps) + slowing)
    return period * lengths / lengths.mean()


def _holds(rng: np.random.Generator, reps: int, chance: float, most: float) -> Array:
    """The share of each repetition that is spent keeping still, in one place."""
    usual = rng.uniform(0.1, most) * (rng.random() < chance)
    return usual * np.exp(rng.normal(0, rng.uniform(0.05, 0.5), reps))


def respliced(rng: np.random.Generator, samples: Array, edges: Array, reps: int, period: float, style: Style) -> Clip:
    """Real repetitions at a new pace of about `period` samples, with holds in and between them."""
    available = len(edges) - 1
    if reps <= available:
        order = np.arange(reps) + rng.choice([0, available - reps, int(rng.integers(available - reps + 1))])
    else:
        order = np.r_[0, 1 + np.arange(reps - 2) % (available - 2), available - 1]
    natural = np.diff(edges)[order]
    # The longer a repetition is made, the more of it is spent waiting rather than moving slowly.
    slack = min(1.0, max(0.0, np.log2(period / natural.mean())))
    between, inside = (
        _holds(rng, reps, 0.15 + 0.55 * slack, 0.4 + slack),
        _holds(rng, reps, 0.1 + 0.3 * slack, 0.6),
    )
    between[-1] = 0.0
    moving = _durations(rng, reps, period, style) * natural / natural.mean() / (1 + between + inside).mean()
    # The turning point is where the posture is furthest from that at the start.
    posture = smooth(samples[:, :3], natural.mean() / 12)
    turn = rng.uniform(0.4, 0.6) if rng.random() < 0.3 else _turning_share(posture, edges)
    out = turn * rng.uniform(0.75, 1.25) * np.exp(rng.normal(0, 0.04, reps))
    times = np.c_[out, inside, 1 - out, between] * moving[:, None]
    travel = np.outer(natural, [turn, 0, 1 - turn, 0])
    path, speed, rep = _play(times, travel, sigma=max(1.0, moving.mean() / 30))
    skipped = edges[order] - np.r_[0, natural.cumsum()[:-1]]
    rows = (path + skipped[rep]).clip(0, len(samples) - 1)
    played = replay(samples, rows, speed, rng.uniform(1.0, 2.0))
    for seam in np.flatnonzero(np.abs(np.diff(skipped[rep])) > 1) + 1:
        mend_seam(played, int(seam))
    return _labelled(played, rep, reps)


def out_and_back(rng: np.random.Generator, stroke: Array, reps: int, period: float, style: Style) -> Clip:
    """An exercise nobody recorded: a real stroke of the arm, done forwards and backwards again and again."""
    between, inside = (_holds(rng, reps, 0.6 * style.stillness, most * style.stillness) for most in (0.9, 1.2))
    between[-1] *= rng.random()
    moving = _durations(rng, reps, period, style) / (1 + between + inside).mean()
    out = rng.uniform(0.35, 0.65) * np.exp(rng.normal(0, 0.06, reps))
    reach = (len(stroke) - 1) * (1 - rng.uniform(0, rng.uniform(0.03, 0.3), reps))
    times = np.c_[out, inside, 1 - out, between] * moving[:, None]
    path, speed, rep = _play(times, np.outer(reach, [1, 0, -1, 0]), sigma=max(1.0, moving.mean() / 14))
    played = replay(smooth(stroke, rng.uniform(1, 4)), path.clip(0, len(stroke) - 1), speed.clip(-1.5, 1.5))
    played = style.carried(rng, played, path / len(stroke))
    # No two real repetitions follow quite the same line.
    played += (
        wander(rng, len(played), period / 4)
        * played.std(axis=0).reshape(2, 3).mean(axis=1).repeat(3)
        * (rng.uniform(0.02, 0.25))
    )
    return _labelled(played, rep, reps)


def lifted(rng: np.random.Generator, played: Array, excursion: Array) -> Array:
    """Half of all strokes also raise the sensor, which shows along gravity. `excursion` goes from 0 to 1."""
    if rng.random() < 0.5:
        played[:, :3] *= 1 + _acceleration_ms2(rng.uniform(-0.6, 0.6) * excursion) / GRAVITY_MS2
    return played


def lifted_or_guided(rng: np.random.Generator, played: Array, excursion: Array) -> Array:
    """Like `lifted`, but some strokes go sideways, and some are on a bar or a machine, where the wrist hardly turns."""
    is_guided = rng.random() < 0.4
    if is_guided:
        pose = np.r_[played[:, :3].mean(axis=0), 0, 0, 0]
        pose *= GRAVITY_MS2 / max(1.0, float(np.linalg.norm(pose)))
        played = (pose + (played - played.mean(axis=0)) * rng.uniform(0.04, 0.3)).astype(np.float32)
    if is_guided or rng.random() < 0.5:
        lift = _acceleration_ms2(rng.choice([-1, 1]) * rng.uniform(0.3 * is_guided, 0.6) * excursion)
        way = played[:, :3] / GRAVITY_MS2 + rng.normal(size=3) * rng.choice([0.1, 0.1, 1.0])
        played[:, :3] += lift * way / np.linalg.norm(way, axis=1, keepdims=True).clip(min=0.1)
    return played


def _acceleration_ms2(travel_m: Array) -> Array:
    return (np.gradient(np.gradient(travel_m)) * HEAD_RATE_HZ**2).clip(-6, 6)[:, None]


def _turning_share(posture: Array, edges: Array) -> float:
    shares = np.linspace(0.3, 0.7, 9)
    rows = (edges[:-1, None] + np.diff(edges)[:, None] * shares).astype(np.intp)
    away = np.linalg.norm(posture[rows] - posture[edges[:-1].astype(np.intp), None], axis=-1)
    return float(shares[away.mean(axis=0).argmax()])


def _play(times: Array, travel: Array, sigma: float) -> tuple[Array, Array, Array]:
    """Position, speed and repetition at each sample, given the time and travel of `[repetition, phase]`."""
    knots = np.r_[0, times.cumsum()]
    moments = np.arange(max(4, round(knots[-1])))
    straight = np.interp(moments, knots, np.r_[0, travel.cumsum()])
    reach = min(int(4 * sigma) + 1, len(moments) - 1)
    path = smooth(np.pad(straight, reach, "reflect", reflect_type="odd"), sigma)[reach:-reach]
    rep = np.searchsorted(times.sum(axis=1).cumsum()[:-1], moments, side="right")
    return path, np.gradient(path), rep


def _labelled(samples: Array, rep: Array, reps: int) -> Clip:
    return Clip(samples, np.bincount(rep)[rep].astype(float), float(reps))
