"""Quality score, orientation, arm tracking and energy. Usage: python workout.py DATA REFERENCE PLOT.png"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import load, table
from matplotlib.figure import Figure
from scipy.io import loadmat
from sklearn.metrics import roc_auc_score
from vqf import VQF

from imunet.counting.methods import LEARNED, count_set
from imunet.report.figures import ACCENT, MUTED, save_figure, styled
from imunet.runtime.sets import choose_counter
from imunet.signals.orientation import as_rotation, fuse
from imunet.workout.arm import track_arm
from imunet.workout.energy import KJ_PER_KCAL, Activity, kcal_per_minute, keytel_kcal_min
from imunet.workout.motion import Motion
from imunet.workout.profile import Profile
from imunet.workout.quality import Reference, measure, typical

sys.path.append(str(Path(__file__).parents[2]))
from tests.workout.simulated_arm import FORWARD_S, simulate_arm

WATTS_PER_KCAL_MIN = 1000 * KJ_PER_KCAL / 60
KJ_PER_LITRE_O2 = 20.1
SEXES = {"F": "female", "M": "male"}
# WEEE does not give the unit of its speeds; they are taken as km/h. Above this, a person runs.
FASTEST_WALK_KMH = 7.0

data, reference, plot = map(Path, sys.argv[1:])


def quality():
    dataset, scores = load(data, "uci_pt"), {"correct": [], "fast": [], "low_amplitude": []}
    for name in dataset.recordings:
        recording, measures = dataset.read(name), {}
        for row in dataset.sets(name).itertuples():
            motion = Motion(recording, row.start_s, row.end_s)
            measures[row.execution] = [
                measure(motion, each) for each in count_set(choose_counter(LEARNED), recording, row.start_s, row.end_s)
            ]
        first_five = Reference(typical(measures["correct"][:5]), "the first five")
        measures["correct"] = measures["correct"][5:]
        for execution, own in measures.items():
            scores[execution] += map(first_five.score, own)
    good = scores.pop("correct")
    rows = [
        [name, len(bad), roc_auc_score([0] * len(good) + [1] * len(bad), good + bad)] for name, bad in scores.items()
    ]
    table([f"Against {len(good)} correct", "Repetitions", "AUC"], rows)


def orientation():
    rows = []
    for path in sorted((reference / "orientation").glob("*.mat")):
        trial = loadmat(path, squeeze_me=True)
        acc, gyr, mag = (np.ascontiguousarray(trial[f"imu_{kind}"], float) for kind in ("acc", "gyr", "mag"))
        rate_hz, scored = (
            float(trial["sampling_rate"]),
            trial["movement"].astype(bool) & np.isfinite(trial["opt_quat"][:, 0]),
        )
        truth = as_rotation(trial["opt_quat"][scored])
        ours, online, without_field = (
            as_rotation(each[scored])
            for each in (
                fuse(acc, gyr, rate_hz, mag),
                VQF(1 / rate_hz).updateBatch(gyr, acc, mag)["quat9D"],
                fuse(acc, gyr, rate_hz),
            )
        )
        tilt = np.arccos(np.sum(without_field.as_matrix()[:, 2] * truth.as_matrix()[:, 2], axis=1).clip(-1, 1))
        errors = [(ours * truth.inv()).magnitude(), (online * truth.inv()).magnitude(), tilt]
        rows.append([path.stem[3:], *(f"{np.degrees(np.sqrt(np.mean(each**2))):.1f}°" for each in errors)])
    table(["BROAD trial, RMSE", "imunet", "Online VQF", "imunet's tilt, no magnetometer"], rows)


def arm():
    errors_cm = []
    for seed in range(20):
        recording, wrist_m = simulate_arm(seed)
        errors_cm.append(
            100 * np.sqrt(np.mean(np.sum((track_arm(recording, FORWARD_S, Profile()).wrist_m - wrist_m) ** 2, axis=1)))
        )
    print(f"Simulated wrist, 20 arms, RMS error: mean {np.mean(errors_cm):.1f} cm, worst {max(errors_cm):.1f} cm.\n")


def watts(row, doing):
    person = Profile(age_years=row.age_years, sex=SEXES[row.sex], weight_kg=row.weight_kg)
    keytel = keytel_kcal_min(row.hr_bpm, person.sex, person.weight_kg, person.age_years)
    return WATTS_PER_KCAL_MIN * np.array([kcal_per_minute(person, doing, row.hr_bpm), keytel])


def stage_activity(row):
    on_foot = "walking" if row.speed_as_recorded <= FASTEST_WALK_KMH else "running"
    if row.activity in ("sitting", "standing"):
        return Activity(activity="walking", speed_ms=0)
    return Activity(activity="cycling" if row.activity == "cycling" else on_foot, speed_ms=row.speed_as_recorded / 3.6)


@styled
def bland_altman(results):
    figure = Figure((7.5, 2.9))
    for axes, (title, (estimate, truth)) in zip(figure.subplots(1, 2), results.items(), strict=True):
        difference = estimate[:, 0] - truth
        axes.plot((estimate[:, 0] + truth) / 2, difference, "o", color=ACCENT, markersize=4)
        for spreads, style in ((0, "-"), (-1.96, "--"), (1.96, "--")):
            axes.axhline(difference.mean() + spreads * difference.std(ddof=1), color=MUTED, linestyle=style)
        axes.set(title=title, xlabel="Mean of both (W)", ylabel="Estimate less measured (W)")
    return figure


def energy():
    walks = pd.read_csv(reference / "energy/outdoor_walks.csv").dropna(subset="hr_bpm")
    stages = pd.read_csv(reference / "energy/weee_stages.csv").dropna(subset=["hr_bpm", "vo2_ml_min"])
    results = {
        "Outdoor walks": (
            np.array([watts(row, Activity(activity="walking")) for row in walks.itertuples()]),
            walks["measured_w"].to_numpy(),
        ),
        "WEEE stages": (
            np.array([watts(row, stage_activity(row)) for row in stages.itertuples()]),
            stages["vo2_ml_min"].to_numpy() * KJ_PER_LITRE_O2 / 60,
        ),
    }
    rows = [
        [title, len(truth), *np.abs(estimate / truth[:, None] - 1).mean(axis=0)]
        for title, (estimate, truth) in results.items()
    ]
    estimate, truth = results["WEEE stages"]
    for activity, chosen in stages.groupby("activity").indices.items():
        rows.append([f"of which {activity}", len(chosen), *np.abs(estimate / truth[:, None] - 1)[chosen].mean(axis=0)])
    table(["Mean relative error", "Rows", "imunet", "Keytel alone"], rows)
    save_figure(bland_altman(results), plot)


for part in (quality, orientation, arm, energy):
    part()
