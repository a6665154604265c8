"""Plots of one recording."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imunet.counting.distance import distance_curve
from imunet.counting.learned import HEAD_RATE_HZ, Trace
from imunet.recording import AXES, HEART_RATE, UNITS, Recording, sensors_of
from imunet.report.figures import ACCENT, ALERT, AXIS_COLOURS, INK, MUTED, plot_signal, styled
from imunet.results import Count

MOST_NUMBERED = 40


@styled
def plot_recording(recording: Recording) -> Figure:
    sensors = [sensor for sensor in sensors_of(recording.channels) if sensor[1] != "quat"]
    rows = len(sensors) + (HEART_RATE in recording.channels)
    figure = Figure((9, 0.8 + 1.7 * rows))
    panels = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    for axes, sensor in zip(panels, sensors, strict=False):
        _sensor(axes, recording, *sensor)
    if HEART_RATE in recording.channels:
        plot_signal(panels[-1], recording.time_s, recording.columns([HEART_RATE])[:, 0], color=ALERT)
        panels[-1].set(title="heart rate", ylabel="bpm")
    panels[-1].set_xlabel("Time (s)")
    return figure


@styled
def plot_count(recording: Recording, count: Count, trace: Trace | None = None) -> Figure:
    """The signal, the distance curve and the running count, with the repetitions shaded."""
    figure = Figure((9, 6))
    signal, distance, running = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
    liveliest = max(recording.positions, key=lambda position: recording.sensor(position, "acc").var(axis=0).sum())
    _sensor(signal, recording, liveliest, "acc")
    ends_s = [0.0, *(each.end_s for each in count.repetitions), recording.duration_s]
    running.step(ends_s, [*range(count.reps + 1), count.reps], where="post", color=INK, label="counted")
    if trace is not None and trace.minima_s is not None:
        plot_minima(distance, trace)
        distance.set_title("The distance, whose minima are the repetitions")
    elif trace is not None and trace.done is not None and count.reps:
        time_s = np.arange(len(trace.done)) / HEAD_RATE_HZ
        plot_signal(distance, time_s, trace.distance, color=INK, linewidth=1)
        distance.set_title("Distance to the start of a typical repetition")
        running.plot(time_s, trace.done, color=ACCENT, label="the head's running sum")
    else:
        plot_signal(distance, *distance_curve(recording), color=INK, linewidth=1)
        distance.set_title("Distance to the middle of the recording")
    running.set(title=f"{count.reps} repetitions", xlabel="Time (s)")
    running.locator_params(axis="y", integer=True)
    running.legend(loc="upper left")
    every = 1 + int(
        recording.duration_s / MOST_NUMBERED / min((each.duration_s for each in count.repetitions), default=np.inf)
    )
    for number, each in enumerate(count.repetitions, start=1):
        for axes in (signal, distance):
            axes.axvspan(each.start_s, each.end_s, color=ACCENT, alpha=0.16 if number % 2 else 0.06, linewidth=0)
        if number % every == 0:
            middle_s = (each.start_s + each.end_s) / 2
            distance.text(middle_s, 0.97, number, transform=distance.get_xaxis_transform(), ha="center", va="top")
    distance.margins(y=0.2)
    return figure


def plot_minima(axes: Axes, trace: Trace, start_s: float = 0.0) -> None:
    assert trace.minima_s is not None
    time_s = np.arange(len(trace.distance)) / HEAD_RATE_HZ
    plot_signal(axes, start_s + time_s, trace.distance, color=INK, linewidth=1)
    lowest = np.interp(trace.minima_s, time_s, trace.distance)
    axes.plot(start_s + trace.minima_s, lowest, "o", color=ALERT, markersize=4)


def _sensor(axes: Axes, recording: Recording, position: str, kind: str) -> None:
    for values, name, colour in zip(recording.sensor(position, kind).T, AXES[kind], AXIS_COLOURS, strict=True):
        plot_signal(axes, recording.time_s, values, color=colour, label=name)
    for start_s, end_s in recording.gaps:
        axes.axvspan(start_s, end_s, facecolor="white", edgecolor=MUTED, hatch="//", linewidth=0, zorder=3)
    axes.set(title=f"{position} {kind}", ylabel=UNITS[kind].replace("^2", "²"))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderpad=0)
