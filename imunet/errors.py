"""The exception that means "your input needs mending", and helpers to word it."""

import difflib
from collections.abc import Iterable

MOST_FAULTS_SHOWN = 10

# A row of a table, and what is wrong with it.
Fault = tuple[int, str]


class ImunetError(Exception):
    """Bad input. The message names the file, the cause and the remedy."""


class DivergedError(ImunetError):
    """The loss became NaN or infinite."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "none") + more


def suggest(wrong: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    # A key given without its section is matched by its last part.
    last_parts = {name.rpartition(".")[2]: name for name in reversed(names)}
    nearest = difflib.get_close_matches(wrong, names, n=1) if "." in wrong else []
    nearest = nearest or [last_parts[part] for part in difflib.get_close_matches(wrong, last_parts, n=1)]
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {listing(names, most=30)}."


def refuse(faults: list[Fault], table: object) -> None:
    """Raise one error for all of a table's faults, if it has any, so that they can be mended in one go."""
    lines = [f"{table}, row {line}: {fault}" for line, fault in sorted(faults)[:MOST_FAULTS_SHOWN]]
    if len(faults) > MOST_FAULTS_SHOWN:
        lines.append(f"... and {len(faults) - MOST_FAULTS_SHOWN} more.")
    if lines:
        raise ImunetError("\n".join(lines))
