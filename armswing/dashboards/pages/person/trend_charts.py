"""Range of motion by day and by week, and the axes that all of a participant's charts share."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from armswing.dashboards import trends
from armswing.dashboards.colours import BLUE, ORANGE
from armswing.dashboards.pages.charts import Axis, Chart, Mark, Series, Values, chart_of, column
from armswing.dashboards.pages.person.history import ByDate, History
from armswing.dashboards.trends import Trend
from armswing.models.calendar import monday_of
from armswing.models.period_values import PeriodValues
from armswing.models.response.windows import CURVE_END_MIN, CURVE_STEP_MIN
from armswing.registry.settings import Settings
from armswing.store.influx.projection import date_time_s
from armswing.streams.compute.floor import NEAR_FLOOR
from armswing.trial.alerts.records import KINDS, Alert

HALF_HOURS = range(0, CURVE_END_MIN, CURVE_STEP_MIN)
"""The start of each, in minutes since a dose."""
SINCE_DOSE = Axis(
    "Time since the latest dose (h)",
    "number",
    [(minutes + CURVE_STEP_MIN / 2) / 60 for minutes in HALF_HOURS],
)
_SILENCE_SHOWN_DAYS = 14
_STRIDE = "stride_rom_deg"
_OVERSTATED = "the swing is too small for this measure, which overstates it"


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


def by_day(trend: Trend, history: History) -> Chart:
    """A trend of the daily values, marked where the watch or its rate changed."""
    days = [history.days.get(day) for day in charted_days(history)]
    marks = [
        Mark(date_time_s(day), date_time_s(day), label, is_alert=False)
        for day, label in history.watch_changes.items()
    ]
    return replace(chart_of(trend, day_axis(history), days), marks=marks)


def by_week(trend: Trend, history: History) -> Chart:
    """A trend of the weekly values."""
    weeks = [history.weeks.get(monday) for monday in charted_weeks(history)]
    return chart_of(trend, week_axis(history), weeks)


def daily_chart(history: History, study: Settings, alerts: Sequence[Alert]) -> Chart:
    """The endpoint on each day, with the alerts marked."""
    measure = study.endpoint.measure
    chart = _daily_range(history, measure)
    note = f"{chart.note} Click a day to open it."
    near_floor = sum(_overstates(row, measure) for row in history.days.values())
    if near_floor:
        note += (
            f" On {near_floor} of these days the swing was too small for this measure, which "
            "overstates it. Read the range of motion of a stride instead."
        )
    return replace(chart, note=note, marks=[*alert_marks(history, alerts), *chart.marks])


def swing_charts(history: History, study: Settings) -> list[Chart]:
    """Those that follow `daily_chart`. The stride value is among them, whatever the endpoint."""
    charts = [_weekly_range(history, study.endpoint.measure)]
    if study.endpoint.measure != _STRIDE:
        charts = [_daily_range(history, _STRIDE), *charts, gait_chart(history, study)]
    return charts


def _daily_range(history: History, measure: str) -> Chart:
    remarks = []
    for day in charted_days(history):
        is_overstated = day in history.days and _overstates(history.days[day], measure)
        remarks.append(history.remark(day) or (_OVERSTATED if is_overstated else ""))
    return replace(by_day(trends.range_of_motion(measure, "days"), history), remarks=remarks)


def _weekly_range(history: History, measure: str) -> Chart:
    running = monday_of(history.person.today)
    remarks = []
    for monday in charted_weeks(history):
        reason = history.weeks[monday].reason if monday in history.weeks else "no data"
        remarks.append(
            f"not over yet; {reason}".removesuffix("; ") if monday == running else reason
        )
    return replace(by_week(trends.range_of_motion(measure, "weeks"), history), remarks=remarks)


def _overstates(day: PeriodValues, measure: str) -> bool:
    return measure != _STRIDE and NEAR_FLOOR in day.flags.split()


def gait_chart(history: History, study: Settings) -> Chart:
    """The daily median with and without the filter for other arm activity."""
    dates = charted_days(history)
    median = study.endpoint.column("median")
    own = _valid(history.days, dates, median)
    other = _valid(history.other_gait, dates, median)
    is_filtered = study.endpoint.gait == "filtered"
    return Chart(
        title="Filtered and unfiltered gait",
        note="The median of valid days. The filter leaves out walking with the arm busy.",
        empty="No day is valid in this time. The wear calendar says why.",
        x=day_axis(history),
        y_label=trends.RANGE_AXIS,
        from_zero=False,
        series=[
            Series("Filtered", BLUE, own if is_filtered else other),
            Series("Unfiltered", ORANGE, other if is_filtered else own, "dashed"),
        ],
    )


def _valid(rows: ByDate, dates: Sequence[date], name: str) -> Values:
    chosen = {day: row for day, row in rows.items() if row.valid}
    return column(map(chosen.get, dates), name)
