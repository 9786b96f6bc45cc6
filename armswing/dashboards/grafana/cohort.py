"""The sponsors' view. It reads only the cohort's database, which has no arms while blinded."""

from grafana_foundation_sdk.builders.dashboard import Dashboard, Row, TimePicker
from grafana_foundation_sdk.models.dashboard import VariableOption

from armswing.dashboards.grafana.panels import board, listing, number, spread
from armswing.dashboards.grafana.queries import COHORT, chosen, columns, tag_variable
from armswing.trial.alerts.lifecycle import KINDS

_GROUPS = "armswing_cohort_groups"
_HIDDEN = "Suppressed"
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
}
_MEASURES = {
    "rom_median": ("Median range of motion", "Range of motion (°)"),
    "rom_p95": ("95th percentile range of motion", "Range of motion (°)"),
    "rom_median_change": ("Median: change from baseline", "Change (°)"),
    "rom_p95_change": ("95th percentile: change from baseline", "Change (°)"),
    "response": ("Medication response", "After less before a dose (°)"),
}


def view() -> Dashboard:
    by = tag_variable("by", "Split by", COHORT, _GROUPS)
    group = tag_variable("group", "Group", COHORT, _GROUPS, within="by")
    every_group = VariableOption(text=["All"], value=["$__all"])
    found = (
        board("cohort", "Cohort", "Figures for groups of five or more, by study week.")
        .timepicker(TimePicker().hidden(True))  # no query here has a calendar time
        .with_variable(by.current(VariableOption(text="all", value="all")))
        .with_variable(group.multi(True).include_all(True).current(every_group))
    )
    for field, title in _HEADLINES.items():
        statement = f"""SELECT "{field}" FROM {_GROUPS} WHERE "by" = 'all'"""
        found.with_panel(number(title, statement, "Fewer than five enrolled", COHORT))
    open_alerts = {f"alerts_open_{kind}": title for kind, title in KINDS.items()}
    for title, counts in (("Counts", _COUNTS), ("Open alerts by kind", open_alerts)):
        # A suppressed group has no other field, and would be missing without that one.
        names = columns({'"group"': "Group"} | counts | {"suppressed": _HIDDEN})
        statement = f"SELECT {names} FROM {_GROUPS} WHERE {chosen('by', 'group')}"
        found.with_panel(listing(title, statement, "-", COHORT).height(6))
    found.with_row(Row("By study week: $group").repeat("group"))
    for measure, (title, axis) in _MEASURES.items():
        names = columns(
            {
                "week": "Study week",
                f"{measure}_deg": "Median",
                f"{measure}_q1_deg": "Lower quartile",
                f"{measure}_q3_deg": "Upper quartile",
                f"{measure}_n": "Participants",
            }
        )
        statement = f"SELECT {names} FROM armswing_cohort_weeks WHERE {chosen('by', 'group')}"
        panel = spread(title, statement, COHORT, x="Study week", axis=axis, count="Participants")
        found.with_panel(panel.no_value("No week can be shown yet"))
    return found
