"""The job that notices a silent watch, or one that is worn too little."""

import time
from collections import defaultdict
from datetime import date

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.calendar import ONE_DAY
from armswing.models.signal.placement import Wrist
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.study_lock import is_frozen
from armswing.store.database import Store
from armswing.store.schema.response_tables import alerts
from armswing.store.schema.value_tables import values
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.trial import follow_up
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.lifecycle import Finding
from armswing.trial.alerts.records import Alert

JOB = "adherence"
EVERY_S = 600
_KINDS = ("silent", "low_wear")
_WEEK = 7 * ONE_DAY
_OPEN = select(alerts.c.participant, alerts.c.kind, alerts.c.wrist).where(
    alerts.c.status == "open", alerts.c.kind.in_(_KINDS)
)
_LAST_BLOCK = select(func.max(blocks.c.block)).where(
    blocks.c.participant == bindparam("participant"),
    blocks.c.watch == bindparam("watch"),
    blocks.c.block <= bindparam("now"),
)
_WORN = select(values.c.date, values.c.wrist).where(
    values.c.participant == bindparam("participant"),
    values.c.period == "day",
    values.c.date.between(bindparam("first"), bindparam("last")),
    values.c.gait.concat("") == "filtered",  # an expression keeps the search to this person's days
    values.c.bouts == "all",
    values.c.worn_daytime_s >= bindparam("least_s"),
)


def check_adherence(store: Store) -> None:
    """Look at everyone without a lock, and write only about those for whom something changed."""
    with store.read() as db:
        if is_frozen(db):
            return
        study = settings.current(db)[1]
        still_open = defaultdict(set)
        for pseudonym, kind, wrist in db.execute(_OPEN):
            still_open[pseudonym].add((kind, wrist))
        changed = [
            person.id
            for person in participants.everyone(db)
            if _findings(db, person, study).keys() != still_open[person.id]
        ]
    for pseudonym in changed:
        with store.write() as db:
            owner = participants.lock(db, pseudonym)
            if owner and owner.status != "erased" and not is_frozen(db):
                _update(db, owner, study)


def last_heard_s(db: Connection, owner: Participant, watch: int) -> int | None:
    """The end of the watch's latest block with samples, in Unix seconds. None if it has none."""
    known = {"participant": owner.id, "watch": watch, "now": int(time.time()) // BLOCK_S + 1}
    block = db.scalar(_LAST_BLOCK, known)
    return None if block is None else (block + 1) * BLOCK_S


def _update(db: Connection, owner: Participant, study: Settings) -> None:
    found = _findings(db, owner, study)
    days_are_known = not follow_up.is_catching_up(db, owner)
    for alert in lifecycle.unretracted(db, owner, _KINDS):
        if alert.status != "open":
            continue
        if (alert.kind, alert.wrist) in found:
            del found[alert.kind, alert.wrist]
        elif alert.kind == "silent":
            lifecycle.close(db, owner, alert, "resolved")
        elif days_are_known:
            was_wrong = _was_worn_after_all(db, owner, alert, study)
            lifecycle.close(db, owner, alert, "retracted" if was_wrong else "resolved")
    for finding in found.values():
        if finding.kind == "silent" or days_are_known:
            lifecycle.open_alert(db, owner, finding)


def _findings(
    db: Connection, owner: Participant, study: Settings
) -> dict[tuple[str, str], Finding]:
    """By kind and wrist. A silent watch is not also reported as unworn: its days may yet arrive."""
    if owner.status != "active":
        return {}
    today = owner.today
    found = {}
    for watch, placement in owner.placements(today).items():
        wrist = placement.wrist
        if owner.why_left_out(today, wrist):
            continue
        finding = _silence(db, owner, watch, wrist, study)
        finding = finding or _low_wear(db, owner, watch, wrist, study)
        if finding:
            found[finding.kind, finding.wrist] = finding
    return found


def _silence(
    db: Connection, owner: Participant, watch: int, wrist: Wrist, study: Settings
) -> Finding | None:
    """Silence counts from the end of the day of enrolment, and of the latest exclusion."""
    today = owner.today
    last_s = last_heard_s(db, owner, watch)
    over = [each for each in owner.exclusions if each.last < today]
    excused = [each.last for each in over if each.covers(each.last, watch)]
    due_from_s = owner.calendar.span_s(max([owner.enrolled, *excused]))[1]
    hours = (time.time() - max(last_s or 0, due_from_s)) / 3600
    if hours < study.alerts.silent_hours:
        return None
    heard = owner.calendar.date_of(last_s - 1) if last_s else owner.enrolled
    since = max([heard, owner.enrolled, *excused])
    what = "has sent nothing" if last_s else "has never sent anything"
    message = f"The watch on the {wrist} wrist {what} since {since} ({hours:.0f} h)."
    return Finding(kind="silent", wrist=wrist, since=since, date=today, message=message)


def _low_wear(
    db: Connection, owner: Participant, watch: int, wrist: Wrist, study: Settings
) -> Finding | None:
    today = owner.today
    since = today - _WEEK
    if since <= owner.enrolled:
        return None
    worn, expected = _wear(db, owner, watch, today, study)
    if worn >= expected:
        return None
    message = (
        f"The watch on the {wrist} wrist was worn for {study.validity.min_worn_hours:g} h "
        f"on {worn} of the 7 days since {since}; {expected} are expected."
    )
    return Finding(
        kind="low_wear", wrist=wrist, since=since, date=today, message=message, recent_days=worn
    )


def _was_worn_after_all(db: Connection, owner: Participant, alert: Alert, study: Settings) -> bool:
    """Whether late data or an exclusion has undone a low-wear alert."""
    for watch, placement in owner.placements(alert.date).items():
        if placement.wrist == alert.wrist:
            worn, expected = _wear(db, owner, watch, alert.date, study)
            has_changed = worn > (alert.recent_days or 0) or expected < study.alerts.min_worn_days
            return has_changed and worn >= expected
    return False


def _wear(
    db: Connection, owner: Participant, watch: int, before: date, study: Settings
) -> tuple[int, int]:
    """Of the seven days before that one: those worn enough, and how many are expected.

    Each day that the study leaves out is one fewer to expect. A watch may have changed wrists.
    """
    week = {
        "participant": owner.id,
        "first": before - _WEEK,
        "last": before - ONE_DAY,
        "least_s": study.validity.min_worn_hours * 3600,
    }
    worn_enough = {(row.date, row.wrist) for row in db.execute(_WORN, week)}
    worn = 0
    expected = study.alerts.min_worn_days
    for day in (before - n * ONE_DAY for n in range(1, 8)):
        wrist = owner.placements(day)[watch].wrist
        if owner.why_left_out(day, wrist):
            expected -= 1
        elif (day, wrist) in worn_enough:
            worn += 1
    return worn, expected
