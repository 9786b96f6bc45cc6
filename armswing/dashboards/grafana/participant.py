"""One participant's arm swing, response to medication, tremor, wear and alerts."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import statushistory, table, timeseries
from grafana_foundation_sdk.builders.dashboard import AnnotationQuery, Dashboard, FieldColor, Row
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models.dashboard import FieldColorModeId, Panel

from armswing.dashboards import trends
from armswing.dashboards.colours import ORANGE
from armswing.dashboards.grafana import response_panels, tremor_panels
from armswing.dashboards.grafana.panels import (
    DAY_MS,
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
from armswing.dashboards.grafana.trend_panels import trend_panel
from armswing.dashboards.trends import RANGE_AXIS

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
        "Arm swing": [*_arm_swing(), _near_floor()],
        "Medication response, fitted to every bout": response_panels.estimates(),
        "Medication response, in the fixed windows": response_panels.windows(),
        "Tremor": tremor_panels.all_panels(),
        "Wear and alerts": [_wear_calendar(), _sampling_rate(), _invalid_days(), _alerts()],
    }
    for title, row in rows.items():
        found.with_row(Row(title))
        for panel in row:
            found.with_panel(panel)
    return found


def _arm_swing() -> list[timeseries.Panel]:
    shown = [
        trends.range_of_motion(measure, source)
        for measure in trends.MEASURE_NAMES
        for source in ("days", "weeks")
    ]
    return [*map(trend_panel, (*shown, trends.PEAK_VELOCITY)), _filtered_and_unfiltered()]


def _near_floor() -> table.Panel:
    names = {
        '"date"': "Date",
        "stride_rom_median_deg": "Stride (°)",
        "rom_median_deg": "Paper's (°)",
        "rom_calibrated_median_deg": "Calibrated (°)",
    }
    days = f"FROM armswing_daily WHERE {_FILTERED} AND flags =~ /near_floor/ ORDER BY time DESC"
    title = "Days on which only the stride value follows the swing"
    return listing(title, f"SELECT {columns(names)} {days}", "None in this range").height(5)


def _sampling_rate() -> timeseries.Panel:
    statement = f'SELECT sampling_rate_hz AS "Rate" FROM armswing_daily WHERE {_FILTERED}'
    panel = over_time("Sampling rate", [statement], axis="Rate (Hz)", every_ms=DAY_MS)
    return panel.description("A step shows another watch, or another setting.").height(5).span(24)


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
