"""The charts of the participant view."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from armswing.dashboards.colours import BLUE, GREEN, GREY, ORANGE
from armswing.dashboards.pages.charts import Chart, Mark, Series, Values, column
from armswing.dashboards.pages.person.history import ByDate, Record
from armswing.models.calendar import monday_of
from armswing.models.statistics.dose_response import CURVE_END_MIN, CURVE_STEP_MIN
from armswing.registry.settings import Settings
from armswing.store.influx.projection import date_time_s
from armswing.trial.alerts.lifecycle import KINDS

_SILENCE_SHOWN_DAYS = 14
_ROM = "Range of motion (°)"
_NO_DAYS = "No swings have been measured in this time. They show minutes after a walk is uploaded."
_NO_RESPONSE = "No day has enough walking both before and after a dose, recorded or prescribed."


def charts(
    record: Record, study: Settings, alerts: Sequence[dict[str, Any]], today: date
) -> dict[str, Chart]:
    dates, median = _charted(record), study.endpoint.column("median")
    own = [a for a in alerts if a["status"] != "retracted" and a["wrist"] == record.wrist]
    daily: dict[str, Any] = {
        "x_label": "Date",
        "x_kind": "date",
        "x": list(map(date_time_s, dates)),
    }
    mondays = sorted({monday_of(day) for day in dates})
    gaits = [_only(days, dates, median, valid=True) for days in (record.days, record.other_gait)]
    filtered, unfiltered = gaits if study.endpoint.gait == "filtered" else gaits[::-1]
    responses = [record.responses.get(day) for day in dates]
    on_doses = [alert for alert in own if alert["kind"] in ("response", "wearing_off")]
    return {
        "daily": Chart(
            title="Daily range of motion",
            note="A hollow point is an invalid or unfinished day. Point at it for the reason.",
            empty=_NO_DAYS,
            y_label=_ROM,
            series=_levels(record.days, dates, study, "day"),
            remarks=_reasons(record.days, dates, today),
            marks=_marks(own),
            **daily,
        ),
        "doses": Chart(
            title="Before and after doses",
            note=f"Each day's median in each window, in {record.bouts} bouts.",
            empty=_NO_RESPONSE,
            y_label=_ROM,
            series=[
                Series("After", BLUE, column(responses, "post_dose_deg")),
                Series("Before", ORANGE, column(responses, "pre_dose_deg"), "dashed"),
            ],
            marks=_marks(on_doses),
            **daily,
        ),
        "response": Chart(
            title="Medication response",
            note="After minus before a dose, with its 95 % interval.",
            empty=_NO_RESPONSE,
            y_label="Response (°)",
            series=[
                Series(
                    "Response",
                    GREEN,
                    column(responses, "response_deg"),
                    low=column(responses, "response_low_deg"),
                    high=column(responses, "response_high_deg"),
                )
            ],
            remarks=[row["reason"] if row else "no data" for row in responses],
            marks=_marks(on_doses),
            **daily,
        ),
        "curve": _curve(record),
        "weekly": Chart(
            title="Weekly range of motion",
            note="Over all the swings of a week.",
            empty="No week has been computed yet. A week follows its days within 15 minutes.",
            x_label="Monday of the week",
            x_kind="date",
            x=list(map(date_time_s, mondays)),
            y_label=_ROM,
            series=_levels(record.weeks, mondays, study, "week"),
            remarks=_reasons(record.weeks, mondays, monday_of(today)),
        ),
        "gait": Chart(
            title="Filtered and unfiltered gait",
            note="The median of valid days. The filter leaves out walking with the arm busy.",
            empty="No day is valid in this time. The wear calendar says why.",
            from_zero=False,
            y_label=_ROM,
            series=[
                Series("Filtered", BLUE, filtered),
                Series("Unfiltered", ORANGE, unfiltered, "dashed"),
            ],
            **daily,
        ),
    }


def _charted(record: Record) -> list[date]:
    """The axis ends soon after the last data, or years of silence would squeeze it to a sliver."""
    last = max([*record.days, *record.responses], default=record.dates[-1])
    return [day for day in record.dates if (day - last).days <= _SILENCE_SHOWN_DAYS]


def _curve(record: Record) -> Chart:
    steps, series = range(0, CURVE_END_MIN, CURVE_STEP_MIN), []
    for (name, curve), colour in zip(record.curves.items(), (BLUE, ORANGE), strict=False):
        rows = list(map({row["minutes"]: row for row in curve}.get, steps))
        spread = (column(rows, name) for name in ("q1_deg", "q3_deg", "days"))
        series.append(Series(name, colour, column(rows, "median_deg"), "line", *spread))
    return Chart(
        title="Time since a dose",
        note="The median and quartiles over days, by the half hour.",
        empty="No walk has been measured in the six hours after a dose, recorded or prescribed.",
        x_label="Time since the latest dose (h)",
        x_kind="number",
        x=[(minutes + CURVE_STEP_MIN / 2) / 60 for minutes in steps],
        y_label=_ROM,
        series=series,
    )


def _levels(rows: ByDate, dates: Sequence[date], study: Settings, period: str) -> list[Series]:
    median, p95 = map(study.endpoint.column, ("median", "p95"))
    return [
        Series("Median", BLUE, _only(rows, dates, median, valid=True)),
        Series("95th percentile", ORANGE, _only(rows, dates, p95, valid=True), "dashed"),
        Series(f"Invalid {period}", GREY, _only(rows, dates, median, valid=False), "hollow"),
    ]


def _only(rows: ByDate, dates: Sequence[date], name: str, *, valid: bool) -> Values:
    return column((r if r and r["valid"] == valid else None for r in map(rows.get, dates)), name)


def _reasons(rows: ByDate, dates: Sequence[date], running: date) -> list[str]:
    reasons = {day: rows[day]["reason"] if day in rows else "no data" for day in dates}
    if running in reasons:
        reasons[running] = f"not over yet; {reasons[running]}".removesuffix("; ")
    return list(reasons.values())


def _marks(alerts: Sequence[dict[str, Any]]) -> list[Mark]:
    return [Mark(date_time_s(a["date"]), date_time_s(a["since"]), KINDS[a["kind"]]) for a in alerts]
