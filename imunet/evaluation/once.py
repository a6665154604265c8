"""Giving a warning once, though every recording, fold or trial comes upon its cause."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from imunet.console import log

_given: ContextVar[set[str]] = ContextVar("given_warnings")


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Holds for this thread alone, and until the outermost use ends."""
    token = _given.set(_given.get(set()))
    try:
        yield
    finally:
        _given.reset(token)


def _is_no_repeat(record: logging.LogRecord) -> bool:
    if record.levelno != logging.WARNING:
        return True
    given, message = _given.get(set()), record.getMessage()
    is_new = message not in given
    given.add(message)
    return is_new


log.addFilter(_is_no_repeat)
