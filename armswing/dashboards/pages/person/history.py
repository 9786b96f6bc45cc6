"""What the store holds about one wrist of one participant, over the time that a page shows."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from armswing.dashboards.pages.person.adherence import (
    Adherence,
    DayState,
    day_state,
    quietest_heard_s,
)
from armswing.dashboards.pages.person.lost_days import LostDay, lost_day
from armswing.dashboards.pages.person.watch_changes import watch_changes
from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.period_values import PeriodValues
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.validity import Validity
from armswing.store.values import current_values

ByDate = dict[date, PeriodValues]


@dataclass(frozen=True, kw_only=True)
class History:
    """Daily and weekly values. It holds none of a day that is excluded or outside enrolment."""

    person: Participant
    wrist: Wrist
    wrists: list[Wrist]
    """All that are worn, or have data."""
    dates: list[date]
    """Without gaps, and never empty."""
    days: ByDate
    """Of the endpoint's kind of gait, as are `weeks`."""
    other_gait: ByDate
    weeks: ByDate
    left_out: dict[date, str]
    """Why, for those of `dates` that the study does not count."""
    adherence: Adherence
    validity: Validity
    watch_changes: dict[date, str]
    """The days from which another device or sampling rate may have moved the values."""

    @property
    def latest_valid(self) -> PeriodValues | None:
        """Of the whole days."""
        valid = [day for day, state in self.adherence.days.items() if state == "valid"]
        return self.days[valid[-1]] if valid else None

    @property
    def mondays(self) -> list[date]:
        return sorted({monday_of(day) for day in self.dates})

    def calendar(self) -> list[dict[date, DayState]]:
        """Weeks of seven days, newest first."""
        weeks = [[monday + n * ONE_DAY for n in range(7)] for monday in reversed(self.mondays)]
        return [{day: self.adherence.days.get(day, "outside") for day in week} for week in weeks]

    def lost_days(self) -> list[LostDay]:
        """Every whole day in the study that does not count, with or without data."""
        lost = ("invalid", "missing", "excluded")
        return [self._lost(day) for day, state in self.adherence.days.items() if state in lost]

    def remark(self, day: date) -> str:
        """Why that day does not count, or not yet. Empty for a valid day."""
        if day in self.left_out:
            return self.left_out[day]
        reason = "" if day in self.days and self.days[day].valid else self._lost(day).reason
        if self.adherence.days.get(day) == "today":
            return f"not over yet; {reason}".removesuffix("; ")
        return reason

    def _lost(self, day: date) -> LostDay:
        return lost_day(day, self.days.get(day), self.validity, self.left_out.get(day))


def read_history(
    db: Connection,
    person: Participant,
    study: Settings,
    *,
    wrist: Wrist | None,
    last_days: int | None,
) -> History:
    """The caller has checked that the user may read about this person.

    Args:
        wrist: None, or one that was never worn, is the most affected one.
        last_days: How many days to keep, up to the latest. None is all.
    """
    rows = list(current_values(db, "day", participant=person.id, gait=None))
    worn = {placement.wrist for history in person.watches for _, placement in history}
    wrists = sorted(worn.union(row.wrist for row in rows))
    if wrist is None or wrist not in wrists:
        wrist = main_wrist(person, person.today)
    rows = [row for row in rows if row.wrist == wrist]
    rows = [row for row in rows if not person.why_left_out(row.date, wrist)]
    dates = _dates(person, [row.date for row in rows], last_days)
    reasons = {day: person.why_left_out(day, wrist) for day in dates}
    left_out = {day: reason for day, reason in reasons.items() if reason}
    gait = study.endpoint.gait
    days = _by_date(row for row in rows if row.gait == gait and row.date >= dates[0])
    weeks = current_values(db, "week", participant=person.id, gait=gait, first=monday_of(dates[0]))
    states = _states(person, dates, days, left_out)
    return History(
        person=person,
        wrist=wrist,
        wrists=wrists,
        dates=dates,
        days=days,
        other_gait=_by_date(row for row in rows if row.gait != gait and row.date >= dates[0]),
        weeks=_by_date(row for row in weeks if row.wrist == wrist),
        left_out=left_out,
        validity=study.validity,
        watch_changes=watch_changes(db, person, wrist, days),
        adherence=Adherence(person, quietest_heard_s(db, person), states),
    )


def main_wrist(person: Participant, day: date) -> Wrist:
    """The most affected side if it wears a watch on that day, or else the first watch's."""
    worn = [placement.wrist for placement in person.placements(day).values()]
    return person.affected_side if person.affected_side in worn else worn[0]


def _by_date(rows: Iterable[PeriodValues]) -> ByDate:
    return {row.date: row for row in rows}


def _dates(person: Participant, with_data: list[date], last_days: int | None) -> list[date]:
    last = max([person.last_day or person.today, *with_data])
    first = min([person.enrolled, last, *with_data])
    count = (last - first).days + 1
    return [last - n * ONE_DAY for n in reversed(range(min(count, last_days or count)))]


def _states(
    person: Participant, dates: list[date], days: ByDate, left_out: dict[date, str]
) -> dict[date, DayState]:
    today = person.today
    states: dict[date, DayState] = {}
    for day in dates:
        valid = days[day].valid if day in days else None
        state = day_state(person, day, valid, excluded=day in left_out)
        is_running = day >= today and state not in ("excluded", "outside")
        states[day] = "today" if is_running else state
    return states
