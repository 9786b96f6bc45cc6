"""The oversight figures: what they hold, and who sees which."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import TypeAdapter
from sqlalchemy import Connection, Text, cast, select

from armswing.columns import Column
from armswing.registry import settings
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.schema.report_tables import cohort
from armswing.trial.lost_days import CAUSES, Cause

WindowState = Literal["met", "missed", "closing"]
STORED_AS = "oversight"
LOST_DAYS = {
    **{f"lost_{cause}": title for cause, title in CAUSES.items()},
    "lost_cause_withheld": "Walking or sensor",
}
"""The columns of a `SiteWeek` that count lost days, with their titles."""
RECENT_DAYS = 14
"""The latest whole days, on which sites are compared and people are listed."""


@dataclass(frozen=True, kw_only=True)
class _Place:
    site: Annotated[str, Column("The site at which people were on each day, or (none).")]


@dataclass(frozen=True, kw_only=True)
class StudyWeek:
    """One calendar week. Only whole local days count, so the present week grows day by day."""

    week: Annotated[date, Column("Its Monday.")]
    expected_days: Annotated[int, Column("People's whole days between enrolment and leaving.")]
    valid_days: Annotated[int, Column("Of those, the days that are valid on at least one wrist.")]
    percent_valid: Annotated[float | None, Column("valid_days as a share of expected_days.")]
    people: Annotated[int, Column("People with an expected day in that week.")]
    enrolled: Annotated[int, Column("People enrolled by the week's end, those who left included.")]
    target: Annotated[int | None, Column("The number to enrol, from the settings.")]
    withdrawn: Annotated[int, Column("Of those enrolled, who had withdrawn by then.")]
    completed: Annotated[int, Column("Of those enrolled, who had completed by then.")]
    median_wear_hours: Annotated[
        float | None, Column("Hours of wear within the daytime: the median of the days with data.")
    ]
    percent_doses_reported: Annotated[
        float | None, Column("Share of prescribed doses that were reported, as taken or missed.")
    ]
    people_with_doses: int
    """Who had a prescription. It decides what a sponsor is shown, and is no column."""

    def without_health(self, smallest_group: int) -> Self:
        """Without what could tell of one person's health, such as that they take medication."""
        if self.people_with_doses >= smallest_group:
            return self
        return replace(self, percent_doses_reported=None, people_with_doses=0)


@dataclass(frozen=True, kw_only=True)
class SiteWeek(StudyWeek, _Place):
    """The lost days and `valid_days` add up to `expected_days`. None is withheld, or not known."""

    lost_nothing_sent: Annotated[int, Column("Expected days without any data.")]
    lost_too_little_wear: Annotated[int, Column("Days with data, but too few hours of wear.")]
    lost_too_little_walking: Annotated[
        int | None, Column("Days with enough wear, but too little walking with a free arm.")
    ]
    lost_sensor_fault: Annotated[
        int | None, Column("Days with a faulty sensor, or a watch that was not worn as declared.")
    ]
    lost_excluded: Annotated[int, Column("Days that the study team excluded.")]
    lost_cause_withheld: Annotated[
        int, Column("At a small site, for a sponsor: too little walking or a sensor fault.")
    ] = 0
    alerts_raised: Annotated[int | None, Column("Alerts raised that week, and not retracted.")]
    alerts_awaiting_note: Annotated[int | None, Column("Of those, open ones with no note yet.")]
    median_days_to_note: Annotated[
        float | None, Column("Days from one of those alerts to its first note.")
    ]
    windows_met: Annotated[
        int, Column("Visit windows with enough data that ended that week, or are open now.")
    ]
    windows_missed: Annotated[int, Column("Visit windows that ended that week without it.")]
    windows_closing: Annotated[
        int, Column("In the present week: windows that end within 7 days and lack data.")
    ]

    def without_health(self, smallest_group: int) -> Self:
        """Among few people, little walking and an alert tell of someone's health too."""
        shown = super().without_health(smallest_group)
        if self.people >= smallest_group:
            return shown
        return replace(
            shown,
            lost_too_little_walking=None,
            lost_sensor_fault=None,  # or the rest would be the walking
            lost_cause_withheld=(self.lost_too_little_walking or 0) + (self.lost_sensor_fault or 0),
            alerts_raised=None,
            alerts_awaiting_note=None,
            median_days_to_note=None,
        )


@dataclass(frozen=True, kw_only=True)
class Concern:
    """One way in which a site does worse than the others."""

    site: str
    measure: str
    sentence: str
    people: int
    """How many of the site's people it rests on."""
    tells_of_health: bool


@dataclass(frozen=True, kw_only=True)
class Recent:
    """One person's latest RECENT_DAYS days. None is not measured."""

    participant: str
    site: str
    expected_days: int
    lost_days: dict[Cause, int]
    wear_hours: float | None
    """The median of the days with data."""
    wear_change_percent: float | None
    """From the person's own earlier days."""
    percent_doses_reported: float | None
    days_to_note: float | None
    """The mean over their latest alerts. One that still waits counts with its wait so far."""
    alerts_awaiting_note: int

    @property
    def valid_days(self) -> int:
        return self.expected_days - sum(self.lost_days.values())

    @property
    def main_cause(self) -> Cause | None:
        return max(self.lost_days, key=self.lost_days.__getitem__, default=None)

    @property
    def percent_valid(self) -> float:
        return 100 * self.valid_days / self.expected_days


@dataclass(frozen=True, kw_only=True)
class Window:
    """One person's visit window that has ended, has enough data, or will end soon."""

    participant: str
    site: str
    visit: str
    last: date
    state: WindowState
    days_short: int
    """How many more good days it would take."""


@dataclass(frozen=True, kw_only=True)
class Oversight:
    """All that the job computes."""

    format: Literal[1] = 1
    computed_at: str | None = None
    """In UTC. None until the job has run."""
    study_weeks: tuple[StudyWeek, ...] = ()
    site_weeks: tuple[SiteWeek, ...] = ()
    """By site, and then by week."""
    concerns: tuple[Concern, ...] = ()
    people_to_chase: tuple[Recent, ...] = ()
    windows_to_chase: tuple[Window, ...] = ()

    def for_sponsors(self, smallest_group: int) -> "Oversight":
        """Without any person, and without what a small group would tell of someone's health."""
        return Oversight(
            computed_at=self.computed_at,
            study_weeks=tuple(week.without_health(smallest_group) for week in self.study_weeks),
            site_weeks=tuple(week.without_health(smallest_group) for week in self.site_weeks),
            concerns=tuple(
                concern
                for concern in self.concerns
                if concern.people >= smallest_group or not concern.tells_of_health
            ),
        )


AS_JSON = TypeAdapter(Oversight)


def read_oversight(db: Connection, user: User) -> Oversight:
    """What the user may see: a clinician their own sites, and a sponsor no person."""
    user.require("cohort")
    text = db.scalar(select(cast(cohort.c.figures, Text)).where(cohort.c.name == STORED_AS))
    found = AS_JSON.validate_json(text or "{}")
    smallest = settings.current(db)[1].access.smallest_group
    if not user.may("read"):
        return found.for_sponsors(smallest)
    own_sites = {site for site in {row.site for row in found.site_weeks} if user.covers(site)}
    own_people = {person.id for person in access.visible(db, user)}
    return replace(
        found,
        study_weeks=tuple(week.without_health(smallest) for week in found.study_weeks),
        site_weeks=tuple(row for row in found.site_weeks if row.site in own_sites),
        concerns=tuple(each for each in found.concerns if each.site in own_sites),
        people_to_chase=tuple(p for p in found.people_to_chase if p.participant in own_people),
        windows_to_chase=tuple(w for w in found.windows_to_chase if w.participant in own_people),
    )
