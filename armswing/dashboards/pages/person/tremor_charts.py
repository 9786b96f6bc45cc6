"""Tremor by day, by week and against time since a dose."""

from collections.abc import Sequence

from sqlalchemy import Connection

from armswing.dashboards.colours import GREEN, PURPLE
from armswing.dashboards.pages.charts import Chart, Series, column
from armswing.dashboards.pages.person.history import History
from armswing.dashboards.pages.person.trend_charts import (
    HALF_HOURS,
    SINCE_DOSE,
    charted_days,
    charted_weeks,
    day_axis,
    week_axis,
)
from armswing.trial.response.tremor import tremor_curve

_SHARE = "Time with tremor (%)"
_LEAST_PERCENT = 25
_NOT_MEASURED = "Tremor has not been measured in this time."


def daily_chart(history: History) -> Chart:
    """Every day with data. Validity is judged by gait, which rest tremor does not need."""
    days = [history.days.get(day) for day in charted_days(history)]
    return Chart(
        title="Tremor by day",
        note="Of the daytime at rest, and of the time walked.",
        empty=_NOT_MEASURED,
        x=day_axis(history),
        y_label=_SHARE,
        least_span=_LEAST_PERCENT,
        series=_shares(days, "rest_tremor_daytime_percent"),
    )


def weekly_chart(history: History) -> Chart:
    """Pooled over the days of each week."""
    weeks = [history.weeks.get(monday) for monday in charted_weeks(history)]
    return Chart(
        title="Tremor by week",
        note="Of the daytime at rest, and of the time walked.",
        empty=_NOT_MEASURED,
        x=week_axis(history),
        y_label=_SHARE,
        least_span=_LEAST_PERCENT,
        series=_shares(weeks, "rest_tremor_daytime_percent"),
    )


def power_chart(history: History) -> Chart:
    """How strong rest tremor is on each day, while it is there."""
    days = [history.days.get(day) for day in charted_days(history)]
    return Chart(
        title="Rest tremor power",
        note="While there is tremor, as log10(1 + (°/s)²).",
        empty="No rest tremor has been found in this time.",
        x=day_axis(history),
        y_label="Tremor power",
        digits=2,
        series=[
            Series("Median", GREEN, column(days, "rest_tremor_power_median")),
            Series("90th percentile", PURPLE, column(days, "rest_tremor_power_p90"), "dashed"),
        ],
    )


def since_dose_chart(db: Connection, history: History) -> Chart:
    """Pooled over the days that are shown."""
    curve = tremor_curve(db, history.person, first=history.dates[0], last=history.dates[-1])
    by_minutes = {step.minutes: step for step in curve if step.wrist == history.wrist}
    return Chart(
        title="Tremor after a dose",
        note="By the half hour, over the days shown.",
        empty="Tremor has not been measured in the six hours after a dose.",
        x=SINCE_DOSE,
        y_label=_SHARE,
        least_span=_LEAST_PERCENT,
        series=_shares([by_minutes.get(each) for each in HALF_HOURS], "rest_tremor_percent"),
    )


def _shares(records: Sequence[object | None], at_rest: str) -> list[Series]:
    in_gait = column(records, "gait_tremor_percent")
    return [
        Series("At rest", GREEN, column(records, at_rest)),
        Series("In gait (unvalidated)", PURPLE, in_gait, "dashed"),
    ]
