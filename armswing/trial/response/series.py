"""A participant's days, as the series that alerts and charts follow."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from statistics import median
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, delete, select

from armswing.models.calendar import monday_of
from armswing.registry.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import upsert
from armswing.store.schema.response_tables import responses, weekly_responses
from armswing.trial.response.records import CurveStep, DailyResponse

Days = Sequence[Row[Any]]
_LEVELS = ("response_deg", "pre_dose_deg", "post_dose_deg")
_NEEDED = (
    *("date", "wrist", "bouts", "flag", "reason", "method", "dose_source"),
    *(*_LEVELS, "late_dose_deg", "whole_day_deg"),
)


def days_by_wrist(db: Connection, owner: Participant) -> dict[str, Days]:
    """In date order, with a row for each class of bouts."""
    query = select(*responses.c[_NEEDED]).where(responses.c.participant == owner.id)
    found = defaultdict(list)
    for row in db.execute(query.order_by(responses.c.date, responses.c.bouts)):
        found[row.wrist].append(row)
    return dict(found)


def daily_responses(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[DailyResponse]:
    """The window values of those local dates, by date, wrist and class of bouts."""
    query = select(responses).where(
        responses.c.participant == owner.id, responses.c.date.between(first, last)
    )
    found = []
    for row in db.execute(query.order_by(*responses.primary_key)):
        cells = row._asdict()
        cells["curve"] = tuple(map(tuple, row.curve))
        found.append(DailyResponse(**cells))
    return found


def observed_curve(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[CurveStep]:
    """Range of motion against time since a dose: the quartiles of the days' medians."""
    return [CurveStep(**row) for row in dose_curve(db, owner, first=first, last=last)]


def has_response(day: Row[Any]) -> bool:
    return day.response_deg is not None


def in_one_class(days: Days, usable: Callable[[Row[Any]], bool], study: Settings) -> Days:
    """The usable days of one class of bouts, so that a change in the mix of bouts moves nothing.

    Left to choose, it takes the class that had a baseline first, which later days cannot alter.
    """
    classes = {c: [d for d in days if d.bouts == c and usable(d)] for c in ("long", "short")}
    if study.endpoint.bouts != "auto":
        return classes[study.endpoint.bouts]
    enough = study.alerts.rule.baseline_min_days
    return min(
        classes.values(),
        key=lambda own: (own[enough - 1].date, 0) if len(own) >= enough else (date.max, -len(own)),
    )


def save_weeks(db: Connection, owner: Participant, days: dict[str, Days], study: Settings) -> None:
    weeks = defaultdict(list)
    for wrist, own in days.items():
        for day in in_one_class(own, has_response, study):
            weeks[monday_of(day.date), wrist].append(day)
    new = {
        (monday, wrist): {"participant": owner.id, "date": monday, "wrist": wrist}
        | {"bouts": week[0].bouts, "days": len(week)}
        | {name: round(median(getattr(day, name) for day in week), 4) for name in _LEVELS}
        for (monday, wrist), week in weeks.items()
        if len(week) >= study.validity.week_min_swing_days
    }
    table, mine = weekly_responses.c, weekly_responses.c.participant == owner.id
    old = {(r.date, r.wrist): r._asdict() for r in db.execute(select(weekly_responses).where(mine))}
    for monday, wrist in old.keys() - new.keys():
        db.execute(delete(weekly_responses).where(mine, table.date == monday, table.wrist == wrist))
    upsert(db, weekly_responses, [row for key, row in new.items() if row != old.get(key)])


def dose_curve(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[dict[str, Any]]:
    """Range of motion against time since a dose: the quartiles of the days' medians."""
    query = select(*responses.c["wrist", "bouts", "curve"]).where(
        responses.c.participant == owner.id, responses.c.date.between(first, last)
    )
    steps = defaultdict(list)
    for wrist, bouts, curve in db.execute(query):
        for minutes, rom_deg, swings in curve:
            steps[wrist, bouts, minutes].append((rom_deg, swings))
    rows = []
    for (wrist, bouts, minutes), days in sorted(steps.items()):
        rom, swings = zip(*days, strict=True)
        q1, middle, q3 = np.percentile(rom, (25, 50, 75)).round(4).tolist()
        rows.append(
            {"participant": owner.id, "wrist": wrist, "bouts": bouts, "minutes": minutes}
            | {"median_deg": middle, "q1_deg": q1, "q3_deg": q3}
            | {"days": len(days), "swings": sum(swings)}
        )
    return rows
