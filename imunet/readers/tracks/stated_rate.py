"""A sample rate that a file states in words: in its title rows, its columns' names or a column of its own."""

import re
from collections.abc import Iterator, Sequence

from imunet.readers.tables.table import Table
from imunet.readers.tracks.groups import first_rows

RANGE_HZ = (1.0, 10_000.0)
LONGEST_TITLE = 500
_NUMBER = r"(?<![\w.])(\d+(?:[.,]\d+)?)"
_RATE = r"(?:sampl(?:e|ing)|output|update|measurement|data|frame|log|logging)[\W_]*(?:rate|freq(?:uency)?)"
_RATE_NAME = rf"(?:{_RATE}|(?<![a-z])(?:fs|sr|odr)|(?:^|[#%/.])\s*(?:rate|freq|frequency|hz))(?:[\W_]*hz)?"
_NAMED_RATE = re.compile(rf"{_RATE_NAME}[^\w-]+(?:of |is )?{_NUMBER} ?(khz|(?![\d.]| ?(?:m?s|us|bpm|[mg]hz)\b))", re.I)
_HERTZ = re.compile(r"(?<![\d.])(\d+(?:[.,]\d+)?) ?(k?)hz(?![a-z])", re.I)
_INTERVAL = re.compile(
    rf"(?:interval|sampl(?:e|ing)[\W_]*(?:period|time))[\W_]*(?:(ms|s)[^\w-]+{_NUMBER}|{_NUMBER} ?(ms|s)\b)", re.I
)
_UNRELATED = re.compile(r"filter\w*\W+\d|cut|band|pass|notch|heart|emg|ecg|ppg|gps|baro|audio|video|baud|mains", re.I)


def stated_rate_hz(table: Table, columns: Sequence[int] = ()) -> float | None:
    """The rate of the sensor in `columns`. None if the file states none, or several and not whose they are."""
    lines = [line[:LONGEST_TITLE] for line in table.preamble.split("\n") if not _UNRELATED.search(line)]
    own_lines = [line for line in lines if re.search("acc", line, re.I)]
    names, rate_column = [table.header[column] for column in columns], table.find(rf"^{_RATE_NAME}\W*$")
    # A whole number in brackets could as well be a range or a sensor's number.
    bracketed = map(float, re.findall(r"\((\d{2,}\.\d+)\)", " ".join(names)))
    sources = (
        [*_in_hertz(names), *bracketed],
        [] if rate_column is None else first_rows(table, [rate_column])[:, 0].tolist(),
        *(rates_in(each) for rates_in in (_named, _in_hertz) for each in (own_lines, lines)),
    )
    for source in sources:
        if rates_hz := {rate_hz for rate_hz in source if RANGE_HZ[0] <= rate_hz <= RANGE_HZ[1]}:
            return rates_hz.pop() if len(rates_hz) == 1 else None
    return None


def _number(text: str, thousands: str = "") -> float:
    return float(text.replace(",", ".")) * (1000 if thousands else 1)


def _named(lines: list[str]) -> Iterator[float]:
    for line in lines:
        yield from (_number(*match.groups()) for match in _NAMED_RATE.finditer(line))
        for match in _INTERVAL.finditer(line):
            if interval := _number(match[2] or match[3]):
                yield (1000 if (match[1] or match[4]).lower() == "ms" else 1) / interval


def _in_hertz(lines: list[str]) -> Iterator[float]:
    return (_number(*match.groups()) for line in lines for match in _HERTZ.finditer(line))
