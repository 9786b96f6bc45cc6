"""How far each day departs from a person's usual dose curve, in each of four ways.

These are the scores of a score test: a day's residuals, summed along the change that a smaller,
larger, shorter or longer effect would make to this person's curve.
"""

from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats, Ints
from armswing.models.response.evidence import Evidence
from armswing.models.response.fit import Fit, fit_response

SMALLER, LARGER, SOONER, LATER = range(4)
"""The ways in which a response can change."""
SHIFT_MIN = 60
"""A size of 1 is so many minutes for SOONER and LATER, and a gain of 1 for the other two."""

_WINSOR_SDS = 3
_PRIOR_DAYS = 15  # that the days vary just as their bouts predict weighs as much as so many days
_TINY = 1e-9


@dataclass(frozen=True)
class Scores:
    """Arrays are (days, ways) unless stated. A score over its information is a size of change."""

    fit: Fit
    scores: Floats
    winsorised: Floats
    """The scores that tests use, so that one wild day, as with wrong dose times, raises nothing."""
    products: Floats
    """(days, ways, ways): the information of each pair of ways."""
    dispersion: Floats
    """(ways,): how many times more the usual days vary than their bouts explain."""
    levels: Floats
    """(days,): the log trough, if the response is the usual one."""
    exposure: Floats
    """(days,): the mean share of the full effect. A larger gain lowers the trough by so much."""

    @property
    def information(self) -> Floats:
        return np.diagonal(self.products, axis1=1, axis2=2)

    @property
    def variances(self) -> Floats:
        """(ways,): of a score with an information of 1."""
        return self.fit.variance * self.dispersion

    def size(self, way: int, days: slice | Ints) -> float:
        """The change of that way on those days, from the fitted curve."""
        return float(self.scores[days, way].sum() / self.information[days, way].sum())


def score_days(days: Evidence, usual_days: int) -> Scores:
    """Fit the curve to the first `usual_days` days, and score all days against it."""
    fit = fit_response(days[:usual_days])
    shape = fit.shape()
    sooner = fit.gain * (fit.shape(-SHIFT_MIN) - shape)
    later = fit.gain * (fit.shape(SHIFT_MIN) - shape)
    ways = np.column_stack((-shape, shape, sooner, later))
    along = days.gram @ ways
    scores = days.moment @ ways - fit.coefficients @ along
    products = ways.T @ along + _TINY * np.eye(4)
    information = np.diagonal(products, axis1=1, axis2=2)

    dispersion = _dispersion(scores[:usual_days], information[:usual_days], fit.variance)
    limit = _WINSOR_SDS * np.sqrt(fit.variance * dispersion * information)
    return Scores(
        fit=fit,
        scores=scores,
        winsorised=np.clip(scores, -limit, limit),
        products=products,
        dispersion=dispersion,
        levels=fit.troughs(days),
        exposure=days.mean_terms @ shape,
    )


def _dispersion(scores: Floats, information: Floats, variance: float) -> Floats:
    """(ways,), at least 1. Doses differ in strength and are reported at the wrong time, which
    shows only between days."""
    total = information.sum(axis=0)
    departures = scores - information * scores.sum(axis=0) / total
    expected = variance * information * (1 - information / total)
    prior = _PRIOR_DAYS * variance * information.mean(axis=0)
    ratio: Floats = (np.sum(departures**2, axis=0) + prior) / (expected.sum(axis=0) + prior)
    return np.maximum(ratio, 1)
