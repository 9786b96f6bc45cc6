"""One participant's days and weeks, doses, wear and alerts."""

from grafana_foundation_sdk.builders import statushistory, timeseries, trend
from grafana_foundation_sdk.builders.dashboard import AnnotationQuery, Dashboard, FieldColor
from grafana_foundation_sdk.models.dashboard import FieldColorModeId

from armswing.dashboards.grafana import panels
from armswing.dashboards.grafana.panels import BLUE, DAY_MS, GREY, ORANGE, listing, over_time, style
from armswing.dashboards.grafana.queries import PARTICIPANTS, chosen, columns, tag_variable, target

_ROM = "Range of motion (°)"
_WRIST = f"{chosen('participant', 'wrist')} AND $timeFilter"
_ALL_BOUTS = f"{_WRIST} AND bouts = 'all'"
_FILTERED = f"{_ALL_BOUTS} AND gait = 'filtered'"
_DOSED = f"{_WRIST} AND {chosen('bouts')}"
_ALERTS = f"FROM armswing_alerts WHERE {chosen('participant')} AND status != 'retracted'"


def view() -> Dashboard:
    marks = target(
        f"SELECT message {_ALERTS} AND $timeFilter", fromAnnotations=True, textColumn="message"
    )
    alerts = AnnotationQuery().name("Alerts").datasource(PARTICIPANTS).icon_color(ORANGE)
    days = f"FROM armswing_daily WHERE {_ALL_BOUTS}"
    gaits = over_time(
        "Filtered against unfiltered gait",
        [f"SELECT rom_median_deg {days} AND valid = true GROUP BY gait"],
        axis=_ROM,
        every_ms=DAY_MS,
        alias="$tag_gait",
    )
    why = columns({'"date"': "Date", "reason": "Why"})
    invalid = f"SELECT {why} {days} AND gait = 'filtered' AND valid = false ORDER BY time DESC"
    told = columns({'"date"': "Date", "status": "Status", "message": "Why"})
    return (
        panels.board("participant", "Participant", "One wrist of one participant.")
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
        .with_panel(_range_of_motion("Daily range of motion", "daily", "rom"))
        .with_panel(_range_of_motion("Weekly range of motion", "weekly", "rom"))
        .with_panel(_range_of_motion("Daily calibrated range of motion", "daily", "rom_calibrated"))
        .with_panel(gaits.override_by_name("unfiltered", style(ORANGE)))
        .with_panel(_around_doses())
        .with_panel(_response())
        .with_panel(_dose_curve())
        .with_panel(listing("Invalid days", invalid, "No invalid day in this range").span(12))
        .with_panel(_wear_calendar())
        .with_panel(listing("Alerts", f"SELECT {told} {_ALERTS} ORDER BY time DESC", "No alerts"))
    )


def _range_of_motion(title: str, period: str, measure: str) -> timeseries.Panel:
    source = f"FROM armswing_{period} WHERE {_FILTERED}"
    median = f"{measure}_median_deg"
    valid = columns({median: "Median", f"{measure}_p95_deg": "95th percentile"})
    statements = [
        f"SELECT {valid} {source} AND valid = true",
        f'SELECT {median} AS "Median, invalid" {source} AND valid = false',
    ]
    every_ms = DAY_MS * (7 if period == "weekly" else 1)
    return (
        over_time(title, statements, axis=_ROM, every_ms=every_ms)
        .override_by_name("95th percentile", style(ORANGE))
        .override_by_name("Median, invalid", style(GREY, drawStyle="points", pointSize=8))
        .no_value("No swings in this range")
    )


def _by_day(title: str, axis: str, names: dict[str, str]) -> timeseries.Panel:
    statement = f"SELECT {columns(names)} FROM armswing_response WHERE {_DOSED} AND valid = true"
    panel = over_time(title, [statement], axis=axis, every_ms=DAY_MS)
    return panel.no_value("No day has enough gait both before and after a dose")


def _around_doses() -> timeseries.Panel:
    names = {"pre_dose_deg": "Before", "post_dose_deg": "After", "late_dose_deg": "Late"}
    return (
        _by_day("Before and after doses", _ROM, names)
        .override_by_name("Before", style(ORANGE))
        .override_by_name("After", style(BLUE))
        .override_by_name("Late", style(GREY))
    )


def _response() -> timeseries.Panel:
    names = {"response_deg": "Response", "response_low_deg": "Low", "response_high_deg": "High"}
    return (
        _by_day("Medication response, with its interval", "After less before a dose (°)", names)
        .override_by_name("Low", style(panels.SKY, lineWidth=0))
        .override_by_name("High", panels.band("Low"))
    )


def _dose_curve() -> trend.Panel:
    x = "Time since a dose (min)"
    names = columns(
        {
            "mean(minutes)": x,
            "median(rom_deg)": "Median",
            "percentile(rom_deg, 25)": "Lower quartile",
            "percentile(rom_deg, 75)": "Upper quartile",
            "count(rom_deg)": "Days",
        }
    )
    statement = f"SELECT {names} FROM armswing_dose_curve WHERE {_DOSED} GROUP BY step"
    panel = panels.spread(
        "Time since a dose", statement, PARTICIPANTS, x=x, axis=_ROM, count="Days"
    )
    return panel.no_value("No gait after a dose in this range")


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
