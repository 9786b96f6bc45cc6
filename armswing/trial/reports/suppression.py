"""Keep one participant's value, and their arm, from being read off the figures of groups."""

from collections.abc import Collection, Mapping, Sequence
from statistics import fmean
from typing import TypeVar

from armswing.trial.reports.figures import Spread

_Name = TypeVar("_Name")
_FEWEST_FOR_QUARTILES = 10
"""With fewer, the figures of everyone, the sites and the arms outnumber the people."""
_STEPS = ((30, 0.1), (10, 0.5), (0, 1.0))
"""From how many people on, and to what their figures are rounded."""


def shown_groups(
    sizes: Mapping[_Name, int], smallest: int, *, withheld: Collection[_Name] = ()
) -> set[_Name]:
    """The groups of `smallest` or more, less those that are `withheld` anyway.

    If those that are hidden add up to fewer, the smallest of the others is hidden too. Otherwise
    the total, less the groups that are shown, would give them away.
    """
    large = sorted(
        (size, name) for name, size in sizes.items() if size >= smallest and name not in withheld
    )
    hidden = sum(sizes.values()) - sum(size for size, _ in large)
    if 0 < hidden < smallest:
        large = large[1:]
    return {name for _, name in large}


def hides_each_arm(counts: Sequence[int], smallest: int) -> bool:
    """Whether some people's numbers by arm can be shown, to a reader who knows who they are.

    A few in an arm would give theirs away, and so would any number who are all in the same arm.
    """
    filled = [count for count in counts if count]
    return not filled or (min(filled) >= smallest and len(filled) >= min(2, len(counts)))


def at_least(count: int, smallest: int) -> int:
    """Rounded down to a multiple of `smallest`, so that one person more or less seldom shows."""
    return count - count % smallest


def spread_of(values: Sequence[float]) -> Spread:
    """The median and quartiles of three or more values, rounded more the fewer they are."""
    ordered = sorted(values)
    step = next(step for fewest, step in _STEPS if len(ordered) >= fewest)

    def figure(share: float) -> float:
        return round(step * round(quantile(ordered, share) / step), 1)

    has_quartiles = len(ordered) >= _FEWEST_FOR_QUARTILES
    return Spread(
        n=len(ordered),
        q1_deg=figure(0.25) if has_quartiles else None,
        deg=figure(0.5),
        q3_deg=figure(0.75) if has_quartiles else None,
    )


def quantile(ordered: Sequence[float], share: float) -> float:
    """Linear between two ranks. Exactly on a rank, it is the mean of that and its neighbours."""
    whole, fraction = divmod(share * (len(ordered) - 1), 1)
    rank = int(whole)
    if fraction == 0:
        return fmean(ordered[rank - 1 : rank + 2])
    return ordered[rank] + fraction * (ordered[rank + 1] - ordered[rank])
