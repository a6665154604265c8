"""Plots of a workout and of the history."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from imunet.recording import HEART_RATE
from imunet.report.figures import ACCENT, ALERT, INK, MUTED, label_colours, plot_signal, styled
from imunet.results import ExerciseSet
from imunet.workout.arm import ArmTrack
from imunet.workout.heart import Zone, clean_heart_rate
from imunet.workout.summary import Workout

# About a phone's width, so that text is shown near its own size.
WIDTH_IN = 4.6
ZONE_COLOURS = ("#b8c0cc", "#6aa9f0", "#2a9d6f", "#e3b505", "#e8790c", "#d1410c")
# How much of the timeline a set's number takes up.
NUMBER_SHARE = 0.055
MOST_SHOWN_MS2 = 50
ARM_POSES = 6


def exercise_colours(workout: Workout) -> dict[str, str]:
    return label_colours(each.exercise for each in workout.details)


@styled
def plot_timeline(workout: Workout) -> Figure:
    recording, colours = workout.recording, exercise_colours(workout)
    has_pulse = HEART_RATE in recording.channels
    figure = Figure((WIDTH_IN, 2.2 + 1.1 * has_pulse))
    panels = figure.subplots(1 + has_pulse, sharex=True, squeeze=False, height_ratios=[2, 1][: 1 + has_pulse])[:, 0]
    norm = np.linalg.norm(recording.sensor(recording.positions[0], "acc"), axis=1)
    plot_signal(panels[0], recording.time_s / 60, norm, color=INK, linewidth=0.35)
    # One knock must not flatten the rest.
    panels[0].set(ylabel="m/s²", ylim=(0, min(1.05 * norm.max() + 1, MOST_SHOWN_MS2)))
    if has_pulse:
        bpm = clean_heart_rate(recording)
        panels[1].plot(np.arange(len(bpm)) / 60, bpm, color=ALERT)
        panels[1].set_ylabel("bpm")
    free_from = 0.0
    for place, (found, details) in enumerate(zip(workout.sets, workout.details, strict=True), start=1):
        if not found.duration_s:
            continue
        for axes in panels:
            axes.axvspan(found.start_s / 60, found.end_s / 60, color=colours[details.exercise], alpha=0.4, linewidth=0)
        if (middle := (found.start_s + found.end_s) / 120) >= free_from:
            free_from = middle + NUMBER_SHARE * recording.duration_s / 60
            panels[0].text(middle, 1.02, place, transform=panels[0].get_xaxis_transform(), ha="center", fontsize=9)
    for start_s, end_s in recording.gaps:
        panels[0].axvspan(
            start_s / 60, end_s / 60, facecolor="white", edgecolor=MUTED, hatch="//", linewidth=0, zorder=3
        )
    panels[-1].set_xlabel("Minutes")
    return figure


@styled
def plot_arm(found: ExerciseSet, arm: ArmTrack, rate_hz: float) -> Figure:
    """A stick figure of the middle repetition, from its lowest pose (pale) to its highest."""
    repetition = found.repetitions[found.reps // 2]
    rows = np.arange(round(repetition.start_s * rate_hz), min(len(arm.wrist_m), round(repetition.end_s * rate_hz) + 1))
    heights_m = arm.wrist_m[rows, 2]
    poses = [
        rows[np.abs(heights_m - level).argmin()] for level in np.linspace(heights_m.min(), heights_m.max(), ARM_POSES)
    ]
    figure = Figure((WIDTH_IN, 2.7))
    for axes, axis, title in zip(figure.subplots(1, 2), (0, 1), ("From the side", "From the front"), strict=True):
        # The body stands on the side that the arm does not move to.
        body = 0.0 if axis == 0 else -0.18 * (np.sign(arm.wrist_m[rows, 1].mean()) or 1)
        axes.plot([0, body, body], [0, 0, -0.6], color=MUTED, linewidth=3, solid_capstyle="round")
        axes.plot(body, 0.17, "o", color=MUTED, markersize=20)
        axes.plot(arm.wrist_m[rows, axis], heights_m, ":", color=INK, linewidth=0.8)
        for place, row in enumerate(poses, start=1):
            joints = np.array([[0, 0, 0], arm.elbow_m[row], arm.wrist_m[row]])
            axes.plot(
                joints[:, axis], joints[:, 2], "o-", color=ACCENT, alpha=place / ARM_POSES, linewidth=2.5, markersize=4
            )
        axes.set(title=title, ylim=(-0.62, max(0.3, heights_m.max() + 0.05)), aspect="equal")
        axes.margins(x=0.3)
        axes.axis("off")
    return figure


@styled
def plot_zones(zones: list[Zone]) -> Figure:
    figure = Figure((WIDTH_IN, 2.1))
    axes = figure.subplots()
    names = [f"{each.zone}: from {each.from_bpm:.0f}" if each.zone else "below" for each in zones]
    axes.bar_label(axes.barh(names, [each.time_s / 60 for each in zones], color=ZONE_COLOURS), fmt="%.1f", padding=3)
    axes.set(xlabel="Minutes", ylabel="Zone (bpm)")
    axes.margins(x=0.1)
    return figure


@styled
def plot_trend(days: pd.DataFrame, unit: str, colour: str = ACCENT) -> Figure:
    """One exercise by day: its repetitions and, if it had a load, the heaviest and the volume."""
    titles = {"reps": "Repetitions", f"top_load_{unit}": f"Top load ({unit})", f"volume_{unit}": f"Volume ({unit})"}
    shown = {measure: title for measure, title in titles.items() if days[measure].max() > 0 or measure == "reps"}
    dates, figure = pd.to_datetime(days["date"]), Figure((WIDTH_IN, 1.4))
    ends = sorted({dates.min(), dates.max()})
    labels = [each.strftime("%d %b" if ends[0].year == ends[-1].year else "%d %b\n%Y") for each in ends]
    margin = max(0.15 * (ends[-1] - ends[0]), pd.Timedelta(hours=4))
    for axes, measure in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        is_known = days[measure].notna()
        axes.plot(dates[is_known], days[measure][is_known], "o-", color=colour, markersize=3)
        axes.set(title=shown[measure], xlim=(ends[0] - margin, ends[-1] + margin))
        axes.set_ylim(0, 1.15 * max(1, days[measure].max()))
        axes.set_xticks(ends, labels)
        axes.tick_params(labelsize=8)
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    return figure
