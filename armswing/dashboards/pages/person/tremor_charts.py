"""Tremor by day, by week and against time since a dose."""

from sqlalchemy import Connection

from armswing.dashboards import trends
from armswing.dashboards.colours import GREEN, PURPLE
from armswing.dashboards.pages.charts import Chart, Series, column
from armswing.dashboards.pages.person.history import History
from armswing.dashboards.pages.person.trend_charts import HALF_HOURS, SINCE_DOSE, by_day, by_week
from armswing.trial.response.tremor import tremor_curve


def daily_chart(history: History) -> Chart:
    """Every day with data."""
    return by_day(trends.TREMOR_BY_DAY, history)


def weekly_chart(history: History) -> Chart:
    """Pooled over the days of each week."""
    return by_week(trends.TREMOR_BY_WEEK, history)


def power_chart(history: History) -> Chart:
    """How strong rest tremor is on each day, while it is there."""
    return by_day(trends.TREMOR_POWER, history)


def since_dose_chart(db: Connection, history: History) -> Chart:
    """Pooled over the days that are shown."""
    curve = tremor_curve(db, history.person, first=history.dates[0], last=history.dates[-1])
    by_minutes = {step.minutes: step for step in curve if step.wrist == history.wrist}
    steps = [by_minutes.get(minutes) for minutes in HALF_HOURS]
    return Chart(
        title="Tremor after a dose",
        note="By the half hour, over the days shown.",
        empty="Tremor has not been measured in the six hours after a dose.",
        x=SINCE_DOSE,
        y_label=trends.TREMOR_AXIS,
        least_span=trends.LEAST_TREMOR_PERCENT,
        series=[
            Series("At rest", GREEN, column(steps, "rest_tremor_percent")),
            Series("In gait (unvalidated)", PURPLE, column(steps, "gait_tremor_percent"), "dashed"),
        ],
    )
