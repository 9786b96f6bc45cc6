"""How many people each of two arms needs to show a difference between their slopes.

If everyone stays, this is 2 (z_a + z_b)² (s_slope² + s_residual² / Σ(t - mean t)²) / difference².
Otherwise each last visit adds its information, weighted by the share of people who end there.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from armswing.errors import InputError
from armswing.models.progression.slopes import FEWEST_IN_AN_ARM
from armswing.models.progression.variances import Variances

DAYS_A_YEAR = 365.25
_SMALL_TRIAL = 20
"""From this many in an arm, the normal formula overstates the power by about 2 points at most."""


@dataclass(frozen=True, kw_only=True)
class Design:
    """A trial with two arms of equal size. Raises an InputError if it is impossible."""

    slowing_percent: float
    weeks: int
    every_weeks: int
    """There is a value in week 0, and in every multiple of this up to `weeks`."""
    power: float = 0.8
    alpha: float = 0.05
    """Two-sided."""
    dropout_percent: float = 0
    """Of those still followed, each year. The same goes for `therapy_percent`."""
    therapy_percent: float = 0

    def __post_init__(self) -> None:
        if not 0 < self.slowing_percent <= 100:
            raise InputError("--slowing-percent must be above 0, and at most 100")
        if not 1 <= self.every_weeks <= self.weeks <= 1040:
            raise InputError("--every-weeks must be from 1 to --weeks, and --weeks at most 1040")
        if not 0 < self.alpha < 0.5 <= self.power < 1:
            raise InputError("--power and --alpha are shares, such as 0.8 and 0.05")
        if not (0 <= self.dropout_percent < 100 and 0 <= self.therapy_percent < 100):
            raise InputError("--dropout-percent and --therapy-percent must be from 0 to under 100")

    @property
    def years(self) -> list[float]:
        """Of each visit."""
        return [7 * week / DAYS_A_YEAR for week in range(0, self.weeks + 1, self.every_weeks)]

    @property
    def followed(self) -> list[float]:
        """At each visit, the share who have neither left nor started therapy."""
        each_year = (1 - self.dropout_percent / 100) * (1 - self.therapy_percent / 100)
        return [each_year**years for years in self.years]


def people_per_arm(design: Design, slope: float, variances: Variances) -> int:
    """To be randomised, if the control arm changes by `slope` a year, which is not zero."""
    visits = np.column_stack((np.ones(len(design.years)), design.years))
    ending = -np.diff(design.followed, append=0)
    information = np.zeros((2, 2))
    for count, share in enumerate(ending, 1):
        information += share * variances.weights(visits[:count]) @ visits[:count]
    slope_variance = np.linalg.inv(information)[1, 1]
    z_alpha = ndtri(1 - design.alpha / 2)
    difference = slope * design.slowing_percent / 100
    size = 2 * (z_alpha + ndtri(design.power)) ** 2 * slope_variance / difference**2
    if size < _SMALL_TRIAL:
        size += z_alpha**2 / 4  # Guenther's allowance for a t test in place of the normal one
    return max(math.ceil(size), FEWEST_IN_AN_ARM)
