"""The life of an alert: raised once, acknowledged, then resolved or retracted, all on record."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, insert, select

from armswing.errors import InputError
from armswing.registry import access, audit, settings
from armswing.registry.access import NotFoundError, User
from armswing.registry.participants import Participant
from armswing.store.database import upsert
from armswing.store.influx.projection import date_time_s, project
from armswing.store.schema.response_tables import alerts, deliveries

Status = Literal["open", "resolved", "retracted"]
Stored = Mapping[str, Any]
KINDS = {
    "response": "Medication response changed",
    "wearing_off": "Benefit wears off at another time",
    "arm_swing": "Overall arm swing shifted",
    "silent": "Watch silent",
    "low_wear": "Watch worn too little",
    "orientation": "Watch not worn as declared",
    "gyroscope_units": "Gyroscope in the wrong unit",
}
_SYSTEM, _LONGEST_NOTE = "system:alerts", 2000
_PRIVATE = ("note", "acknowledged_by")  # free text may name anyone, so it stays in the store


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What the data shows now. `date` is the day on which it first showed."""

    kind: str
    wrist: str
    since: date
    ended: date | None = None
    date: date
    message: str
    direction: str | None = None
    baseline_deg: float | None = None
    recent_deg: float | None = None
    change_deg: float | None = None
    baseline_days: int | None = None
    recent_days: int | None = None


def standing(db: Connection, owner: Participant, kind: str) -> list[Stored]:
    """Those that are open or resolved."""
    query = select(alerts).where(alerts.c.participant == owner.id, alerts.c.kind == kind)
    rows = db.execute(query.order_by(alerts.c.date))
    return [row._asdict() for row in rows if row.status != "retracted"]


def reconcile(
    db: Connection, owner: Participant, kind: str, findings: Sequence[Finding], *, gone: Status
) -> None:
    """Make the alerts of one kind agree with the whole history as it now stands.

    A finding that overlaps an alert is that alert, even if late data moved its dates.
    """
    unmatched = standing(db, owner, kind)
    for finding in findings:
        new = asdict(finding)
        if not (same := [old for old in unmatched if _overlap(old, new)]):
            open_alert(db, owner, finding)
            continue
        unmatched.remove(old := min(same, key=lambda old: abs(old["date"] - finding.date)))
        if (old["status"] == "open") != (finding.ended is None):
            new |= _state("resolved" if finding.ended else "open")
            _save(db, owner, old, {**old, **new}, "resolved" if finding.ended else "reopened")
        elif {**old, **new} != old:
            _save(db, owner, old, {**old, **new}, "revised")
    for old in unmatched:
        if gone == "retracted" or old["status"] == "open":
            close(db, owner, old, gone)


def open_alert(db: Connection, owner: Participant, finding: Finding) -> None:
    new = dict.fromkeys(alerts.c.keys()) | asdict(finding)
    new |= {"id": secrets.token_hex(6), "participant": owner.id, "raised_at": time.time()}
    new |= {"settings_version": settings.current(db)[0]}
    _save(db, owner, None, new | _state("resolved" if finding.ended else "open"), "raised")


def close(db: Connection, owner: Participant, old: Stored, status: Status) -> None:
    _save(db, owner, old, {**old, **_state(status), "ended": old["ended"] or owner.today}, status)


def resolve_all(db: Connection, owner: Participant, kinds: Sequence[str] = tuple(KINDS)) -> None:
    for old in [old for kind in kinds for old in standing(db, owner, kind)]:
        if old["status"] == "open":
            close(db, owner, old, "resolved")


def acknowledge(db: Connection, user: User, alert_id: str, note: str) -> dict[str, Any]:
    """It stays open until the data resolves it. A second note replaces the first, on record."""
    user.require("care")
    if (
        not 0 < len(note := note.strip()) <= _LONGEST_NOTE
        or not "".join(note.split()).isprintable()
    ):
        raise InputError(f"a note needs 1 to {_LONGEST_NOTE} printable characters")
    this = select(alerts).where(alerts.c.id == (alert_id if alert_id.isalnum() else ""))
    try:
        owner = access.locked(
            db, user, row.participant if (row := db.execute(this).first()) else ""
        )
    except NotFoundError:
        raise NotFoundError(f"there is no alert {alert_id[:64]!r}") from None
    old = db.execute(this).one()._asdict()
    new = old | {"acknowledged_at": time.time(), "acknowledged_by": user.name, "note": note}
    _save(db, owner, old, new, "acknowledged", user.name)
    return shown(new)


def listing(
    db: Connection, user: User, *, participant: str | None = None, status: Status | None = None
) -> list[dict[str, Any]]:
    """Newest first."""
    people = {person.id for person in access.visible(db, user, participant)}
    wanted = {"participant": participant, "status": status}
    query = select(alerts).where(*(alerts.c[n] == value for n, value in wanted.items() if value))
    rows = db.execute(query.order_by(alerts.c.date.desc(), alerts.c.raised_at.desc()))
    return [shown(row._asdict()) for row in rows if row.participant in people]


def shown(alert: Stored) -> dict[str, Any]:
    return {
        name: datetime.fromtimestamp(value, UTC) if value and name.endswith("_at") else value
        for name, value in alert.items()
    }


def _state(status: Status) -> dict[str, Any]:
    return {"status": status, "closed_at": None if status == "open" else time.time()}


def _overlap(old: Stored, new: Stored) -> bool:
    if (old["wrist"], old["direction"]) != (new["wrist"], new["direction"]):
        return False
    last = min(old["ended"] or date.max, new["ended"] or date.max)
    return bool(max(old["since"], new["since"]) <= last)


def _save(
    db: Connection,
    owner: Participant,
    old: Stored | None,
    new: Stored,
    event: str,
    actor: str = _SYSTEM,
) -> None:
    upsert(db, alerts, [new])
    public = to_jsonable_python({n: v for n, v in shown(new).items() if n not in _PRIVATE})
    tags = {"participant": owner.id, "id": new["id"]}
    if old and old["date"] != new["date"]:
        project(db, "armswing_alerts", tags, date_time_s(old["date"]), [])
    own = {name: new[name] for name in ("kind", "wrist")}
    fields = {name: value for name, value in public.items() if name not in tags | own}
    fields["acknowledged"] = new["acknowledged_at"] is not None
    project(db, "armswing_alerts", tags, date_time_s(new["date"]), [(own, fields)])
    if event not in ("revised", "acknowledged"):
        _announce(db, owner, event, public)
    audit.record(db, actor, f"alert.{event}", participant=owner.id, old=old, new=new)


def _announce(db: Connection, owner: Participant, event: str, alert: Stored) -> None:
    """Queued in the alert's own transaction, so that no crash can part the two."""
    study, now = settings.current(db)[1], time.time()
    about = {"study": study.name, "simulated": study.simulated, "site": owner.site, "alert": alert}
    for recipient in study.delivery.recipients(owner.site):
        row = {"id": secrets.token_hex(12), "participant": owner.id, "alert": alert["id"]}
        payload = {"format": 1, "id": row["id"], "event": event} | about
        state = {"created_at": now, "due_at": now, "attempts": 0}
        db.execute(insert(deliveries), row | state | {"recipient": recipient, "payload": payload})
