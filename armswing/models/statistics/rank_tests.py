"""The rank tests of Post 2025, each with the median difference and its 95 % interval.

The difference is Hodges and Lehmann's, which is the one that belongs to these tests.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from armswing.models.arrays import Floats

_EXACT_UP_TO = 50
_Z = 1.959964


@dataclass(frozen=True)
class Difference:
    """The interval is None where so few values cannot give 95 %."""

    estimate: float
    low: float | None
    high: float | None
    p: float


def signed_rank(differences: Floats) -> Difference:
    """Wilcoxon's test of (n,) paired differences."""
    n = len(differences)
    first, second = np.triu_indices(n)
    averages = (differences[first] + differences[second]) / 2
    p = float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
    if n > _EXACT_UP_TO:
        return _difference(averages, _normal_tail(len(averages), n * (n + 1) * (2 * n + 1) / 24), p)
    ways = np.ones(1)
    for rank in range(1, n + 1):
        ways = np.pad(ways, (0, rank)) + np.pad(ways, (rank, 0))
    return _difference(averages, _exact_tail(ways), p)


def rank_sum(first: Floats, second: Floats) -> Difference:
    """The Wilcoxon-Mann-Whitney test of two independent groups, for first minus second."""
    m = len(first)
    n = len(second)
    differences = np.subtract.outer(first, second).ravel()
    p = float(stats.mannwhitneyu(first, second).pvalue) if np.ptp([*first, *second]) else 1.0
    if m + n > _EXACT_UP_TO:
        return _difference(differences, _normal_tail(m * n, m * n * (m + n + 1) / 12), p)
    ways = np.zeros((m + 1, (m + n) * (m + n + 1) // 2 + 1))  # by ranks chosen, and their sum
    ways[0, 0] = 1
    for rank in range(1, m + n + 1):
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return _difference(differences, _exact_tail(ways[m, m * (m + 1) // 2 :]), p)


def rank_correlation(first: Floats, second: Floats) -> Difference | None:
    """Spearman's rho of n > 3 pairs, with Bonett and Wright's interval. None if one is constant."""
    if not (np.ptp(first) and np.ptp(second)):
        return None
    result = stats.spearmanr(first, second)
    rho = float(result.statistic)
    if np.isclose(abs(rho), 1):
        return Difference(round(rho), None, None, 2 / math.factorial(len(first)))  # two orders
    margin = _Z * math.sqrt((1 + rho**2 / 2) / (len(first) - 3))
    centre = math.atanh(rho)
    return Difference(rho, math.tanh(centre - margin), math.tanh(centre + margin), result.pvalue)


def _exact_tail(ways: Floats) -> int:
    return int((np.cumsum(ways) <= 0.025 * ways.sum()).sum())


def _normal_tail(count: int, variance: float) -> int:
    return int(count / 2 + 0.5 - _Z * variance**0.5)


def _difference(candidates: Floats, tail: int, p: float) -> Difference:
    ordered = np.sort(candidates)
    low = float(ordered[tail - 1]) if tail > 0 else None
    high = float(ordered[-tail]) if tail > 0 else None
    return Difference(float(np.median(ordered)), low, high, p)
