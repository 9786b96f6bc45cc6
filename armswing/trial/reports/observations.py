"""One endpoint's value over a week or a visit, and its change from the baseline."""

from dataclasses import dataclass
from typing import Any

from armswing.models.methods import comparable_form
from armswing.registry.settings.endpoints import Prespecified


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


def observed_in(row: Any, endpoint: Prespecified) -> Observation:
    """The endpoint in a row of its class: `Values`, or those columns of the stored ones."""
    value = getattr(row, endpoint.column) if row.valid else None
    reason = "" if value is not None else row.reason or f"{endpoint.column} was not measured"
    return Observation(value, endpoint.measure, row.method, reason)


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
