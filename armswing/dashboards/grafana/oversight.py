"""Whether the data is coming in. It reads only the cohort's database, which holds no person."""

from grafana_foundation_sdk.builders import dashboard, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.dashboard import FieldColorModeId, VariableOption

from armswing.dashboards.grafana.panels import WEEK_MS, board, listing, number, over_time, style
from armswing.dashboards.grafana.queries import COHORT, chosen, columns, tag_variable
from armswing.trial.reports.oversight.points import CONCERNS, SITES, STUDY
from armswing.trial.reports.oversight.records import LOST_DAYS

_OF_CHOSEN_SITES = f"FROM {SITES} WHERE {chosen('site')}"
_HEADS = {
    "enrolled": "Enrolled",
    "target": "Target",
    "withdrawn": "Withdrawn",
    "completed": "Completed",
}
_WINDOWS = {
    "windows_met": "Windows met",
    "windows_missed": "Missed",
    "windows_closing": "About to close without enough data",
}
_WEEK = {
    '"site"': "Site",
    "week": "Week of",
    "expected_days": "Expected days",
    "valid_days": "Valid days",
    **LOST_DAYS,
    "median_wear_hours": "Median wear (h)",
    "doses_reported_percent": "Doses reported (%)",
    "median_days_to_note": "Alert to note (days)",
    "alerts_awaiting_note": "Alerts without a note",
}
_TRENDS = {
    "valid_percent": ("Valid days", "Of expected days (%)"),
    "median_wear_hours": ("Wear", "Median within the daytime (h)"),
    "doses_reported_percent": ("Doses reported", "Of prescribed doses (%)"),
    "enrolled": ("Enrolment", "People (n)"),
}


def view() -> Dashboard:
    """The sites that need attention, their figures, and their trends."""
    every_site = VariableOption(text=["All"], value=["$__all"])
    site = tag_variable("site", "Site", COHORT, SITES).multi(True).include_all(True)
    found = board("oversight", "Oversight", "Whether the data is coming in, by site and week.")
    found.time("now-180d", "now").with_variable(site.current(every_site))

    why = columns({'"site"': "Site", "why": "Why"})
    attention = listing("Needs attention", f"SELECT {why} FROM {CONCERNS}", "No site", COHORT)
    found.with_panel(attention.override_by_name("Why", style(wrapText=True)).height(6))
    for field, title in _HEADS.items():
        found.with_panel(number(title, f'SELECT last("{field}") FROM {STUDY}', "None", COHORT))

    weeks = f"SELECT {columns(_WEEK)} {_OF_CHOSEN_SITES} AND $timeFilter ORDER BY time DESC"
    found.with_panel(listing("Week by week", weeks, "-", COHORT))
    so_far = {f'last("{field}")': title for field, title in _HEADS.items()}
    so_far |= {f"sum({field})": title for field, title in _WINDOWS.items()}
    statement = f'SELECT {columns(so_far)} {_OF_CHOSEN_SITES} GROUP BY "site"'
    found.with_panel(listing("Enrolment and visit windows so far", statement, "-", COHORT))

    for field, (title, axis) in _TRENDS.items():
        statement = f'SELECT {field} {_OF_CHOSEN_SITES} AND $timeFilter GROUP BY "site"'
        found.with_panel(_lines(title, statement, axis, alias="$tag_site"))
    return found


def _lines(title: str, statement: str, axis: str, *, alias: str) -> timeseries.Panel:
    panel = over_time(title, [statement], axis=axis, every_ms=WEEK_MS, alias=alias)
    own_colours = dashboard.FieldColor().mode(FieldColorModeId.PALETTE_CLASSIC)
    return panel.datasource(COHORT).color_scheme(own_colours)
