"""Fit one person's dose curve to some days' evidence.

Every shape in `curves` is tried, with every share of the response that short bouts may show.
Each is weighted by its posterior probability. So with little gait the curve stays near the usual
one, with more it becomes the person's own, and the weights give the intervals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.response import evidence as terms
from armswing.models.response.curves import all_shapes, knot_values
from armswing.models.response.evidence import Evidence

SHORT_SHARES = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.8, 1])
_SHARE_LOG_PRIOR = -(((SHORT_SHARES - 0.45) / 0.35) ** 2) / 2
_GAIN_SD = 0.6  # of the prior; a gain of 0.7 doubles the range
_USUAL_VARIANCE = 0.25**2  # of a bout's log range
_USUAL_VARIANCE_BOUTS = 10  # that guess weighs as much as so many bouts
_FITTED_NUMBERS = 6  # about so many degrees of freedom go into a fit

# How far each term may lie from zero, or for the curves from the fitted shape.
_PRIOR_SD = np.full(terms.TERMS, 0.3)
_PRIOR_SD[terms.CURVES] = 0.04
_PRIOR_SD[terms.SHORT] = 1.0
_PRIOR_SD[terms.OUTING] = 0.1
_PRIOR_SD[terms.TIME_OF_DAY] = 0.04


@dataclass(frozen=True)
class Fit:
    """The posterior of a dose curve. A gain is the log of full effect over trough."""

    weights: Floats
    """(shapes, shares) posterior probabilities. `gains` and `gain_variances` are for each."""
    gains: Floats
    gain_variances: Floats
    coefficients: Floats
    """(TERMS,): the best prediction of a bout, with the curve free to depart a little."""
    strict_coefficients: Floats
    """(TERMS,): the same with the curve held to its shape, which is what troughs refer to."""
    usual_hours: float
    """What the times of day at which the person walks add to the log range, on average."""
    variance: float
    """Of the log range of a bout of full weight."""
    bouts: int
    """How many it was fitted to."""

    @cached_property
    def gain(self) -> float:
        return float(np.vdot(self.weights, self.gains))

    @cached_property
    def gain_sd(self) -> float:
        spread = self.gain_variances + (self.gains - self.gain) ** 2
        return float(np.sqrt(np.vdot(self.weights, spread)))

    def troughs(self, days: Evidence) -> Floats:
        """(days,): each day's log trough, if its response is the fitted one."""
        return days.mean_log_range - days.mean_terms @ self.strict_coefficients + self.usual_hours

    def shape(self, later_min: float = 0) -> Floats:
        """(TERMS,): the mean curve for a gain of 1, if it wore off that much later."""
        return _mean_curve(self.weights, later_min) if later_min else self._usual_shape

    @cached_property
    def _usual_shape(self) -> Floats:
        return _mean_curve(self.weights)


def fit_response(days: Evidence, dispersion: float = 1) -> Fit:
    """Fit the curve to one or more days.

    Args:
        days: The evidence.
        dispersion: How many times more the days vary than their bouts explain.
    """
    gram = days.gram.sum(axis=0)
    moment = days.moment.sum(axis=0)
    curve_gram, curve_moment, squares = _without_covariates(gram, moment, days.squares.sum())
    information, score = _by_shape_and_share(curve_gram, curve_moment)

    explained = np.max(score**2 / (information + _USUAL_VARIANCE / _GAIN_SD**2))
    freedom = max(days.bouts.sum() - len(days) - _FITTED_NUMBERS, 0)
    residual = max(squares - explained, 0) + _USUAL_VARIANCE_BOUTS * _USUAL_VARIANCE
    variance = float(residual / (freedom + _USUAL_VARIANCE_BOUTS))

    noise = variance * dispersion
    precisions = information / noise + 1 / _GAIN_SD**2
    gains = score / noise / precisions
    log_weights = (gains**2 * precisions - np.log(precisions)) / 2
    log_weights += all_shapes().log_prior()[:, None] + _SHARE_LOG_PRIOR
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -50))
    weights /= weights.sum()

    curve = _mean_curve(weights * gains)
    unexplained = moment - gram @ curve
    departure = np.linalg.solve(gram + np.diag(noise / _PRIOR_SD**2), unexplained)
    strict = curve.copy()
    strict[terms.COVARIATES] = covariate_covariance(gram) @ unexplained[terms.COVARIATES]
    hours = days.mean_terms[:, terms.TIME_OF_DAY].mean(axis=0)
    return Fit(
        weights=weights,
        gains=gains,
        gain_variances=1 / precisions,
        coefficients=curve + departure,
        strict_coefficients=strict,
        usual_hours=float(hours @ strict[terms.TIME_OF_DAY]),
        variance=variance,
        bouts=int(days.bouts.sum()),
    )


def covariate_covariance(gram: Floats) -> Floats:
    """Of the covariates' coefficients, given the curves and the days' summed `gram`.

    It is in units of a bout's variance.
    """
    others = terms.COVARIATES
    ridge = np.diag(_USUAL_VARIANCE / _PRIOR_SD[others] ** 2)
    return np.linalg.inv(gram[others, others] + ridge)


def _without_covariates(
    gram: Floats, moment: Floats, squares: float
) -> tuple[Floats, Floats, float]:
    """The sums for the curves' terms, once the covariates have explained what they can."""
    covariance = covariate_covariance(gram)
    across = gram[terms.CURVES, terms.COVARIATES]
    fixed = covariance @ moment[terms.COVARIATES]
    return (
        gram[terms.CURVES, terms.CURVES] - across @ covariance @ across.T,
        moment[terms.CURVES] - across @ fixed,
        squares - float(moment[terms.COVARIATES] @ fixed),
    )


def _by_shape_and_share(gram: Floats, moment: Floats) -> tuple[Floats, Floats]:
    """(shapes, shares) twice: each curve's sum of squares, and its sum with the log range."""
    curves = knot_values()
    long, short = terms.LONG_CURVE, terms.SHORT_CURVE
    blocks = (gram[long, long], 2 * gram[long, short], gram[short, short])
    squares = np.column_stack([np.einsum("sk,sk->s", curves @ block, curves) for block in blocks])
    products = np.column_stack((curves @ moment[long], curves @ moment[short]))
    powers = np.vander(SHORT_SHARES, 3, increasing=True).T
    return squares @ powers, products @ powers[:2]


def _mean_curve(weights: Floats, later_min: float = 0) -> Floats:
    curve = np.zeros(terms.TERMS)
    curve[terms.LONG_CURVE] = weights @ np.ones(len(SHORT_SHARES)) @ knot_values(later_min)
    curve[terms.SHORT_CURVE] = weights @ SHORT_SHARES @ knot_values(later_min)
    return curve
