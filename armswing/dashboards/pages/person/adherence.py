"""How well each participant keeps to the study."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY
from armswing.registry import access
from armswing.registry.access import User
from armswing.registry.participants import Participant
from armswing.store.schema.value_tables import values
from armswing.trial.alerts.adherence import last_heard_s


def described(db: Connection, person: Participant, *, with_arm: bool) -> dict[str, Any]:
    """With two watches, `heard_s` is that of the one heard longer ago."""
    heard = [last_heard_s(db, person, watch) for watch in range(1, len(person.watches) + 1)]
    oldest = min(heard, key=lambda time_s: time_s or 0, default=None)
    return access.describe(person, with_arm=with_arm) | {"heard_s": oldest}


def adherence(db: Connection, user: User, *, gait: str) -> list[dict[str, Any]]:
    """Everyone whom the user may see. `week` has the state of each of the last seven whole days."""
    people, with_arm = access.visible(db, user), access.sees_arms(db, user)
    query = select(*values.c["participant", "date", "valid"]).where(
        *(values.c[n] == v for n, v in {"period": "day", "gait": gait, "bouts": "all"}.items()),
        values.c.date >= datetime.now(UTC).date() - 9 * ONE_DAY,
    )
    valid: dict[tuple[str, date], list[bool]] = defaultdict(list)
    for name, day, is_valid in db.execute(query):
        valid[name, day].append(is_valid)
    rows = []
    for person in people:
        today = person.today
        days = [today - n * ONE_DAY for n in range(7, 0, -1)]
        week = {day: day_state(person, day, valid[person.id, day]) for day in days}
        states = list(week.values())
        counts = {"valid_days": states.count("valid"), "due_days": 7 - states.count("outside")}
        rows.append(described(db, person, with_arm=with_arm) | {"week": week} | counts)
    return rows


def day_state(person: Participant, day: date, valid: Sequence[bool]) -> str:
    """`valid` has an entry for each wrist with data."""
    if valid:
        return "valid" if any(valid) else "invalid"
    return "missing" if person.enrolled <= day <= (person.withdrawn or date.max) else "outside"
