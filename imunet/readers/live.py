"""Native CSV from a pipe, a block of rows at a time, as soon as they come."""

import codecs
import json
import re
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import chain

import numpy as np

from imunet.console import log
from imunet.errors import ImunetError
from imunet.readers.grid.assembly import grid_rate_hz
from imunet.readers.tables.delimited import DELIMITERS, MOST_TITLE_LINES, split
from imunet.recording import Array, sensor_of

SOURCE = "standard input"
LONGEST_LINE = 1 << 16
RATE_FROM_S = 2.0


class LiveCsv:
    """Reads the header and, unless the rate is given, enough rows to measure it. Iterating gives all the rows."""

    def __init__(self, pipe: BufferedIOBase, rate_hz: float | None) -> None:
        self._blocks = _line_blocks(pipe)
        self._is_losing = False
        header, rest = self._header()
        self.channels = [name for name in header if sensor_of(name)]
        if not ("time_s" in header or rate_hz):
            raise ImunetError(f"{SOURCE}: has no time_s column. Add one, or give --rate-hz.")
        self._has_clock = "time_s" in header
        self._columns = [header.index(name) for name in ["time_s"] * self._has_clock + self.channels]
        self._head = [self._rows(rest)]
        self.rate_hz = rate_hz or self._measured_rate_hz()

    def __iter__(self) -> Iterator[tuple[Array, Array | None]]:
        """Samples, and their times if there is a clock."""
        for rows in chain(self._head, map(self._rows, self._blocks)):
            yield (rows[:, 1:], rows[:, 0]) if self._has_clock else (rows, None)

    def _header(self) -> tuple[list[str], list[str]]:
        """The first line with native names, past any title or boot text, and the lines that came with it."""
        skipped = 0
        for block in self._blocks:
            for place, line in enumerate(block[: MOST_TITLE_LINES - skipped]):
                self._delimiter = max(DELIMITERS[:3], key=line.count)
                if any(map(sensor_of, names := [name.lower() for name in split(line, self._delimiter)])):
                    return names, block[place + 1 :]
            if (skipped := skipped + len(block)) >= MOST_TITLE_LINES:
                break
        fault = f"{SOURCE}: does not start with native columns, as in time_s,wrist_acc_x,wrist_acc_y,wrist_acc_z"
        raise ImunetError(f"{fault}. `imunet convert` writes them.")

    def _measured_rate_hz(self) -> float:
        while True:
            time_s = np.concatenate(self._head)[:, 0]
            time_s = np.unique(time_s[np.isfinite(time_s)])
            enough = len(time_s) > 10 and time_s[-1] - time_s[0] >= RATE_FROM_S
            is_hopeless = sum(map(len, self._head)) > LONGEST_LINE
            if enough or is_hopeless or (block := next(self._blocks, None)) is None:
                break
            self._head.append(self._rows(block))
        # The same rows must give the same rate however they arrived.
        time_s = time_s[: max(11, np.searchsorted(time_s, time_s[0] + RATE_FROM_S) + 1)] if enough else time_s
        if len(time_s) < 2 or (rate_hz := grid_rate_hz(time_s)) < 1:
            raise ImunetError(f"{SOURCE}: has too few rows a second to tell the rate. Give time_s in seconds.")
        return rate_hz

    def _rows(self, lines: list[str]) -> Array:
        return np.array([self._row(line) for line in lines]).reshape(len(lines), len(self._columns))

    def _row(self, line: str) -> list[float]:
        cells = split(line.replace("−", "-"), self._delimiter)
        try:
            row = [float(cells[at].replace(",", ".") or "nan") for at in self._columns]
        except (ValueError, IndexError):
            if not self._is_losing:
                log.warning("%s: skipped '%s' and any more like it, which is not a whole sample.", SOURCE, line[:60])
            self._is_losing = True
            return [np.nan] * len(self._columns)
        self._is_losing = False
        return row


def _line_blocks(pipe: BufferedIOBase) -> Iterator[list[str]]:
    data, unfinished = pipe.read1(LONGEST_LINE), ""
    decoder = codecs.getincrementaldecoder(json.detect_encoding(data.lstrip(b"\0")))(errors="replace")
    while data:
        *lines, unfinished = re.split(r"[\r\n]+", unfinished + decoder.decode(data))
        if len(unfinished) > LONGEST_LINE:
            raise ImunetError(f"{SOURCE}: has a line of over {LONGEST_LINE} characters. Send one sample per line.")
        if lines := [line for line in lines if line.strip()]:
            yield lines
        data = pipe.read1(LONGEST_LINE)
    if unfinished.strip():
        yield [unfinished]
