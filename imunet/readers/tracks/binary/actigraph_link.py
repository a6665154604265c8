"""The 16-bit ACTIVITY2 records of ActiGraph's GT9X Link.

actfast skips them, and ActiGraph's own pygt3x is under the GPL. The layout is that of
https://github.com/actigraph/GT3X-File-Format.
"""

import re
import struct
from collections import Counter
from collections.abc import Iterator

import numpy as np

from imunet.recording import Array

# A separator, the type, the second and the payload's size. A checksum follows the payload.
HEADER = struct.Struct("<BBIH")
SEPARATOR, SENSOR_DATA, ACTIVITY2 = 0x1E, 0x19, 0x1A
SAMPLE_BYTES = 6
USUAL_COUNTS_PER_G = 256.0


def link_samples(log: bytes, info: dict[str, str], notes: list[str]) -> dict[str, Array] | None:
    """The times in ns and the acceleration in g, under actfast's names. None if the log has no such records."""
    records = list(_records(log))
    # Docking leaves a record of one byte. All others hold a second.
    sizes = Counter(size for _, kind, size in records if kind == ACTIVITY2 and size and size % SAMPLE_BYTES == 0)
    size = max(sizes, key=sizes.__getitem__, default=SAMPLE_BYTES)
    whole = b"".join(log[at : at + HEADER.size + size + 1] for at, *own in records if own == [ACTIVITY2, size])
    rows = np.frombuffer(whole, np.uint8).reshape(-1, HEADER.size + size + 1)
    if len(rows := rows[np.bitwise_xor.reduce(rows, axis=1) == 0xFF]) == 0:
        return None
    if lost := sum(kind == ACTIVITY2 and size > 1 for _, kind, size in records) - len(rows):
        notes.append(f"Skipped {lost} damaged second(s).")
    if any(kind == SENSOR_DATA for _, kind, _ in records):
        notes.append("Read only the main accelerometer. For the IMU's gyroscope, export its CSV with ActiLife.")
    rate_hz, seconds = size // SAMPLE_BYTES, rows[:, 2:6].copy().view("<u4").astype(np.int64)
    stated = re.match(r"[1-9]\d*(\.\d+)?", info.get("Acceleration Scale", ""))
    counts = rows[:, HEADER.size : -1].copy().view("<i2").reshape(-1, 3)
    return {
        "datetime": (seconds * 10**9 + np.arange(rate_hz) * 10**9 // rate_hz).ravel(),
        "acceleration": counts / np.float32(stated[0] if stated else USUAL_COUNTS_PER_G),
    }


def _records(log: bytes) -> Iterator[tuple[int, int, int]]:
    """Each whole record's place, type and payload size. There may be padding between records."""
    at = 0
    while 0 <= (at := log.find(SEPARATOR, at)) < len(log) - HEADER.size:
        _, kind, _, size = HEADER.unpack_from(log, at)
        if (end := at + HEADER.size + size + 1) <= len(log):
            yield at, kind, size
        at = end
