"""The SPAR shoulder exercises (Burns et al. 2018, BSD licence), from the seglearn package's own files."""

import hashlib
import importlib.util
import io
from pathlib import Path

import numpy as np

from imunet.datasets.dataset import Dataset
from imunet.datasets.description import Description
from imunet.datasets.writing import Item, LabelledSet, write_dataset
from imunet.errors import ImunetError
from imunet.files import PathLike, read_bytes
from imunet.recording import GRAVITY_MS2, Recording, channels_of

SHA256 = "eb122f23cdf06ef6bd6c6c5312958ec5cf9d038e2e6d457b8081662c75a42537"
RATE_HZ = 50.0
NOMINAL_REPS = 20
EXERCISES = {
    "PEN": "pendulum",
    "ABD": "abduction",
    "FEL": "forward_elevation",
    "IR": "internal_rotation",
    "ER": "external_rotation",
    "TRAP": "trapezius_extension",
    "ROW": "upright_row",
}
DESCRIPTION = {
    "name": "spar",
    "unlabelled": "ignore",
    "source": "Burns et al., Physiological Measurement 39(7), 2018; shipped with seglearn",
    "terms": "BSD 3-Clause",
}


def load_spar() -> Dataset:
    """The bundled recordings: ten people's seven shoulder exercises, from an Apple Watch (Burns et al. 2018).

    Each of the 140 recordings is one set with one arm, from an accelerometer and a gyroscope at 50 Hz. Its `reps` are
    the 20 that people were asked for, not a count. `imunet sample --people` writes the same as a folder.
    """
    items = read_spar()
    rows = [
        {"recording": name, "subject": each.subject, "label": each.label, "reps": each.reps, **each.more}
        for name, _, sets in items
        for each in sets
    ]
    dataset = Dataset.from_recordings({name: recording for name, recording, _ in items}, rows, name=DESCRIPTION["name"])
    dataset.description = Description.parse(DESCRIPTION, "load_spar")
    return dataset


def write_spar(out: PathLike) -> None:
    """Write the 140 recordings as a data-set folder."""
    write_dataset(out, read_spar(), DESCRIPTION)


def read_spar() -> list[Item]:
    watch = np.load(io.BytesIO(_verified_pickle()), allow_pickle=True).item()
    channels = channels_of("wrist", "acc") + channels_of("wrist", "gyr")
    # An Apple Watch gives acceleration in g, with the opposite sign.
    scale = np.repeat([-GRAVITY_MS2, 1.0], 3)
    items = []
    for samples, code, subject, side in zip(*(watch[key] for key in ("X", "y", "subject", "side")), strict=True):
        label, arm = EXERCISES[watch["y_labels"][code]], "right" if side else "left"
        only_set = LabelledSet(f"s{subject:02d}", label, reps=NOMINAL_REPS, more={"arm": arm})
        name = f"{only_set.subject}_{label}_{arm}"
        items.append((name, Recording(samples * scale, channels, RATE_HZ, name), [only_set]))
    return sorted(items, key=lambda item: item[0])


def _verified_pickle() -> bytes:
    package = importlib.util.find_spec("seglearn")
    if package is None or package.origin is None:
        raise ImunetError("The SPAR recordings come with seglearn. Install it: pip install seglearn==1.2.5")
    path = Path(package.origin).parent / "data" / "watch_dataset.npy"
    content = read_bytes(path)
    if hashlib.sha256(content).hexdigest() != SHA256:
        raise ImunetError(
            f"{path}: is not the published file, and an unknown pickle could run code. "
            "Reinstall it: pip install --force-reinstall --no-deps seglearn==1.2.5"
        )
    return content
