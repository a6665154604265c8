"""Learning from a data set what is usual at each position, and finding its recordings that have two IMUs swapped."""

from collections.abc import Sequence

import numpy as np

from imunet.datasets.dataset import UNLABELLED, Dataset
from imunet.datasets.mountings import FEWEST_PEOPLE
from imunet.recording import Array, positions_of
from imunet.signals.placement import WINDOW_S, Placement, SwapEvidence, learn_placement, side_by_side


def usual_placement(datasets: Sequence[Dataset], positions: Sequence[str]) -> Placement | None:
    """None for a single IMU, or without a labelled window."""
    windows, labels, _ = _labelled_windows(datasets, positions)
    return learn_placement(windows, labels, positions) if len(windows) else None


def swapped_recordings(dataset: Dataset, placement: Placement) -> dict[str, tuple[str, str]]:
    """A window that was cut beforehand is too little to judge."""
    names = [] if dataset.has_windows else dataset.recordings
    pairs = {name: SwapEvidence(placement).add(dataset.contents[name].features).swapped() for name in names}
    return {name: pair for name, pair in pairs.items() if pair}


def swapped_among_people(dataset: Dataset) -> dict[str, tuple[str, str]]:
    """Each person's recordings are judged by what is usual for the others."""
    positions, found = positions_of(dataset.channels), dict[str, tuple[str, str]]()
    windows, labels, subjects = _labelled_windows([dataset], positions)
    for subject in dataset.subjects if len(set(subjects)) >= FEWEST_PEOPLE else ():
        placement = learn_placement(windows[subjects != subject], labels[subjects != subject], positions)
        found |= swapped_recordings(dataset.subset([subject]), placement)
    return found


def _labelled_windows(datasets: Sequence[Dataset], positions: Sequence[str]) -> tuple[Array, ...]:
    """Their features, labels and subjects."""
    parts = []
    for dataset in datasets if len(positions) > 1 else ():
        known = dataset.labels
        for name, subject in dataset.annotations.drop_duplicates("recording")[["recording", "subject"]].to_numpy():
            windows = side_by_side(dataset.contents[name].features, positions)
            classes = dataset.timeline(name).classes_at((np.arange(len(windows)) + 0.5) * WINDOW_S, known)
            kept = classes != UNLABELLED
            parts.append((windows[kept], np.take(known, classes[kept]), np.full(kept.sum(), subject)))
    return tuple(map(np.concatenate, zip(*parts, strict=True))) if parts else (np.empty(0),) * 3
