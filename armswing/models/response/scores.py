"""How far each day departs from a person's usual dose curve and level.

These are the scores of a score test: a day's residuals, summed along the change that a smaller,
larger, shorter or longer effect, or a lower or higher level, would make to this person's bouts.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.response.evidence import Evidence
from armswing.models.response.fit import Fit, fit_response


class Way(IntEnum):
    """The ways in which days can depart from the usual ones."""

    SMALLER = 0
    LARGER = 1
    SOONER = 2
    LATER = 3
    LOWER = 4
    HIGHER = 5


CURVE_WAYS = (Way.SMALLER, Way.LARGER, Way.SOONER, Way.LATER)
LEVEL_WAYS = (Way.LOWER, Way.HIGHER)
SHIFT_MIN = 60
"""A size of 1 is so many minutes for SOONER and LATER. The other sizes are logs of a ratio."""

_WINSOR_SDS = 3
_PRIOR_DAYS = 15  # a guess at how the days vary weighs as much as so many days
_USUAL_LEVEL_SD = 0.1  # that guess, for the log level of a day with endless gait
_LEAST_LEVEL_SD = 0.05
_TINY = 1e-9


@dataclass(frozen=True)
class Scores:
    """Arrays are (days, ways) unless stated. A score over its information is a size of change."""

    fit: Fit
    scores: Floats
    winsorised: Floats
    """The scores that tests use, so that one wild day, as with wrong dose times, raises nothing."""
    information: Floats
    variances: Floats
    """(ways,): of a score with an information of 1."""
    products: Floats
    """(days, 4, 4): the information of each pair of `CURVE_WAYS`."""
    exposure: Floats
    """(days, 4): what a size of 1 in each of those adds to the day's mean log range."""
    levels: Floats
    """(days,): the log trough, if the response is the usual one."""
    keeping: Floats
    """As in `Evidence`."""

    def size(self, way: Way, days: slice) -> float:
        """The change of that way on those days, from the fitted curve and level."""
        return float(self.scores[days, way].sum() / self.information[days, way].sum())


def score_days(days: Evidence, usual_days: int, correlation: float) -> Scores:
    """Fit the curve and the level to the first `usual_days` days, and score all days against them.

    Args:
        correlation: Of the levels of consecutive days.
    """
    usual = slice(usual_days)
    fit = fit_response(days[usual])
    directions = _directions(fit)
    curve_scores, products = _curve_scores(days, fit, directions)
    curve_information = np.diagonal(products, axis1=1, axis2=2)
    dispersion = _dispersion(curve_scores[usual], curve_information[usual], fit.variance)

    levels = _levels(days, fit, usual)
    level_information = 1 / _level_variances(levels, fit.variance / days.weight, usual, correlation)
    higher = level_information * (levels - np.median(levels[usual]))

    scores = np.column_stack((curve_scores, -higher, higher))
    information = np.column_stack((curve_information, level_information, level_information))
    variances = np.append(fit.variance * dispersion, (1, 1))
    limit = _WINSOR_SDS * np.sqrt(variances * information)
    return Scores(
        fit=fit,
        scores=scores,
        winsorised=np.clip(scores, -limit, limit),
        information=information,
        variances=variances,
        products=products,
        exposure=days.mean_terms @ directions,
        levels=levels,
        keeping=days.keeping,
    )


def gain_dispersion(days: Evidence) -> float:
    """How many times more the days' responses vary than their bouts explain."""
    fit = fit_response(days)
    scores, products = _curve_scores(days, fit, _directions(fit))
    information = np.diagonal(products, axis1=1, axis2=2)
    return float(_dispersion(scores, information, fit.variance)[Way.LARGER])


def _directions(fit: Fit) -> Floats:
    """(TERMS, 4): what a size of 1 in each of `CURVE_WAYS` adds to the coefficients."""
    shape = fit.shape()
    sooner = fit.gain * (fit.shape(-SHIFT_MIN) - shape)
    later = fit.gain * (fit.shape(SHIFT_MIN) - shape)
    return np.column_stack((-shape, shape, sooner, later))


def _curve_scores(days: Evidence, fit: Fit, directions: Floats) -> tuple[Floats, Floats]:
    """(days, 4) scores, and (days, 4, 4) information."""
    along = days.gram @ directions
    scores = days.moment @ directions - fit.coefficients @ along
    return scores, directions.T @ along + _TINY * np.eye(len(CURVE_WAYS))


def _dispersion(scores: Floats, information: Floats, variance: float) -> Floats:
    """(4,), at least 1. Doses differ in strength and are reported at the wrong time, which
    shows only between days."""
    total = information.sum(axis=0)
    departures = scores - information * scores.sum(axis=0) / total
    expected = variance * information * (1 - information / total)
    prior = _PRIOR_DAYS * variance * information.mean(axis=0)
    ratio: Floats = (np.sum(departures**2, axis=0) + prior) / (expected.sum(axis=0) + prior)
    return np.maximum(ratio, 1)


def _levels(days: Evidence, fit: Fit, usual: slice) -> Floats:
    """(days,) log troughs. Where a day's doses are unknown, they count as the usual ones."""
    effects = fit.gain * days.mean_terms @ fit.shape()
    known = effects[usual][days.has_doses[usual]]
    usual_effect = known.mean() if len(known) else 0
    levels: Floats = fit.troughs(days) - np.where(days.has_doses, 0, usual_effect - effects)
    return levels


def _level_variances(levels: Floats, of_bouts: Floats, usual: slice, correlation: float) -> Floats:
    """(days,): what each day's level adds to the variance of a sum of levels.

    Part comes from having few bouts. The rest is good and bad days, which come in runs.
    """
    count = len(levels[usual])
    beyond_bouts = count * levels[usual].var() - (count - 1) * of_bouts[usual].mean()
    of_days = (beyond_bouts + _PRIOR_DAYS * _USUAL_LEVEL_SD**2) / (count - 1 + _PRIOR_DAYS)
    in_runs = (1 + correlation) / (1 - correlation)
    variances: Floats = of_bouts + in_runs * max(of_days, _LEAST_LEVEL_SD**2)
    return variances
