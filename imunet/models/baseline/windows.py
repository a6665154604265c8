"""The labelled windows that a baseline learns from."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from imunet.console import progress
from imunet.counting.methods import LEARNED, count_set
from imunet.datasets.dataset import UNLABELLED, Dataset, Timeline
from imunet.models.baseline.settings import BaselineSettings
from imunet.recording import Array
from imunet.results import REST
from imunet.runtime.metadata import Task
from imunet.runtime.sets import choose_counter
from imunet.training.store import SampleStore

# Windows slide when the model runs, so it also sees each set or repetition through one, off centre by these shares.
SHIFTS = (-0.4, 0.0, 0.4)

Span = tuple[float, float]


@dataclass(frozen=True)
class LabelledWindows:
    """Each window is `length` evenly spaced samples between two rows of the store.

    Attributes:
        tiles: Whether a shorter one is instead repeated to that length, as `Model.predict` does.
    """

    store: SampleStore
    first: Array
    last: Array
    classes: Array
    subjects: Array
    length: int
    tiles: bool

    def signals(self, chosen: Array) -> Array:
        """`[window, channel, time]`."""
        first, last = self.first[chosen, None], self.last[chosen, None]
        if self.tiles:
            rows = first + np.arange(self.length) % (last - first + 1)
        else:
            rows = np.linspace(first[:, 0], last[:, 0], self.length, axis=1)
        return self.store.samples[np.rint(rows).astype(np.intp)].transpose(0, 2, 1)


def labelled_windows(dataset: Dataset, task: Task, settings: BaselineSettings) -> LabelledWindows:
    spans = {name: _own_spans(dataset, name, settings) for name in progress(dataset.recordings, "Cutting windows")}
    lengths_s = [end_s - start_s for each in spans.values() for start_s, end_s in each]
    window_s = median(lengths_s) if lengths_s else settings.window_s
    length = max(4, round(window_s * task.rate_hz))
    store, parts = SampleStore(dataset, task.channels, task.rate_hz, mounting=task.usual_mounting), []
    for name, own in spans.items():
        first, stop = store.spans[name]
        timeline = dataset.timeline(name)
        if lengths_s:
            pieces = _rest_spans(timeline, dataset.contents[name].duration_s, window_s)
            edges = np.reshape(own + pieces, (-1, 2)) * task.rate_hz
            centres = [edges.mean(axis=1, keepdims=True) + shift * np.diff(edges) for shift in SHIFTS]
            edges = np.vstack([edges, *(each + np.array([-0.5, 0.5]) * (length - 1) for each in centres)])
        else:
            starts = np.arange(0, max(1, stop - first - length + 1), max(1, round(settings.step_s * task.rate_hz)))
            edges = np.c_[starts, starts + length - 1]
        edges = edges.clip(0, stop - first - 1)
        classes = timeline.classes_at(edges.mean(axis=1) / task.rate_hz, task.labels)
        subject = dataset.subjects.index(dataset.sets(name)["subject"].iloc[0])
        parts.append(np.c_[first + edges, classes, np.full(len(edges), subject)][classes != UNLABELLED])
    firsts, lasts, classes, subjects = np.vstack(parts).T
    tiles = dataset.has_windows and not lengths_s
    return LabelledWindows(store, firsts, lasts, classes.astype(int), subjects.astype(int), length, tiles)


def thinned(classes: Array, most: int, rng: np.random.Generator) -> Array:
    """At most `most` rows, found by capping the commonest classes."""
    sizes, cap = np.bincount(classes), len(classes)
    while np.minimum(sizes, cap).sum() > most and cap > 1:
        cap = int(0.98 * cap)
    return np.sort(
        np.concatenate([rng.permutation(np.flatnonzero(classes == each))[:cap] for each in range(len(sizes))])
    )


def _rest_spans(timeline: Timeline, duration_s: float, length_s: float) -> list[Span]:
    """Rest has no sets or repetitions, so it is cut into pieces about as long as those."""
    spans: list[Span] = []
    for label, (start_s, end_s) in zip(timeline.labels, pairwise([*timeline.starts_s, duration_s]), strict=True):
        if label == REST and end_s > start_s:
            spans += pairwise(np.linspace(start_s, end_s, 1 + max(1, round((end_s - start_s) / length_s))))
    return spans


def _own_spans(dataset: Dataset, name: str, settings: BaselineSettings) -> list[Span]:
    """The sets or repetitions of a recording; none for sliding windows."""
    if settings.windows == "sliding":
        return []
    sets = dataset.sets(name)
    spans = list(sets.loc[sets["label"] != REST, ["start_s", "end_s"]].itertuples(index=False, name=None))
    if settings.windows == "set":
        return spans
    recording, counter = dataset.read(name), choose_counter(LEARNED)
    return [(each.start_s, each.end_s) for span in spans for each in count_set(counter, recording, *span)]
