"""Model-labelled repetition boundaries for a tightly cut set whose count is known."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from imunet.recording import Array

POINTS_PER_REPETITION = 20
# Where a boundary may lie, in mean periods from an even division.
OFFSETS = np.linspace(-0.7, 0.7, 21)
UNEVENNESS_COST = 2.0
# Correlation with the mean repetition: on average, and of all but the worst tenth.
LEAST_MEAN_MATCH = 0.6
LEAST_LOW_MATCH = 0.3
# Of the first and the last, where they could be the set-up or its undoing instead.
LEAST_END_MATCH = 0.65


def divide_into_repetitions(samples: Array, reps: int, may_be_loose: bool = False) -> Array | None:
    """The `reps + 1` rows that cut a set into repetitions most like one another; None if they stay unlike."""
    period = (len(samples) - 1) / reps
    if reps < 4 or period < POINTS_PER_REPETITION / 2:
        return None
    views = np.c_[samples[:, :3], 1.5 * np.linalg.norm(samples[:, :3], axis=1)]
    views = gaussian_filter1d(views, period / 20, axis=0) - gaussian_filter1d(views, period / 2, axis=0)
    places = period * (np.arange(reps + 1)[:, None] + OFFSETS)
    places[[0, -1]] = period * (np.array([[0], [reps]]) + OFFSETS / 3)
    places = places.clip(0, len(samples) - 1)
    starts, ends = places[:-1, :, None], places[1:, None, :]
    shapes = _shapes(views, starts, ends)
    unevenness = UNEVENNESS_COST * np.log((ends - starts).clip(min=1e-3) / period) ** 2
    chosen = np.full(reps + 1, len(OFFSETS) // 2)
    for _ in range(3):
        template = shapes[np.arange(reps), chosen[:-1], chosen[1:]].mean(axis=0)
        match = shapes @ (template / (np.linalg.norm(template) + 1e-9))
        chosen = _cheapest_path(unevenness - match)
    matches = match[np.arange(reps), chosen[:-1], chosen[1:]]
    if matches.mean() < LEAST_MEAN_MATCH or np.quantile(matches, 0.1) < LEAST_LOW_MATCH:
        return None
    if may_be_loose and matches[[0, -1]].min() < LEAST_END_MATCH:
        return None
    edges = places[np.arange(reps + 1), chosen]
    return edges if np.diff(edges).min() > period / 2 else None


def _shapes(views: Array, starts: Array, ends: Array) -> Array:
    """Each span, stretched to one length and scaled to norm 1."""
    shares = (np.arange(POINTS_PER_REPETITION) + 0.5) / POINTS_PER_REPETITION
    rows = np.rint(starts[..., None] + (ends - starts)[..., None] * shares).astype(np.intp)
    shapes = views.take(rows, axis=0).reshape(*rows.shape[:-1], -1)
    return shapes / (np.sqrt(np.einsum("...i,...i", shapes, shapes))[..., None] + 1e-9)


def _cheapest_path(costs: Array) -> Array:
    """The choice for each boundary, given `costs[repetition, choice at its start, choice at its end]`."""
    total, came_from = np.zeros(costs.shape[1]), []
    for step in costs:
        options = total[:, None] + step
        came_from.append(options.argmin(axis=0))
        total = options.min(axis=0)
    path = [int(total.argmin())]
    for choices in reversed(came_from):
        path.append(choices[path[-1]])
    return np.array(path[::-1])
