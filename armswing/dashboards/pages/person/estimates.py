"""The dose response that is fitted to every bout: usual, latest, and week by week."""

from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from armswing.dashboards import trends
from armswing.dashboards.colours import BLUE, ORANGE
from armswing.dashboards.pages.charts import Axis, Chart, Series, chart_of
from armswing.dashboards.pages.person.history import History
from armswing.dashboards.pages.person.trend_charts import SINCE_DOSE, charted_weeks, week_axis
from armswing.dashboards.trends import RANGE_AXIS
from armswing.models.signal.placement import Wrist
from armswing.registry.people.participants import Participant
from armswing.trial.response.estimates import read_estimates, read_readiness
from armswing.trial.response.records import AlertReadiness, ResponseEstimate


@dataclass(frozen=True)
class Estimates:
    """Of one wrist. One that is None has no day with gait and doses."""

    usual: ResponseEstimate | None
    recent: ResponseEstimate | None
    weeks: dict[date, ResponseEstimate]
    readiness: AlertReadiness | None
    """None for a wrist that is no longer worn."""


def estimates_of(db: Connection, person: Participant, wrist: Wrist) -> Estimates:
    """The caller has checked that the user may see this person's values."""
    own = [each for each in read_estimates(db, person) if each.wrist == wrist]
    by_period = {each.period: each for each in own}
    readiness = {each.wrist: each for each in read_readiness(db, person)}
    return Estimates(
        usual=by_period.get("baseline"),
        recent=by_period.get("recent"),
        weeks={each.date: each for each in own if each.period == "week"},
        readiness=readiness.get(wrist),
    )


def curve_chart(estimates: Estimates) -> Chart:
    """The usual and the latest fitted curve after one dose."""
    usual = _curve(estimates.usual)
    recent = _curve(estimates.recent)
    minutes = sorted({*usual, *recent})
    return Chart(
        title="After a dose",
        note="The fitted range of motion of a one-minute walk.",
        empty="There is too little gait around doses to fit a curve.",
        x=Axis(SINCE_DOSE.label, "number", [round(each / 60, 2) for each in minutes]),
        y_label=RANGE_AXIS,
        series=[
            Series("Usual", BLUE, list(map(usual.get, minutes)), "smooth"),
            Series("Latest", ORANGE, list(map(recent.get, minutes)), "smooth"),
        ],
    )


def weekly_size_chart(history: History, estimates: Estimates) -> Chart:
    """The response and the trough in each week."""
    return _by_week(trends.WEEKLY_RESPONSE, history, estimates)


def weekly_timing_chart(history: History, estimates: Estimates) -> Chart:
    """The time to onset and to wearing off in each week."""
    return _by_week(trends.WEEKLY_TIMING, history, estimates)


def _curve(estimate: ResponseEstimate | None) -> dict[int, float]:
    return dict(estimate.curve) if estimate else {}


def _by_week(trend: trends.Trend, history: History, estimates: Estimates) -> Chart:
    weeks = [estimates.weeks.get(monday) for monday in charted_weeks(history)]
    remarks = [week.reason if week else "no data" for week in weeks]
    return replace(chart_of(trend, week_axis(history), weeks), remarks=remarks)
