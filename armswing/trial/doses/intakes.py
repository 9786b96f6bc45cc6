"""The intakes that a day's arm swing is set against: those reported, and those assumed."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from armswing.models.arrays import Floats
from armswing.models.calendar import ONE_DAY
from armswing.models.response.diary import Diary, intakes
from armswing.registry.people.participants import Participant
from armswing.trial.doses.drugs import anchors
from armswing.trial.doses.records import stored_between

DoseSource = Literal["recorded", "schedule", "none"]


@dataclass(frozen=True)
class Intakes:
    times_s: Floats
    """In order, in Unix seconds: of the day itself, the day before and the day after."""
    reported: int
    """How many of the day's own were reported as taken."""
    assumed_s: tuple[float, ...]
    """The day's own prescribed times that no report speaks for."""

    @property
    def count(self) -> int:
        return self.reported + len(self.assumed_s)

    @property
    def source(self) -> DoseSource:
        if self.reported:
            return "recorded"
        return "schedule" if self.assumed_s else "none"


def read_diary(
    db: Connection, owner: Participant, drugs: tuple[str, ...] | None, first: date, last: date
) -> Diary:
    """The prescription, and the reports that it takes to settle those local dates.

    Args:
        drugs: The setting `doses.drugs`.
    """
    first_s = owner.calendar.instant_s(first - ONE_DAY)
    last_s = owner.calendar.instant_s(last + 2 * ONE_DAY)
    stored = stored_between(db, owner.id, first_s, last_s)
    anchoring = {drug for drug in {dose.drug for dose in stored} if anchors(drug, drugs)}
    reports = [dose for dose in stored if not dose.removed and dose.drug in anchoring]
    return Diary(
        calendar=owner.calendar,
        prescription=owner.dose_times,
        taken_s=[dose.taken_s for dose in reports if not dose.missed],
        missed_s=[dose.taken_s for dose in reports if dose.missed],
    )


def intakes_near(
    db: Connection, owner: Participant, day: date, drugs: tuple[str, ...] | None
) -> Intakes:
    """The intakes that bear on a local day. `drugs` is the setting `doses.drugs`."""
    first, last = day - ONE_DAY, day + ONE_DAY
    doses = read_diary(db, owner, drugs, first, last).settle(first, last)
    taken = [dose for dose in doses if dose.status != "missed"]
    own = [dose for dose in taken if dose.date == day]
    return Intakes(
        times_s=np.array(intakes(dose.at_s for dose in taken), np.float64),
        reported=sum(dose.status != "assumed" for dose in own),
        assumed_s=tuple(dose.at_s for dose in own if dose.status == "assumed"),
    )
