"""Alerts about a watch whose days are disqualified: one kind for each such quality flag."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Connection

from armswing.registry.people.participants import Participant
from armswing.trial.alerts.lifecycle import Finding
from armswing.trial.response import dosed_days, series
from armswing.trial.response.records import DailyResponse
from armswing.trial.response.series import Days


def flagged_runs(db: Connection, owner: Participant, flag: str, days: Days) -> Iterator[Finding]:
    """Each run of one wrist's flagged days. It lasts until a day with enough gait is sound."""
    current = None
    for day in days:
        if current is None and day.flag == flag:
            current = _finding(db, owner, day)
        elif current and (day.whole_day_deg is not None or series.has_response(day)):
            yield replace(current, ended=day.date)
            current = None
    if current:
        yield current


def _finding(db: Connection, owner: Participant, day: DailyResponse) -> Finding:
    message = f"Since {day.date}, on the {day.wrist} wrist: {day.reason}."
    finding = Finding(
        kind=day.flag, wrist=day.wrist, since=day.date, date=day.date, message=message
    )
    if day.flag != "orientation":
        return finding
    watch = owner.watch_on(day.date, day.wrist)
    message += (
        " Ask how it is worn, and add what fits to `armswing participant correct "
        f"{owner.id} --since {day.date} --watch {watch}`."
    )
    corrections = dosed_days.corrections_on(db, owner, day.date, day.wrist)
    return replace(finding, message=message, corrections=corrections)
