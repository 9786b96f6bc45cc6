"""The job that notices a silent watch, or one that is worn too little."""

import time
from datetime import date

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.calendar import ONE_DAY
from armswing.registry import participants, settings
from armswing.registry.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store
from armswing.store.schema import response_tables
from armswing.store.schema.value_tables import values
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.trial import follow_up
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.lifecycle import Finding

JOB, EVERY_S = "adherence", 600
_KINDS, _WEEK = ("silent", "low_wear"), 7 * ONE_DAY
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
    """Looks at everyone without a lock, and writes only about those for whom something changed."""
    table, held = response_tables.alerts.c, dict[str, set[tuple[str, str]]]()
    with store.read() as db:
        study = settings.current(db)[1]
        for row in db.execute(
            select(*table["participant", "kind", "wrist"]).where(table.status == "open")
        ):
            if row.kind in _KINDS:
                held.setdefault(row.participant, set()).add((row.kind, row.wrist))
        changed = [
            person.id
            for person in participants.everyone(db)
            if _findings(db, person, study).keys() != held.get(person.id, set())
        ]
    for pseudonym in changed:
        with store.write() as db:
            if (owner := participants.lock(db, pseudonym)) and owner.status != "erased":
                _update(db, owner, study)


def last_heard_s(db: Connection, owner: Participant, watch: int) -> int | None:
    """The end of the latest block with samples, in Unix seconds."""
    known = {"participant": owner.id, "watch": watch, "now": int(time.time()) // BLOCK_S + 1}
    block = db.scalar(_LAST_BLOCK, known)
    return None if block is None else (block + 1) * BLOCK_S


def _update(db: Connection, owner: Participant, study: Settings) -> None:
    found = _findings(db, owner, study)
    for old in lifecycle.unretracted(db, owner, _KINDS):
        if old["status"] != "open" or found.pop((old["kind"], old["wrist"]), None):
            continue
        if old["kind"] == "silent":
            lifecycle.close(db, owner, old, "resolved")
        elif not follow_up.is_catching_up(db, owner):
            worn = _worn_days(db, owner, old["date"], study)
            watches = [
                n for n, p in owner.placements(old["date"]).items() if p.wrist == old["wrist"]
            ]
            undone = any(
                worn[n] > old["recent_days"] and worn[n] >= study.alerts.min_worn_days
                for n in watches
            )
            lifecycle.close(db, owner, old, "retracted" if undone else "resolved")
    for finding in found.values():
        if finding.kind == "silent" or not follow_up.is_catching_up(db, owner):
            lifecycle.open_alert(db, owner, finding)


def _findings(
    db: Connection, owner: Participant, study: Settings
) -> dict[tuple[str, str], Finding]:
    """A silent watch is not also reported as unworn: its days may yet arrive."""
    if owner.status != "active":
        return {}
    today, found = owner.today, []
    enrolled_s, worn = owner.calendar.span_s(owner.enrolled)[1], _worn_days(db, owner, today, study)
    for watch, placement in owner.placements(today).items():
        last_s, wrist = last_heard_s(db, owner, watch), placement.wrist
        if (
            hours := (time.time() - max(last_s or 0, enrolled_s)) / 3600
        ) >= study.alerts.silent_hours:
            since = owner.calendar.date_of(last_s - 1) if last_s else owner.enrolled
            what = "has sent nothing" if last_s else "has never sent anything"
            message = f"The watch on the {wrist} wrist {what} since {since} ({hours:.0f} h)."
            found.append(
                Finding(kind="silent", wrist=wrist, since=since, date=today, message=message)
            )
        elif today - _WEEK > owner.enrolled and worn[watch] < study.alerts.min_worn_days:
            since = today - _WEEK
            message = (
                f"The watch on the {wrist} wrist was worn for {study.validity.min_worn_hours:g} h "
                f"on {worn[watch]} of the 7 days since {since}; "
                f"{study.alerts.min_worn_days} are expected."
            )
            found.append(
                Finding(
                    kind="low_wear",
                    wrist=wrist,
                    since=since,
                    date=today,
                    message=message,
                    recent_days=worn[watch],
                )
            )
    return {(finding.kind, finding.wrist): finding for finding in found}


def _worn_days(db: Connection, owner: Participant, before: date, study: Settings) -> dict[int, int]:
    """By watch, of the seven days before that one. A watch may have changed wrists in them."""
    week = {"participant": owner.id, "first": before - _WEEK, "last": before - ONE_DAY}
    counts = dict.fromkeys(owner.placements(before), 0)
    for day, wrist in db.execute(_WORN, week | {"least_s": study.validity.min_worn_hours * 3600}):
        for watch, placement in owner.placements(day).items():
            counts[watch] += placement.wrist == wrist
    return counts
