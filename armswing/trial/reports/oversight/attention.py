"""Single out the sites that do worse than the others, by more than their size can explain.

Each person gives one value to a measure, since one person's days are not independent. A site is
singled out if its mean is worse than that of everyone else by a margin that matters, and if so poor
a mean is rare among groups of its size drawn from all the study's people (a permutation test).
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from armswing.models.arrays import Floats
from armswing.trial.lost_days import CAUSES, Cause
from armswing.trial.reports.oversight.records import RECENT_DAYS, Concern, Recent

FALSE_ALARM = 0.05
"""The most chance that equal sites give any concern at all, at one look (Bonferroni)."""
_DRAWS_IN_THE_TAIL = 20
_DRAWS_AT_ONCE = 1000


@dataclass(frozen=True)
class _Measure:
    name: str
    """The attribute of `Recent`."""
    worse: Literal["lower", "higher"]
    margin: Callable[[float], float]
    """The least difference that matters, given the mean elsewhere."""
    sentence: str
    tells_of_health: bool = False


_MEASURES = (
    _Measure(
        "percent_valid",
        "lower",
        lambda _: 10,
        "Few days are valid: {here:.0f} % in the last {days} days, against {elsewhere:.0f} %",
    ),
    _Measure(
        "wear_hours",
        "lower",
        lambda elsewhere: 0.1 * elsewhere,
        "Watches are worn little: {here:.3g} h a day, against {elsewhere:.3g} h",
    ),
    _Measure(
        "wear_change_percent",
        "lower",
        lambda _: 10,
        "Wear has fallen behind: {here:+z.0f} % from people's own earlier weeks, "
        "against {elsewhere:+z.0f} %",
    ),
    _Measure(
        "percent_doses_reported",
        "lower",
        lambda _: 15,
        "Few doses are reported: {here:.0f} % in the last {days} days, against {elsewhere:.0f} %",
        tells_of_health=True,
    ),
    _Measure(
        "days_to_note",
        "higher",
        lambda _: 3,
        "Alerts wait long for a note: {here:.1f} days, against {elsewhere:.1f}",
        tells_of_health=True,
    ),
)


def find_concerns(people: Sequence[Recent]) -> list[Concern]:
    """By site. The same people always give the same answer."""
    comparisons = [each for measure in _MEASURES for each in _comparisons(people, measure)]
    concerns = []
    for measure, site, here, elsewhere in comparisons:
        sign = 1 if measure.worse == "lower" else -1
        shortfall = sign * (elsewhere.mean() - here.mean())
        if shortfall <= measure.margin(elsewhere.mean()):
            continue
        if not _is_rarely_so_low(sign * here, sign * elsewhere, FALSE_ALARM / len(comparisons)):
            continue
        words = measure.sentence.format(
            here=here.mean(), elsewhere=elsewhere.mean(), days=RECENT_DAYS
        )
        concerns.append(
            Concern(
                site=site,
                measure=measure.name,
                sentence=f"{words} at the other sites.",
                people=min(len(here), len(elsewhere)),
                tells_of_health=measure.tells_of_health,
            )
        )
        if measure.name == "percent_valid":
            concerns.append(_main_cause(site, people))
    return sorted(concerns, key=lambda concern: concern.site)


def _main_cause(site: str, people: Sequence[Recent]) -> Concern:
    """Of a site that loses days."""
    own = [person for person in people if person.site == site]
    lost = sum((Counter(person.lost_days) for person in own), Counter[Cause]())
    ((cause, days),) = lost.most_common(1)
    return Concern(
        site=site,
        measure="lost_days",
        sentence=f"{CAUSES[cause]}: {days} of its {lost.total()} lost days.",
        people=len(own),
        tells_of_health=cause in ("too_little_walking", "sensor_fault"),
    )


def _comparisons(
    people: Sequence[Recent], measure: _Measure
) -> Iterator[tuple[_Measure, str, Floats, Floats]]:
    """Each site's values, and those of everyone else."""
    measured = [person for person in people if getattr(person, measure.name) is not None]
    values = np.array([getattr(person, measure.name) for person in measured], np.float64)
    sites = np.array([person.site for person in measured])
    for site in sorted({person.site for person in measured}):
        is_here = sites == site
        if not is_here.all():
            yield measure, site, values[is_here], values[~is_here]


def _is_rarely_so_low(here: Floats, elsewhere: Floats, level: float) -> bool:
    """Whether at most that share of random groups of this size has as low a sum."""
    pooled = np.concatenate([here, elsewhere])
    as_low = here.sum() + 1e-9 * np.abs(pooled).sum()  # a sum's rounding depends on its order
    chance = np.random.default_rng(0)
    found = 0
    for _ in range(int(np.ceil(_DRAWS_IN_THE_TAIL / level / _DRAWS_AT_ONCE))):
        shuffled = chance.permuted(np.tile(pooled, (_DRAWS_AT_ONCE, 1)), axis=1)
        found += int((shuffled[:, : len(here)].sum(axis=1) <= as_low).sum())
        if found >= _DRAWS_IN_THE_TAIL:
            return False
    return True
