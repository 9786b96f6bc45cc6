"""How well each participant keeps to the study."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.schema.value_tables import values
from armswing.trial.alerts.adherence import last_heard_s

DayState = Literal["valid", "invalid", "missing", "excluded", "today", "outside"]
_NOT_DUE = ("excluded", "today", "outside")


@dataclass(frozen=True)
class Adherence:
    """One participant over some days."""

    person: Participant
    heard_s: int | None
    days: Mapping[date, DayState]

    @property
    def valid_days(self) -> int:
        return list(self.days.values()).count("valid")

    @property
    def due_days(self) -> int:
        """The whole days on which the study counts on data."""
        return sum(state not in _NOT_DUE for state in self.days.values())


def last_week(db: Connection, user: User, *, gait: str) -> list[Adherence]:
    """Everyone whom the user may see, over their last seven whole days.

    Args:
        gait: The kind of gait whose daily values say whether a day is valid.

    Raises:
        ForbiddenError: The role may not read participants' data.
    """
    people = access.visible(db, user)
    query = (
        select(*values.c["participant", "date", "valid"])
        .filter_by(period="day", gait=gait, bouts="all")
        .where(values.c.date >= datetime.now(UTC).date() - 9 * ONE_DAY)
    )
    valid: dict[str, dict[date, bool]] = defaultdict(dict)
    for pseudonym, day, is_valid in db.execute(query):
        valid[pseudonym][day] = valid[pseudonym].get(day) or is_valid  # on either wrist
    found = []
    for person in people:
        today = person.today
        week = [today - n * ONE_DAY for n in range(7, 0, -1)]
        states = {day: day_state(person, day, valid[person.id].get(day)) for day in week}
        found.append(Adherence(person, quietest_heard_s(db, person), states))
    return found


def quietest_heard_s(db: Connection, person: Participant) -> int | None:
    """When the watch that was heard longer ago last sent, in Unix seconds. None: never."""
    heard = [last_heard_s(db, person, watch) for watch in range(1, len(person.watches) + 1)]
    return min(heard, key=lambda time_s: time_s or 0, default=None)


def day_state(
    person: Participant, day: date, valid: bool | None, *, excluded: bool | None = None
) -> DayState:
    """What a whole day counts as.

    Args:
        valid: None if it has no data.
        excluded: Whether the wrist in question is. Left out, whether every wrist is.
    """
    before_enrolment = day < person.enrolled and (person.enrolled_stated or valid is None)
    if before_enrolment or day > (person.last_day or date.max):
        return "outside"
    if excluded is None and person.exclusions:
        worn = person.placements(day).values()
        excluded = all(person.why_left_out(day, placement.wrist) for placement in worn)
    if excluded:
        return "excluded"
    if valid is None:
        return "missing"
    return "valid" if valid else "invalid"
