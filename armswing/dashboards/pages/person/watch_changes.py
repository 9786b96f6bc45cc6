"""The days on which a participant's watch, or its sampling rate, changed."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

from sqlalchemy import Connection, select

from armswing.models.period_values import PeriodValues
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.store.schema.registry_tables import tokens

_ANOTHER_RATE = 1.1  # as a ratio. One watch's rate drifts by a few percent.


def watch_changes(
    db: Connection, person: Participant, wrist: Wrist, days: Mapping[date, PeriodValues]
) -> dict[date, str]:
    """A label for each such day, in order, from the record and from that wrist's daily values."""
    replaced = _replacements(db, person, wrist)
    labels = dict.fromkeys(replaced, "New watch")
    rates = [
        (day, row.sampling_rate_hz) for day, row in sorted(days.items()) if row.sampling_rate_hz
    ]
    for (_, before_hz), (day, after_hz) in pairwise(rates):
        if max(before_hz, after_hz) >= _ANOTHER_RATE * min(before_hz, after_hz):
            what = "New watch" if day in replaced else "New rate"
            labels[day] = f"{what}: {before_hz:g} to {after_hz:g} Hz"
    return dict(sorted(labels.items()))


def _replacements(db: Connection, person: Participant, wrist: Wrist) -> set[date]:
    """A watch that was replaced has an end."""
    ends = select(tokens.c.watch, tokens.c.worn_until).where(
        tokens.c.participant == person.id, tokens.c.worn_until.is_not(None)
    )
    found = set()
    for watch, until_s in db.execute(ends):
        day = person.calendar.date_of(until_s)
        if person.watch_on(day, wrist) == watch:
            found.add(day)
    return found
