"""The plain medians in fixed windows around each day's doses, with no model between."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from armswing.dashboards import trends
from armswing.dashboards.colours import BLUE, ORANGE
from armswing.dashboards.pages.charts import Chart, Series, chart_of, column
from armswing.dashboards.pages.person.history import History
from armswing.dashboards.pages.person.trend_charts import (
    HALF_HOURS,
    SINCE_DOSE,
    charted_days,
    day_axis,
)
from armswing.dashboards.trends import RANGE_AXIS
from armswing.registry.settings import Settings
from armswing.trial.response import series
from armswing.trial.response.records import DailyResponse

_COMPARED_DAYS = 14


def window_charts(db: Connection, history: History, study: Settings) -> list[Chart]:
    """They keep to one class of bouts, so that a change in the mix of bouts moves nothing."""
    bouts = _followed_class(db, history, study)
    by_date = {
        day.date: day
        for day in series.daily_responses(db, history.person, first=history.dates[0])
        if (day.wrist, day.bouts) == (history.wrist, bouts) and day.date not in history.left_out
    }
    days = [by_date.get(day) for day in charted_days(history)]
    with_curve = [day.date for day in by_date.values() if day.curve]
    return [
        _levels(history, days, bouts),
        _difference(history, days),
        _observed_curve(db, history, with_curve, bouts),
    ]


def _followed_class(db: Connection, history: History, study: Settings) -> str:
    every_day = series.days_by_wrist(db, history.person).get(history.wrist, [])
    followed = series.in_one_class(every_day, series.has_response, study)
    if followed:
        return str(followed[0].bouts)
    return "long" if study.endpoint.bouts == "auto" else study.endpoint.bouts


def _levels(history: History, days: Sequence[DailyResponse | None], bouts: str) -> Chart:
    chart = chart_of(trends.AROUND_DOSES, day_axis(history), days)
    return replace(chart, note=f"{chart.note} It keeps to {bouts} bouts.")


def _difference(history: History, days: Sequence[DailyResponse | None]) -> Chart:
    chart = chart_of(trends.DAILY_RESPONSE, day_axis(history), days)
    return replace(chart, remarks=[day.reason if day else "no data" for day in days])


def _observed_curve(db: Connection, history: History, days: list[date], bouts: str) -> Chart:
    lines = []
    for (label, period), colour in zip(_periods(days).items(), (BLUE, ORANGE), strict=False):
        by_minutes = {
            step.minutes: step
            for step in series.observed_curve(db, history.person, first=period[0], last=period[-1])
            if (step.wrist, step.bouts) == (history.wrist, bouts)
        }
        steps = [by_minutes.get(minutes) for minutes in HALF_HOURS]
        line = Series(
            label,
            colour,
            column(steps, "median_deg"),
            low=column(steps, "q1_deg"),
            high=column(steps, "q3_deg"),
            n=column(steps, "days"),
        )
        lines.append(line)
    return Chart(
        title="Time since a dose",
        note="The median and quartiles over days, by the half hour.",
        empty="No walk has been measured in the six hours after a dose, recorded or prescribed.",
        x=SINCE_DOSE,
        y_label=RANGE_AXIS,
        series=lines,
    )


def _periods(days: list[date]) -> dict[str, list[date]]:
    """The first days against the latest, once there are a week of each."""
    count = min(len(days) // 2, _COMPARED_DAYS)
    if count < 7:
        return {"All days": days} if days else {}
    return {f"First {count} days": days[:count], f"Latest {count} days": days[-count:]}
