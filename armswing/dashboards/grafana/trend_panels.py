"""A Trend as a Grafana panel."""

from grafana_foundation_sdk.builders import timeseries

from armswing.dashboards.grafana.panels import DAY_MS, WEEK_MS, over_time, style
from armswing.dashboards.grafana.queries import USUAL_CLASS, WRIST_IN_RANGE, chosen, columns
from armswing.dashboards.trends import Line, Rows, Source, Trend

_FROM: dict[Source, str] = {
    "days": f"armswing_daily WHERE {WRIST_IN_RANGE} AND {USUAL_CLASS}",
    "weeks": f"armswing_weekly WHERE {WRIST_IN_RANGE} AND {USUAL_CLASS}",
    "daily responses": f"armswing_response WHERE {WRIST_IN_RANGE} AND {chosen('bouts')}",
    "weekly estimates": f"armswing_response_estimate WHERE {WRIST_IN_RANGE} AND period = 'week'",
}
_WEEKLY: tuple[Source, ...] = ("weeks", "weekly estimates")
_ONLY: dict[Rows, str] = {"all": "", "valid": " AND valid = true", "invalid": " AND valid = false"}
_STYLES: dict[str, dict[str, object]] = {
    "line": {},
    "dashed": {"lineStyle": {"fill": "dash", "dash": [7, 4]}},
    "hollow": {"drawStyle": "points", "pointSize": 8},
}


def trend_panel(trend: Trend) -> timeseries.Panel:
    """Of the chosen participant and wrist."""
    statements = []
    for rows, condition in _ONLY.items():
        lines = [line for line in trend.lines if line.rows == rows]
        if lines:
            selected = ", ".join(columns(_names(line)) for line in lines)
            statements.append(f"SELECT {selected} FROM {_FROM[trend.source]}{condition}")
    every_ms = WEEK_MS if trend.source in _WEEKLY else DAY_MS
    panel = over_time(trend.title, statements, axis=trend.y_label, every_ms=every_ms)
    panel.description(trend.note).no_value(trend.empty).decimals(trend.digits).axis_soft_min(0)
    for line in trend.lines:
        panel.override_by_name(line.label, style(line.colour, **_STYLES[line.style]))
        if line.interval:
            _, low, high = _names(line).values()
            panel.override_by_name(low, style(line.colour, lineWidth=0))
            band = style(line.colour, lineWidth=0, fillBelowTo=low, fillOpacity=15)
            panel.override_by_name(high, band)
    return panel


def _names(line: Line) -> dict[str, str]:
    names = {line.column: line.label}
    if line.interval:
        low, high = line.interval
        names |= {low: f"{line.label} low", high: f"{line.label} high"}
    return names
