"""The intakes that a day's arm swing is set against: recorded doses, or else the prescription."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from armswing.models.arrays import Floats
from armswing.models.calendar import ONE_DAY
from armswing.models.response.windows import intakes
from armswing.registry.people.participants import Participant
from armswing.trial.doses.drugs import anchors
from armswing.trial.doses.records import StoredDose, stored_between

DoseSource = Literal["recorded", "schedule", "none"]


@dataclass(frozen=True)
class Intakes:
    times_s: Floats
    """In order, in Unix seconds: of the day itself, the day before and the day after."""
    count: int
    """How many lie in the day itself."""
    source: DoseSource


def intakes_near(
    db: Connection, owner: Participant, day: date, drugs: tuple[str, ...] | None
) -> Intakes:
    """The intakes that bear on a local day.

    The prescribed times stand in on a day without a recorded intake, less those that were missed.

    Args:
        drugs: The setting `doses.drugs`.
    """
    calendar = owner.calendar
    days = [day - ONE_DAY, day, day + ONE_DAY]
    first_s = calendar.span_s(days[0])[0]
    last_s = calendar.span_s(days[-1])[1] - 1
    reported = [
        dose
        for dose in stored_between(db, owner.id, first_s, last_s)
        if not dose.removed and anchors(dose.drug, drugs)
    ]
    before, own, after = (_of_one_day(owner, each, reported) for each in days)
    times_s = intakes(np.concatenate([before.times_s, own.times_s, after.times_s]))
    start_s, end_s = calendar.span_s(day)
    count = np.count_nonzero((times_s >= start_s) & (times_s < end_s))
    return Intakes(times_s, int(count), own.source)


def _of_one_day(owner: Participant, day: date, reported: Sequence[StoredDose]) -> Intakes:
    start_s, end_s = owner.calendar.span_s(day)
    own = [dose for dose in reported if start_s <= dose.taken_s < end_s]
    times_s = [dose.taken_s for dose in own if not dose.missed]
    source: DoseSource = "recorded"
    if not times_s:
        times_s = _prescribed_s(owner, day, missed_s=[dose.taken_s for dose in own])
        source = "schedule" if times_s else "none"
    return Intakes(np.array(times_s, np.float64), len(times_s), source)


def _prescribed_s(owner: Participant, day: date, *, missed_s: Sequence[int]) -> list[int]:
    """Each missed dose cancels the prescribed time that lies nearest to it."""
    prescribed_s = [owner.calendar.instant_s(day, clock) for clock in owner.dose_times(day)]
    if not prescribed_s:
        return []
    cancelled_s = {min(prescribed_s, key=lambda due_s: abs(due_s - at_s)) for at_s in missed_s}
    return [due_s for due_s in prescribed_s if due_s not in cancelled_s]
