"""How much of the prescription a participant's diary accounts for, day by day."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from armswing.models.calendar import ONE_DAY
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.trial.doses.intakes import read_diary


@dataclass(frozen=True, kw_only=True)
class DayReporting:
    """Counts of one local day's doses."""

    date: date
    reported: int
    """Prescribed, and reported as taken."""
    missed: int
    """Prescribed, and reported as missed."""
    assumed: int
    """Prescribed, with no report. Today's include those that are not due yet."""
    extra: int
    """Reported as taken, and matching no prescribed time."""

    @property
    def prescribed(self) -> int:
        return self.reported + self.missed + self.assumed


def reporting_by_day(
    db: Connection, owner: Participant, first: date, last: date
) -> list[DayReporting]:
    """One for each of those local dates, whether or not the watch sent anything."""
    diary = read_diary(db, owner, settings.current(db)[1].doses.drugs, first, last)
    counts = Counter((dose.date, dose.status) for dose in diary.settle(first, last))
    return [
        DayReporting(
            date=day,
            reported=counts[day, "reported"],
            missed=counts[day, "missed"],
            assumed=counts[day, "assumed"],
            extra=counts[day, "extra"],
        )
        for day in (first + n * ONE_DAY for n in range((last - first).days + 1))
    ]
