"""A fitted dose curve in degrees and minutes, with 95 % intervals."""

from dataclasses import dataclass

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.response import evidence as terms
from armswing.models.response.curves import all_shapes
from armswing.models.response.evidence import Evidence
from armswing.models.response.fit import Fit, covariate_covariance, fit_response
from armswing.models.response.scores import gain_dispersion

CURVE_MIN = np.arange(0, 361, 10)
FEWEST_DAYS = 3
FEWEST_LONG_BOUTS = 10
_LARGEST_GAIN_SD = 0.25
_Z = 1.96
_USUAL_DAY_SD = 0.1  # of a day's log level; the guess weighs as much as `_USUAL_DAY_WEIGHT` days
_USUAL_DAY_WEIGHT = 3
_DAY_CORRELATION = 0.3
# However much gait there is, no real curve is quite one of the shapes. These SDs allow for that.
_SHAPE_LEVEL_SD = 0.02
_SHAPE_GAIN_SHARE = 0.04
_SHAPE_ONSET_SD_MIN = 4
_SHAPE_OFFSET_SD_MIN = 4


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class DoseResponse:
    """Angles are those of a one-minute bout at home."""

    trough_deg: Interval
    response_deg: Interval
    onset_min: Interval | None
    """This and the next are None where the response is not clear of zero."""
    wearing_off_min: Interval | None
    curve_deg: Floats
    """At `CURVE_MIN` after one dose."""


@dataclass(frozen=True)
class TooLittleGait:
    reason: str


def estimate_response(days: Evidence) -> DoseResponse | TooLittleGait:
    """The dose response over those days, or why there is none."""
    long_bouts = int(days.long_bouts.sum())
    if len(days) < FEWEST_DAYS or long_bouts < FEWEST_LONG_BOUTS:
        return TooLittleGait(
            f"too little gait: {long_bouts} long bouts on {len(days)} days with doses; "
            f"{FEWEST_LONG_BOUTS} on {FEWEST_DAYS} days are needed"
        )
    fit = fit_response(days, gain_dispersion(days))
    if fit.gain_sd > _LARGEST_GAIN_SD:
        return TooLittleGait("too little gait at different times since a dose")

    level, level_variance, level_per_gain = _trough(days, fit)
    gain_sd = float(np.hypot(fit.gain_sd, _SHAPE_GAIN_SHARE * fit.gain))
    trough_deg = float(np.exp(level))
    reach = _Z * np.sqrt(level_variance + (level_per_gain * gain_sd) ** 2 + _SHAPE_LEVEL_SD**2)
    response_deg = trough_deg * float(np.expm1(fit.gain))
    response_per_gain = trough_deg + response_deg * (1 + level_per_gain)
    response_sd = np.sqrt((response_per_gain * gain_sd) ** 2 + response_deg**2 * level_variance)
    response = _around(response_deg, float(response_sd))

    is_clear = response.low > 0 or response.high < 0
    onsets_min, offsets_min = _half_times_min(fit)
    effect = fit.weights.sum(axis=1) @ all_shapes().at(CURVE_MIN.astype(np.float64))
    return DoseResponse(
        trough_deg=Interval(trough_deg, *np.exp([level - reach, level + reach]).tolist()),
        response_deg=response,
        onset_min=_posterior(onsets_min, fit, _SHAPE_ONSET_SD_MIN) if is_clear else None,
        wearing_off_min=_posterior(offsets_min, fit, _SHAPE_OFFSET_SD_MIN) if is_clear else None,
        curve_deg=trough_deg * np.exp(fit.gain * effect),
    )


def wearing_off_min(fit: Fit) -> float:
    """Minutes from a dose until half of its effect, in degrees, is gone."""
    return float(fit.weights.sum(axis=1) @ _half_times_min(fit)[1])


def _trough(days: Evidence, fit: Fit) -> tuple[float, float, float]:
    """The mean log trough; its variance if the gain is known; and its slope against the gain."""
    gram = days.gram.sum(axis=0)
    covariance = covariate_covariance(gram)
    others = terms.COVARIATES
    levels = fit.troughs(days)
    mean_terms = days.mean_terms.mean(axis=0)
    mean_terms[terms.TIME_OF_DAY] = 0  # the trough is that of the usual hours

    scatter = len(days) * levels.var() + _USUAL_DAY_WEIGHT * _USUAL_DAY_SD**2
    variance = scatter / (len(days) - 1 + _USUAL_DAY_WEIGHT) / len(days)
    variance *= (1 + _DAY_CORRELATION) / (1 - _DAY_CORRELATION)
    variance += fit.variance * mean_terms[others] @ covariance @ mean_terms[others]
    shape = fit.shape()
    per_gain = mean_terms[others] @ covariance @ (gram @ shape)[others] - mean_terms @ shape
    return float(levels.mean()), float(variance), float(per_gain)


def _half_times_min(fit: Fit) -> tuple[Floats, Floats]:
    """(shapes,) twice: when the effect passes half in degrees, which is over half in logarithms."""
    share = np.log((1 + np.exp(fit.gain)) / 2) / fit.gain if abs(fit.gain) > 1e-6 else 0.5
    return all_shapes().passing_min(share)


def _posterior(minutes: Floats, fit: Fit, shape_sd_min: float) -> Interval:
    """The posterior mean of (shapes,) values, and its central 95 %, widened for the shape."""
    weights = fit.weights.sum(axis=1)
    mean = float(weights @ minutes)
    low, high = np.quantile(minutes, (0.025, 0.975), weights=weights, method="inverted_cdf")
    below = float(np.hypot(mean - low, _Z * shape_sd_min))
    above = float(np.hypot(high - mean, _Z * shape_sd_min))
    return Interval(mean, mean - below, mean + above)


def _around(value: float, sd: float) -> Interval:
    return Interval(value, value - _Z * sd, value + _Z * sd)
