"""How far the wearer's clock was ahead of UTC, where a table tells."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from imunet.readers.tables.cells import DAY_S, epoch_seconds, to_numbers
from imunet.readers.tables.table import Table
from imunet.readers.track import Track, is_dated
from imunet.readers.tracks.stamps import DAY_OF_1970, holds_numbers

# Zones are whole quarters of an hour ahead, and a table's first row may come a little before its first sample.
ZONE_STEP_S, MOST_AHEAD_S, MOST_APART_S = 900, 14 * 3600, 300
_ZONED = re.compile(r"(.*?:\d[\d:.,_]*(?: ?[AaPp][Mm]\b)?)(.*)")
# These say when something happened, and not what the clock on the wall read.
_UNIVERSAL = re.compile(r"(Z|UTC|GMT|\+00(:?00)?|\W)+")


def utc_offset_s(track: Track, tables: list[Table]) -> float | None:
    """It is 0 for times without a zone, since those are taken as UTC. None for Unix times and times in UTC."""
    start_s = float(track.time_s[np.isfinite(track.time_s).argmax()]) if len(track.time_s) else 0.0
    if not is_dated(start_s):
        return None
    for table in tables:
        if (column := table.find("time.?zone$")) is not None:
            with suppress(LookupError, ValueError, OSError):
                zone, start = ZoneInfo(str(table.cells[column].iloc[0])), datetime.fromtimestamp(start_s, UTC)
                return (start.astimezone(zone).replace(tzinfo=UTC) - start).total_seconds()
    for local_s in (each for table in tables if table.source == track.source for each in _local_starts_s(table)):
        offset_s = float(np.round((local_s - start_s) / ZONE_STEP_S) * ZONE_STEP_S)
        if abs(offset_s) <= MOST_AHEAD_S and abs(local_s - start_s - offset_s) < MOST_APART_S:
            return offset_s
    return None


def _local_starts_s(table: Table) -> Iterator[float]:
    """What the first row's cells would be as local times, in seconds since 1970. Most are no times at all."""
    for _, column in table.cells.head(200).items():
        if (cells := column.dropna()).empty:
            continue
        if holds_numbers(cells):
            yield from ((to_numbers(cells, table.decimal)[0] - day) * DAY_S for day in DAY_OF_1970)
        elif not ((first := _ZONED.fullmatch(str(cells.iloc[0]).strip())) and _UNIVERSAL.fullmatch(first[2])):
            yield epoch_seconds(cells.astype(str).str.replace(_ZONED, r"\1", regex=True))[0]
