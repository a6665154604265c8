"""Statistics of the training subjects' sets: how long they are, how they pause, and how much their range varies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imunet.datasets.dataset import Dataset
from imunet.datasets.mountings import as_if_worn
from imunet.recording import Array, Recording
from imunet.results import REST
from imunet.signals.vectors import unit

RECORDINGS_READ = 60
BLOCK_S = 0.5
# A moment is a pause if it moves less than this share of what the set's brisk moments do.
PAUSE_SHARE = 0.2
# A label is a posture if its acceleration usually varies by less than this within a second.
STILL_MS2 = 0.3
# Two sets with less time than this between them have no rest between them.
ADJOINING_S = 3.0
LONGEST_PAUSE_S = 10.0


@dataclass(frozen=True)
class SetStatistics:
    """
    Attributes:
        short_set_s, usual_set_s: The 2nd percentile and the median of the sets' lengths.
        long_pause_s: The longest pause within a set, at the 90th percentile of the sets.
        short_rest_s: The time between two sets of a recording, at the 10th percentile; None if each has one set.
        range_ratio: How many times wider a person's widest set of an exercise is than their narrowest, at the median.
        pose_spread_deg: How far sets lie from their exercise's mean tilt, for the exercise where that is furthest.
        postures: How many labels are motionless.
    """

    short_set_s: float
    usual_set_s: float
    long_pause_s: float
    short_rest_s: float | None
    range_ratio: float
    pose_spread_deg: float
    postures: int

    @property
    def pause_to_bridge_s(self) -> float:
        """Well beyond the pauses within sets, and well short of the rests between them."""
        return min(
            2.5 * self.long_pause_s, LONGEST_PAUSE_S, np.inf if self.short_rest_s is None else self.short_rest_s / 2
        )


def measure_sets(training: Sequence[Dataset], mounting: str | None = None) -> SetStatistics:
    """Tilts are measured as if every sensor were worn as `mounting`."""
    sets = pd.concat([_sets(each) for each in training], keys=range(len(training)), names=["dataset"])
    lengths_s = sets["end_s"] - sets["start_s"]
    rests_s = (sets["start_s"] - sets.groupby(["dataset", "recording"])["end_s"].shift()).dropna()
    motion = pd.DataFrame(
        [(number, *row) for number, each in enumerate(training) for row in _motion_of_sets(each, mounting)],
        columns=["dataset", "subject", "label", "range_ms2", "motion_ms2", "pause_s", "tilt"],
    )
    is_posture = motion.groupby("label")["motion_ms2"].transform("median") < STILL_MS2
    exercises = motion[~is_posture]
    tilts = exercises.groupby(["dataset", "label"])["tilt"]
    ranges = exercises.groupby(["dataset", "subject", "label"])["range_ms2"]
    ratios = (ranges.max() / ranges.min().clip(lower=STILL_MS2))[ranges.size() > 1]
    return SetStatistics(
        short_set_s=_quantile(lengths_s, 0.02, 0.0),
        usual_set_s=_quantile(lengths_s, 0.5, 0.0),
        long_pause_s=_quantile(exercises["pause_s"], 0.9, 0.0),
        short_rest_s=float(rests_s.quantile(0.1)) if len(rests_s) else None,
        range_ratio=_quantile(ratios, 0.5, 1.0),
        pose_spread_deg=max((_spread_deg(own) for _, own in tilts), default=0.0),
        postures=motion.loc[is_posture, "label"].nunique(),
    )


def _sets(dataset: Dataset) -> pd.DataFrame:
    rows = dataset.annotations
    return rows[(rows["label"] != REST) & (rows["reps"] != 1)].sort_values("start_s")


def _quantile(values: pd.Series, share: float, otherwise: float) -> float:
    return float(values.quantile(share)) if len(values) else otherwise


def _motion_of_sets(dataset: Dataset, mounting: str | None) -> Iterator[tuple[str, str, float, float, float, Array]]:
    sets, names = _sets(dataset), dataset.recordings
    picks = np.random.default_rng(0).permutation(len(names))[:RECORDINGS_READ]
    for name, own in sets[sets["recording"].isin([names[pick] for pick in picks])].groupby("recording"):
        recording = as_if_worn(dataset.read(str(name)), mounting)
        for subject, label, start_s, end_s in own[["subject", "label", "start_s", "end_s"]].itertuples(index=False):
            part = recording.cut(start_s, end_s)
            if part.positions and part.duration_s >= 4 * BLOCK_S:
                yield subject, label, *_motion(part)


def _motion(part: Recording) -> tuple[float, float, float, Array]:
    """The spread over the whole set, the median spread within a second, the longest pause, and each IMU's tilt."""
    acc = np.stack([part.sensor(position, "acc") for position in part.positions], axis=1)
    block = max(1, int(BLOCK_S * part.rate_hz))
    seconds = np.lib.stride_tricks.sliding_window_view(acc, 2 * block, axis=0)[::block]
    moving = _spread(np.moveaxis(seconds, -1, 0))
    busy = np.flatnonzero(np.r_[True, moving >= PAUSE_SHARE * np.quantile(moving, 0.9), True])
    pause_s = (np.diff(busy).max() - 1) * block / part.rate_hz
    # Without signs, the other wrist does not count as another pose.
    return float(_spread(acc)), float(np.median(moving)), pause_s, unit(np.abs(acc.mean(axis=0)))


def _spread_deg(tilts: pd.Series) -> float:
    directions = np.stack(tilts.tolist())
    cosines = (directions * unit(directions.mean(axis=0))).sum(axis=-1)
    return float(np.degrees(np.arccos(cosines.clip(max=1))).mean())


def _spread(acc: Array) -> Array:
    """Of `[time, ..., imu, axis]`: the standard deviation of the IMU that moves most."""
    return np.sqrt(acc.var(axis=0).sum(axis=-1)).max(axis=-1)
