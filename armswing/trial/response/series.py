"""A participant's daily window values, by day, by week and as a curve."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from statistics import median

import numpy as np
from sqlalchemy import Connection, delete, select

from armswing.models.calendar import monday_of
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import upsert
from armswing.store.schema.response_tables import responses, weekly_responses
from armswing.trial.response.records import CurveStep, DailyResponse

Days = Sequence[DailyResponse]


@dataclass(frozen=True, kw_only=True)
class _Week:
    """A row of `weekly_responses`: the medians of a week's daily values."""

    participant: str
    date: date
    wrist: str
    bouts: str
    days: int
    response_deg: float
    pre_dose_deg: float
    post_dose_deg: float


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


def days_by_wrist(db: Connection, owner: Participant) -> dict[str, Days]:
    """The days that the study counts, in date order, with a row for each class of bouts."""
    found: dict[str, list[DailyResponse]] = defaultdict(list)
    for day in daily_responses(db, owner):
        if not owner.why_left_out(day.date, day.wrist):
            found[day.wrist].append(day)
    return dict(found)


def save_weeks(db: Connection, owner: Participant, study: Settings) -> None:
    """Store the median of each week's daily responses, where the week has enough whole days."""
    today = owner.today
    weeks = defaultdict(list)
    for wrist, days in days_by_wrist(db, owner).items():
        for day in in_one_class([day for day in days if day.date < today], has_response, study):
            weeks[monday_of(day.date), wrist].append(day)
    enough = study.validity.week_min_swing_days
    new = {_week(own) for own in weeks.values() if len(own) >= enough}
    stored = db.execute(select(weekly_responses).filter_by(participant=owner.id))
    old = {_Week(**row._asdict()) for row in stored}
    for week in old - new:
        this = {"participant": owner.id, "date": week.date, "wrist": week.wrist}
        db.execute(delete(weekly_responses).filter_by(**this))
    upsert(db, weekly_responses, [asdict(week) for week in new - old])


def has_response(day: DailyResponse) -> bool:
    """Whether both windows, before and after a dose, had enough gait."""
    return day.response_deg is not None


def in_one_class(days: Days, usable: Callable[[DailyResponse], bool], study: Settings) -> Days:
    """The usable days of one class of bouts, so that a change in the mix of bouts moves nothing.

    Left to choose, it takes the class that had a baseline first, which later days cannot alter.
    """
    classes = {
        bouts: [day for day in days if day.bouts == bouts and usable(day)]
        for bouts in ("long", "short")
    }
    if study.endpoint.bouts != "auto":
        return classes[study.endpoint.bouts]
    enough = study.alerts.rule.baseline_min_days
    with_baseline = [own for own in classes.values() if len(own) >= enough]
    if with_baseline:
        return min(with_baseline, key=lambda own: own[enough - 1].date)
    return max(classes.values(), key=len)


def observed_curve(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[CurveStep]:
    """Range of motion against time since a dose: the quartiles of those days' medians."""
    query = select(*responses.c["wrist", "bouts", "curve"]).where(
        responses.c.participant == owner.id, responses.c.date.between(first, last)
    )
    steps = defaultdict(list)
    for wrist, bouts, curve in db.execute(query):
        for minutes, rom_deg, swings in curve:
            steps[wrist, bouts, minutes].append((rom_deg, swings))
    found = []
    for (wrist, bouts, minutes), days in sorted(steps.items()):
        medians_deg, swings = zip(*days, strict=True)
        q1_deg, median_deg, q3_deg = np.percentile(medians_deg, (25, 50, 75)).round(4).tolist()
        step = CurveStep(
            participant=owner.id,
            wrist=wrist,
            bouts=bouts,
            minutes=minutes,
            median_deg=median_deg,
            q1_deg=q1_deg,
            q3_deg=q3_deg,
            days=len(days),
            swings=sum(swings),
        )
        found.append(step)
    return found


def _week(days: Days) -> _Week:
    return _Week(
        participant=days[0].participant,
        date=monday_of(days[0].date),
        wrist=days[0].wrist,
        bouts=days[0].bouts,
        days=len(days),
        response_deg=_median(day.response_deg for day in days),
        pre_dose_deg=_median(day.pre_dose_deg for day in days),
        post_dose_deg=_median(day.post_dose_deg for day in days),
    )


def _median(values_deg: Iterable[float | None]) -> float:
    return round(median(value for value in values_deg if value is not None), 4)
