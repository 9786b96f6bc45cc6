"""What a rule finds, and the three forms that the rule of a kind of alert can take."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection

from armswing.models.response.evidence import Measure
from armswing.models.response.rule import Direction, Rule
from armswing.models.response.runs import FollowedRun, WristBouts
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.trial.response.records import DayChecks, FittingPlacement


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What the data shows now. Its fields are those of an `Alert`."""

    kind: str
    wrist: str
    since: dt.date
    date: dt.date
    ended: dt.date | None = None
    message: str
    direction: Direction | None = None
    baseline_deg: float | None = None
    recent_deg: float | None = None
    change_deg: float | None = None
    baseline_min: float | None = None
    recent_min: float | None = None
    change_min: float | None = None
    baseline_days: int | None = None
    recent_days: int | None = None
    doses_reported: int | None = None
    doses_assumed: int | None = None
    basis: str | None = None
    corrections: tuple[FittingPlacement, ...] = ()


@dataclass(frozen=True)
class ChangeRule:
    """Finds changes in all of a wrist's whole days. Late data can revise or retract them."""

    follow: Callable[[WristBouts, Measure, Sequence[dt.date], Rule], list[FollowedRun]]
    measure: Callable[[WristBouts, Measure], Measure]
    """Which measure to follow, given the one that the settings choose."""


@dataclass(frozen=True)
class FaultRule:
    """Finds runs of days with a fault, in the checks of all days up to today."""

    find: Callable[[Sequence[DayChecks]], list[Finding]]


@dataclass(frozen=True)
class Ending:
    status: Literal["resolved", "retracted"] = "resolved"
    message: str | None = None
    """In place of one that would no longer be true."""


@dataclass(frozen=True)
class AdherenceRule:
    """Finds what holds of an active participant now. It is asked every ten minutes."""

    find: Callable[[Connection, Participant, Settings], list[Finding]]
    ending: Callable[[Connection, Participant, Settings, Finding], Ending]
    """What becomes of an open alert that is no longer found."""
    needs_days: bool = False
    """It reads daily values, and so must wait while they are being computed."""
    follows_message: bool = False
    """An open alert takes its finding's latest `since` and message."""
