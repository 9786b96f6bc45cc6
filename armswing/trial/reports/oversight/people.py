"""One person's part in the oversight: what became of each expected day, and of each alert."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from statistics import fmean, median
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.calendar import ONE_DAY
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.schema.care_tables import alert_notes
from armswing.store.schema.response_tables import alerts
from armswing.store.schema.value_tables import values
from armswing.trial.doses.reporting import DayReporting, reporting_by_day
from armswing.trial.lost_days import Cause, cause_of
from armswing.trial.reports.figures import group_of
from armswing.trial.reports.oversight.records import RECENT_DAYS, Recent

_EARLIER_DAYS = 84
"""How far back a person's usual wear and their latest alerts are looked for."""
_FEWEST_DAYS_OF_WEAR = 3


class WristDay(NamedTuple):
    date: date
    wrist: Wrist
    valid: bool
    flags: str
    worn_daytime_s: float | None
    free_swing_s: float | None


_WRIST_DAYS = select(*values.c[WristDay._fields]).where(
    values.c.participant == bindparam("participant"),
    values.c.period == "day",
    values.c.gait.concat("") == bindparam("gait"),  # an expression keeps the search to this person
    values.c.bouts == "all",
)
_FIRST_NOTE_AT = select(func.min(alert_notes.c.at)).where(
    alert_notes.c.participant == alerts.c.participant, alert_notes.c.alert == alerts.c.id
)
_ALERTS = select(
    alerts.c.raised_at,
    alerts.c.status,
    func.coalesce(_FIRST_NOTE_AT.scalar_subquery(), alerts.c.acknowledged_at),
).where(alerts.c.participant == bindparam("participant"), alerts.c.status != "retracted")


class ExpectedDay(NamedTuple):
    """A whole day between enrolment and leaving."""

    date: date
    cause: Cause | None
    """None if it is valid."""
    wear_hours: float | None
    doses_prescribed: int
    doses_reported: int


@dataclass(frozen=True)
class AlertWait:
    raised: date
    days: float
    """Until its first note, or else until now."""
    has_note: bool
    is_open: bool

    @property
    def awaits_note(self) -> bool:
        return self.is_open and not self.has_note


@dataclass(frozen=True)
class Stay:
    """When and where someone takes part, in their local days."""

    person: Participant
    first_day: date
    today: date

    @property
    def latest_day(self) -> date:
        return min(self.today, self.person.last_day or date.max)

    def site_on(self, day: date) -> str:
        return group_of(self.person, "site", day)


@dataclass(frozen=True)
class Followed:
    """What has become of someone's days and alerts so far."""

    stay: Stay
    wrist_days: list[WristDay]
    days: list[ExpectedDay]
    alerts: list[AlertWait]


def follow(db: Connection, person: Participant, study: Settings, now: datetime) -> Followed:
    """Read one person's days, doses and alerts."""
    today = person.calendar.date_of(now.timestamp())
    rows = db.execute(_WRIST_DAYS, {"participant": person.id, "gait": study.endpoint.gait})
    wrist_days = [WristDay(*row) for row in rows]
    days = list(_expected_days(db, person, study, wrist_days, today))
    first_day = min(person.enrolled, days[0].date) if days else person.enrolled
    stay = Stay(person, first_day, today)
    return Followed(stay, wrist_days, days, list(_alert_waits(db, person, now)))


def recent_days(followed: Followed) -> Recent | None:
    """None for someone who has left, or of whom no day was expected yet."""
    stay = followed.stay
    first = stay.today - RECENT_DAYS * ONE_DAY
    earliest = first - _EARLIER_DAYS * ONE_DAY
    days = [day for day in followed.days if day.date >= first]
    if not days or stay.person.status != "active":
        return None
    earlier = [day for day in followed.days if earliest <= day.date < first]
    wear_hours = _median_wear_hours(days)
    usual_hours = _median_wear_hours(earlier)
    change = None
    if wear_hours is not None and usual_hours:
        change = min(100 * (wear_hours / usual_hours - 1), 100)  # or one poor start would outweigh
    prescribed = sum(day.doses_prescribed for day in days)
    reported = sum(day.doses_reported for day in days)
    latest_alerts = [alert for alert in followed.alerts if alert.raised >= earliest]
    waits = [alert.days for alert in latest_alerts if alert.has_note or alert.is_open]
    return Recent(
        participant=stay.person.id,
        site=stay.site_on(stay.today),
        expected_days=len(days),
        lost_days=Counter(day.cause for day in days if day.cause),
        wear_hours=wear_hours,
        wear_change_percent=change,
        percent_doses_reported=100 * reported / prescribed if prescribed else None,
        days_to_note=fmean(waits) if waits else None,
        alerts_awaiting_note=sum(alert.awaits_note for alert in followed.alerts),
    )


def _median_wear_hours(days: Sequence[ExpectedDay]) -> float | None:
    hours = [day.wear_hours for day in days if day.wear_hours is not None]
    return median(hours) if len(hours) >= _FEWEST_DAYS_OF_WEAR else None


def _expected_days(
    db: Connection, person: Participant, study: Settings, wrist_days: list[WristDay], today: date
) -> Iterator[ExpectedDay]:
    """Unless the date of enrolment was stated, earlier days count too if they have data."""
    by_date: dict[date, list[WristDay]] = defaultdict(list)
    for row in wrist_days:
        by_date[row.date].append(row)
    first = person.enrolled if person.enrolled_stated else min([person.enrolled, *by_date])
    last = min(today - ONE_DAY, person.last_day or date.max)
    if first > last:
        return
    doses = _doses_by_date(db, person, first, last)
    for number in range((last - first).days + 1):
        day = first + number * ONE_DAY
        if day < person.enrolled and day not in by_date:
            continue
        best, excluded = _best_wrist(person, day, by_date.get(day, ()))
        worn_s = best.worn_daytime_s if best else None
        own = doses.get(day)
        yield ExpectedDay(
            date=day,
            cause=cause_of(best, study.validity, excluded=excluded),
            wear_hours=None if worn_s is None else worn_s / 3600,
            doses_prescribed=own.prescribed if own else 0,
            doses_reported=own.reported + own.missed if own else 0,
        )


def _best_wrist(
    person: Participant, day: date, rows: Sequence[WristDay]
) -> tuple[WristDay | None, bool]:
    """The row that speaks for a day, and whether every wrist is excluded on it."""
    if person.exclusions:
        if all(person.why_left_out(day, worn.wrist) for worn in person.placements(day).values()):
            return None, True
        rows = [row for row in rows if not person.why_left_out(day, row.wrist)]
    return max(rows, key=lambda row: (row.valid, row.worn_daytime_s or 0), default=None), False


def _doses_by_date(
    db: Connection, person: Participant, first: date, last: date
) -> dict[date, DayReporting]:
    if not person.schedules:
        return {}
    return {day.date: day for day in reporting_by_day(db, person, first, last)}


def _alert_waits(db: Connection, person: Participant, now: datetime) -> Iterator[AlertWait]:
    for raised_s, status, noted_s in db.execute(_ALERTS, {"participant": person.id}):
        yield AlertWait(
            raised=person.calendar.date_of(raised_s),
            days=max(0, (noted_s or now.timestamp()) - raised_s) / 86_400,
            has_note=noted_s is not None,
            is_open=status == "open",
        )
