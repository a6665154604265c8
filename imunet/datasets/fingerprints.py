"""Telling whether recordings share samples, from a few hashes of each: a bottom-k MinHash sketch (Broder 1997).

Unlike a digest of the whole, a sketch still matches after cutting, joining, renaming or dropping a gyroscope.
It does not match after resampling, filtering or scaling.
"""

import base64
from collections.abc import Iterable, Sequence

import numpy as np

from imunet.recording import Array, Recording, sensors_of

SKETCH_SIZE = 8
SHINGLE_SAMPLES = 12
# Coarse enough that a trip through a text file changes few values.
RESOLUTION = 0.001
HASH_BYTES = 6
# A model keeps about this many hashes of a data set, but at least one of each of so many recordings.
HASHES_KEPT, MOST_RECORDINGS_KEPT = 512, 4096
_MIXER, _HALF_BITS = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)

Sketch = tuple[int, ...]


def sketch(recording: Recording) -> Sketch:
    """The lowest hashes of all runs of `SHINGLE_SAMPLES` samples, lowest first."""
    sensors = sensors_of(recording.channels)
    chosen = [each for each in sensors if each[1] == "acc"] or sensors
    hashes = [_shingle_hashes(recording.sensor(*each)) for each in chosen]
    every = np.concatenate([np.zeros(0, np.uint64), *hashes])
    lowest = np.partition(every, SKETCH_SIZE)[:SKETCH_SIZE] if len(every) > SKETCH_SIZE else every
    # The lowest hashes all begin with zeros, so it is their ends that tell them apart.
    return tuple(each % 256**HASH_BYTES for each in sorted(set(lowest.tolist())))


def pack(sketches: Sequence[Sketch]) -> str:
    """What a model keeps of the recordings that it learned from."""
    each_keeps, step = max(1, HASHES_KEPT // max(1, len(sketches))), 1 + len(sketches) // MOST_RECORDINGS_KEPT
    hashes = sorted({each for own in sketches[::step] for each in own[:each_keeps]})
    return base64.b64encode(b"".join(each.to_bytes(HASH_BYTES) for each in hashes)).decode()


def unpack(packed: Iterable[str]) -> set[int]:
    content = b"".join(map(base64.b64decode, packed))
    return {int.from_bytes(content[at : at + HASH_BYTES]) for at in range(0, len(content), HASH_BYTES)}


def _shingle_hashes(axes: Array) -> Array:
    levels = np.rint(axes.clip(-1e9, 1e9) / RESOLUTION).astype(np.int64)
    # Two people's sensors can both be stuck, or flicker by one step, and that gives nothing away.
    moving = levels[1:][(levels[1:] != levels[:-1]).sum(axis=1) > 1].view(np.uint64)
    if len(moving) < SHINGLE_SAMPLES:
        return np.zeros(0, np.uint64)
    rows, runs = _hash_columns(list(moving.T)), len(moving) - SHINGLE_SAMPLES + 1
    return _hash_columns([rows[first : first + runs] for first in range(SHINGLE_SAMPLES)])


def _hash_columns(columns: Sequence[Array]) -> Array:
    hashes = np.ones(len(columns[0]), np.uint64)
    for column in columns:
        hashes ^= column
        hashes *= _MIXER
        hashes ^= hashes >> _HALF_BITS
    return hashes
