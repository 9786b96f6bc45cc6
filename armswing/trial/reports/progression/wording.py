"""An answer and a plan in words, the same in the terminal and in the report."""

from collections.abc import Iterator

from armswing.models.progression.slopes import Estimate
from armswing.trial.reports.progression.answer import Answer, Interval, Slowing, Spread
from armswing.trial.reports.progression.planning import Plan
from armswing.trial.reports.progression.reliability import FEWEST_PEOPLE

Rows = list[tuple[str, ...]]
"""The first is the header."""


def subject(result: Answer | Plan) -> str:
    """What was fitted."""
    return f"{result.endpoint}, on the {result.scale} scale."


def model(answer: Answer) -> str:
    """How it was fitted."""
    return (
        "A random intercept and slope for each person, by REML. Intervals are of 95 %, on "
        f"{answer.degrees_of_freedom} degrees of freedom. {_spread(answer.spread)}"
    )


def slope_rows(answer: Answer) -> Rows:
    """A row for each arm."""
    rows: Rows = [("Arm", "People", "Values", "Slope a year", "Change a year")]
    for each in answer.slopes:
        change = _percent(each.percent_a_year) if each.percent_a_year else ""
        rows.append((each.arm, str(each.people), str(each.values), _interval(each), change))
    return rows if answer.scale == "log" else [row[:-1] for row in rows]


def difference_rows(answer: Answer) -> Rows:
    """A row for each arm but the reference."""
    rows: Rows = [("Arm", "Difference in slope", "p", "Slowing")]
    for each, slowing in zip(answer.differences, answer.slowing_percent, strict=True):
        p = "< 0.0001" if each.p < 1e-4 else f"{each.p:.2g}"
        is_known = slowing.estimate is not None
        share = _percent(slowing) if is_known else f"none: {answer.reference} shows no clear change"
        rows.append((each.arm, _interval(each), p, share))
    return rows


def censored_rows(answer: Answer) -> Rows:
    """A row for each person who was censored."""
    rows: Rows = [("Participant", "Arm", "Event", "Day", "Values used", "Left out")]
    for each in answer.censored:
        counts = str(each.values_used), str(each.values_left_out)
        rows.append((each.participant, each.arm, each.event, f"{each.day:g}", *counts))
    return rows


def plan_sentences(plan: Plan) -> Iterator[str]:
    """The size, and what it rests on."""
    design = plan.design
    interval = "week" if design.every_weeks == 1 else f"{design.every_weeks} weeks"
    yield (
        f"{plan.per_arm} people in each of two arms give {100 * design.power:g} % power to see "
        f"{design.slowing_percent:g} % slowing, at a two-sided {100 * design.alpha:g} %, "
        f"with a value every {interval} for {design.weeks} weeks."
    )
    if design.dropout_percent or design.therapy_percent:
        yield f"{plan.followed_to_the_end_percent:.0f} % are expected to be followed to the end."
    yield (
        f"The pilot has {plan.people} people. The slope a year of {plan.reference} is "
        f"{_interval(plan.slope)}. {_spread(plan.spread)}"
    )
    fewest, most = plan.per_arm_range
    yield f"Over that interval, the size runs from {fewest} to {most or 'any number'}."


def reliability_rows(plan: Plan) -> Rows:
    """A row for each number of valid days in a week."""
    rows: Rows = [("Days", "People", "ICC", "SEM", "MDC", "MDC in %")]
    for each in plan.reliability:
        figures = (each.icc, each.sem, each.mdc, each.mdc_percent)
        cells = ["" if figure is None else f"{figure:.3g}" for figure in figures]
        if each.people < FEWEST_PEOPLE:
            cells[0] = "too few"
        rows.append((str(each.days), str(each.people), *cells))
    return rows


def _spread(spread: Spread) -> str:
    return (
        f"The standard deviation is {spread.slope_sd:.3g} between people's slopes, "
        f"and {spread.residual_sd:.3g} around their lines."
    )


def _interval(each: Estimate) -> str:
    return f"{each.estimate:+.3g} ({each.low:+.3g} to {each.high:+.3g})"


def _percent(each: Interval | Slowing) -> str:
    return f"{each.estimate:.1f} % ({each.low:.1f} to {each.high:.1f})"
