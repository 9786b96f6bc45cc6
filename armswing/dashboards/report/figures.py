"""The report's figures of the swing itself."""

import math

import numpy as np

from armswing.dashboards.colours import BLUE, GREY, ORANGE, RED
from armswing.dashboards.report import svg
from armswing.dashboards.report.svg import LEFT, RIGHT, TOP, Scale
from armswing.models.arrays import Floats
from armswing.models.signal.resampling import RATE_HZ
from armswing.offline.overview import Excerpt

_BOTTOM = 230


def angle(excerpt: Excerpt) -> str:
    """The paper's angle, with a dot at each turning point."""
    time_s = np.arange(len(excerpt.angle_deg)) / RATE_HZ
    reach = 1.15 * max(float(np.abs(excerpt.angle_deg).max()), 1)
    across = Scale(0, len(time_s) / RATE_HZ, LEFT, RIGHT)
    up = Scale(-reach, reach, _BOTTOM, TOP)
    x = across(time_s)
    y = up(excerpt.angle_deg)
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
        x = float(across(value))
        y = TOP + 12 + 16 * row
        parts.append(f'<path d="M{x:.1f} {y + 4}V{_BOTTOM}" stroke="{GREY}" stroke-dasharray="4"/>')
        anchor = "end" if x > RIGHT - 80 else "middle"
        parts.append(svg.text(x, y, f"{name} {value:.1f}°", anchor))
    return svg.figure("The distribution of range of motion", _BOTTOM, parts)
