"""The report's three figures."""

import math
from datetime import date, datetime, time

import numpy as np

from armswing.dashboards.colours import BLUE, GREY, ORANGE, PALE, RED
from armswing.dashboards.report import svg
from armswing.dashboards.report.svg import LEFT, RIGHT, TOP, Scale
from armswing.models.arrays import Floats, Spans, lengths
from armswing.models.calendar import Calendar
from armswing.models.signal.resampling import RATE_HZ
from armswing.offline.overview import Excerpt, Overview

_BOTTOM, _BINS_A_DAY, _ONE_ROW_S = 230, 288, 12 * 3600


def time_line(overview: Overview, zone: str | None) -> str:
    """A bar's height is the share of its time. `zone` is None for a clock without dates."""
    rows: dict[str, Floats]
    start_s, end_s = (overview.recorded[[0, -1], [0, 1]] / RATE_HZ).tolist()
    if end_s - start_s <= _ONE_ROW_S:
        unit, unit_s = ("s", 1) if end_s - start_s <= 600 else ("min", 60)
        scale = Scale(0, (end_s - start_s) / unit_s, LEFT, RIGHT)
        rows, height, ticks = {"": np.linspace(start_s, end_s, RIGHT - LEFT + 1)}, 80, None
        label = f"Time from the start of the recording ({unit})"
    else:
        rows, height = _day_rows(overview.recorded, zone), 34
        scale, ticks = Scale(0, 24, LEFT, RIGHT), [(h, f"{h:02d}:00") for h in range(0, 25, 3)]
        label = f"Time of day ({zone})" if zone else "Time of day on the file's clock (h)"
    bottom, edges_s = TOP + height * len(rows), np.array(list(rows.values()))
    parts = [svg.x_axis(scale, bottom, label, ticks)]
    bases, x = range(TOP + height, bottom + 1, height), np.linspace(LEFT, RIGHT, edges_s.shape[1])
    for spans, colour in (overview.recorded, PALE), (overview.gait, ORANGE), (overview.free, BLUE):
        for base, share in zip(bases, _shares(spans, edges_s), strict=True):
            parts.append(svg.steps(x, base - share * (height - 5), base, f'fill="{colour}"'))
    for base, name in zip(bases, rows, strict=True):
        parts.append(svg.text(LEFT - 8, base - 10, name, "end"))
    return svg.figure("Recorded time, gait and free swing", bottom, parts)


def angle(excerpt: Excerpt) -> str:
    time_s = np.arange(len(excerpt.angle_deg)) / RATE_HZ
    reach = 1.15 * max(float(np.abs(excerpt.angle_deg).max()), 1)
    across, up = Scale(0, len(time_s) / RATE_HZ, LEFT, RIGHT), Scale(-reach, reach, _BOTTOM, TOP)
    x, y = across(time_s), up(excerpt.angle_deg)
    parts = [svg.x_axis(across, _BOTTOM, "Time (s)"), svg.y_axis(up, "Angle (°)")]
    parts.append(svg.line(x, y, BLUE))
    parts += (
        f'<circle cx="{x[i]:.1f}" cy="{y[i]:.1f}" r="4" fill="{RED}"/>' for i in excerpt.turns
    )
    return svg.figure("The forearm's angle, with its peaks", _BOTTOM, parts)


def distribution(filtered_deg: Floats, unfiltered_deg: Floats, marks: dict[str, float]) -> str:
    """Histograms of both kinds of gait, with a labelled line at each mark."""
    widest = max(float(each.max(initial=5)) for each in (filtered_deg, unfiltered_deg))
    step = max(math.ceil(widest / 90), 1 if len(filtered_deg) > 300 else 2)
    edges = np.arange(math.floor(widest / step) + 3, dtype=np.float64) * step
    free, every = (np.histogram(each, edges)[0] for each in (filtered_deg, unfiltered_deg))
    across = Scale(0, edges[-1], LEFT, RIGHT)
    up = Scale(0, 1.25 * max(free.max(), every.max(), 5), _BOTTOM, TOP)
    outline = f'fill="none" stroke="{ORANGE}" stroke-width="2"'
    parts = [
        svg.x_axis(across, _BOTTOM, "Range of motion (°)"),
        svg.y_axis(up, f"Swings per {step}°"),
        svg.steps(across(edges), up(free), _BOTTOM, f'fill="{BLUE}"'),
        svg.steps(across(edges), up(every), _BOTTOM, outline),
    ]
    for row, (name, value) in enumerate(marks.items()):
        x, y = float(across(value)), TOP + 12 + 16 * row
        parts.append(f'<path d="M{x:.1f} {y + 4}V{_BOTTOM}" stroke="{GREY}" stroke-dasharray="4"/>')
        anchor = "end" if x > RIGHT - 80 else "middle"
        parts.append(svg.text(x, y, f"{name} {value:.1f}°", anchor))
    return svg.figure("The distribution of range of motion", _BOTTOM, parts)


def _day_rows(recorded: Spans, zone: str | None) -> dict[str, Floats]:
    """The edges of each recorded day's bins in seconds, even on the local clock."""
    calendar, rows = Calendar.of(zone or "UTC"), dict[str, Floats]()
    local = calendar.zone_on(date.min)
    quarters = {q for a, b in (recorded // (900 * RATE_HZ)).tolist() for q in range(a, b + 1)}
    days = sorted({datetime.fromtimestamp(900 * quarter, local).date() for quarter in quarters})
    for day in days:
        hours = [*(calendar.instant_s(day, time(h)) for h in range(24)), calendar.span_s(day)[1]]
        name = str(day) if zone else f"Day {(day - days[0]).days + 1}"
        if hours[0] * RATE_HZ < recorded[-1, 1]:
            rows[name] = np.interp(np.linspace(0, 24, _BINS_A_DAY + 1), range(25), hours)
    return rows


def _shares(spans: Spans, edges_s: Floats) -> Floats:
    """(rows, bins): how much of each bin the spans cover, for (rows, bins + 1) edges."""
    if not len(spans):
        return np.zeros_like(edges_s[:, 1:])
    covered: Floats = np.cumsum(np.column_stack((np.zeros(len(spans)), lengths(spans))))
    so_far: Floats = np.interp(edges_s * RATE_HZ, spans.ravel(), covered).astype(np.float64)
    shares: Floats = np.diff(so_far) / np.maximum(np.diff(edges_s) * RATE_HZ, 1e-9)
    return shares
