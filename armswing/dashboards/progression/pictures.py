"""Everyone's course in one picture, and each person's in a small one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape

import numpy as np

from armswing.dashboards.colours import GREY, RED
from armswing.dashboards.report import svg
from armswing.models.arrays import Floats
from armswing.models.progression.sample_size import DAYS_A_YEAR
from armswing.models.progression.slopes import Fit
from armswing.trial.reports.progression.followed import Followed, Person, Scale

# In pixels.
_OVERVIEW_BOTTOM = 360
_SMALL_LEFT, _SMALL_RIGHT = 36, 214
_SMALL_TOP, _SMALL_BOTTOM = 6, 110


@dataclass(frozen=True)
class Pictures:
    """All have the same axes, on the scale of the fit, so that its lines are straight."""

    followed: Followed
    fit: Fit
    scale: Scale
    colours: Mapping[str, str]
    """By arm."""
    days: tuple[float, float]
    heights: tuple[float, float]

    @classmethod
    def of(
        cls, followed: Followed, fit: Fit, scale: Scale, colours: Mapping[str, str]
    ) -> "Pictures":
        days = np.concatenate([person.days for person in followed.people])
        heights = _heights(np.concatenate([person.values for person in followed.people]), scale)
        return cls(followed, fit, scale, colours, _padded(days), _padded(heights))

    def overview(self) -> str:
        """The values that were used as thin lines, and each arm's fitted line."""
        x = svg.Scale(*self.days, svg.LEFT, svg.RIGHT)
        y = svg.Scale(*self.heights, _OVERVIEW_BOTTOM, svg.TOP)
        unit = self.followed.unit or "value"
        label = f"{unit}, on a log scale" if self.scale == "log" else unit
        parts = [
            svg.x_axis(x, _OVERVIEW_BOTTOM, "Days"),
            f'<g transform="rotate(-90)">{svg.text(-_OVERVIEW_BOTTOM / 2, 30, label)}</g>',
            *self._grid(y, svg.LEFT, svg.RIGHT, most=8),
            '<g class="thin">',
        ]
        for person in self.followed.people:
            heights = _heights(person.values[person.used], self.scale)
            parts.append(
                svg.line(x(person.days[person.used]), y(heights), self.colours[person.arm])
            )
        parts.append('</g><g class="thick">')
        used = np.concatenate([person.days[person.used] for person in self.followed.people])
        ends = np.array([used.min(), used.max()])
        for arm, line in self.fit.lines.items():
            heights = line.intercept + line.slope * ends / DAYS_A_YEAR
            parts.append(svg.line(x(ends), y(heights), self.colours[arm]))
        return svg.figure("Everyone's course, by arm", _OVERVIEW_BOTTOM, [*parts, "</g>"])

    def course(self, person: Person) -> str:
        """Their values, hollow once censored, and the line that the model gives them."""
        x = svg.Scale(*self.days, _SMALL_LEFT, _SMALL_RIGHT)
        y = svg.Scale(*self.heights, _SMALL_BOTTOM, _SMALL_TOP)
        colour = self.colours[person.arm]
        parts = list(self._grid(y, _SMALL_LEFT, _SMALL_RIGHT, most=4))
        parts += (svg.text(float(x(day)), _SMALL_BOTTOM + 14, words) for day, words in x.ticks(4))
        across = x(person.days)
        up = y(_heights(person.values, self.scale))
        parts.append(_dots(across[person.used], up[person.used], f'fill="{colour}"'))
        parts.append(_dots(across[~person.used], up[~person.used], f'fill="none" stroke="{GREY}"'))
        if person.used.any():
            intercept, slope = self.fit.own_line(person.series(self.scale))
            ends = person.days[person.used][[0, -1]]
            parts.append(svg.line(x(ends), y(intercept + slope * ends / DAYS_A_YEAR), colour))
        if person.censored:
            at = float(x(np.clip(person.censored.day, *self.days)))
            path = f"M{at:.1f} {_SMALL_TOP}V{_SMALL_BOTTOM}"
            parts.append(f'<path d="{path}" stroke="{RED}" stroke-dasharray="3 2"/>')
        title = escape(f"The course of {person.participant}")
        return f'<svg viewBox="0 0 220 128" role="img" aria-label="{title}">{"".join(parts)}</svg>'

    def _grid(self, y: svg.Scale, left: float, right: float, most: int) -> Iterator[str]:
        for height, words in _log_ticks(y, most) if self.scale == "log" else y.ticks(most):
            at = float(y(height))
            yield f'<path class="grid" d="M{left} {at:.1f}H{right}"/>'
            yield svg.text(left - 5, at + 4, words, "end")


def _heights(values: Floats, scale: Scale) -> Floats:
    """NaN for a value without a logarithm, which can only be a censored one."""
    return np.log(np.where(values > 0, values, np.nan)) if scale == "log" else values


def _padded(values: Floats) -> tuple[float, float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return low - (high - low) / 30, high + (high - low) / 30


def _log_ticks(y: svg.Scale, most: int) -> svg.Ticks:
    """At 1, 2 and 5 in each decade, unless the range is too narrow to hold three of those."""
    low, high = math.exp(y.low), math.exp(y.high)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = [n * 10.0**power for power in decades for n in (1, 2, 5)]
    values = [value for value in values if low <= value <= high]
    if len(values) < 3:
        values = [value for value, _ in svg.Scale(low, high, 0, 1).ticks(most)]
    every = max(math.ceil(len(values) / (most + 1)), 1)
    return [(math.log(value), f"{value:g}") for value in values[::every]]


def _dots(across: Floats, up: Floats, style: str) -> str:
    places = [(x, y) for x, y in zip(across, up, strict=True) if not math.isnan(y)]
    circles = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="1.7"/>' for x, y in places)
    return f"<g {style}>{circles}</g>"
