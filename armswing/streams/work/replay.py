"""Give dead letters another try."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection, select

from armswing.errors import InputError
from armswing.registry import audit, participants
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.store.schema.work_tables import dead_letters as table
from armswing.streams.work import pending

Resend = Callable[[str, str | None, bytes], None]
"""Puts a message back on Kafka, given its topic and its participant."""


def replay_dead_letters(store: Store, ids: Sequence[str], *, actor: str, resend: Resend) -> int:
    """Queue the work of dead letters again, and count them. One that fails again comes back.

    Args:
        ids: Those to replay. None at all means every one.
        actor: Whom the audit trail names. The caller checks their right.
        resend: The `resend` of the gateway's intake.

    Raises:
        InputError: An id is unknown, or names a Kafka message and there is no Kafka.
        UnavailableError: Kafka or the database is away. Those not yet replayed stay.
    """
    with store.read() as db:
        known = db.scalars(select(table.c.id).order_by(table.c.at)).all()
    unknown = set(ids) - set(known)
    if unknown:
        raise InputError(f"there is no dead letter {min(unknown)}")
    return sum(_replay(store, name, actor, resend) for name in ids or known)


def _replay(store: Store, name: str, actor: str, resend: Resend) -> bool:
    with store.read() as db:
        letter = db.execute(select(table).where(table.c.id == name)).first()
    if letter is None:  # someone else was faster
        return False
    if letter.source not in _REQUEUE:
        resend(letter.source, letter.participant, letter.payload)
    with store.write() as db:
        participants.lock(db, letter.participant or "")
        if letter.source in _REQUEUE:
            _REQUEUE[letter.source](db, letter.participant)
        dead_letters.forget(db, name)
        audit.record(db, actor, "dead_letter.replay", participant=letter.participant, old=name)
    return True


_REQUEUE: dict[str, Callable[[Connection, str], None]] = {dead_letters.BLOCK: pending.retry_failed}
