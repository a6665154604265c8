"""Results on standard output, as JSON or for people; everything else on standard error."""

import codecs
import io
import json
import logging
import sys
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from imunet.console import log
from imunet.report.terms import SCORE_TITLES, number
from imunet.version import __version__

BAD_INPUT = 2
GIVEN_BOUNDARIES = (
    "within1, exact and mae are of a counter that is given each set's true start and end, unlike analyze."
)
ASCII_STAND_INS = str.maketrans({"×": "x", "–": "-", "−": "-", "±": "+-", "²": "^2", "µ": "u", "°": " deg", "’": "'"})


def tolerate_any_encoding() -> None:
    """A character that the console lacks is written in ASCII: as its stand-in, or else as an escape."""
    codecs.register_error("ascii_stand_in", _ascii_stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ascii_stand_in")


def _ascii_stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    plain = error.object[error.start : error.end].translate(ASCII_STAND_INS)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


class StandardErrorHandler(logging.Handler):
    """Gives a warning once, though several steps or folds of a command may come upon its cause.

    Attributes:
        unreported: The warnings since the last result or error.
    """

    def __init__(self) -> None:
        super().__init__()
        self._warned: deque[str] = deque(maxlen=100)
        self.unreported: deque[str] = deque(maxlen=100)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno == logging.WARNING:
            if message in self._warned:
                return
            self._warned.append(message)
            self.unreported.append(message)
        elif record.levelno > logging.WARNING:
            self.unreported.clear()
        prefix = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        # Looked up each time, because a progress bar swaps it while it is shown.
        print(prefix + message, file=sys.stderr)


def print_json(result: Mapping[str, Any]) -> None:
    """Whatever was warned of on the way to a result is among its `warnings`, with or without the file's name."""
    own, printed = list(result.get("warnings", ())), list[str]()
    for handler in log.handlers:
        if isinstance(handler, StandardErrorHandler):
            printed += [each for each in handler.unreported if not each.endswith(tuple(own))]
            handler.unreported.clear()
    warnings = {"warnings": own + printed} if printed else {}
    print(json.dumps({**result, **warnings, "imunet_version": __version__}, allow_nan=False), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is set left, the others right."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip())


def print_scores(heading: str, rows: Mapping[str, Mapping[str, float | None]]) -> None:
    keys = [key for key in SCORE_TITLES if any(scores.get(key) is not None for scores in rows.values())]
    print_table(
        [heading, *keys],
        ([name, *(number(scores.get(key)) for key in keys)] for name, scores in rows.items()),
    )
