"""One endpoint's value over a week or a visit, and its change from the baseline."""

from dataclasses import dataclass

from armswing.models.methods import comparable_form


@dataclass(frozen=True)
class Observation:
    value: float | None
    measure: str = ""
    """What it is a value of, such as "rom_deg"."""
    method: str = ""
    reason: str = ""
    """Why there is no value."""


@dataclass(frozen=True)
class Change:
    value: float | None
    reason: str = ""
    """Why a value has no change."""


def change_from(baseline: Observation | None, later: Observation) -> Change:
    """The later value minus the baseline. Cohort figures, statistics and exports all ask here."""
    if later.value is None:
        return Change(None)
    if baseline is None or baseline.value is None:
        return Change(None, "there is no baseline")
    methods = {comparable_form(each.method, each.measure) for each in (baseline, later)}
    if len(methods) > 1:
        return Change(None, "the baseline is of another method: run `armswing reprocess`")
    return Change(round(later.value - baseline.value, 4))
