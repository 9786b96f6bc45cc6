"""Whether the data is coming in. It reads only the cohort's database, which holds no person."""

from grafana_foundation_sdk.builders import dashboard, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.dashboard import FieldColorModeId, VariableOption

from armswing.dashboards import oversight_trends
from armswing.dashboards.grafana.panels import WEEK_MS, board, listing, number, over_time, style
from armswing.dashboards.grafana.queries import COHORT, chosen, columns, tag_variable, target
from armswing.dashboards.trends import Trend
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
    "percent_doses_reported": "Doses reported (%)",
    "median_days_to_note": "Alert to note (days)",
    "alerts_awaiting_note": "Alerts without a note",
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

    for trend in oversight_trends.BY_SITE:
        found.with_panel(_by_site(trend))
    return found.with_panel(_lost_days()).with_panel(_enrolment())


def _by_site(trend: Trend) -> timeseries.Panel:
    name = trend.lines[0].column
    of_sites = f'SELECT {name} {_OF_CHOSEN_SITES} AND $timeFilter GROUP BY "site"'
    panel = _panel(trend, _of_study(trend))
    own_colours = dashboard.FieldColor().mode(FieldColorModeId.PALETTE_CLASSIC)
    return panel.with_target(target(of_sites, ref="B", alias="$tag_site")).color_scheme(own_colours)


def _lost_days() -> timeseries.Panel:
    trend = oversight_trends.LOST_BY_CAUSE
    shares = {f"100 * sum({line.column}) / sum(expected_days)": line.label for line in trend.lines}
    rows = f"{_OF_CHOSEN_SITES} AND $timeFilter AND expected_days > 0"
    from_mondays = "GROUP BY time(1w, 4d) fill(none)"  # Unix time begins on a Thursday
    return _panel(trend, f"SELECT {columns(shares)} {rows} {from_mondays}")


def _enrolment() -> timeseries.Panel:
    return _panel(oversight_trends.ENROLMENT, _of_study(oversight_trends.ENROLMENT))


def _of_study(trend: Trend) -> str:
    names = {f'"{line.column}"': line.label for line in trend.lines}
    return f"SELECT {columns(names)} FROM {STUDY} WHERE $timeFilter"


def _panel(trend: Trend, statement: str) -> timeseries.Panel:
    panel = over_time(trend.title, [statement], axis=trend.y_label, every_ms=WEEK_MS)
    panel.description(trend.note).no_value(trend.empty).decimals(trend.digits).axis_soft_min(0)
    for line in trend.lines:
        panel.override_by_name(line.label, style(line.colour))
    return panel.datasource(COHORT)
