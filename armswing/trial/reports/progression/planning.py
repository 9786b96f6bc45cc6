"""The size of a trial, from a pilot's values. The fields of `Plan` are the JSON's."""

from dataclasses import dataclass, replace

import numpy as np

from armswing.errors import InputError
from armswing.models.progression.sample_size import DAYS_A_YEAR, Design, people_per_arm
from armswing.models.progression.slopes import Estimate, fit_slopes
from armswing.trial.reports.progression.answer import Spread, spread_of
from armswing.trial.reports.progression.followed import EVERYONE, Followed, Scale
from armswing.trial.reports.progression.reliability import Reliability

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Plan:
    format: int = FORMAT
    per_arm: int
    """The people to randomise to each of two arms."""
    per_arm_range: tuple[int, int | None]
    """The same at both ends of the slope's interval. Null if that holds zero."""
    design: Design
    followed_to_the_end_percent: float
    source: str
    simulated: bool
    endpoint: str
    scale: Scale
    reference: str
    """The pilot's arm whose slope is to be slowed."""
    people: int
    slope: Estimate
    spread: Spread
    reliability: list[Reliability]
    warnings: list[str]


def plan_from(pilot: Followed, design: Design, scale: Scale, reference: str | None) -> Plan:
    """Without a reference arm, the slope is that of everyone together.

    Raises:
        InputError: The pilot cannot tell people's slopes from their scatter.
    """
    warnings = list(pilot.warnings)
    arm = pilot.reference(reference)
    if arm is None:
        if len(pilot.arms) > 1:
            warnings.append("the arms are pooled: name the control arm with --reference")
        arm = EVERYONE
        pilot = replace(pilot, people=[replace(person, arm=arm) for person in pilot.people])
    people = pilot.series(scale)
    if all(len(np.unique(person.years)) < 3 for person in people):
        raise InputError("a plan needs people with values on three or more days")
    fit = fit_slopes(people)
    slope = fit.slope(arm)
    if abs(slope.estimate) < 1e-9:
        raise InputError("the pilot's values do not change over time, so there is nothing to slow")

    is_clear = slope.low > 0 or slope.high < 0
    if not is_clear:
        warnings.append("the pilot's slope is not clear of zero, so the size could be far larger")
    usual_weeks = np.median([np.ptp(person.years) for person in people]) * DAYS_A_YEAR / 7
    if usual_weeks < design.weeks / 4:
        warnings.append(
            f"the pilot followed people for about {usual_weeks:.0f} weeks, "
            f"which says little about their slopes over {design.weeks}"
        )
    flattest, steepest = sorted((slope.low, slope.high), key=abs)
    return Plan(
        per_arm=people_per_arm(design, slope.estimate, fit.variances),
        per_arm_range=(
            people_per_arm(design, steepest, fit.variances),
            people_per_arm(design, flattest, fit.variances) if is_clear else None,
        ),
        design=design,
        followed_to_the_end_percent=100 * design.followed[-1],
        source=pilot.source,
        simulated=pilot.simulated,
        endpoint=pilot.endpoint,
        scale=scale,
        reference=arm,
        people=len(people),
        slope=slope,
        spread=spread_of(fit),
        reliability=[],
        warnings=warnings,
    )
