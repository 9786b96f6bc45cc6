"""Axes and paths."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from armswing.models.arrays import Floats

# In pixels.
WIDTH = 900
LEFT = 84
RIGHT = 880
TOP = 10
BELOW = 48
Ticks = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Scale:
    """Call it to turn values from `low` to `high` into pixels."""

    low: float
    high: float
    start_px: float
    end_px: float

    def __call__(self, values: ArrayLike) -> Floats:
        share = (np.asarray(values, np.float64) - self.low) / (self.high - self.low)
        return self.start_px + share * (self.end_px - self.start_px)

    def ticks(self, most: int = 9) -> Ticks:
        """At round numbers."""
        least = (self.high - self.low) / most
        power = 10 ** math.floor(math.log10(least))
        step = next(n * power for n in (1, 2, 5, 10) if n * power >= least)
        numbers = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(n * step, f"{n * step:.10g}") for n in numbers]


def figure(title: str, bottom_px: float, parts: Iterable[str]) -> str:
    """An SVG element with room for an axis under `bottom_px`. The title is for screen readers."""
    box = f"0 0 {WIDTH} {bottom_px + BELOW:g}"
    return f'<svg viewBox="{box}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    """Escaped words at a place in pixels."""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def x_axis(scale: Scale, bottom_px: float, label: str, ticks: Ticks | None = None) -> str:
    """Grid lines, numbers and a label. Without `ticks`, they stand at round numbers."""
    parts = [text((LEFT + RIGHT) / 2, bottom_px + 40, label)]
    for value, words in ticks or scale.ticks():
        x = float(scale(value))
        parts += (
            f'<path class="grid" d="M{x:.1f} {TOP}V{bottom_px + 4}"/>',
            text(x, bottom_px + 19, words),
        )
    return "".join(parts)


def y_axis(scale: Scale, label: str) -> str:
    """As `x_axis`, on the left."""
    middle = (scale.start_px + scale.end_px) / 2
    parts = [f'<g transform="rotate(-90)">{text(-middle, 30, label)}</g>']
    for value, words in scale.ticks(6):
        y = float(scale(value))
        parts += (
            f'<path class="grid" d="M{LEFT} {y:.1f}H{RIGHT}"/>',
            text(LEFT - 8, y + 4, words, "end"),
        )
    return "".join(parts)


def line(x: Floats, y: Floats, colour: str) -> str:
    """Through points in pixels."""
    points = " ".join(map("{:.1f},{:.1f}".format, x.tolist(), y.tolist()))
    return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'


def steps(edges: Floats, tops: Floats, base: float, style: str) -> str:
    """Bars side by side, (n + 1,) edges and (n,) tops in pixels, as one outline."""
    tops = tops.round(1)
    changes = np.flatnonzero(np.diff(tops, prepend=base, append=base))
    moves = map(
        "H{:.1f}V{:g}".format, edges[changes].tolist(), np.append(tops, base)[changes].tolist()
    )
    return f'<path d="M{edges[0]:.1f} {base:g}{"".join(moves)}" {style}/>' if len(changes) else ""
