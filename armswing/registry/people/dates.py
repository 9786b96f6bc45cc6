"""Dates that are possible, but so far from someone's time in the study that they look mistyped."""

from datetime import date, timedelta

from armswing.registry import cautions
from armswing.registry.people.participants import Participant

_BEFORE_ENROLMENT = timedelta(days=14)
"""A diary or a run-in may begin a little early."""
_BEFORE_ENTRY = timedelta(days=180)
"""Without a stated enrolment, only the day of entry is known, and data may be much older."""
_AHEAD = timedelta(days=90)
"""A journey, an operation or a change of medication may be planned."""


def doubt_if_far(person: Participant, day: date | None, what: str) -> None:
    """Doubt a date that lies long before enrolment, or far ahead.

    Args:
        what: Such as "the dose".
    """
    if day is None:
        return
    margin = _BEFORE_ENROLMENT if person.enrolled_stated else _BEFORE_ENTRY
    if day < person.enrolled - margin:
        enrolled = f"{person.id} was enrolled, on {person.enrolled}"
        cautions.doubt(f"{what} is dated {day}, long before {enrolled}")
    _doubt_if_ahead(max(person.today, person.enrolled), day, what)


def doubt_enrolment(person: Participant, *, expected: date) -> None:
    """Doubt a date of enrolment that lies far ahead, or long before the one that was expected.

    Args:
        expected: The date on record, or today for someone new.
    """
    what = f"the enrolment of {person.id}"
    if person.enrolled < min(expected, person.today) - _BEFORE_ENTRY:
        days_ago = (person.today - person.enrolled).days
        cautions.doubt(f"{what} is dated {person.enrolled}, {days_ago:,} days ago")
    _doubt_if_ahead(person.today, person.enrolled, what)


def _doubt_if_ahead(today: date, day: date, what: str) -> None:
    if day > today + _AHEAD:
        cautions.doubt(f"{what} is dated {day}, far in the future")
