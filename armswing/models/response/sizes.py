"""A departure in degrees or minutes, and whether it is large enough to matter."""

from typing import NamedTuple

import numpy as np

from armswing.models.response.estimate import wearing_off_min
from armswing.models.response.evidence import Evidence
from armswing.models.response.rule import Rule
from armswing.models.response.scores import LEVEL_WAYS, SHIFT_MIN, Scores, Way

_CLEAR_SDS = 3  # a response that is not clear of zero has no time at which it wears off
_LARGEST_SIZE = 5  # days with next to no gait can give any size
_CURVE_CHANGE_SD = 0.5  # how far the curve may have changed, in sizes, to explain a level
_MOST_EXPLAINED = 0.25  # of a change in level
_SHIFTS_MIN = range(10, 181, 10)
_SELECTION = 4


class Comparison(NamedTuple):
    """Two stretches of the days that were scored."""

    usual: slice
    recent: slice


def matters(scores: Scores, way: Way, days: Comparison, rule: Rule) -> bool:
    """Whether the recent days differ in that way by as much as the settings ask."""
    if way in LEVEL_WAYS:
        return _level_matters(scores, way, days, rule)
    real_share = _real_share(scores, way, days)
    if way in (Way.SOONER, Way.LATER):
        return real_share * _change(scores, way, days) >= least_size(scores, way, rule)
    usual_deg = _response_deg(scores, days.usual)
    rise_deg = real_share * (_response_deg(scores, days.recent) - usual_deg)
    return (rise_deg if way is Way.LARGER else -rise_deg) >= _least_deg(usual_deg, rule)


def least_size(scores: Scores, way: Way, rule: Rule) -> float:
    """The smallest change in the curve that matters, as a size, if the trough stays."""
    fit = scores.fit
    if way in (Way.SOONER, Way.LATER):
        is_clear = abs(fit.gain) > _CLEAR_SDS * fit.gain_sd
        return rule.min_change_min / SHIFT_MIN if is_clear else np.inf
    trough_deg = np.exp(np.median(scores.levels[: rule.baseline_min_days]))
    peak_deg = trough_deg * np.exp(fit.gain)
    share = _least_deg(peak_deg - trough_deg, rule) / peak_deg
    return float(np.log1p(share) if way is Way.LARGER else -np.log1p(-min(share, 0.99)))


def before_and_after(
    evidence: Evidence, scores: Scores, way: Way, days: Comparison
) -> tuple[float, float]:
    """What an alert tells: degrees of response or of trough, or minutes until wearing off."""
    if way in LEVEL_WAYS:
        before = _trough_deg(scores, days.usual)
        seen = _trough_deg(scores, days.recent)
    elif way in (Way.SOONER, Way.LATER):
        before = wearing_off_min(scores.fit)
        seen = before + _best_shift_min(evidence[days.recent], scores, way)
    else:
        before = _response_deg(scores, days.usual)
        seen = _response_deg(scores, days.recent)
    return before, before + (seen - before) * _real_share(scores, way, days)


def _change(scores: Scores, way: Way, days: Comparison) -> float:
    return scores.size(way, days.recent) - scores.size(way, days.usual)


def _real_share(scores: Scores, way: Way, days: Comparison) -> float:
    """How much of a change that has just passed the test is likely to be real.

    The days that raise an alert were picked for being extreme, the more so the nearer z lies to
    the threshold. So the size is shrunk by z² / (z² + a constant).
    """
    size = _change(scores, way, days)
    variance = scores.variances[way] * sum(1 / scores.information[own, way].sum() for own in days)
    return float(size**2 / (size**2 + _SELECTION * variance))


def _level_matters(scores: Scores, way: Way, days: Comparison, rule: Rule) -> bool:
    """A weaker or shorter benefit lowers the days too, but that is news of another kind."""
    usual_deg = _trough_deg(scores, days.usual)
    recent_deg = _trough_deg(scores, days.recent)
    change_deg = recent_deg - usual_deg if way is Way.HIGHER else usual_deg - recent_deg
    if change_deg < max(rule.min_change_deg, rule.min_arm_swing_percent / 100 * usual_deg):
        return False
    explained = _added_by_curve(scores, days.recent) - _added_by_curve(scores, days.usual)
    return bool(explained / np.log(recent_deg / usual_deg) <= _MOST_EXPLAINED)


def _added_by_curve(scores: Scores, days: slice) -> float:
    """What a change in the curve's height and length adds to those days' mean log range."""
    both = [Way.LARGER, Way.SOONER]
    prior = np.diag(scores.variances[both]) / _CURVE_CHANGE_SD**2
    information = scores.products[days].sum(axis=0)[np.ix_(both, both)] + prior
    changes = np.linalg.solve(information, scores.scores[days].sum(axis=0)[both])
    return float(scores.exposure[days].mean(axis=0)[both] @ changes)


def _trough_deg(scores: Scores, days: slice) -> float:
    """The trough on those days, if the response is the usual one."""
    weights = scores.information[days, Way.HIGHER]
    return float(np.exp(scores.levels[days] @ weights / weights.sum()))


def _response_deg(scores: Scores, days: slice) -> float:
    """The response on those days, if the curve has its usual shape."""
    larger = np.clip(scores.size(Way.LARGER, days), -_LARGEST_SIZE, _LARGEST_SIZE)
    log_trough = np.mean(scores.levels[days] - larger * scores.exposure[days, Way.LARGER])
    return float(np.exp(log_trough) * np.expm1(scores.fit.gain + larger))


def _least_deg(usual_response_deg: float, rule: Rule) -> float:
    return max(rule.min_change_deg, rule.min_change_percent / 100 * abs(usual_response_deg))


def _best_shift_min(days: Evidence, scores: Scores, way: Way) -> int:
    """How much later the usual curve must wear off to fit those days best, at any height."""
    fit = scores.fit
    gram = days.gram.sum(axis=0)
    all_but_the_curve = fit.coefficients - fit.gain * fit.shape()
    moment = days.moment.sum(axis=0) - gram @ all_but_the_curve

    def explained_squares(shift_min: int) -> float:
        curve = fit.shape(shift_min)
        return float((curve @ moment) ** 2 / (curve @ gram @ curve + 1e-9))

    sign = -1 if way is Way.SOONER else 1
    return max((sign * minutes for minutes in _SHIFTS_MIN), key=explained_squares)
