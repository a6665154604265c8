"""Training data in memory-mapped files in the cache folder, so that it may be larger than memory."""

import hashlib
import math
import mmap
import os
import pickle
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from imunet.console import progress
from imunet.datasets.dataset import Dataset
from imunet.datasets.mountings import as_if_worn
from imunet.errors import ImunetError
from imunet.files import atomic_path, cache_folder
from imunet.recording import Array
from imunet.runtime.inputs import at_model_rate, model_columns
from imunet.signals.resampling import resampled_length
from imunet.version import __version__

Item = TypeVar("Item")

ALIGNMENT_BYTES = 16


class SampleStore:
    """All recordings end to end in `samples`, `[time, channel]`; `spans` has each one's first and last row + 1.

    With a `mounting`, each recording that states its own is turned to read as if it were worn so.
    """

    def __init__(
        self,
        dataset: Dataset,
        channels: Sequence[str],
        rate_hz: float,
        optional: Sequence[str] = (),
        mounting: str | None = None,
    ) -> None:
        # Subsets share their parent's contents, so every fold uses the same file.
        contents = dataset.contents
        lengths = [
            resampled_length(round(each.duration_s * each.rate_hz), each.rate_hz, rate_hz) for each in contents.values()
        ]
        edges = np.cumsum([0, *lengths]).tolist()
        self.spans = {name: (edges[row], edges[row + 1]) for row, name in enumerate(contents)}
        slot = _digest(*dataset.origin, list(channels), rate_hz, mounting)
        path = cache_folder() / "samples" / f"{slot}-{_digest(__version__, contents)}.f32"
        shape = (edges[-1], len(channels))
        while (samples := _mapped(path, shape)) is None:
            with atomic_path(path) as scratch, scratch.open("wb") as file:
                for name in progress(contents, f"Resampling {dataset.name}"):
                    recording = as_if_worn(dataset.read(name), mounting)
                    columns = model_columns(recording, channels, optional)
                    file.write(at_model_rate(columns, recording, channels, rate_hz).tobytes())
                if file.tell() != 4 * math.prod(shape):
                    raise ImunetError(f"{dataset.folder}: a recording changed after it was checked. Start again.")
            for outdated in set(path.parent.glob(f"{slot}-*")) - {path}:
                with suppress(OSError):
                    outdated.unlink()
        self.samples: Array = samples


def _mapped(path: Path, shape: tuple[int, int]) -> Array | None:
    """None if the file is cut short or gone. Another process can remove it at any time, as in a parallel search."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        if os.fstat(file.fileno()).st_size == 4 * math.prod(shape):
            return np.asarray(np.memmap(file, np.float32, "r", shape=shape))
    return None


class MappedList(Generic[Item]):
    """A list for items that hold arrays, of which only each item's place stays in memory.

    An item's contiguous arrays come back as read-only views of the file, so a long one costs only what is read of it.
    The file has no name, and goes with the list or the process.
    """

    def __init__(self, items: Iterable[Item] = ()) -> None:
        self._folder, self._starts = cache_folder(), array("q")
        self._mapped: memoryview | None = None
        with self._explaining_failure():
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for item in items:
            self.append(item)

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[Item]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Item:
        start = self._starts[index]
        if self._mapped is None:
            self._mapped = memoryview(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ))
        outline, spans = pickle.loads(self._mapped[start:])
        return pickle.loads(outline, buffers=[self._mapped[span] for span in spans])

    def append(self, item: Item) -> None:
        arrays: list[pickle.PickleBuffer] = []
        outline = pickle.dumps(item, protocol=5, buffer_callback=arrays.append)
        spans = [self._write(each.raw()) for each in arrays]
        self._starts.append(self._write(memoryview(pickle.dumps((outline, spans)))).start)
        self._mapped = None

    def _write(self, content: memoryview) -> slice:
        with self._explaining_failure():
            start = self._file.seek(-self._file.tell() % ALIGNMENT_BYTES, os.SEEK_CUR)
            written = 0
            while written < len(content):
                written += self._file.write(content[written:])
        return slice(start, start + written)

    @contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ImunetError(
                f"{self._folder}: cannot hold the training data ({error.strerror or error}). "
                "Free some space, or set IMUNET_CACHE to another folder."
            ) from error


def _digest(*parts: object) -> str:
    return hashlib.sha1(repr(parts).encode()).hexdigest()[:16]
