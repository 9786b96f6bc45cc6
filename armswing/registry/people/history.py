"""Values that change on a date: someone's time zone, site, schedule or way of wearing a watch."""

from datetime import date
from typing import TypeVar

Value = TypeVar("Value")
History = tuple[tuple[date, Value], ...]
"""(first date, value), rising. The first value also holds before its date."""


def value_on(history: History[Value], day: date) -> Value:
    """The value in force on that day. The history must not be empty."""
    for since, value in reversed(history):
        if since <= day:
            return value
    return history[0][1]


def with_entry(history: History[Value], since: date, value: Value) -> History[Value]:
    """The history with that value from `since` until its next entry.

    An entry that repeats the one before it stays, since it still ends an earlier correction: the
    return from a journey must outlive a change to the departure.
    """
    earlier = [entry for entry in history if entry[0] < since]
    later = [entry for entry in history if entry[0] > since]
    return (*earlier, (since, value), *later)
