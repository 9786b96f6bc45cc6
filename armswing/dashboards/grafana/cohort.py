"""The sponsors' view. It reads only the cohort's database, which has no arms while blinded."""

from grafana_foundation_sdk.builders import xychart
from grafana_foundation_sdk.builders.dashboard import Dashboard, Row, TimePicker
from grafana_foundation_sdk.models.dashboard import VariableOption

from armswing.dashboards.grafana import panels
from armswing.dashboards.grafana.panels import RANGE_AXIS, board, listing, number
from armswing.dashboards.grafana.queries import COHORT, chosen, columns, tag_variable
from armswing.trial.alerts.records import KINDS

_GROUPS = "armswing_cohort_groups"
_HEADLINES = {
    "enrolled": "Enrolled",
    "active": "Active",
    "valid_this_week": "Valid this week",
    "alerts_open": "Open alerts",
}
_COUNTS = _HEADLINES | {
    "alerts_raised": "Alerts raised",
    "valid_last_week": "Valid last week",
    "withdrawn": "Withdrawn",
    "completed": "Completed",
}
_MEASURES = {
    "rom_median": ("Median range of motion", RANGE_AXIS),
    "rom_p95": ("95th percentile range of motion", RANGE_AXIS),
    "rom_median_change": ("Median: change from baseline", "Change (°)"),
    "rom_p95_change": ("95th percentile: change from baseline", "Change (°)"),
    "response_estimate": ("Medication response", "Full effect minus trough (°)"),
    "response": ("Response in the fixed windows", "Post-dose minus pre-dose (°)"),
}


def view() -> Dashboard:
    """Counts for the chosen groups, and a row of charts for each."""
    by = tag_variable("by", "Split by", COHORT, _GROUPS)
    group = tag_variable("group", "Group", COHORT, _GROUPS, within="by")
    every_group = VariableOption(text=["All"], value=["$__all"])
    found = (
        board("cohort", "Cohort", "Figures by study week. Small groups are suppressed.")
        .timepicker(TimePicker().hidden(True))  # no query here has a calendar time
        .with_variable(by.current(VariableOption(text="all", value="all")))
        .with_variable(group.multi(True).include_all(True).current(every_group))
    )
    for field, title in _HEADLINES.items():
        statement = f"""SELECT "{field}" FROM {_GROUPS} WHERE "by" = 'all'"""
        found.with_panel(number(title, statement, "Too few enrolled", COHORT))
    open_alerts = {f"alerts_open_{kind}": title for kind, title in KINDS.items()}
    for title, counts in (("Counts", _COUNTS), ("Open alerts by kind", open_alerts)):
        # A suppressed group has no other field, and would be missing without that one.
        names = columns({'"group"': "Group", **counts, "suppressed": "Suppressed"})
        statement = f"SELECT {names} FROM {_GROUPS} WHERE {chosen('by', 'group')}"
        found.with_panel(listing(title, statement, "-", COHORT).height(6))
    found.with_row(Row("By study week: $group").repeat("group"))
    for measure, (title, axis) in _MEASURES.items():
        found.with_panel(_by_week(measure, title, axis))
    return found


def _by_week(measure: str, title: str, axis: str) -> xychart.Panel:
    x = "Study week"
    weeks = f"FROM armswing_cohort_weeks WHERE {chosen('by', 'group')}"
    median = {"week": x, f"{measure}_deg": "Median", f"{measure}_n": "Participants"}
    quartiles = {
        "week": x,
        f"{measure}_q1_deg": "Lower quartile",
        f"{measure}_q3_deg": "Upper quartile",
    }
    # A small group has a median but no quartiles. Comparing a field leaves out its null rows.
    statements = [
        f"SELECT {columns(median)} {weeks} AND {measure}_n > 0",
        f"SELECT {columns(quartiles)} {weeks} AND {measure}_q1_deg > -360",
    ]
    panel = panels.curves(title, statements, COHORT, x=x, axis=axis)
    panel.description("A week appears once enough of the group have a valid one.")
    return panels.with_count(panels.with_quartiles(panel), "Participants")
