"""Dates as the user gives them."""

from datetime import date, datetime

from imunet.errors import ImunetError

Day = date | str


def as_day(given: Day, name: str) -> date:
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(given)
    except (TypeError, ValueError):
        raise ImunetError(f"{name}: '{given}' is not a date. Write it like 2026-03-01.") from None
