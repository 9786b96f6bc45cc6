"""Which of a person's visit windows have enough data, by the rule that makes a week valid."""

from collections.abc import Iterator, Sequence
from datetime import date

from sqlalchemy import Connection

from armswing.models.calendar import ONE_DAY
from armswing.registry.settings import Settings
from armswing.registry.validity import Validity
from armswing.streams.compute.quality import DISQUALIFYING, EXCLUDED
from armswing.trial.reports.oversight.people import Followed, Stay, WristDay
from armswing.trial.reports.oversight.records import Window, WindowState
from armswing.trial.reports.visits import visits_of
from armswing.trial.reports.weeks import courses

_CLOSING = 7 * ONE_DAY
_UNUSABLE = {*DISQUALIFYING, EXCLUDED}


def windows_of(db: Connection, followed: Followed, study: Settings) -> Iterator[Window]:
    """A window that someone left too early to fill is neither met nor missed."""
    stay = followed.stay
    person = stay.person
    visits = [(visit.name, *visit.dates) for visit in visits_of(person, study) if visit.dates]
    begun = [(name, first, last) for name, first, last in visits if first <= stay.today]
    usable = _usable_days(db, followed, study) if begun else []
    for name, first, last in begun:
        short = _days_short([day for day in usable if first <= day.date <= last], study.validity)
        state = _state(stay, last, short)
        if state:
            yield Window(
                participant=person.id,
                site=stay.site_on(stay.today),
                visit=name,
                last=last,
                state=state,
                days_short=short,
            )


def _state(stay: Stay, last: date, days_short: int) -> WindowState | None:
    if not days_short:
        return "met"
    if (stay.person.last_day or date.max) < last:
        return None
    if last < stay.today:
        return "missed"
    return "closing" if last < stay.today + _CLOSING else None


def _usable_days(db: Connection, followed: Followed, study: Settings) -> list[WristDay]:
    """Those of the wrist that the analysis uses."""
    days = followed.wrist_days
    if len({day.wrist for day in days}) > 1:
        (course,) = courses(db, [followed.stay.person], study.endpoint)
        days = [day for day in days if day.wrist == course.wrist]
    return [day for day in days if _UNUSABLE.isdisjoint(day.flags.split())]


def _days_short(days: Sequence[WristDay], validity: Validity) -> int:
    worn = sum((day.worn_daytime_s or 0) >= validity.min_worn_hours * 3600 for day in days)
    # A valid day has enough walking by whichever rule applies to it.
    walked = sum(day.valid or (day.free_swing_s or 0) >= validity.min_free_swing_s for day in days)
    return max(0, validity.week_min_worn_days - worn, validity.week_min_swing_days - walked)
