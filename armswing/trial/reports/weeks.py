"""Each participant's valid weeks, on which cohort figures, statistics and exports agree."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

from sqlalchemy import Connection, select

from armswing.models.calendar import monday_of
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.registry.settings.endpoints import Endpoint
from armswing.store.schema.value_tables import values
from armswing.trial.reports.observations import Observation

Statistic = Literal["median", "p95"]
STATISTICS: tuple[Statistic, ...] = ("median", "p95")
Week = dict[Statistic, Observation]
Weeks = dict[date, Week]
"""By Monday, in date order."""


@dataclass(frozen=True)
class Course:
    """One participant's valid weeks."""

    person: Participant
    wrists: dict[Wrist, Weeks]

    @cached_property
    def wrist(self) -> Wrist:
        """The one that counts: the most affected side, else the first with a valid week."""
        if self.person.affected_side in self.wrists:
            return self.person.affected_side
        declared = self.person.placements(self.person.enrolled)[1].wrist
        return min(
            self.wrists,
            key=lambda wrist: (min(self.wrists[wrist]), wrist != declared),
            default=declared,
        )

    @property
    def weeks(self) -> Weeks:
        """Those of the wrist that counts."""
        return self.wrists.get(self.wrist, {})

    @cached_property
    def first_monday(self) -> date:
        """Of the week of enrolment, or of the first valid week if that is earlier."""
        return min([monday_of(self.person.enrolled), *map(min, self.wrists.values())])


def week_number(monday: date, first_monday: date) -> int:
    """The study week, counted from 1."""
    return (monday - first_monday).days // 7 + 1


def courses(db: Connection, people: Sequence[Participant], endpoint: Endpoint) -> list[Course]:
    """One for each of the people, in their order."""
    query = select(
        *values.c["participant", "wrist", "date", "method"],
        *(values.c[endpoint.column(statistic)].label(statistic) for statistic in STATISTICS),
    ).where(
        values.c.period == "week",
        values.c.gait == endpoint.gait,
        values.c.bouts == "all",
        values.c.valid,
    )
    if len(people) == 1:
        query = query.where(values.c.participant == people[0].id)
    found: dict[str, dict[Wrist, Weeks]] = defaultdict(lambda: defaultdict(dict))
    for row in db.execute(query.order_by(values.c.date)):
        found[row.participant][row.wrist][row.date] = {
            "median": Observation(row.median, endpoint.measure, row.method),
            "p95": Observation(row.p95, endpoint.measure, row.method),
        }
    return [Course(person, dict(found[person.id])) for person in people]
