"""One participant's arm swing, response to medication, tremor, wear and alerts."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import statushistory, table, timeseries
from grafana_foundation_sdk.builders.dashboard import AnnotationQuery, Dashboard, FieldColor, Row
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models.dashboard import FieldColorModeId, Panel

from armswing.dashboards.colours import GREY, ORANGE
from armswing.dashboards.grafana import response_panels, tremor_panels
from armswing.dashboards.grafana.panels import (
    DAY_MS,
    RANGE_AXIS,
    WEEK_MS,
    board,
    listing,
    over_time,
    style,
)
from armswing.dashboards.grafana.queries import (
    PARTICIPANTS,
    USUAL_CLASS,
    WRIST_IN_RANGE,
    chosen,
    columns,
    tag_variable,
    target,
)

_FILTERED = f"{WRIST_IN_RANGE} AND {USUAL_CLASS}"
_ALERTS = f"FROM armswing_alerts WHERE {chosen('participant')} AND status != 'retracted'"


def view() -> Dashboard:
    """A row of panels for each subject, with the alerts marked on every time line."""
    marks = target(
        f"SELECT message {_ALERTS} AND $timeFilter", fromAnnotations=True, textColumn="message"
    )
    alerts = AnnotationQuery().name("Alerts").datasource(PARTICIPANTS).icon_color(ORANGE)
    found = (
        board("participant", "Participant", "One wrist of one participant.")
        .time("now-90d", "now+14h")  # the furthest east, today began that long before UTC's
        .with_variable(
            tag_variable("participant", "Participant", PARTICIPANTS, "/^armswing_(daily|alerts)$/")
        )
        .with_variable(
            tag_variable("wrist", "Wrist", PARTICIPANTS, "armswing_daily", within="participant")
        )
        .with_variable(
            tag_variable("bouts", "Bouts around doses", PARTICIPANTS, "armswing_response")
        )
        .annotation(alerts.target(marks))
    )
    rows: dict[str, Sequence[Builder[Panel]]] = {
        "Arm swing": _arm_swing(),
        "Medication response, fitted to every bout": response_panels.estimates(),
        "Medication response, in the fixed windows": response_panels.windows(),
        "Tremor": tremor_panels.all_panels(),
        "Wear and alerts": [_wear_calendar(), _invalid_days(), _alerts()],
    }
    for title, row in rows.items():
        found.with_row(Row(title))
        for panel in row:
            found.with_panel(panel)
    return found


def _arm_swing() -> list[timeseries.Panel]:
    velocity = _percentiles(
        "Daily calibrated peak velocity", "daily", "peak_velocity_calibrated_{}_dps"
    )
    return [
        _percentiles("Daily range of motion", "daily", "rom_{}_deg"),
        _percentiles("Weekly range of motion", "weekly", "rom_{}_deg"),
        _percentiles("Daily calibrated range of motion", "daily", "rom_calibrated_{}_deg"),
        _percentiles("Weekly calibrated range of motion", "weekly", "rom_calibrated_{}_deg"),
        velocity.axis_label("Peak velocity (°/s)"),
        _filtered_and_unfiltered(),
    ]


def _percentiles(title: str, period: str, field: str) -> timeseries.Panel:
    """`field` has braces in place of `median` or `p95`."""
    source = f"FROM armswing_{period} WHERE {_FILTERED}"
    median = field.format("median")
    valid = columns({median: "Median", field.format("p95"): "95th percentile"})
    statements = [
        f"SELECT {valid} {source} AND valid = true",
        f'SELECT {median} AS "Median, invalid" {source} AND valid = false',
    ]
    every_ms = WEEK_MS if period == "weekly" else DAY_MS
    return (
        over_time(title, statements, axis=RANGE_AXIS, every_ms=every_ms)
        .override_by_name("95th percentile", style(ORANGE))
        .override_by_name("Median, invalid", style(GREY, drawStyle="points", pointSize=8))
        .no_value("No swings in this range")
    )


def _filtered_and_unfiltered() -> timeseries.Panel:
    days = f"FROM armswing_daily WHERE {WRIST_IN_RANGE} AND bouts = 'all' AND valid = true"
    panel = over_time(
        "Filtered against unfiltered gait",
        [f"SELECT rom_median_deg {days} GROUP BY gait"],
        axis=RANGE_AXIS,
        every_ms=DAY_MS,
        alias="$tag_gait",
    )
    return panel.override_by_name("unfiltered", style(ORANGE))


def _invalid_days() -> table.Panel:
    names = columns({'"date"': "Date", "reason": "Why"})
    days = f"FROM armswing_daily WHERE {_FILTERED} AND valid = false ORDER BY time DESC"
    return listing("Invalid days", f"SELECT {names} {days}", "No invalid day in this range")


def _alerts() -> table.Panel:
    names = columns({'"date"': "Date", "status": "Status", "message": "Why"})
    return listing("Alerts", f"SELECT {names} {_ALERTS} ORDER BY time DESC", "No alerts")


def _wear_calendar() -> statushistory.Panel:
    hours = 'last(worn_daytime_s) / 3600 AS "Worn"'
    statement = f"SELECT {hours} FROM armswing_daily WHERE {_FILTERED} GROUP BY time(1d) fill(null)"
    return (
        statushistory.Panel()
        .title("Wear calendar")
        .description("Hours worn in the daytime, a cell a day. A day without data is blank.")
        .datasource(PARTICIPANTS)
        .with_target(target(statement, alias="$col"))
        .color_scheme(FieldColor().mode(FieldColorModeId.CONTINUOUS_BLUES))
        .unit("suffix: h")
        .decimals(1)
        .min(0)
        .height(4)
        .span(24)
    )
