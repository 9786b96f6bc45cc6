"""The participant's panels on tremor. They show invalid days too, since tremor needs no gait."""

from grafana_foundation_sdk.builders import table, timeseries, xychart

from armswing.dashboards.colours import GREY, ORANGE, SKY
from armswing.dashboards.grafana.panels import (
    DAY_MS,
    SINCE_DOSE,
    WEEK_MS,
    curves,
    listing,
    over_time,
    style,
)
from armswing.dashboards.grafana.queries import PARTICIPANTS, USUAL_CLASS, WRIST_IN_RANGE, columns

_CHOSEN = f"WHERE {WRIST_IN_RANGE} AND {USUAL_CLASS}"
_SHARE_AXIS = "Time with tremor (%)"
_AT_REST = "At rest"
_IN_GAIT = "In gait (unvalidated)"
_LIMITS = (
    "Rest tremor is ParaDigMa's: a share of the time with the arm at rest, which sleep dilutes. "
    "Tremor in gait is not validated, and brushing or washing can pass for it."
)


def all_panels() -> list[table.Panel | timeseries.Panel | xychart.Panel]:
    """How often, how strong, when after a dose, and the days on which it may hide gait."""
    return [
        _share("Daily tremor", "armswing_daily", DAY_MS),
        _share("Weekly tremor", "armswing_weekly", WEEK_MS),
        _power(),
        _since_dose(),
        _flagged_days(),
    ]


def _share(title: str, measurement: str, every_ms: int) -> timeseries.Panel:
    names = {
        "rest_tremor_percent": _AT_REST,
        "rest_tremor_daytime_percent": "At rest, daytime",
        "gait_tremor_percent": _IN_GAIT,
    }
    statement = f"SELECT {columns(names)} FROM {measurement} {_CHOSEN}"
    return (
        over_time(title, [statement], axis=_SHARE_AXIS, every_ms=every_ms)
        .description(_LIMITS)
        .override_by_name("At rest, daytime", style(SKY))
        .override_by_name(_IN_GAIT, style(GREY))
        .min(0)
        .no_value("Not measured in this range")
    )


def _power() -> timeseries.Panel:
    names = {"rest_tremor_power_median": "Median", "rest_tremor_power_p90": "90th percentile"}
    statement = f"SELECT {columns(names)} FROM armswing_daily {_CHOSEN}"
    axis = "Power, log10(1 + (°/s)²)"
    return (
        over_time("Daily power of rest tremor", [statement], axis=axis, every_ms=DAY_MS)
        .override_by_name("90th percentile", style(ORANGE))
        .min(0)
        .no_value("No rest tremor in this range")
    )


def _since_dose() -> xychart.Panel:
    statements = []
    for state, title in ("rest", _AT_REST), ("gait", _IN_GAIT):
        share = f"100 * sum({state}_tremor_s) / sum({state}_s)"
        names = columns({"mean(minutes)": SINCE_DOSE, share: title})
        steps = f"FROM armswing_tremor_curve WHERE {WRIST_IN_RANGE} AND {state}_s > 0"
        statements.append(f"SELECT {names} {steps} GROUP BY step")
    panel = curves("Tremor since a dose", statements, PARTICIPANTS, x=SINCE_DOSE, axis=_SHARE_AXIS)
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
