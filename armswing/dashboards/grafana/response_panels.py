"""The participant's panels on the response to medication."""

from grafana_foundation_sdk.builders import table, timeseries, xychart

from armswing.dashboards import trends
from armswing.dashboards.colours import GREY
from armswing.dashboards.grafana import panels
from armswing.dashboards.grafana.panels import (
    listing,
    style,
)
from armswing.dashboards.grafana.queries import (
    CHOSEN_WRIST,
    PARTICIPANTS,
    WRIST_IN_RANGE,
    chosen,
    columns,
)
from armswing.dashboards.grafana.trend_panels import trend_panel
from armswing.dashboards.trends import RANGE_AXIS, SINCE_DOSE_AXIS

_ESTIMATES = "FROM armswing_response_estimate"
_CHOSEN_BOUTS = f"{WRIST_IN_RANGE} AND {chosen('bouts')}"


def estimates() -> list[table.Panel | timeseries.Panel | xychart.Panel]:
    """The usual and the recent dose response, whatever the time range, and each week's."""
    return [
        _usual_and_recent(),
        _fitted_curves(),
        _readiness(),
        trend_panel(trends.WEEKLY_RESPONSE),
        trend_panel(trends.WEEKLY_TIMING),
    ]


def windows() -> list[timeseries.Panel | xychart.Panel]:
    """Each day's medians around its doses, in the chosen class of bouts."""
    return [
        trend_panel(trends.AROUND_DOSES).span(8),
        trend_panel(trends.DAILY_RESPONSE).span(8),
        _observed_curve().span(8),
    ]


def _usual_and_recent() -> table.Panel:
    names = {"period": "Period", '"date"': "From", "last_date": "To", "bout_count": "Bouts"}
    for field, unit, title in (
        ("trough", "deg", "Trough (°)"),
        ("response", "deg", "Response (°)"),
        ("onset", "min", "Onset (min)"),
        ("wearing_off", "min", "Wearing off (min)"),
    ):
        first_word = title.split()[0]
        names[f"{field}_{unit}"] = title
        names[f"{field}_low_{unit}"] = f"{first_word} low"
        names[f"{field}_high_{unit}"] = f"{first_word} high"
    names |= {'"measure"': "Angle", "reason": "Why not estimated"}
    statement = f"SELECT {columns(names)} {_ESTIMATES} WHERE {CHOSEN_WRIST} AND period != 'week'"
    panel = listing("Usual and recent response", statement, "-").height(5)
    return panel.description("The baseline is the usual response. Low to high is a 95 % interval.")


def _fitted_curves() -> xychart.Panel:
    statements = []
    for period, title in ("baseline", "Usual"), ("recent", "Recent"):
        names = columns({"last(minutes)": SINCE_DOSE_AXIS, "last(rom_deg)": title})
        curve = f"FROM armswing_response_curve WHERE {CHOSEN_WRIST} AND period = '{period}'"
        statements.append(f"SELECT {names} {curve} GROUP BY step")
    panel = panels.curves(
        "Fitted curve", statements, PARTICIPANTS, x=SINCE_DOSE_AXIS, axis=RANGE_AXIS
    )
    panel.description("A curve appears once some days have both gait and doses.")
    return panel.override_by_name("Usual", style(GREY))


def _readiness() -> table.Panel:
    names = {
        "active": "Active",
        "reason": "Why not",
        "baseline_days": "Days in the baseline",
        "smallest_change_deg": "Smallest change found (°)",
        "smallest_change_min": "Smallest change found (min)",
    }
    statement = f"SELECT {columns(names)} FROM armswing_alert_readiness WHERE {CHOSEN_WRIST}"
    return listing("Change alerts", statement, "-").span(12)


def _observed_curve() -> xychart.Panel:
    names = {
        "mean(minutes)": SINCE_DOSE_AXIS,
        "median(rom_deg)": "Median",
        "percentile(rom_deg, 75)": "Upper quartile",
        "count(rom_deg)": "Days",
    }
    steps = f"FROM armswing_dose_curve WHERE {_CHOSEN_BOUTS} GROUP BY step"
    # InfluxDB has no lower quartile of a single day.
    lower = {"mean(minutes)": "minutes", "percentile(rom_deg, 25)": "q1"}
    with_lower = columns({"minutes": SINCE_DOSE_AXIS, "q1": "Lower quartile"})
    statements = [
        f"SELECT {columns(names)} {steps}",
        f"SELECT {with_lower} FROM (SELECT {columns(lower)} {steps}) WHERE q1 >= 0 GROUP BY step",
    ]
    panel = panels.curves(
        "Time since a dose", statements, PARTICIPANTS, x=SINCE_DOSE_AXIS, axis=RANGE_AXIS
    )
    return panels.with_count(panels.with_quartiles(panel), "Days")
