"""What a participant taps on their own page, and all that the page may know about them."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from pydantic import Field
from sqlalchemy import Connection, insert, select

from armswing.errors import InputError
from armswing.models.response.diary import SAME_DOSE_MIN
from armswing.registry import settings
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.people.tokens import Device
from armswing.registry.study_lock import require_unlocked
from armswing.store.schema.access_tables import phone_taps
from armswing.trial.doses import dose_log
from armswing.trial.doses.drugs import anchors
from armswing.trial.doses.intakes import read_diary
from armswing.trial.doses.records import Dose, StoredDose, list_doses, stored_between

ACTOR = "participant:page"
SAME_DOSE_S = 300
"""Taps this close are one dose: a hand shakes, or someone is unsure whether the first counted."""
ASK_WITHIN_S = 60 * SAME_DOSE_MIN
"""A tap this close to a dose from any source is probably that dose again."""
OLDEST_S = 30 * 86_400
"""How long a phone may keep a tap, and so how far back a lost link can reach."""


class Tap(Document):
    id: str = Field(pattern=r"^[A-Za-z0-9-]{8,64}$")
    """Chosen by the phone. A tap that is sent again is known by it."""
    kind: Literal["dose", "missed", "undo"]
    taken_s: int = Field(ge=0, lt=2**33)
    """Of the dose, in Unix seconds. Of a missed one, when it was due."""
    ask_if_near: bool = False
    """Record nothing if a dose is known near that time, so that the page can ask."""


class NearDoseError(InputError):
    """The tap may repeat a dose that is on record."""

    def __init__(self, near_s: int) -> None:
        super().__init__("a dose is already recorded near that time")
        self.near_s = near_s


@dataclass(frozen=True)
class ShownDose:
    taken_s: int
    drug: str | None
    own: bool
    """The participant reported it on this page, and so can undo it."""
    anchors: bool
    """It is of a drug that the response is timed from."""


@dataclass(frozen=True)
class ShownDue:
    """A prescribed dose, and the report that speaks for it. Times are Unix seconds."""

    due_s: int
    reported_s: int | None
    missed: bool
    own: bool


def handle(db: Connection, pseudonym: str, tap: Tap) -> None:
    """Record the dose as taken or missed, or take that back. Call it in a write.

    A tap that was handled before changes nothing.

    Raises:
        LockedError: The study is locked. The tap may be sent again later.
        NearDoseError: The tap asked for it. It may be sent again without asking.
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
        _record(db, owner, taken_at, ask_if_near=tap.ask_if_near)
    elif tap.kind == "missed":
        _record_missed(db, owner, taken_at)
    else:
        _undo(db, owner, taken_at)
    db.execute(insert(phone_taps), {"participant": owner.id, "id": tap.id})


def recent_doses(db: Connection, owner: Participant) -> list[ShownDose]:
    """Those taken since the start of the participant's yesterday, in time order."""
    drugs = settings.current(db)[1].doses.drugs
    return [
        ShownDose(
            taken_s=int(dose.taken_at.timestamp()),
            drug=dose.drug,
            own=dose.source == "participant",
            anchors=anchors(dose.drug, drugs),
        )
        for dose in list_doses(db, owner, first=owner.today - timedelta(days=1))
        if not dose.missed
    ]


def prescribed_doses(db: Connection, owner: Participant) -> list[ShownDue]:
    """Today's, and tomorrow's for a phone that is without a connection at midnight."""
    first = owner.today
    last = first + timedelta(days=1)
    diary = read_diary(db, owner, settings.current(db)[1].doses.drugs, first, last)
    reports = list_doses(db, owner, first=first - timedelta(days=1))
    own_s = {dose.taken_at.timestamp() for dose in reports if dose.source == "participant"}
    found = [
        ShownDue(
            due_s=int(dose.due.at_s),
            reported_s=None if dose.status == "assumed" else int(dose.at_s),
            missed=dose.status == "missed",
            own=dose.at_s in own_s,
        )
        for dose in diary.settle(first, last)
        if dose.due
    ]
    return sorted(found, key=lambda due: due.due_s)


def _record(db: Connection, owner: Participant, taken_at: datetime, *, ask_if_near: bool) -> None:
    taken_s = int(taken_at.timestamp())
    near = _taken_near(db, owner, taken_s)
    own = [dose for dose in near if dose.source == "participant"]
    if any(abs(dose.taken_s - taken_s) < SAME_DOSE_S for dose in own):
        return
    if near and ask_if_near:
        raise NearDoseError(near[0].taken_s)
    _report(db, owner, Dose(taken_at=taken_at))


def _record_missed(db: Connection, owner: Participant, due_at: datetime) -> None:
    if _taken_near(db, owner, int(due_at.timestamp())):
        raise InputError("a dose is recorded as taken at about that time")
    _report(db, owner, Dose(taken_at=due_at, missed=True))


def _taken_near(db: Connection, owner: Participant, at_s: int) -> list[StoredDose]:
    """The intakes within `ASK_WITHIN_S` of that time, nearest first."""
    drugs = settings.current(db)[1].doses.drugs
    stored = stored_between(db, owner.id, at_s - ASK_WITHIN_S, at_s + ASK_WITHIN_S)
    taken = [dose for dose in stored if not (dose.removed or dose.missed)]
    taken = [dose for dose in taken if anchors(dose.drug, drugs)]
    return sorted(taken, key=lambda dose: abs(dose.taken_s - at_s))


def _report(db: Connection, owner: Participant, dose: Dose) -> None:
    outcome = dose_log.report(db, owner, dose, source="participant", actor=ACTOR)
    if outcome is dose_log.Outcome.OVERRULED:
        raise InputError("the study team has corrected the dose at that time")


def _undo(db: Connection, owner: Participant, taken_at: datetime) -> None:
    if dose_log.take_back(db, owner, taken_at, actor=ACTOR):
        return
    taken_s = int(taken_at.timestamp())
    if any(not dose.removed for dose in stored_between(db, owner.id, taken_s, taken_s)):
        raise InputError("only the study team can remove that dose")
