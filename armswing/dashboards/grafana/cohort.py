"""The sponsors' view. It reads only the cohort's database, which has no arms while blinded."""

from typing import NamedTuple

from grafana_foundation_sdk.builders import xychart
from grafana_foundation_sdk.builders.dashboard import Dashboard, Row, TimePicker
from grafana_foundation_sdk.models.dashboard import VariableOption

from armswing.dashboards.colours import ORANGE
from armswing.dashboards.grafana import panels
from armswing.dashboards.grafana.panels import board, listing, number
from armswing.dashboards.grafana.queries import COHORT, chosen, columns, tag_variable
from armswing.dashboards.trends import RANGE_AXIS
from armswing.trial.alerts.records import KINDS

_GROUPS = "armswing_cohort_groups"
_WEEKS = "armswing_cohort_weeks"
_ENDPOINTS = "armswing_cohort_endpoints"
_X = "Study week"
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


class _Fields(NamedTuple):
    n: str
    q1: str
    median: str
    q3: str


def view() -> Dashboard:
    """Counts for the chosen groups, and a row of charts for each."""
    by = tag_variable("by", "Split by", COHORT, _GROUPS)
    group = tag_variable("group", "Group", COHORT, _GROUPS, within="by")
    every_group = VariableOption(text=["All"], value=["$__all"])
    found = (
        board("cohort", "Cohort", "Figures by study week. Small groups are rounded or withheld.")
        .timepicker(TimePicker().hidden(True))  # no query here has a calendar time
        .with_variable(by.current(VariableOption(text="all", value="all")))
        .with_variable(group.multi(True).include_all(True).current(every_group))
        .with_variable(tag_variable("code", "Endpoint", COHORT, _ENDPOINTS))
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
    listed = f"FROM {_ENDPOINTS} WHERE {chosen('by', 'group', 'code')}"
    for title, start in ("Endpoint $code", ""), ("Endpoint $code: change from baseline", "change_"):
        fields = _Fields(*(f'"{start}{name}"' for name in ("n", "q1", "median", "q3")))
        found.with_panel(_by_week(title, "In the endpoint's unit", fields, listed))
    weeks = f"FROM {_WEEKS} WHERE {chosen('by', 'group')}"
    found.with_panel(_people(weeks))
    for measure, (title, axis) in _MEASURES.items():
        fields = _Fields(*(f"{measure}_{name}" for name in ("n", "q1_deg", "deg", "q3_deg")))
        found.with_panel(_by_week(title, axis, fields, weeks))
    return found


def _people(rows: str) -> xychart.Panel:
    """An arm's withdrawals are null while they are few, so they have a statement of their own."""
    statements = [
        f"SELECT {columns({'week': _X, field: title})} {rows} AND {field} >= 0"
        for field, title in (("in_study", "Still in the study"), ("withdrawn", "Withdrawn"))
    ]
    panel = panels.curves("Participants", statements, COHORT, x=_X, axis="Participants (n)")
    panel.description("People who worsen tend to leave first. An arm's numbers are rounded down.")
    return panel.override_by_name("Withdrawn", panels.style(ORANGE))


def _by_week(title: str, axis: str, fields: _Fields, rows: str) -> xychart.Panel:
    median = {"week": _X, fields.median: "Median", fields.n: "Participants"}
    quartiles = {"week": _X, fields.q1: "Lower quartile", fields.q3: "Upper quartile"}
    # A small group has a median but no quartiles. Comparing a field leaves out its null rows.
    statements = [
        f"SELECT {columns(median)} {rows} AND {fields.n} > 0",
        f"SELECT {columns(quartiles)} {rows} AND {fields.q1} > -360",
    ]
    panel = panels.curves(title, statements, COHORT, x=_X, axis=axis)
    panel.description("A week appears once enough of the group have a valid one.")
    return panels.with_count(panels.with_quartiles(panel), "Participants")
