"""A participant's visit windows, and the values pooled from all swings in each.

Pooling reads every block of a window, so the cohort job keeps the values of those that have ended.
They are used for as long as the daily values that they were made beside are current.
"""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection, select

from armswing.columns import cells_of
from armswing.models.period_values import Values
from armswing.models.signal.placement import Wrist
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store, upsert
from armswing.store.schema.report_tables import visit_values
from armswing.store.schema.value_tables import values
from armswing.streams.compute.values import weekly_values
from armswing.streams.work.values.periods import load_day
from armswing.trial.reports.observations import Observation
from armswing.trial.reports.weeks import Statistic

_FORMAT = 1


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


def values_in(
    db: Connection, person: Participant, visit: Visit, study: Settings
) -> dict[Wrist, Values]:
    """The values of each wrist that has data in the window. They are valid as a week's would be."""
    if visit.dates is None:
        return {}
    kept = _kept(db, person, visit, _fingerprint(db, person, visit.dates, study))
    return _pooled(db, person, visit.dates, study) if kept is None else kept


def range_observed(pooled: Values, statistic: Statistic, study: Settings) -> Observation:
    """The study's endpoint among those values."""
    value = getattr(pooled, study.endpoint.column(statistic)) if pooled.valid else None
    return Observation(value, study.endpoint.measure, pooled.method, pooled.reason)


def keep_ended_visits(store: Store, person: Participant, study: Settings) -> None:
    """Store the values of the windows that have ended, unless those stored still hold."""
    for visit in visits_of(person, study):
        if visit.dates is None or visit.dates[1] >= person.today:
            continue
        with store.read() as db:
            fingerprint = _fingerprint(db, person, visit.dates, study)
            if _kept(db, person, visit, fingerprint) is not None:
                continue
            pooled = _pooled(db, person, visit.dates, study)
        row = {
            "participant": person.id,
            "number": visit.number,
            "fingerprint": fingerprint,
            "wrists": {wrist: cells_of(own) for wrist, own in pooled.items()},
        }
        with store.write() as db:
            if participants.lock(db, person.id) == person:  # not erased or corrected meanwhile
                upsert(db, visit_values, [row])


def _date_of(day: int, randomised: date) -> date:
    return randomised + timedelta(days=day - 1 if day > 0 else day)


def _kept(
    db: Connection, person: Participant, visit: Visit, fingerprint: str
) -> dict[Wrist, Values] | None:
    query = select(visit_values.c.wrists).filter_by(
        participant=person.id, number=visit.number, fingerprint=fingerprint
    )
    wrists = db.scalar(query)
    return None if wrists is None else {wrist: Values(**own) for wrist, own in wrists.items()}


def _fingerprint(
    db: Connection, person: Participant, dates: tuple[date, date], study: Settings
) -> str:
    """Changes with anything that the window's values depend on."""
    query = select(*values.c["date", "wrist", "revision"]).filter_by(
        participant=person.id, period="day", gait="filtered", bouts="all"
    )
    revisions = sorted(map(tuple, db.execute(query.where(values.c.date.between(*dates)))))
    basis = (_FORMAT, dates, revisions, study.endpoint.gait, study.validity)
    return hashlib.sha256(repr(basis).encode()).hexdigest()


def _pooled(
    db: Connection, person: Participant, dates: tuple[date, date], study: Settings
) -> dict[Wrist, Values]:
    first, last = dates
    days = defaultdict(list)
    for number in range((last - first).days + 1):
        for wrist, day in load_day(db, person, first + timedelta(number), study.validity).items():
            days[wrist].append(day)
    return {
        wrist: row
        for wrist, own in days.items()
        for row in weekly_values(own, study.validity)
        if (row.gait, row.bouts) == (study.endpoint.gait, "all")
    }
