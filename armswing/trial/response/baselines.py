"""New baselines: after a planned change of medication, earlier days are no longer the norm."""

from dataclasses import asdict
from datetime import UTC, date, datetime

from sqlalchemy import Connection, delete, select

from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.store.database import upsert
from armswing.store.schema.response_tables import baselines
from armswing.streams.work.scheduling import tasks
from armswing.trial import follow_up
from armswing.trial.response.records import Baseline

_LONGEST_NOTE = 2000
_MOST_DAYS_AHEAD = 366


def start_baseline(
    db: Connection, user: User, pseudonym: str, since: date, note: str = ""
) -> Baseline:
    """Compare the days from `since` on only with each other. Change alerts that are open end.

    Args:
        db: Within a write.
        user: Needs the right to care for the participant.
        pseudonym: The participant.
        since: A local date. It may lie ahead, for a change that is planned.
        note: Why. It replaces the note of a baseline from the same date.

    Raises:
        InputError: The date is over a year ahead, or the note is too long or not printable.
        NotFoundError: The participant is unknown, or at another site.
    """
    owner = access.locked(db, user, pseudonym)
    if (since - owner.today).days > _MOST_DAYS_AHEAD:
        raise InputError(f"a baseline cannot start on {since}, which is over a year ahead")
    note = note.strip()
    if len(note) > _LONGEST_NOTE or not "".join(note.split()).isprintable():
        raise InputError(f"a note may have up to {_LONGEST_NOTE} printable characters")
    old = _starting_on(db, owner, since)
    new = Baseline(
        participant=owner.id, since=since, note=note, set_by=user.name, set_at=datetime.now(UTC)
    )
    row = asdict(new)
    row["set_at"] = new.set_at.timestamp()
    upsert(db, baselines, [row])
    tasks.schedule(db, owner.id, follow_up.ALERTS, [""])
    audit.record(db, user.name, "baseline.start", participant=owner.id, old=old, new=new)
    return new


def remove_baseline(db: Connection, user: User, pseudonym: str, since: date) -> Baseline:
    """Undo `start_baseline`, on record, and return what was removed.

    Raises:
        NotFoundError: No baseline starts on that date, or the participant is out of reach.
    """
    owner = access.locked(db, user, pseudonym)
    old = _starting_on(db, owner, since)
    if old is None:
        raise NotFoundError(f"{owner.id} has no baseline that starts on {since}")
    db.execute(delete(baselines).filter_by(participant=owner.id, since=since))
    tasks.schedule(db, owner.id, follow_up.ALERTS, [""])
    audit.record(db, user.name, "baseline.remove", participant=owner.id, old=old)
    return old


def baselines_of(db: Connection, owner: Participant) -> list[Baseline]:
    """The baselines that staff have started, earliest first."""
    query = select(baselines).filter_by(participant=owner.id).order_by(baselines.c.since)
    return [
        Baseline(
            participant=owner.id,
            since=row.since,
            note=row.note,
            set_by=row.set_by,
            set_at=datetime.fromtimestamp(row.set_at, UTC),
        )
        for row in db.execute(query)
    ]


def _starting_on(db: Connection, owner: Participant, since: date) -> Baseline | None:
    return next((each for each in baselines_of(db, owner) if each.since == since), None)
