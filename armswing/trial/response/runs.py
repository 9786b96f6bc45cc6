"""Which of a wrist's days may be compared with each other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from armswing.models.arrays import Ints
from armswing.models.methods import comparable_form
from armswing.models.response.changes import ResponseHistory, follow_response
from armswing.models.response.daily_rule import Rule
from armswing.models.response.evidence import Evidence, Measure, gather_evidence
from armswing.trial.response.dosed_days import WristBouts

_DAYS_OF_A_NEW_VERSION = 56


@dataclass(frozen=True)
class Run:
    """Days with one baseline and comparable methods. They need not be consecutive, so one day
    that was computed again by another method leaves the rest together."""

    basis: str
    """Names what the days have in common."""
    days: Ints
    """Indexes them, in order."""
    ended: date | None
    """None for the run that tomorrow will join."""


@dataclass(frozen=True)
class FollowedRun:
    """A run of one wrist's bouts, and what the rule finds in it."""

    source: WristBouts
    measure: Measure
    run: Run
    evidence: Evidence
    history: ResponseHistory

    def date_of(self, day: int) -> date:
        return date.fromordinal(int(self.evidence.dates[day]))


def split_runs(
    dates: Sequence[date], methods: Sequence[str], measure: str, new_baselines: Sequence[date]
) -> list[Run]:
    """Sort days into runs.

    Args:
        dates: Rising.
        methods: Of each of those days.
        measure: The angle that is compared. An upgrade may change one and leave the other.
        new_baselines: The dates, up to today, from which staff started one.
    """
    groups = defaultdict(list)
    for index, (day, method) in enumerate(zip(dates, methods, strict=True)):
        start = max((since for since in new_baselines if since <= day), default=None)
        groups[comparable_form(method, measure), start].append(index)
    runs = []
    for (form, start), days in groups.items():
        last = dates[days[-1]]
        next_start = min((since for since in new_baselines if since > last), default=None)
        basis = f"{measure} {form}".strip() + (f" from {start}" if start else "")
        runs.append(Run(basis, np.array(days), next_start or (last if last < dates[-1] else None)))
    return runs


def measure_to_follow(source: WristBouts, chosen: Measure) -> Measure:
    """The chosen measure, or for a while after an upgrade that changed it, `rom_deg`.

    Otherwise nothing could be found until the new version had a baseline of its own.
    """
    comparable = _days_like_the_latest(source, chosen)
    is_enough = comparable >= min(_days_like_the_latest(source, "rom_deg"), _DAYS_OF_A_NEW_VERSION)
    return chosen if is_enough else "rom_deg"


def follow_runs(
    source: WristBouts, measure: Measure, new_baselines: Sequence[date], rule: Rule
) -> list[FollowedRun]:
    """Apply the rule to each run of a wrist's bouts. The arguments are as for `split_runs`."""
    evidence = gather_evidence(source.bouts, measure)
    ordinals = evidence.dates.tolist()
    dates = [date.fromordinal(ordinal) for ordinal in ordinals]
    methods = [source.methods[ordinal] for ordinal in ordinals]
    followed = []
    for run in split_runs(dates, methods, measure, new_baselines):
        own = evidence[run.days]
        followed.append(FollowedRun(source, measure, run, own, follow_response(own, rule)))
    return followed


def _days_like_the_latest(source: WristBouts, measure: Measure) -> int:
    latest = comparable_form(source.methods[max(source.methods)], measure)
    return sum(comparable_form(method, measure) == latest for method in source.methods.values())
