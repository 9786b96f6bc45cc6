"""Keep any one participant's value out of the figures of a group."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TypeVar

from armswing.trial.reports.figures import Spread

_Name = TypeVar("_Name")
_FEWEST_FOR_QUARTILES = 5
"""With fewer, three figures would come close to giving each value away."""


def shown_groups(sizes: Mapping[_Name, int], smallest: int) -> set[_Name]:
    """The groups of `smallest` or more.

    If those that are hidden add up to fewer, the smallest of the others is hidden too. Otherwise
    the total, less the groups that are shown, would give them away.
    """
    large = sorted((size, name) for name, size in sizes.items() if size >= smallest)
    hidden = sum(size for size in sizes.values() if size < smallest)
    if 0 < hidden < smallest:
        large = large[1:]
    return {name for _, name in large}


def spread_of(values: Sequence[float]) -> Spread:
    """The median and quartiles of three or more values, none of them taken from one person."""
    ordered = sorted(values)
    has_quartiles = len(ordered) >= _FEWEST_FOR_QUARTILES
    return Spread(
        n=len(ordered),
        q1_deg=_quantile(ordered, 0.25) if has_quartiles else None,
        deg=_quantile(ordered, 0.5),
        q3_deg=_quantile(ordered, 0.75) if has_quartiles else None,
    )


def _quantile(ordered: Sequence[float], share: float) -> float:
    """Linear between two ranks. Exactly on a rank, it is the mean of that and its neighbours."""
    whole, fraction = divmod(share * (len(ordered) - 1), 1)
    rank = int(whole)
    if fraction == 0:
        return round(fmean(ordered[rank - 1 : rank + 2]), 2)
    return round(ordered[rank] + fraction * (ordered[rank + 1] - ordered[rank]), 2)
