"""The participant's panels on tremor. They show invalid days too, since tremor needs no gait."""

from grafana_foundation_sdk.builders import table, timeseries, xychart

from armswing.dashboards import trends
from armswing.dashboards.colours import GREY
from armswing.dashboards.grafana.panels import (
    curves,
    listing,
    style,
)
from armswing.dashboards.grafana.queries import PARTICIPANTS, USUAL_CLASS, WRIST_IN_RANGE, columns
from armswing.dashboards.grafana.trend_panels import trend_panel
from armswing.dashboards.trends import SINCE_DOSE_AXIS

_CHOSEN = f"WHERE {WRIST_IN_RANGE} AND {USUAL_CLASS}"
_AT_REST = "At rest"
_IN_GAIT = "In gait (unvalidated)"
_LIMITS = (
    "Rest tremor is ParaDigMa's: a share of the time with the arm at rest, which sleep dilutes. "
    "Tremor in gait is not validated, and brushing or washing can pass for it."
)


def all_panels() -> list[table.Panel | timeseries.Panel | xychart.Panel]:
    """How often, how strong, when after a dose, and the days on which it may hide gait."""
    return [
        trend_panel(trends.TREMOR_BY_DAY).description(_LIMITS),
        trend_panel(trends.TREMOR_BY_WEEK).description(_LIMITS),
        trend_panel(trends.TREMOR_POWER),
        _since_dose(),
        _flagged_days(),
    ]


def _since_dose() -> xychart.Panel:
    statements = []
    for state, title in ("rest", _AT_REST), ("gait", _IN_GAIT):
        share = f"100 * sum({state}_tremor_s) / sum({state}_s)"
        names = columns({"mean(minutes)": SINCE_DOSE_AXIS, share: title})
        steps = f"FROM armswing_tremor_curve WHERE {WRIST_IN_RANGE} AND {state}_s > 0"
        statements.append(f"SELECT {names} {steps} GROUP BY step")
    panel = curves(
        "Tremor since a dose", statements, PARTICIPANTS, x=SINCE_DOSE_AXIS, axis=trends.TREMOR_AXIS
    )
    return panel.description(_LIMITS).override_by_name(_IN_GAIT, style(GREY)).min(0)


def _flagged_days() -> table.Panel:
    names = {
        '"date"': "Date",
        "tremor_hiding_gait_s / 60": "Strong tremor in a moving arm (min)",
        "gait_s / 60": "Gait found (min)",
    }
    days = f"FROM armswing_daily {_CHOSEN} AND flags =~ /tremor/ ORDER BY time DESC"
    statement = f"SELECT {columns(names)} {days}"
    return listing("Days on which tremor may hide gait", statement, "None in this range").height(5)
