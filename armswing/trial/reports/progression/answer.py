"""The slopes of the arms, their differences, and who was censored. Its fields are the JSON's."""

import math
from dataclasses import asdict, dataclass

from armswing.errors import InputError
from armswing.models.progression.slopes import Estimate, Fit, fit_slopes
from armswing.trial.reports.progression.followed import Followed, Scale, some

FORMAT = 1
EXPLORATORY = (
    "This analysis is exploratory. Its p values are not adjusted for multiplicity. It assumes a "
    "straight course, and that leaving and censoring depend only on the values seen before."
)
_FEW_PEOPLE = 10


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class ArmEstimate(Estimate):
    arm: str


@dataclass(frozen=True, kw_only=True)
class ArmSlope(ArmEstimate):
    people: int
    values: int
    percent_a_year: Interval | None
    """On the log scale, the slope as a change in percent."""


@dataclass(frozen=True, kw_only=True)
class Slowing:
    """In percent of the reference's slope. Null if that is not clear of zero."""

    arm: str
    estimate: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class Censored:
    participant: str
    arm: str
    event: str
    day: float
    values_used: int
    values_left_out: int


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Standard deviations, on the scale of the fit."""

    intercept_sd: float
    slope_sd: float
    correlation: float | None
    residual_sd: float


@dataclass(frozen=True, kw_only=True)
class Answer:
    format: int = FORMAT
    exploratory: bool = True
    note: str = EXPLORATORY
    source: str
    simulated: bool
    endpoint: str
    scale: Scale
    reference: str | None
    degrees_of_freedom: int
    slopes: list[ArmSlope]
    differences: list[ArmEstimate]
    slowing_percent: list[Slowing]
    spread: Spread
    censored: list[Censored]
    without_values: list[str]
    """Those who have no value from before any censoring, and so are not in the fit."""
    warnings: list[str]


def answer_for(followed: Followed, scale: Scale, reference: str | None) -> tuple[Answer, Fit]:
    """Fit the model, and set every other arm against the reference.

    Raises:
        InputError: The reference is unclear, or the values cannot be fitted.
    """
    reference = followed.reference(reference)
    if reference is None and len(followed.arms) > 1:
        raise InputError(f"--reference must name the control arm: one of {some(followed.arms)}")
    fit = fit_slopes(followed.series(scale))
    pairs = [(arm, reference) for arm in followed.arms if reference and arm != reference]
    slopes = [_slope(followed, fit, arm, scale) for arm in followed.arms]
    warnings = list(followed.warnings)
    if min(slope.people for slope in slopes) < _FEW_PEOPLE:
        warnings.append(f"with under {_FEW_PEOPLE} people in an arm, the intervals are rough")
    answer = Answer(
        source=followed.source,
        simulated=followed.simulated,
        endpoint=followed.endpoint,
        scale=scale,
        reference=reference,
        degrees_of_freedom=fit.freedom,
        slopes=slopes,
        differences=[ArmEstimate(arm=pair[0], **asdict(fit.difference(*pair))) for pair in pairs],
        slowing_percent=[_slowing(fit, *pair) for pair in pairs],
        spread=spread_of(fit),
        censored=_censored(followed),
        without_values=[each.participant for each in followed.people if not each.used.any()],
        warnings=warnings,
    )
    return answer, fit


def spread_of(fit: Fit) -> Spread:
    """The fit's variances, as people read them."""
    between = fit.variances.between
    intercept_sd, slope_sd = (math.sqrt(max(variance, 0)) for variance in between.diagonal())
    both = intercept_sd * slope_sd
    return Spread(
        intercept_sd=intercept_sd,
        slope_sd=slope_sd,
        correlation=float(between[0, 1]) / both if both else None,
        residual_sd=math.sqrt(fit.variances.residual),
    )


def _slope(followed: Followed, fit: Fit, arm: str, scale: Scale) -> ArmSlope:
    counts = [int(person.used.sum()) for person in followed.people if person.arm == arm]
    slope = fit.slope(arm)
    ends = (slope.estimate, slope.low, slope.high)
    return ArmSlope(
        arm=arm,
        people=sum(map(bool, counts)),
        values=sum(counts),
        percent_a_year=Interval(*map(_as_percent, ends)) if scale == "log" else None,
        **asdict(slope),
    )


def _as_percent(log_ratio: float) -> float:
    return 100 * math.expm1(min(log_ratio, 700))  # a few days of values can give any slope a year


def _slowing(fit: Fit, arm: str, reference: str) -> Slowing:
    estimate, low, high = fit.slowing_percent(arm, reference) or (None, None, None)
    return Slowing(arm=arm, estimate=estimate, low=low, high=high)


def _censored(followed: Followed) -> list[Censored]:
    return [
        Censored(
            participant=person.participant,
            arm=person.arm,
            event=person.censored.event,
            day=person.censored.day,
            values_used=int(person.used.sum()),
            values_left_out=int((~person.used).sum()),
        )
        for person in followed.people
        if person.censored
    ]
