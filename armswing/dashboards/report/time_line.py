"""A time line of spans: one row for a short recording, and a row a day for a long one."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time

import numpy as np

from armswing.dashboards.report import svg
from armswing.dashboards.report.svg import LEFT, RIGHT, TOP, Scale, Ticks
from armswing.models.arrays import Floats, Spans, lengths
from armswing.models.calendar import Calendar
from armswing.models.signal.resampling import RATE_HZ

_BINS_A_DAY = 288
_ONE_ROW_S = 12 * 3600
_QUARTER_HOUR_S = 900


@dataclass(frozen=True, kw_only=True)
class _Layout:
    edges_s: dict[str, Floats]
    """For each row, by its name: the edges of its bins."""
    row_px: int
    scale: Scale
    label: str
    ticks: Ticks | None = None


def time_line(title: str, recorded: Spans, layers: Mapping[str, Spans], zone: str | None) -> str:
    """An SVG figure in which a bar's height is the share of its time.

    Args:
        title: For screen readers.
        recorded: Sets the extent. All spans are in ticks on the recording's clock.
        layers: Spans by their colour. Later ones are drawn over earlier ones.
        zone: None for a clock without dates.
    """
    start_s = recorded[0, 0] / RATE_HZ
    end_s = recorded[-1, 1] / RATE_HZ
    layout = _one_row(start_s, end_s) if end_s - start_s <= _ONE_ROW_S else _days(recorded, zone)
    edges_s = np.array(list(layout.edges_s.values()))
    bases = [TOP + layout.row_px * (row + 1) for row in range(len(edges_s))]
    x = np.linspace(LEFT, RIGHT, edges_s.shape[1])

    parts = [svg.x_axis(layout.scale, bases[-1], layout.label, layout.ticks)]
    for colour, spans in layers.items():
        for base, share in zip(bases, _shares(spans, edges_s), strict=True):
            parts.append(svg.steps(x, base - share * (layout.row_px - 5), base, f'fill="{colour}"'))
    for base, name in zip(bases, layout.edges_s, strict=True):
        parts.append(svg.text(LEFT - 8, base - 10, name, "end"))
    return svg.figure(title, bases[-1], parts)


def _one_row(start_s: float, end_s: float) -> _Layout:
    unit, unit_s = ("s", 1) if end_s - start_s <= 600 else ("min", 60)
    return _Layout(
        edges_s={"": np.linspace(start_s, end_s, RIGHT - LEFT + 1)},
        row_px=80,
        scale=Scale(0, (end_s - start_s) / unit_s, LEFT, RIGHT),
        label=f"Time from the start of the recording ({unit})",
    )


def _days(recorded: Spans, zone: str | None) -> _Layout:
    """The bins are even on the local clock, also on a day of 23 or 25 hours."""
    calendar = Calendar.of(zone or "UTC")
    days = _recorded_days(recorded, calendar)
    edges_s: dict[str, Floats] = {}
    for day in days:
        hours_s = [calendar.instant_s(day, time(hour)) for hour in range(24)]
        hours_s.append(calendar.span_s(day)[1])
        name = str(day) if zone else f"Day {(day - days[0]).days + 1}"
        if hours_s[0] * RATE_HZ < recorded[-1, 1]:
            edges_s[name] = np.interp(np.linspace(0, 24, _BINS_A_DAY + 1), range(25), hours_s)
    return _Layout(
        edges_s=edges_s,
        row_px=34,
        scale=Scale(0, 24, LEFT, RIGHT),
        label=f"Time of day ({zone})" if zone else "Time of day on the file's clock (h)",
        ticks=[(hour, f"{hour:02d}:00") for hour in range(0, 25, 3)],
    )


def _recorded_days(recorded: Spans, calendar: Calendar) -> list[date]:
    quarters: set[int] = set()
    for first, last in (recorded // (_QUARTER_HOUR_S * RATE_HZ)).tolist():
        quarters.update(range(first, last + 1))
    local = calendar.zone_on(date.min)
    return sorted({datetime.fromtimestamp(_QUARTER_HOUR_S * q, local).date() for q in quarters})


def _shares(spans: Spans, edges_s: Floats) -> Floats:
    """(rows, bins): how much of each bin the spans cover, for (rows, bins + 1) edges."""
    if not len(spans):
        return np.zeros_like(edges_s[:, 1:])
    covered: Floats = np.cumsum(np.column_stack((np.zeros(len(spans)), lengths(spans))))
    so_far: Floats = np.interp(edges_s * RATE_HZ, spans.ravel(), covered).astype(np.float64)
    shares: Floats = np.diff(so_far) / np.maximum(np.diff(edges_s) * RATE_HZ, 1e-9)
    return shares
