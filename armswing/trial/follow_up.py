"""The trial's kinds of task, and how long each waits so that many changes share one run."""

import time
from datetime import date

from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY
from armswing.registry.people.participants import Participant
from armswing.store.schema import work_tables
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.work.scheduling import tasks

RECOMPUTE = "recompute"
RESPONSE = "response"
ALERTS = "alerts"
_TODAY_S = 1800
_EARLIER_S = 60
_AFTER_MIDNIGHT_S = 3600


def after_day(db: Connection, owner: Participant, day: date) -> None:
    """Schedule the response of a day whose values have just been computed."""
    delay_s = _TODAY_S if day >= owner.today else _EARLIER_S
    tasks.schedule(db, owner.id, RESPONSE, [day], delay_s=delay_s)


def review_soon(db: Connection, owner: Participant) -> None:
    """Schedule a review of estimates and alerts, within a minute."""
    tasks.schedule(db, owner.id, ALERTS, [""], delay_s=_EARLIER_S)


def review_tomorrow(db: Connection, owner: Participant) -> None:
    """Only whole days feed a change alert, so a live watch costs about one review a day."""
    due_s = owner.calendar.instant_s(owner.today + ONE_DAY) + _AFTER_MIDNIGHT_S
    tasks.schedule(db, owner.id, ALERTS, [""], delay_s=due_s - time.time())


def is_catching_up(db: Connection, owner: Participant) -> bool:
    """Whether earlier days are still being computed. Half old and half new, they would mislead.

    Work that has failed is not waited for: one bad day must not end a person's alerts.
    """
    task = work_tables.tasks.c
    block = work_tables.blocks.c
    today = owner.today
    waiting = select(task.kind, task.key).where(
        task.participant == owner.id,
        task.kind.in_((RECOMPUTE, tasks.DAY, RESPONSE)),
        task.attempts < 2,  # the first may be under way
    )
    if any(kind == RECOMPUTE or key < str(today) for kind, key in db.execute(waiting)):
        return True
    pending = select(block.block).where(
        # As an expression, so that the few pending blocks are searched, not this person's many.
        block.participant.concat("") == owner.id,
        block.pending_since.is_not(None),
        block.due_at.is_not(None),
        block.block < owner.calendar.instant_s(today) // BLOCK_S,
    )
    return db.execute(pending.limit(1)).first() is not None
