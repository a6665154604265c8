"""Keeping the warnings that are logged, so that a result can carry them too."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from imunet.console import log


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """Gathers this thread's, each once. A handler would keep Python from printing them where logging is not set up."""
    messages: list[str] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if (record.levelno, record.thread) == (logging.WARNING, thread) and record.getMessage() not in messages:
            messages.append(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        yield messages
    finally:
        log.removeFilter(keep)
