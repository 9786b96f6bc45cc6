"""The life of an alert: raised once, acknowledged, then resolved or retracted, all on record."""

import datetime as dt
import secrets
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, insert, select

from armswing.errors import InputError
from armswing.registry import audit, settings
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.store.database import upsert
from armswing.store.influx.projection import date_time_s, project
from armswing.store.schema.response_tables import alerts, deliveries
from armswing.trial.alerts import notes, records
from armswing.trial.alerts.findings import Finding
from armswing.trial.alerts.records import KINDS, Alert, Status

Event = Literal["raised", "revised", "noted", "acknowledged", "resolved", "retracted", "reopened"]
_SYSTEM = "system:alerts"
_LONGEST_NOTE = 2000
_PRIVATE = {"note", "acknowledged_by"}  # free text may name anyone, so it stays in the store
_NOT_FIELDS = ("participant", "id", "kind", "wrist", "corrections")


def unretracted(db: Connection, owner: Participant, kinds: Iterable[str]) -> list[Alert]:
    """A participant's open and resolved alerts of those kinds, oldest first."""
    query = select(alerts).where(
        alerts.c.participant == owner.id, alerts.c.kind.in_(kinds), alerts.c.status != "retracted"
    )
    return records.from_rows(db.execute(query.order_by(alerts.c.date, alerts.c.raised_at)))


def open_alert(db: Connection, owner: Participant, finding: Finding) -> None:
    """Raise an alert. One whose finding has already ended is resolved from the start."""
    now = _now()
    alert = Alert(
        id=secrets.token_hex(6),
        participant=owner.id,
        status="resolved" if finding.ended else "open",
        raised_at=now,
        closed_at=now if finding.ended else None,
        settings_version=settings.current(db)[0],
        **vars(finding),
    )
    _save(db, owner, None, alert, "raised")


def revise(db: Connection, owner: Participant, old: Alert, finding: Finding) -> None:
    """Bring an alert up to date with its finding, which may resolve or reopen it."""
    new = replace(old, **vars(finding))
    if old.status == "open" and finding.ended:
        _save(db, owner, old, replace(new, status="resolved", closed_at=_now()), "resolved")
    elif old.status != "open" and not finding.ended:
        _save(db, owner, old, replace(new, status="open", closed_at=None), "reopened")
    elif new != old:
        _save(db, owner, old, new, "revised")


def close(
    db: Connection,
    owner: Participant,
    old: Alert,
    status: Status,
    ended: dt.date | None = None,
    *,
    message: str | None = None,
) -> None:
    """Resolve or retract an alert, as of `ended` or of today, unless it has an end already."""
    ended = old.ended or ended or owner.today
    new = replace(old, status=status, closed_at=_now(), ended=ended, message=message or old.message)
    _save(db, owner, old, new, "retracted" if status == "retracted" else "resolved")


def resolve_all(db: Connection, owner: Participant, kinds: Iterable[str] = KINDS) -> None:
    """Resolve a participant's open alerts of those kinds."""
    for alert in unretracted(db, owner, list(kinds)):
        if alert.status == "open":
            close(db, owner, alert, "resolved")


def acknowledge(
    db: Connection, user: User, alert_id: str, note: str, *, keep_waiting: bool = False
) -> Alert:
    """Say that someone has seen to an alert. It stays open until the data resolves it.

    The note joins the log of the alert, whose own `note` is the latest.

    Args:
        keep_waiting: Only add the note, and leave the alert on the call list or put it back there.

    Raises:
        InputError: The note is empty, too long or not printable.
        NotFoundError: There is no such alert, or it is about someone at another site.
    """
    user.require("care")
    note = note.strip()
    if not 0 < len(note) <= _LONGEST_NOTE or not "".join(note.split()).isprintable():
        raise InputError(f"a note needs 1 to {_LONGEST_NOTE} printable characters")
    this = select(alerts).where(alerts.c.id == (alert_id if alert_id.isalnum() else ""))
    row = db.execute(this).first()
    try:
        owner = access.locked(db, user, row.participant if row else "")
    except NotFoundError:
        raise NotFoundError(f"there is no alert {alert_id[:64]!r}") from None
    (old,) = records.from_rows(db.execute(this))  # again, now that the lock is held
    now = _now()
    entry = notes.AlertNote(
        participant=owner.id,
        alert=old.id,
        at=now,
        by=user.name,
        note=note,
        keeps_waiting=keep_waiting,
    )
    notes.add(db, entry)
    if keep_waiting:
        new = replace(old, acknowledged_at=None, acknowledged_by=None, note=note)
    else:
        new = replace(old, acknowledged_at=now, acknowledged_by=user.name, note=note)
    _save(db, owner, old, new, "noted" if keep_waiting else "acknowledged", user.name)
    return new if access.sees_values(db, user) else records.without_values(new)


def listing(
    db: Connection, user: User, *, participant: str | None = None, status: Status | None = None
) -> list[Alert]:
    """The alerts that the user may see, newest first; of one participant or status, if given.

    Raises:
        NotFoundError: The participant is unknown, or at another site.
    """
    people = {person.id for person in access.visible(db, user, participant)}
    query = select(alerts).order_by(alerts.c.date.desc(), alerts.c.raised_at.desc())
    if participant:
        query = query.where(alerts.c.participant == participant)
    if status:
        query = query.where(alerts.c.status == status)
    found = records.from_rows(row for row in db.execute(query) if row.participant in people)
    return found if access.sees_values(db, user) else list(map(records.without_values, found))


def _now() -> dt.datetime:
    return dt.datetime.fromtimestamp(time.time(), dt.UTC)


def _save(
    db: Connection,
    owner: Participant,
    old: Alert | None,
    new: Alert,
    event: Event,
    actor: str = _SYSTEM,
) -> None:
    row = records.to_row(new)
    upsert(db, alerts, [row])
    public = to_jsonable_python(new, exclude=_PRIVATE)
    tags = {"participant": owner.id, "id": new.id}
    if old and old.date != new.date:
        project(db, "armswing_alerts", tags, date_time_s(old.date), [])
    fields = {name: value for name, value in public.items() if name not in _NOT_FIELDS}
    fields["acknowledged"] = new.acknowledged_at is not None
    point = ({"kind": new.kind, "wrist": new.wrist}, fields)
    project(db, "armswing_alerts", tags, date_time_s(new.date), [point])
    if event not in ("revised", "noted", "acknowledged"):
        _announce(db, owner, event, new)
    old_row = records.to_row(old) if old else None
    # An acknowledgement's note is its reason.
    action = f"alert.{event}"
    audit.record(db, actor, action, participant=owner.id, old=old_row, new=row, needs_reason=False)


def _announce(db: Connection, owner: Participant, event: Event, alert: Alert) -> None:
    """Queued in the alert's own transaction, so that no crash can part the two."""
    study = settings.current(db)[1]
    now = time.time()
    blinded_sites = study.blinded and "sites" in study.access.hide_values_from
    for recipient in study.delivery.recipients(owner.site):
        is_at_site = recipient not in study.delivery.recipients(None)
        told = records.without_values(alert) if blinded_sites and is_at_site else alert
        message_id = secrets.token_hex(12)
        payload = {
            "format": 1,
            "id": message_id,
            "event": event,
            "study": study.name,
            "simulated": study.simulated,
            "site": owner.site,
            "alert": to_jsonable_python(told, exclude=_PRIVATE),
        }
        message = insert(deliveries).values(
            id=message_id,
            participant=owner.id,
            alert=alert.id,
            recipient=recipient,
            payload=payload,
            created_at=now,
            due_at=now,
            attempts=0,
        )
        db.execute(message)
