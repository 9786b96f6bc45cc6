"""The dose response that is fitted to every bout: usual, latest, and week by week."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from armswing.dashboards.colours import BLUE, GREEN, ORANGE, PURPLE
from armswing.dashboards.pages.charts import Axis, Chart, Series, column
from armswing.dashboards.pages.person.history import History
from armswing.dashboards.pages.person.trend_charts import ROM, SINCE_DOSE, charted_weeks, week_axis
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
        y_label=ROM,
        series=[
            Series("Usual", BLUE, list(map(usual.get, minutes)), "smooth"),
            Series("Latest", ORANGE, list(map(recent.get, minutes)), "smooth"),
        ],
    )


def weekly_size_chart(history: History, estimates: Estimates) -> Chart:
    """The response and the trough in each week."""
    weeks = [estimates.weeks.get(monday) for monday in charted_weeks(history)]
    return Chart(
        title="Response and trough by week",
        note="With 95 % intervals.",
        empty="No week has enough gait around doses for an estimate.",
        x=week_axis(history),
        y_label=ROM,
        series=[
            _with_interval("Response", GREEN, weeks, "response", "deg"),
            _with_interval("Trough", BLUE, weeks, "trough", "deg"),
        ],
        remarks=[week.reason if week else "no data" for week in weeks],
    )


def weekly_timing_chart(history: History, estimates: Estimates) -> Chart:
    """The time to onset and to wearing off in each week."""
    weeks = [estimates.weeks.get(monday) for monday in charted_weeks(history)]
    return Chart(
        title="Onset and wearing off by week",
        note="With 95 % intervals. A week without a clear response has neither.",
        empty="No week has a response that is clear enough to be timed.",
        x=week_axis(history),
        y_label="Time since a dose (min)",
        digits=0,
        series=[
            _with_interval("Wearing off", PURPLE, weeks, "wearing_off", "min"),
            _with_interval("Onset", BLUE, weeks, "onset", "min"),
        ],
        remarks=[week.reason if week else "no data" for week in weeks],
    )


def _curve(estimate: ResponseEstimate | None) -> dict[int, float]:
    return dict(estimate.curve) if estimate else {}


def _with_interval(
    label: str, colour: str, weeks: Sequence[ResponseEstimate | None], name: str, unit: str
) -> Series:
    return Series(
        label,
        colour,
        column(weeks, f"{name}_{unit}"),
        low=column(weeks, f"{name}_low_{unit}"),
        high=column(weeks, f"{name}_high_{unit}"),
    )
