"""Give dead letters another try."""

import json
from collections.abc import Callable, Sequence

from sqlalchemy import select

from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.people import participants
from armswing.registry.study_lock import require_unlocked
from armswing.store import dead_letters
from armswing.store.database import Store
from armswing.store.influx import projection
from armswing.store.schema.work_tables import dead_letters as table
from armswing.streams.work.blocks import pending
from armswing.streams.work.scheduling import tasks

Resend = Callable[[str, str | None, bytes], None]
"""Puts a message back on Kafka, given its topic and its participant."""

_PARKED_IN_THE_STORE = (dead_letters.BLOCK, dead_letters.TASK, dead_letters.POINT)


def replay_dead_letters(store: Store, ids: Sequence[str], *, actor: str, resend: Resend) -> int:
    """Queue the work of dead letters again, and count them. One that fails again comes back.

    Args:
        ids: Those to replay. None at all means every one.
        actor: Whom the audit trail names. The caller checks their right.
        resend: The `resend` of the gateway's intake.

    Raises:
        InputError: An id is unknown, or names a Kafka message and there is no Kafka.
        LockedError: The study is locked.
        UnavailableError: Kafka or the database is away. Those not yet replayed stay.
    """
    with store.read() as db:
        known = db.scalars(select(table.c.id).order_by(table.c.at)).all()
    _require_known(ids, known)
    return sum(_replay(store, name, actor, resend) for name in ids or known)


def discard_dead_letters(store: Store, ids: Sequence[str], *, actor: str) -> None:
    """Delete Kafka messages that no replay will mend, and reports of a loss.

    Raises:
        InputError: An id is unknown, or names work that is still to be done. Nothing is deleted.
        LockedError: The study is locked.
    """
    with store.write() as db:
        require_unlocked(db)
        known = db.execute(select(*table.c["id", "source", "participant"])).all()
        _require_known(ids, [letter.id for letter in known])
        letters = [letter for letter in known if letter.id in ids]
        for letter in letters:
            if letter.source in _PARKED_IN_THE_STORE:
                raise InputError(
                    f"{letter.id} is a {letter.source} that values depend on: replay it"
                )
            dead_letters.forget(db, letter.id)
        for letter in letters:
            action = "dead_letter.discard"
            audit.record(db, actor, action, participant=letter.participant, old=letter.id)


def _require_known(ids: Sequence[str], known: Sequence[str]) -> None:
    unknown = set(ids) - set(known)
    if unknown:
        raise InputError(f"there is no dead letter {min(unknown)}")


def _replay(store: Store, name: str, actor: str, resend: Resend) -> bool:
    with store.read() as db:
        letter = db.execute(select(table).where(table.c.id == name)).first()
    if letter is None:  # someone else was faster
        return False
    with store.write() as db:
        participants.lock(db, letter.participant or "")
        require_unlocked(db)
        if letter.source == dead_letters.BLOCK:
            pending.requeue(db, name)
        elif letter.source == dead_letters.TASK:
            tasks.requeue(db, letter.participant, letter.payload)
        elif letter.source == dead_letters.POINT:
            projection.send_again(db, json.loads(letter.payload))
        dead_letters.forget(db, name)
        audit.record(db, actor, "dead_letter.replay", participant=letter.participant, old=name)
        # Last, so that a refused replay sends nothing, and a failed send keeps its letter.
        if letter.source not in (*_PARKED_IN_THE_STORE, dead_letters.LOSS):
            resend(letter.source, letter.participant, letter.payload)
    return True
