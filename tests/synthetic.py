"""Made-up signals with known answers."""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from imunet import Recording
from imunet.recording import GRAVITY_MS2, channels_of

WRIST = channels_of("wrist", "acc") + channels_of("wrist", "gyr")
# Each exercise swings about an axis, by an angle in radians, and lifts the sensor by a height in metres.
EXERCISES = {"curl": ([1, 0, 0], 1.6, 0.4), "raise": ([0, 1, 0], 1.2, 0.5), "diagonal": ([0.8, 0.6, 0], 1.4, 0.5)}
BODY = ["wrist", "elbow", "ankle"]
TINY = {
    "split.validation_share": 0.12,
    "model.stem": [12, 12, 16],
    "model.dilations": [1, 2, 1],
    "model.running_max_s": 1,
    "training.epochs": 2,
    "training.steps_per_epoch": 60,
    "training.batch_size": 8,
    "training.window_s": 12,
    "training.learning_rate": 0.02,
}


def swing(excursion, rate_hz, exercise="curl", seed=0, noise=0.03):
    """Accelerometer and gyroscope of a sensor whose excursion goes between 0 and 1."""
    axis, angle, height_m = EXERCISES[exercise]
    turn = Rotation.from_rotvec(np.outer(angle * excursion, axis))
    lift = np.gradient(np.gradient(height_m * excursion)) * rate_hz**2
    acc = turn.inv().apply(np.outer(GRAVITY_MS2 + lift, [0, 0, 1]))
    gyr = np.outer(angle * np.gradient(excursion) * rate_hz, axis)
    rng = np.random.default_rng(seed)
    return np.hstack([acc + rng.normal(0, noise, acc.shape), gyr + rng.normal(0, noise / 5, gyr.shape)])


def cycles(periods_s, rate_hz, hold=0.0):
    """One excursion from 0 to 1 and back per period, with a share `hold` of it spent at the top."""
    parts = []
    for period_s in periods_s:
        share = np.arange(round(period_s * rate_hz)) / round(period_s * rate_hz)
        phase = np.interp(share, [0, (1 - hold) / 2, (1 + hold) / 2 + 1e-9, 1], [0, 0.5, 0.5, 1])
        parts.append((1 - np.cos(2 * np.pi * phase)) / 2)
    return np.concatenate(parts)


def one_set(reps=10, period_s=2.0, rate_hz=50.0, rest_s=0.0, hold=0.0, **options):
    excursion = np.pad(cycles([period_s] * reps, rate_hz, hold), round(rest_s * rate_hz))
    return Recording(swing(excursion, rate_hz, **options), WRIST, rate_hz)


def workout(sets, rate_hz=50.0, rest_s=8.0, seed=0):
    """A recording of (exercise, reps, period_s) sets with rest around each, and its annotation rows."""
    parts, rows = [], []
    for number, (exercise, reps, period_s) in enumerate(sets):
        start_s = sum(map(len, parts)) / rate_hz + rest_s
        excursion = np.pad(cycles([period_s] * reps, rate_hz), (round(rest_s * rate_hz), 0))
        parts.append(swing(excursion, rate_hz, exercise, seed=[seed, number]))
        rows.append({"label": exercise, "start_s": start_s, "end_s": sum(map(len, parts)) / rate_hz, "reps": reps})
    parts.append(swing(np.zeros(round(rest_s * rate_hz)), rate_hz, seed=seed))
    return Recording(np.vstack(parts), WRIST, rate_hz), rows


def with_unknown_movement(rate_hz=50.0):
    """The middle set is of an exercise that no data set has."""
    return workout([("curl", 8, 2.0), ("diagonal", 8, 2.0), ("raise", 8, 2.2)], rate_hz, seed=5)[0]


def on_body(recording):
    """A wrist's movement as the three IMUs of `BODY` feel it, each turned another way."""
    turns = Rotation.from_euler("y", [[0], [90], [180]], degrees=True).as_matrix()
    samples = np.hstack([(recording.samples.reshape(-1, 3) @ turn).reshape(-1, 6) for turn in turns])
    channels = [name.replace("wrist", position) for position in BODY for name in WRIST]
    return Recording(samples, channels, recording.rate_hz)


def native_table(recording):
    return pd.DataFrame({"time_s": recording.time_s} | dict(zip(recording.channels, recording.samples.T, strict=True)))


def write_csv(recording, path):
    native_table(recording).to_csv(path, index=False, float_format="%.5f")
    return path


def write_parquet(recording, path):
    """With the values that its CSV would have."""
    native_table(recording).astype(float).round(5).to_parquet(path)


def make_dataset(folder, subjects=5, worn=lambda recording: recording, suffix=".csv"):
    (folder / "recordings").mkdir(parents=True)
    rows = []
    for number in range(subjects):
        period_s = 1.8 + 0.1 * number
        sets = [("curl", 6 + number, period_s), ("raise", 8, period_s + 0.3)]
        recording, own = workout(sets[:: (-1) ** number], seed=number)
        path = folder / "recordings" / f"day{number}{suffix}"
        {".csv": write_csv, ".parquet": write_parquet}[suffix](worn(recording), path)
        rows += [{"recording": f"day{number}", "subject": f"p{number}", **row} for row in own]
    pd.DataFrame(rows).to_csv(folder / "annotations.csv", index=False)
    return folder


def windows(subjects=5, each=6):
    """Windows of 2.56 s at 50 Hz, `[window, channel, time]`, with their labels and subjects."""
    rows = [
        (one_set(10, 1.8 + 0.1 * number, exercise=label, seed=number).samples[at * 128 :][:128].T, label, f"p{number}")
        for number in range(subjects)
        for label in ("curl", "raise")
        for at in range(each)
    ]
    return tuple(np.array(column) for column in zip(*rows, strict=True))
