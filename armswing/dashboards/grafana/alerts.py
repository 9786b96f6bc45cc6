"""Who needs a call, and who wears the watch. Alerts are acknowledged in the built-in pages."""

from grafana_foundation_sdk.builders import table
from grafana_foundation_sdk.builders.common import TableSortByFieldState
from grafana_foundation_sdk.builders.dashboard import Dashboard, TimePicker
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from armswing.dashboards.grafana.panels import board, listing, number, style
from armswing.dashboards.grafana.queries import USUAL_CLASS, columns

_OPEN = "FROM armswing_alerts WHERE status = 'open'"
UNACKNOWLEDGED = f"{_OPEN} AND acknowledged = false"
_DAYS = f"FROM armswing_daily WHERE {USUAL_CLASS}"
_LINK = {
    "title": "Open this participant",
    "url": "/d/armswing-participant?var-participant=${__value.raw:percentencode}",
}


def view() -> Dashboard:
    """An open alert matters however old it is, so no query follows the time picker."""
    found = board("alerts", "Alerts and adherence", "Who needs a call today, and why.")
    found.timepicker(TimePicker().hidden(True))
    for title, source in {
        "Not yet acknowledged": UNACKNOWLEDGED,
        "Open alerts": _OPEN,
        "Silent watches": f"{_OPEN} AND kind = 'silent'",
        "Worn too little": f"{_OPEN} AND kind = 'low_wear'",
    }.items():
        found.with_panel(number(title, f"SELECT count(message) {source}", "None"))
    told = "participant, wrist, " + columns({'"date"': "Raised", "message": "Why"})
    wear = columns(
        {
            "count(worn_daytime_s)": "Days with data",
            "sum(worn_daytime_s) / 3600": "Worn in the daytime (h)",
        }
    )
    by_wrist = "GROUP BY participant, wrist"
    calls = _people("Who needs a call today", f"SELECT {told} {UNACKNOWLEDGED}", "Nobody")
    known = _people(
        "Acknowledged and still open", f"SELECT {told} {_OPEN} AND acknowledged = true", "None"
    )
    worn = _people(
        "Wear in the last seven days",
        f"SELECT {wear} {_DAYS} AND time > now() - 7d {by_wrist}",
        "No data",
    )
    heard = _people(
        "Last day with data", f'SELECT last("date") AS "Date" {_DAYS} {by_wrist}', "No data"
    )
    for panel in (calls, known):
        found.with_panel(panel.override_by_name("Why", style(wrapText=True, minWidth=400)))
    for panel, least_first in ((worn, "Worn in the daytime (h)"), (heard, "Date")):
        order = TableSortByFieldState().display_name(least_first)
        found.with_panel(panel.sort_by([order]).span(12))
    return found


def _people(title: str, statement: str, empty: str) -> table.Panel:
    link = DynamicConfigValue("links", [_LINK])
    return listing(title, statement, empty).override_by_name("participant", [link])
