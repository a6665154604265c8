"""Plots of data sets, training and evaluation."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from imunet.evaluation.distances import TracedSet
from imunet.evaluation.outcomes import Outcome
from imunet.recording import Array
from imunet.report.figures import ACCENT, INK, MUTED, WIDTH_IN, label_colours, styled
from imunet.report.signal_plots import plot_minima

MOST_TIMELINES = 12
# More cannot be read on a page, and a figure's memory grows with its area.
MOST_CLASSES, MOST_TICKS = 36, 60


@styled
def plot_confusion(matrix: pd.DataFrame) -> Figure:
    shares = 100 * matrix.to_numpy() / matrix.to_numpy().sum(axis=1, keepdims=True).clip(min=1)
    shown, title = _most_confused(shares), "% of each true class's time"
    if len(shown) < len(matrix):
        title += f", for the {len(shown)} most confused of {len(matrix)} classes"
    shares, labels = shares[np.ix_(shown, shown)], matrix.index[shown]
    size = max(WIDTH_IN, 0.3 * len(shown) + 1.6)
    figure = Figure((size, size * 0.95))
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    for row, column in np.argwhere(shares >= 0.5):
        colour = "white" if shares[row, column] > 55 else INK
        axes.text(column, row, f"{shares[row, column]:.0f}", ha="center", va="center", color=colour, fontsize=8)
    axes.set_xticks(range(len(shown)), labels, rotation=50, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(shown)), labels)
    axes.set(xlabel="Predicted", ylabel="True", title=title)
    return figure


def _most_confused(shares: Array) -> Array:
    """The classes of the largest cells off the diagonal, in their own order."""
    mistakes = shares - np.diag(shares.diagonal())
    pairs = np.column_stack(np.unravel_index(np.argsort(-mistakes, axis=None, kind="stable"), shares.shape))
    return np.sort(pd.unique(pairs.ravel())[:MOST_CLASSES])


@styled
def plot_timelines(outcomes: Sequence[Outcome]) -> Figure:
    """True sets above reported ones, for recordings spread evenly over the evaluation."""
    picks = np.unique(np.linspace(0, len(outcomes) - 1, MOST_TIMELINES).round().astype(int))
    shown = [outcomes[index] for index in picks]
    true_labels = [each.label for outcome in shown for each in outcome.true_sets]
    colours = label_colours(sorted({*true_labels, *(each.label for outcome in shown for each in outcome.reported)}))
    figure = Figure((WIDTH_IN * 1.3, 1.0 + 0.42 * len(shown) + 0.07 * len(colours)))
    axes = figure.subplots()
    for row, outcome in enumerate(shown):
        for top, sets in ((row - 0.38, outcome.true_sets), (row + 0.02, outcome.reported)):
            axes.broken_barh([(0, outcome.duration_s)], (top, 0.36), color="#eef1f5")
            spans = [(each.start_s, each.end_s - each.start_s) for each in sets]
            axes.broken_barh(spans, (top, 0.36), facecolors=[colours[each.label] for each in sets])
    axes.set_yticks(range(len(shown)), [outcome.recording for outcome in shown])
    axes.set(xlabel="Time (s)", title="Upper bar: true. Lower bar: reported.", ylim=(len(shown) - 0.5, -0.5))
    axes.margins(x=0)
    patches = [Patch(color=colour) for colour in colours.values()]
    figure.legend(patches, list(colours), loc="outside lower center", ncols=3)
    return figure


@styled
def plot_reliability(bins: pd.DataFrame) -> Figure:
    figure = Figure((WIDTH_IN * 0.7, WIDTH_IN * 0.62))
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], "--", color=MUTED, linewidth=1)
    axes.scatter(bins["confidence"], bins["accuracy"], 15 + 150 * bins["sets"] / bins["sets"].max(), ACCENT)
    for sets, *place in bins.itertuples(index=False):
        axes.annotate(str(sets), tuple(place), (0, 8), textcoords="offset points", ha="center", fontsize=8)
    axes.set(xlabel="Confidence", ylabel="Share that were right", xlim=(0, 1.05), ylim=(-0.05, 1.12))
    return figure


@styled
def plot_distances(traced: Sequence[TracedSet]) -> Figure:
    figure = Figure((WIDTH_IN * 1.3, 0.5 + 1.4 * len(traced)))
    for axes, each in zip(figure.subplots(len(traced), squeeze=False)[:, 0], traced, strict=True):
        plot_minima(axes, each.trace, each.true.start_s)
        axes.set_title(f"{each.recording}: {each.true.reps} × {each.true.label}, counted as {each.true.counted}")
    axes.set_xlabel("Time (s)")
    return figure


@styled
def plot_curves(curves: pd.DataFrame) -> Figure:
    """The first column is the x axis; losses and scores each get a panel."""
    losses = [name for name in curves if name.endswith("_loss")]
    scores = [name for name in curves if name.startswith(("val_", "train_")) and name not in losses]
    panels = {title: names for title, names in (("Loss", losses), ("Score", scores)) if names}
    figure = Figure((WIDTH_IN, 2.6))
    for axes, title in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for name, colour in zip(panels[title], (MUTED, ACCENT, INK), strict=False):
            axes.plot(curves.iloc[:, 0], curves[name], ".-", color=colour, label=name)
        axes.set(xlabel=curves.columns[0].replace("_", " ").capitalize(), title=title)
        axes.locator_params(axis="x", integer=True, nbins=5)
        axes.legend()
    return figure


@styled
def plot_coverage(durations_s: pd.DataFrame) -> Figure:
    """Labelled minutes by class (rows) and subject (columns). A blank is a class that a subject lacks."""
    rows, columns = (range(0, count, math.ceil(count / MOST_TICKS)) for count in durations_s.shape)
    # A colour bar must know the layout when it is added.
    figure = Figure((3 + 0.25 * len(columns), 1.5 + 0.25 * len(rows)), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.imshow(durations_s / 60, cmap="viridis", vmin=0, aspect="auto"), label="Labelled minutes")
    axes.set_xticks(columns, durations_s.columns[columns], rotation=90)
    axes.set_yticks(rows, durations_s.index[rows])
    return figure
