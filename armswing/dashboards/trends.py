"""The charts against the calendar that both the pages and Grafana show, each declared once.

`pages/charts.py` draws a Trend from the SQL store, and `grafana/trend_panels.py`
from InfluxDB. Both stores name a value as its record does.
"""

from dataclasses import dataclass
from typing import Literal

from armswing.dashboards.colours import BLUE, GREEN, GREY, ORANGE, PURPLE

Source = Literal["days", "weeks", "daily responses", "weekly estimates", "site weeks"]
Rows = Literal["all", "valid", "invalid"]

RANGE_AXIS = "Range of motion (°)"
SINCE_DOSE_AXIS = "Time since a dose (min)"
TREMOR_AXIS = "Time with tremor (%)"
LEAST_TREMOR_PERCENT = 25
MEASURE_NAMES = {
    "rom_deg": "range of motion",
    "rom_calibrated_deg": "calibrated range of motion",
    "stride_rom_deg": "range of motion of a stride",
}


@dataclass(frozen=True)
class Line:
    label: str
    column: str
    colour: str
    style: Literal["line", "dashed", "hollow"] = "line"
    rows: Rows = "all"
    interval: tuple[str, str] | None = None
    """The columns of a band's lower and upper edges."""


@dataclass(frozen=True, kw_only=True)
class Trend:
    title: str
    note: str
    empty: str
    """Shown in its place while it has no values."""
    source: Source
    y_label: str
    lines: tuple[Line, ...]
    digits: int = 1
    least_span: float = 0
    """Of the vertical axis, so that noise does not fill it."""


def range_of_motion(measure: str, source: Literal["days", "weeks"]) -> Trend:
    """The median and the 95th percentile of one of MEASURE_NAMES."""
    stem = measure.removesuffix("_deg")
    if source == "days":
        return Trend(
            title=f"Daily {MEASURE_NAMES[measure]}",
            note="A hollow point is an invalid or unfinished day.",
            empty="No swings have been measured in this time. They show minutes after a walk.",
            source=source,
            y_label=RANGE_AXIS,
            lines=_percentiles(f"{stem}_median_deg", f"{stem}_p95_deg", "day"),
        )
    return Trend(
        title=f"Weekly {MEASURE_NAMES[measure]}",
        note="Over all the swings of a week.",
        empty="No week has been computed yet. A week follows its days within 15 minutes.",
        source=source,
        y_label=RANGE_AXIS,
        lines=_percentiles(f"{stem}_median_deg", f"{stem}_p95_deg", "week"),
    )


def _percentiles(median: str, p95: str, period: str) -> tuple[Line, ...]:
    return (
        Line("Median", median, BLUE, rows="valid"),
        Line("95th percentile", p95, ORANGE, "dashed", rows="valid"),
        Line(f"Invalid {period}", median, GREY, "hollow", rows="invalid"),
    )


def _tremor(title: str, source: Source) -> Trend:
    """It shows invalid days too. Validity is judged by gait, which rest tremor does not need."""
    return Trend(
        title=title,
        note="Of the daytime at rest, and of the time walked.",
        empty="Tremor has not been measured in this time.",
        source=source,
        y_label=TREMOR_AXIS,
        least_span=LEAST_TREMOR_PERCENT,
        lines=(
            Line("At rest", "rest_tremor_daytime_percent", GREEN),
            Line("In gait (unvalidated)", "gait_tremor_percent", PURPLE, "dashed"),
        ),
    )


def _estimate(label: str, name: str, unit: str, colour: str) -> Line:
    interval = f"{name}_low_{unit}", f"{name}_high_{unit}"
    return Line(label, f"{name}_{unit}", colour, interval=interval)


_NO_RESPONSE = "No day has enough walking both before and after a dose, recorded or prescribed."

PEAK_VELOCITY = Trend(
    title="Daily calibrated peak velocity",
    note="Of the movement below 3 Hz, so without tremor.",
    empty="No swings have been measured in this time.",
    source="days",
    y_label="Peak velocity (°/s)",
    lines=_percentiles(
        "peak_velocity_calibrated_median_dps", "peak_velocity_calibrated_p95_dps", "day"
    ),
)
TREMOR_BY_DAY = _tremor("Tremor by day", "days")
TREMOR_BY_WEEK = _tremor("Tremor by week", "weeks")
TREMOR_POWER = Trend(
    title="Rest tremor power",
    note="While there is tremor, as log10(1 + (°/s)²).",
    empty="No rest tremor has been found in this time.",
    source="days",
    y_label="Tremor power",
    digits=2,
    lines=(
        Line("Median", "rest_tremor_power_median", GREEN),
        Line("90th percentile", "rest_tremor_power_p90", PURPLE, "dashed"),
    ),
)
AROUND_DOSES = Trend(
    title="Before and after doses",
    note="Each day's median in each window.",
    empty=_NO_RESPONSE,
    source="daily responses",
    y_label=RANGE_AXIS,
    lines=(
        Line("After", "post_dose_deg", BLUE),
        Line("Before", "pre_dose_deg", ORANGE, "dashed"),
        Line("Late", "late_dose_deg", GREY),
    ),
)
DAILY_RESPONSE = Trend(
    title="Medication response",
    note="Each day's post-dose minus pre-dose median, with its 95 % interval.",
    empty=_NO_RESPONSE,
    source="daily responses",
    y_label="Response (°)",
    lines=(_estimate("Response", "response", "deg", GREEN),),
)
WEEKLY_RESPONSE = Trend(
    title="Response and trough by week",
    note="With 95 % intervals.",
    empty="No week has enough gait around doses for an estimate.",
    source="weekly estimates",
    y_label=RANGE_AXIS,
    lines=(
        _estimate("Response", "response", "deg", GREEN),
        _estimate("Trough", "trough", "deg", BLUE),
    ),
)
WEEKLY_TIMING = Trend(
    title="Onset and wearing off by week",
    note="With 95 % intervals. A week without a clear response has neither.",
    empty="No week has a response that is clear enough to be timed.",
    source="weekly estimates",
    y_label=SINCE_DOSE_AXIS,
    digits=0,
    lines=(
        _estimate("Wearing off", "wearing_off", "min", PURPLE),
        _estimate("Onset", "onset", "min", BLUE),
    ),
)
