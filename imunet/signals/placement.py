"""Telling that two IMUs are swapped, from how each lies and how much it moves.

Each label has a Student's t distribution for every feature of every position. A window's evidence for a swap is how
much likelier the mixture of those finds it with the two IMUs exchanged.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from imunet.recording import GRAVITY_MS2, Array, Recording, channels_of
from imunet.settings import Settings

WINDOW_S = 4.0
# A window's features are its mean acceleration in g, and the log spreads of its acceleration and rotation rate.
FEATURES = 9
NOISE = np.repeat([0.05, 0.02], 3)
# Another person differs by at least this much, however alike those in training were.
LEAST_SCALES = np.repeat([0.1, 0.2, 0.2], 3)
DEGREES_OF_FREEDOM = 4
# In nats: no window's evidence counts for more than the first, and the mean must pass the second.
MOST_EVIDENCE, MARGIN = 10.0, 2.0
WINDOWS_AT_ONCE = 64

# `[window, feature]` by position, with NaN where a sensor is absent or lost.
Features = Mapping[str, Array]
Table = tuple[tuple[float, ...], ...]


class Placement(Settings):
    """What is usual at each position. The tables have a row for each label, with the features of one after another."""

    positions: tuple[str, ...]
    means: Table
    scales: Table


def window_features(recording: Recording) -> Features:
    length, positions = max(1, round(WINDOW_S * recording.rate_hz)), recording.positions
    axes = np.full((len(positions), 6, len(recording)), np.nan, np.float32)
    for own, position in zip(axes, positions, strict=True):
        names = channels_of(position, "acc") + channels_of(position, "gyr") * recording.has(position, "gyr")
        own[: len(names)] = recording.columns(names).T
        if unread := [*recording.gaps, *recording.spans_without(position)]:
            own[:, recording.is_within(unread)] = np.nan
    count = len(recording) // length
    windows = axes[..., : count * length].reshape(len(positions), 6, count, length).transpose(0, 2, 1, 3)
    features = np.dstack([windows[:, :, :3].mean(axis=-1) / GRAVITY_MS2, np.log(windows.std(axis=-1) + NOISE)])
    return dict(zip(positions, features, strict=True))


def side_by_side(features: Features, positions: Sequence[str]) -> Array:
    """`[window, position, feature]`."""
    absent = np.full((max(map(len, features.values()), default=0), FEATURES), np.nan)
    return np.stack([features.get(each, absent) for each in positions], axis=1)


def learn_placement(windows: Array, labels: Array, positions: Sequence[str]) -> Placement:
    by_label = pd.DataFrame(windows.reshape(len(windows), -1)).groupby(labels)
    scales = np.hypot(by_label.std(ddof=0).fillna(1), np.tile(LEAST_SCALES, len(positions)))
    means, scales = (np.round(each, 2).to_numpy().tolist() for each in (by_label.mean().fillna(0), scales))
    return Placement(positions=tuple(positions), means=means, scales=scales)


class SwapEvidence:
    """Adds up over a recording, for each pair of positions."""

    def __init__(self, placement: Placement) -> None:
        self._positions = placement.positions
        shape = (-1, 1, len(self._positions), FEATURES)
        self._means, self._scales = np.reshape(placement.means, shape), np.reshape(placement.scales, shape)
        self._pairs = np.triu_indices(len(self._positions), 1)
        self._total, self._surplus = np.zeros((2, len(self._pairs[0])))

    def add(self, features: Features) -> "SwapEvidence":
        windows, (one, other) = side_by_side(features, self._positions), self._pairs
        for some in np.split(windows, range(WINDOWS_AT_ONCE, len(windows), WINDOWS_AT_ONCE)):
            squares = ((some[:, None, :, None] - self._means) / self._scales) ** 2 / DEGREES_OF_FREEDOM
            # `[window, label, IMU, position]`: the log-likelihood of that IMU, were it worn there.
            fits = -np.nansum((DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(squares) + np.log(self._scales), axis=-1)
            as_named = np.trace(fits, axis1=2, axis2=3)[..., None]
            gains = fits[..., one, other] + fits[..., other, one] - fits[..., one, one] - fits[..., other, other]
            evidence = np.logaddexp.reduce(as_named + gains, axis=1) - np.logaddexp.reduce(as_named, axis=1)
            both_read = np.isfinite(some[:, one, 0] + some[:, other, 0])
            self._total += evidence.sum(axis=0, where=both_read)
            self._surplus += (evidence.clip(-MOST_EVIDENCE, MOST_EVIDENCE) - MARGIN).sum(axis=0, where=both_read)
        return self

    def swapped(self, least_surplus: float = 0.0) -> tuple[str, str] | None:
        """The likeliest pair, if its evidence passes the margin by so much in all."""
        best = self._total.argmax()
        one, other = (self._positions[each[best]] for each in self._pairs)
        return (one, other) if self._surplus[best] > least_surplus else None


def swap_warning(source: str, pair: tuple[str, str]) -> str:
    return (
        f"{source}: the IMUs at {pair[0]} and {pair[1]} seem to be swapped. Nothing was reordered. "
        "Check where each was worn, and if so exchange their names."
    )
