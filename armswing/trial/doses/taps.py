"""What a participant taps on their own page, and all that the page may know about them."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from pydantic import Field
from sqlalchemy import Connection, insert, select

from armswing.errors import InputError
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.people.tokens import Device
from armswing.registry.study_lock import require_unlocked
from armswing.store.schema.access_tables import phone_taps
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose, list_doses, stored_between

ACTOR = "participant:page"
SAME_DOSE_S = 300
"""Taps this close are one dose: a hand shakes, or someone is unsure whether the first counted."""
OLDEST_S = 30 * 86_400
"""How long a phone may keep a tap, and so how far back a lost link can reach."""


class Tap(Document):
    id: str = Field(pattern=r"^[A-Za-z0-9-]{8,64}$")
    """Chosen by the phone. A tap that is sent again is known by it."""
    kind: Literal["dose", "undo"]
    taken_s: int = Field(ge=0, lt=2**33)
    """Of the dose, in Unix seconds."""


@dataclass(frozen=True)
class ShownDose:
    taken_s: int
    drug: str | None
    own: bool
    """The participant reported it on this page, and so can undo it."""


def handle(db: Connection, pseudonym: str, tap: Tap) -> None:
    """Record the dose or take it back, unless this tap was handled before. Call it in a write.

    Raises:
        LockedError: The study is locked. The tap may be sent again later.
        InputError: The tap cannot count, for a reason that its sender can read.
    """
    owner = participants.lock(db, pseudonym)
    if owner is None or owner.status == "erased":
        raise InputError("this link no longer works")
    known = select(phone_taps).filter_by(participant=owner.id, id=tap.id)
    if db.execute(known).first():
        return
    require_unlocked(db)
    collected = Device(owner, watch=1)  # after leaving, the page follows the watch's rules
    collected.require_collecting()
    collected.require_collected_at(tap.taken_s)
    if tap.taken_s < time.time() - OLDEST_S:
        raise InputError(f"it is more than {OLDEST_S // 86_400} days ago")
    taken_at = datetime.fromtimestamp(tap.taken_s, UTC)
    if tap.kind == "dose":
        _record(db, owner, taken_at)
    else:
        _undo(db, owner, taken_at)
    db.execute(insert(phone_taps), {"participant": owner.id, "id": tap.id})


def recent_doses(db: Connection, owner: Participant) -> list[ShownDose]:
    """Those taken since the start of the participant's yesterday, in time order."""
    return [
        ShownDose(int(dose.taken_at.timestamp()), dose.drug, own=dose.source == "participant")
        for dose in list_doses(db, owner, first=owner.today - timedelta(days=1))
        if not dose.missed
    ]


def _record(db: Connection, owner: Participant, taken_at: datetime) -> None:
    taken_s = int(taken_at.timestamp())
    near = stored_between(db, owner.id, taken_s - SAME_DOSE_S + 1, taken_s + SAME_DOSE_S - 1)
    if any(dose.source == "participant" and not dose.removed for dose in near):
        return
    outcome = dose_log.report(db, owner, Dose(taken_at=taken_at), source="participant", actor=ACTOR)
    if outcome is dose_log.Outcome.OVERRULED:
        raise InputError("the study team has corrected the dose at that time")


def _undo(db: Connection, owner: Participant, taken_at: datetime) -> None:
    if dose_log.take_back(db, owner, taken_at, actor=ACTOR):
        return
    taken_s = int(taken_at.timestamp())
    if any(not dose.removed for dose in stored_between(db, owner.id, taken_s, taken_s)):
        raise InputError("only the study team can remove that dose")
