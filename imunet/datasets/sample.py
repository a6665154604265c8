"""A few real recordings to try the commands on, cut from one person's SPAR shoulder exercises."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from imunet.datasets.spar import read_spar
from imunet.datasets.writing import write_recording
from imunet.errors import ImunetError
from imunet.files import PathLike, write_text
from imunet.recording import Array

SUBJECT, ARM = "s01", "left"
EXERCISES = ("abduction", "external_rotation", "upright_row")
PAUSE_S = 15.0
SENSOR_NOISE = 0.02


def write_sample(out: PathLike) -> None:
    """Each set is cut in two. The first halves are a data set, and the second halves are joined into `workout.csv`."""
    folder = Path(out)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise ImunetError(f"{folder}: already exists. Choose a new folder, or remove this one first.")
    recordings = {name: recording for name, recording, _ in read_spar()}
    parts = []
    for label in EXERCISES:
        whole = recordings[f"{SUBJECT}_{label}_{ARM}"]
        write_recording(whole.cut(0, whole.duration_s / 2), folder / "recordings" / f"{label}.csv")
        parts.append(whole.cut(whole.duration_s / 2, whole.duration_s).samples)
    write_recording(replace(whole, samples=_with_pauses(parts, round(PAUSE_S * whole.rate_hz))), folder / "workout.csv")
    write_text(folder / "annotations.csv", "recording,label\n" + "".join(f"{each},{each}\n" for each in EXERCISES))


def _with_pauses(parts: list[Array], length: int) -> Array:
    """SPAR has no rest, so the arm is held still around each set."""
    rng, joined = np.random.default_rng(0), []
    for part in parts:
        # Acceleration holds its posture, and the rotation rate is zero.
        before, after = (np.r_[edge[:, :3].mean(axis=0), 0, 0, 0] for edge in (part[:10], part[-10:]))
        noise = rng.normal(0, SENSOR_NOISE, (2, length // 2, 6))
        joined += [before + noise[0], part, after + noise[1]]
    return np.concatenate(joined)
