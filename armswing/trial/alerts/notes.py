"""The log of what was said or done about each alert. A note is never changed or replaced."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from sqlalchemy import Connection, Row, func, insert, select

from armswing.columns import Column
from armswing.registry.people.participants import Participant
from armswing.store.schema.care_tables import alert_notes

_IN_ORDER = select(alert_notes).order_by(alert_notes.c.at, alert_notes.c.number)


@dataclass(frozen=True, kw_only=True)
class AlertNote:
    """A row of the export `alert-notes`."""

    participant: Annotated[str, Column("Pseudonym.")]
    alert: Annotated[str, Column("The alert's identifier.")]
    at: Annotated[dt.datetime, Column("When the note was added, in UTC.")]
    by: Annotated[str, Column("The account that added it.")]
    note: Annotated[str, Column("What was said or done.")]
    keeps_waiting: Annotated[bool, Column("Whether the alert stayed on the call list.")]


def add(db: Connection, note: AlertNote) -> None:
    """Append to the log. The caller holds the participant's lock, and keeps the audit trail."""
    key = {"participant": note.participant, "alert": note.alert}
    count = db.execute(select(func.count()).select_from(alert_notes).filter_by(**key)).scalar_one()
    row = {
        "number": count + 1,
        "at": note.at.timestamp(),
        "author": note.by,
        "note": note.note,
        "keeps_waiting": note.keeps_waiting,
    }
    db.execute(insert(alert_notes), key | row)


def notes_of(db: Connection, owner: Participant) -> list[AlertNote]:
    """On all of a participant's alerts, oldest first."""
    return list(map(_note, db.execute(_IN_ORDER.filter_by(participant=owner.id))))


def by_alert(db: Connection, pseudonyms: Iterable[str]) -> dict[str, list[AlertNote]]:
    """The notes about those people, oldest first, by the alert's identifier."""
    found = defaultdict(list)
    for row in db.execute(_IN_ORDER.where(alert_notes.c.participant.in_(set(pseudonyms)))):
        found[row.alert].append(_note(row))
    return dict(found)


def _note(row: Row[Any]) -> AlertNote:
    return AlertNote(
        participant=row.participant,
        alert=row.alert,
        at=dt.datetime.fromtimestamp(row.at, dt.UTC),
        by=row.author,
        note=row.note,
        keeps_waiting=row.keeps_waiting,
    )
