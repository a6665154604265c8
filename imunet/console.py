"""Messages and progress. Both go to standard error, which leaves standard output to results."""

import logging
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

log = logging.getLogger("imunet")

PATIENCE_S = 1.0


@contextmanager
def quiet(*names: str) -> Iterator[None]:
    """Hold some loggers to errors, and then leave them as they were."""
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    try:
        for logger in levels:
            logger.setLevel(logging.ERROR)
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def progress(items: Collection[Item], description: str) -> Iterator[Item]:
    """Iterate, with a bar on a terminal once the work has proved slow."""
    remaining = iter(items)
    started_s = time.monotonic()
    for done, item in enumerate(remaining, start=1):
        yield item
        if time.monotonic() - started_s > PATIENCE_S and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track

            console = Console(stderr=True)
            yield from track(remaining, description, len(items), done, console=console, transient=True)
