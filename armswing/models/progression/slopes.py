"""Each arm's slope a year, and what follows from two of them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from armswing.errors import InputError
from armswing.models.arrays import Floats
from armswing.models.progression.variances import Series, Variances, estimate_variances

FEWEST_IN_AN_ARM = 2


@dataclass(frozen=True)
class Estimate:
    """With its standard error, its 95 % interval and the two-sided p against zero."""

    estimate: float
    se: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Line:
    intercept: float
    slope: float
    slope_se: float


@dataclass(frozen=True)
class Fit:
    lines: dict[str, Line]
    """By arm."""
    variances: Variances
    freedom: int
    """The people who have a slope, less the arms. Further values of a person add no person."""

    def slope(self, arm: str) -> Estimate:
        return self._estimate(self.lines[arm].slope, self.lines[arm].slope_se)

    def difference(self, arm: str, reference: str) -> Estimate:
        """The arm's slope less the reference's."""
        one, other = self.lines[arm], self.lines[reference]
        return self._estimate(one.slope - other.slope, math.hypot(one.slope_se, other.slope_se))

    def slowing_percent(self, arm: str, reference: str) -> tuple[float, float, float] | None:
        """100 (1 - slope / the reference's), and the ends of Fieller's 95 % interval.

        None if the reference's own interval holds zero: a share of no change means nothing.
        """
        one, other = self.lines[arm], self.lines[reference]
        # The ratios r for which `one - r * other` is not clear of zero lie between two roots.
        leading = other.slope**2 - (self._t * other.slope_se) ** 2
        if leading <= 0:
            return None
        middle = one.slope * other.slope / leading
        constant = (one.slope**2 - (self._t * one.slope_se) ** 2) / leading
        half_width = math.sqrt(max(middle**2 - constant, 0))
        ratio = one.slope / other.slope
        return 100 * (1 - ratio), 100 * (1 - middle - half_width), 100 * (1 - middle + half_width)

    def own_line(self, person: Series) -> Floats:
        """(2,) the intercept and slope that the model predicts for that person."""
        line = self.lines[person.arm]
        of_arm = np.array([line.intercept, line.slope])
        pull = self.variances.weights(person.design) @ (person.values - person.design @ of_arm)
        return np.asarray(of_arm + self.variances.between @ pull)

    @property
    def _t(self) -> float:
        return float(stdtrit(self.freedom, 0.975))

    def _estimate(self, value: float, se: float) -> Estimate:
        p = 2 * float(stdtr(self.freedom, -abs(value) / se))
        return Estimate(value, se, value - self._t * se, value + self._t * se, p)


def fit_slopes(people: Sequence[Series]) -> Fit:
    """Generalised least squares under the variances from REML, as R's nlme gives it.

    Raises:
        InputError: An arm has too few people with a slope, or the model cannot be fitted.
    """
    by_arm = defaultdict(list)
    for person in people:
        by_arm[person.arm].append(person)
    for arm, own in by_arm.items():
        count = sum(person.has_slope for person in own)
        if count < FEWEST_IN_AN_ARM:
            raise InputError(
                f"a slope needs {FEWEST_IN_AN_ARM} people with values on different days before "
                f"any censoring, and the arm {arm!r} has {count}"
            )
    variances = estimate_variances(people)
    lines = {arm: _line(by_arm[arm], variances) for arm in sorted(by_arm)}
    return Fit(lines, variances, sum(person.has_slope for person in people) - len(lines))


def _line(people: Sequence[Series], variances: Variances) -> Line:
    information = np.zeros((2, 2))
    score = np.zeros(2)
    for person in people:
        weights = variances.weights(person.design)
        information += weights @ person.design
        score += weights @ person.values
    covariance = np.linalg.inv(information)
    intercept, slope = (covariance @ score).tolist()
    return Line(intercept, slope, math.sqrt(covariance[1, 1]))
