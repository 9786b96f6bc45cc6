"""Range of motion by day and by week, and the axes that all of a participant's charts share."""

from collections.abc import Sequence
from datetime import date

from armswing.dashboards.colours import BLUE, GREY, ORANGE
from armswing.dashboards.pages.charts import Axis, Chart, Mark, Series, Values, column
from armswing.dashboards.pages.person.history import ByDate, History
from armswing.models.calendar import monday_of
from armswing.models.response.windows import CURVE_END_MIN, CURVE_STEP_MIN
from armswing.registry.settings import Settings
from armswing.store.influx.projection import date_time_s
from armswing.trial.alerts.records import KINDS, Alert

ROM = "Range of motion (°)"
HALF_HOURS = range(0, CURVE_END_MIN, CURVE_STEP_MIN)
"""The start of each, in minutes since a dose."""
SINCE_DOSE = Axis(
    "Time since the latest dose (h)",
    "number",
    [(minutes + CURVE_STEP_MIN / 2) / 60 for minutes in HALF_HOURS],
)
_SILENCE_SHOWN_DAYS = 14


def charted_days(history: History) -> list[date]:
    """The axis ends soon after the last data, or years of silence would squeeze it to a sliver."""
    last = max(history.days, default=history.dates[-1])
    return [day for day in history.dates if (day - last).days <= _SILENCE_SHOWN_DAYS]


def charted_weeks(history: History) -> list[date]:
    """The Mondays of `charted_days`."""
    return sorted({monday_of(day) for day in charted_days(history)})


def day_axis(history: History) -> Axis:
    """Of `charted_days`. A click opens that day."""
    link = f"/participants/{history.person.id}/days/DATE?wrist={history.wrist}"
    return Axis("Date", "date", list(map(date_time_s, charted_days(history))), link)


def week_axis(history: History) -> Axis:
    """Of `charted_weeks`."""
    return Axis("Monday of the week", "date", list(map(date_time_s, charted_weeks(history))))


def alert_marks(history: History, alerts: Sequence[Alert]) -> list[Mark]:
    """Those of the wrist that is shown, unless they were retracted."""
    return [
        Mark(date_time_s(alert.date), date_time_s(alert.since), KINDS[alert.kind])
        for alert in alerts
        if alert.wrist == history.wrist and alert.status != "retracted"
    ]


def daily_chart(history: History, study: Settings, alerts: Sequence[Alert]) -> Chart:
    """The endpoint on each day, with the alerts marked."""
    dates = charted_days(history)
    return Chart(
        title="Daily range of motion",
        note="A hollow point is an invalid or unfinished day. Click a day to open it.",
        empty="No swings have been measured in this time. They show minutes after a walk.",
        x=day_axis(history),
        y_label=ROM,
        series=_levels(history.days, dates, study, "day"),
        remarks=[history.remark(day) for day in dates],
        marks=alert_marks(history, alerts),
    )


def weekly_chart(history: History, study: Settings) -> Chart:
    """The endpoint in each week."""
    mondays = charted_weeks(history)
    running = monday_of(history.person.today)
    remarks = []
    for monday in mondays:
        reason = history.weeks[monday].reason if monday in history.weeks else "no data"
        remarks.append(
            f"not over yet; {reason}".removesuffix("; ") if monday == running else reason
        )
    return Chart(
        title="Weekly range of motion",
        note="Over all the swings of a week.",
        empty="No week has been computed yet. A week follows its days within 15 minutes.",
        x=week_axis(history),
        y_label=ROM,
        series=_levels(history.weeks, mondays, study, "week"),
        remarks=remarks,
    )


def gait_chart(history: History, study: Settings) -> Chart:
    """The daily median with and without the filter for other arm activity."""
    dates = charted_days(history)
    median = study.endpoint.column("median")
    own = _only(history.days, dates, median, valid=True)
    other = _only(history.other_gait, dates, median, valid=True)
    is_filtered = study.endpoint.gait == "filtered"
    return Chart(
        title="Filtered and unfiltered gait",
        note="The median of valid days. The filter leaves out walking with the arm busy.",
        empty="No day is valid in this time. The wear calendar says why.",
        x=day_axis(history),
        y_label=ROM,
        from_zero=False,
        series=[
            Series("Filtered", BLUE, own if is_filtered else other),
            Series("Unfiltered", ORANGE, other if is_filtered else own, "dashed"),
        ],
    )


def _levels(rows: ByDate, dates: Sequence[date], study: Settings, period: str) -> list[Series]:
    median = study.endpoint.column("median")
    p95 = study.endpoint.column("p95")
    return [
        Series("Median", BLUE, _only(rows, dates, median, valid=True)),
        Series("95th percentile", ORANGE, _only(rows, dates, p95, valid=True), "dashed"),
        Series(f"Invalid {period}", GREY, _only(rows, dates, median, valid=False), "hollow"),
    ]


def _only(rows: ByDate, dates: Sequence[date], name: str, *, valid: bool) -> Values:
    chosen = {day: row for day, row in rows.items() if row.valid == valid}
    return column(map(chosen.get, dates), name)
