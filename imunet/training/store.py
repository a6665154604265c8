"""A data set at the model's rate, in one memory-mapped file, so that it may be larger than memory."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from imunet.console import progress
from imunet.datasets.dataset import Dataset
from imunet.files import atomic_path, cache_folder
from imunet.recording import Array
from imunet.runtime.inputs import model_columns
from imunet.signals.resampling import resample, resampled_length
from imunet.version import __version__


class SampleStore:
    """All recordings end to end in `samples`, `[time, channel]`; `spans` has each one's first and last row + 1."""

    def __init__(self, dataset: Dataset, channels: Sequence[str], rate_hz: float, optional: Sequence[str] = ()) -> None:
        # Subsets share their parent's contents, so every fold uses the same file.
        contents = dataset.contents
        lengths = [
            resampled_length(round(each.duration_s * each.rate_hz), each.rate_hz, rate_hz) for each in contents.values()
        ]
        edges = np.cumsum([0, *lengths]).tolist()
        self.spans = {name: (edges[row], edges[row + 1]) for row, name in enumerate(contents)}
        slot = _digest(*dataset.origin, list(channels), rate_hz)
        path = cache_folder() / "samples" / f"{slot}-{_digest(__version__, contents)}.f32"
        if not path.exists() or path.stat().st_size != 4 * edges[-1] * len(channels):
            with atomic_path(path) as scratch, scratch.open("wb") as file:
                for name in progress(contents, f"Resampling {dataset.name}"):
                    recording = dataset.read(name)
                    samples = model_columns(recording, channels, optional)
                    file.write(resample(samples, recording.rate_hz, rate_hz).tobytes())
            for outdated in set(path.parent.glob(f"{slot}-*")) - {path}:
                with suppress(OSError):
                    outdated.unlink()
        self.samples: Array = np.asarray(np.memmap(path, np.float32, "r", shape=(edges[-1], len(channels))))


def _digest(*parts: object) -> str:
    return hashlib.sha1(repr(parts).encode()).hexdigest()[:16]
