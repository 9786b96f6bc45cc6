"""A participant's visit windows."""

from dataclasses import dataclass
from datetime import date, timedelta

from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.trial.reports.pooling import Span


@dataclass(frozen=True)
class Visit:
    name: str
    number: int
    """0 is the baseline."""
    first_day: int
    """A study day, as is `last_day`."""
    last_day: int
    randomised: date | None

    @property
    def dates(self) -> tuple[date, date] | None:
        """The first and the last. None before randomisation."""
        if self.randomised is None:
            return None
        return _date_of(self.first_day, self.randomised), _date_of(self.last_day, self.randomised)

    @property
    def span(self) -> Span | None:
        return Span(self.number, *self.dates) if self.dates else None


def study_day(day: date, randomised: date) -> int:
    """As CDISC counts: day 1 is that of randomisation, and the day before it is -1."""
    days = (day - randomised).days
    return days + 1 if days >= 0 else days


def visits_of(person: Participant, study: Settings) -> list[Visit]:
    """The baseline and then each visit. Empty if the study has no visit windows."""
    return [
        Visit(name, number, first_day, last_day, person.randomised)
        for number, (name, (first_day, last_day)) in enumerate(study.visits.in_order())
    ]


def _date_of(day: int, randomised: date) -> date:
    return randomised + timedelta(days=day - 1 if day > 0 else day)
