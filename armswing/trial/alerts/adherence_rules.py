"""A watch that is silent or worn too little, and a diary that is no longer kept."""

import time
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.calendar import ONE_DAY
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.schema.value_tables import values
from armswing.store.schema.work_tables import blocks
from armswing.streams.compute.blocks import BLOCK_S
from armswing.trial.alerts.findings import Ending, Finding
from armswing.trial.doses.reporting import DayReporting, reporting_by_day

_WEEK = 7 * ONE_DAY
_DIARY_DAYS = 35  # how far back a diary is read
_RECOVERY_POINTS = 20  # so that someone who reports near the limit raises one alert, not one a week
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


def last_heard_s(db: Connection, owner: Participant, watch: int) -> int | None:
    """The end of the watch's latest block with samples, in Unix seconds. None if it has none."""
    known = {"participant": owner.id, "watch": watch, "now": int(time.time()) // BLOCK_S + 1}
    block = db.scalar(_LAST_BLOCK, known)
    return None if block is None else (block + 1) * BLOCK_S


def silent_watches(db: Connection, owner: Participant, study: Settings) -> list[Finding]:
    """Silence counts from the end of the day of enrolment, and of the latest exclusion."""
    found = [_silence(db, owner, watch, wrist, study) for watch, wrist in _watches_due(owner)]
    return list(filter(None, found))


def end_of_silence(_: Connection, owner: Participant, __: Settings, alert: Finding) -> Ending:
    """Its message would no longer be true."""
    what = f"The watch on the {alert.wrist} wrist was reported silent"
    return Ending(message=f"{what} from {alert.since} to {owner.today}.")


def unworn_watches(db: Connection, owner: Participant, study: Settings) -> list[Finding]:
    """A silent watch is not also reported as unworn: its days may yet arrive."""
    found = []
    for watch, wrist in _watches_due(owner):
        finding = _low_wear(db, owner, watch, wrist, study)
        if finding and not _silence(db, owner, watch, wrist, study):
            found.append(finding)
    return found


def end_of_low_wear(db: Connection, owner: Participant, study: Settings, alert: Finding) -> Ending:
    """It is retracted if late data or an exclusion has undone it."""
    placements = owner.placements(alert.date).items()
    watch = next((watch for watch, each in placements if each.wrist == alert.wrist), None)
    if watch is None:
        return Ending()
    worn, expected = _wear(db, owner, watch, alert.date, study)
    has_changed = worn > (alert.recent_days or 0) or expected < study.alerts.min_worn_days
    return Ending("retracted" if has_changed and worn >= expected else "resolved")


def lapsed_diary(db: Connection, owner: Participant, study: Settings) -> list[Finding]:
    """One finding, on the first watch's wrist, while a week's doses go largely unreported."""
    wrists = [wrist for _, wrist in _watches_due(owner)]
    if not wrists:
        return []
    today = owner.today
    days = _diary_days(db, owner, today - _DIARY_DAYS * ONE_DAY, today - ONE_DAY)
    low_week = None
    for week in (days[first : first + 7] for first in range(len(days) - 6)):
        percent = _reported_percent(week)
        least = study.alerts.min_reported_percent
        if percent < least:
            low_week = week
        elif percent >= min(least + _RECOVERY_POINTS, 100):
            low_week = None
    if low_week is None:
        return []
    reported = sum(day.reported + day.missed for day in low_week)
    assumed = sum(day.assumed for day in low_week)
    since = low_week[0].date
    finding = Finding(
        kind="low_reporting",
        wrist=wrists[0],
        since=since,
        date=today,
        message=(
            f"{reported} of the {reported + assumed} prescribed doses from {since} to "
            f"{low_week[-1].date} were reported, as taken or missed. The rest are assumed."
        ),
        recent_days=len(low_week),
        doses_reported=sum(day.reported + day.extra for day in low_week),
        doses_assumed=assumed,
    )
    return [finding]


def end_of_lapse(db: Connection, owner: Participant, study: Settings, alert: Finding) -> Ending:
    """It is retracted if a diary that came late, or an exclusion, has undone it."""
    week = _diary_days(db, owner, alert.since, alert.date - ONE_DAY)
    was_wrong = _reported_percent(week) >= study.alerts.min_reported_percent
    return Ending("retracted" if was_wrong else "resolved")


def _watches_due(owner: Participant) -> Iterator[tuple[int, Wrist]]:
    """The number and wrist of each watch that should be worn today."""
    today = owner.today
    for watch, placement in owner.placements(today).items():
        if not owner.why_left_out(today, placement.wrist):
            yield watch, placement.wrist


def _diary_days(db: Connection, owner: Participant, first: date, last: date) -> list[DayReporting]:
    """Those after the day of enrolment on which any watch was to be worn."""

    def counts(day: date) -> bool:
        wrists = [placement.wrist for placement in owner.placements(day).values()]
        return day > owner.enrolled and not all(owner.why_left_out(day, each) for each in wrists)

    return [day for day in reporting_by_day(db, owner, first, last) if counts(day.date)]


def _reported_percent(days: Sequence[DayReporting]) -> float:
    prescribed = sum(day.prescribed for day in days)
    return 100 * (1 - sum(day.assumed for day in days) / prescribed) if prescribed else 100


def _silence(
    db: Connection, owner: Participant, watch: int, wrist: Wrist, study: Settings
) -> Finding | None:
    """Its message names a moment, since a count of hours would be out of date once it is read."""
    today = owner.today
    calendar = owner.calendar
    last_s = last_heard_s(db, owner, watch)
    over = [each for each in owner.exclusions if each.last < today]
    excused = [each.last for each in over if each.covers(each.last, watch)]
    due_from_s = calendar.span_s(max([owner.enrolled, *excused]))[1]
    if time.time() - max(last_s or 0, due_from_s) < 3600 * study.alerts.silent_hours:
        return None
    if last_s:
        heard = calendar.date_of(last_s - 1)
        moment = f"{datetime.fromtimestamp(last_s - 1, calendar.zone_on(heard)):%Y-%m-%d at %H:%M}"
    else:
        heard = owner.enrolled
        moment = f"enrolment on {heard}"
    return Finding(
        kind="silent",
        wrist=wrist,
        since=max([heard, owner.enrolled, *excused]),
        date=today,
        message=f"The watch on the {wrist} wrist has sent nothing since {moment}.",
    )


def _low_wear(
    db: Connection, owner: Participant, watch: int, wrist: Wrist, study: Settings
) -> Finding | None:
    today = owner.today
    since = today - _WEEK
    if since <= owner.enrolled:
        return None
    worn, expected = _wear(db, owner, watch, today, study)
    if worn >= expected:
        return None
    message = (
        f"The watch on the {wrist} wrist was worn for {study.validity.min_worn_hours:g} h "
        f"on {worn} of the 7 days since {since}; {expected} are expected."
    )
    return Finding(
        kind="low_wear", wrist=wrist, since=since, date=today, message=message, recent_days=worn
    )


def _wear(
    db: Connection, owner: Participant, watch: int, before: date, study: Settings
) -> tuple[int, int]:
    """Of the seven days before that one: those worn enough, and how many are expected.

    Each day that the study leaves out is one fewer to expect. A watch may have changed wrists.
    """
    week = {
        "participant": owner.id,
        "first": before - _WEEK,
        "last": before - ONE_DAY,
        "least_s": study.validity.min_worn_hours * 3600,
    }
    worn_enough = {(row.date, row.wrist) for row in db.execute(_WORN, week)}
    worn = 0
    expected = study.alerts.min_worn_days
    for day in (before - n * ONE_DAY for n in range(1, 8)):
        wrist = owner.placements(day)[watch].wrist
        if owner.why_left_out(day, wrist):
            expected -= 1
        elif (day, wrist) in worn_enough:
            worn += 1
    return worn, expected
