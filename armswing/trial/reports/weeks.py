"""Each participant's valid weeks, on which cohort figures, statistics and exports agree."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.settings.endpoints import Endpoint
from armswing.registry.settings.endpoints import Statistic as Statistic
from armswing.store.schema.value_tables import values
from armswing.trial.reports.observations import Observation
from armswing.trial.reports.visits import visits_of

STATISTICS: tuple[Statistic, ...] = ("median", "p95")
Week = dict[Statistic, Observation]
Weeks = dict[date, Week]
"""By Monday, in date order."""


@dataclass(frozen=True)
class Course:
    """One participant's valid weeks."""

    person: Participant
    wrists: dict[Wrist, Weeks]
    baseline_ends: date | None = None
    """The last day of their baseline window, if they have one."""

    @cached_property
    def wrist(self) -> Wrist:
        """The one that counts. It is fixed at baseline, so no later switch or watch moves it.

        It is the most affected side if that was measured then, and otherwise the first that was.
        """
        first_weeks = {wrist: min(weeks) for wrist, weeks in self.wrists.items()}
        if self.baseline_ends:
            worn_on = latest_monday = self.baseline_ends
        else:
            worn_on = min(first_weeks.values(), default=self.person.enrolled)
            latest_monday = worn_on + 7 * ONE_DAY  # one of two watches may miss the first week
        declared = self.person.placements(worn_on)[1].wrist
        worn = [wrist for wrist in WRISTS if self.person.watch_on(worn_on, wrist)]
        measured = [wrist for wrist in worn if first_weeks.get(wrist, date.max) <= latest_monday]
        if self.person.affected_side in measured:
            return self.person.affected_side
        # Someone who switched within their first week has it on the other wrist.
        candidates = worn if self.baseline_ends else WRISTS
        return min(
            candidates, key=lambda wrist: (first_weeks.get(wrist, date.max), wrist != declared)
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
        values.c.bouts == endpoint.of("median").bouts,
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
    study = settings.current(db)[1]
    return [
        Course(person, dict(found[person.id]), _baseline_ends(person, study)) for person in people
    ]


def _baseline_ends(person: Participant, study: settings.Settings) -> date | None:
    windows = visits_of(person, study)
    return windows[0].dates[1] if windows and windows[0].dates else None
