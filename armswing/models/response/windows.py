"""Range of motion around doses: which swings lie in which window, and the response."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints, Mask

CURVE_STEP_MIN = 30
CURVE_END_MIN = 360
_RESAMPLES = 200


@dataclass(frozen=True)
class Windows:
    """Minutes from a dose, each from and up to; and how much gait a window needs."""

    pre_min: tuple[int, int] = (-30, 15)
    post_min: tuple[int, int] = (45, 120)
    late_min: tuple[int, int] = (150, 240)
    min_bouts: int = 2
    min_swings: int = 20

    __pydantic_config__: ClassVar = {"extra": "forbid"}

    def __post_init__(self) -> None:
        edges = [-240, *self.pre_min, *self.post_min, *self.late_min, 720]
        empty = any(start == end for start, end in (self.pre_min, self.post_min, self.late_min))
        if edges != sorted(edges) or empty or not self.pre_min[0] <= 0 <= self.pre_min[1]:
            raise InputError(
                "pre_min must lie around 0, then post_min, then late_min, each [from, to] "
                "without overlap, within -240 to 720"
            )
        if self.min_bouts < 2 or self.min_swings < 2:
            raise InputError("min_bouts and min_swings must be 2 or more, to give an interval")


def minutes_since(time_s: Floats, doses_s: Floats) -> Floats:
    """(n,) since the latest of the rising `doses_s`; infinite before the first."""
    latest = np.concatenate(([-np.inf], doses_s))[np.searchsorted(doses_s, time_s, side="right")]
    minutes: Floats = (time_s - latest) / 60
    return minutes


def in_windows(time_s: Floats, doses_s: Floats, windows: Windows) -> dict[str, Mask]:
    """(n,) for "pre", "post" and "late". No moment is in two: where doses lie close, the peak of
    one is not the trough before the next, and that trough is not also late."""
    since = minutes_since(time_s, doses_s)
    post = (since >= windows.post_min[0]) & (since < windows.post_min[1])
    late = (since >= windows.late_min[0]) & (since < windows.late_min[1])
    start, end = windows.pre_min
    pre = (minutes_since(time_s, doses_s + 60 * start) < end - start) & ~post
    return {"pre": pre, "post": post, "late": late & ~pre}


def response_interval(pre: tuple[Floats, Ints], post: tuple[Floats, Ints]) -> tuple[float, float]:
    """95 % for the difference of the medians. Each side is its swings' angles and their bouts.

    Whole bouts are resampled, since swings of one bout are alike. Percentiles of so few bouts would
    be too narrow, so the resamples give a standard error for Student's t. The seed is fixed: the
    same swings give the same interval.
    """
    from scipy.special import stdtrit  # slow to load

    rng = np.random.default_rng(0)
    pre_variance, pre_bouts = _median_variance(*pre, rng)
    post_variance, post_bouts = _median_variance(*post, rng)
    difference = float(np.median(post[0]) - np.median(pre[0]))
    variance = pre_variance + post_variance
    if not variance:
        return difference, difference
    uncertainty = pre_variance**2 / (pre_bouts - 1) + post_variance**2 / (post_bouts - 1)
    freedom = variance**2 / uncertainty  # Welch's
    reach = float(stdtrit(freedom, 0.975)) * variance**0.5
    return difference - reach, difference + reach


def _median_variance(rom: Floats, bouts: Ints, rng: np.random.Generator) -> tuple[float, int]:
    order = np.argsort(rom, kind="stable")
    names, bout_of = np.unique(bouts[order], return_inverse=True)
    count = len(names)
    drawn = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES).astype(np.int32)
    below = np.cumsum(drawn[:, bout_of], axis=1, dtype=np.int32)
    medians = rom[order][(2 * below >= below[:, -1:]).argmax(axis=1)]
    return float(medians.var(dtype=np.float64)) * count / (count - 1), count
