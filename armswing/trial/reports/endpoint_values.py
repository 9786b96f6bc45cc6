"""The value of an endpoint in each week, and at each visit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from sqlalchemy import Connection, select

from armswing.models.calendar import monday_of
from armswing.models.signal.placement import Wrist
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.settings.endpoints import Prespecified
from armswing.store.database import Store
from armswing.store.schema.value_tables import values
from armswing.trial.reports import pooling
from armswing.trial.reports.observations import Observation, observed_in
from armswing.trial.reports.pooling import Span
from armswing.trial.reports.visits import Visit, visits_of

Weekly = dict[date, Observation]
"""By Monday, in date order."""


def by_week(
    db: Connection, people: Sequence[Participant], endpoint: Prespecified
) -> dict[tuple[str, Wrist], Weekly]:
    """By pseudonym and wrist. A week that is not valid has no value, and says why."""
    query = select(
        *values.c["participant", "wrist", "date", "valid", "reason", "method", endpoint.column]
    ).filter_by(period="week", gait=endpoint.gait, bouts=endpoint.bouts)
    if len(people) == 1:
        query = query.filter_by(participant=people[0].id)
    wanted = {person.id for person in people}
    found: dict[tuple[str, Wrist], Weekly] = defaultdict(dict)
    for row in db.execute(query.order_by(values.c.date)):
        if row.participant in wanted:
            found[row.participant, row.wrist][row.date] = observed_in(row, endpoint)
    if endpoint.valid_days_only:
        study = _listing(settings.current(db)[1], endpoint)
        for person in people:
            pooled = pooling.pooled(db, person, _weeks_with_invalid_days(db, person), study)
            for span, wrists in pooled.items():
                for wrist, own in wrists.items():
                    found[person.id, wrist][span.first] = own[endpoint.code]
    return {key: dict(sorted(weekly.items())) for key, weekly in found.items()}


def at_visit(
    db: Connection, person: Participant, visit: Visit, endpoint: Prespecified
) -> dict[Wrist, Observation]:
    """For each wrist that has data in the visit's window."""
    if visit.span is None:
        return {}
    study = _listing(settings.current(db)[1], endpoint)
    wrists = pooling.pooled(db, person, [visit.span], study)[visit.span]
    return {wrist: own[endpoint.code] for wrist, own in wrists.items()}


def keep_ended(store: Store, person: Participant, study: Settings) -> None:
    """Store what would take long to pool again: visits, and weeks without their invalid days."""
    spans = [visit.span for visit in visits_of(person, study) if visit.span]
    if any(endpoint.valid_days_only for endpoint in study.endpoints):
        with store.read() as db:
            spans += _weeks_with_invalid_days(db, person)
    pooling.keep(store, person, spans, study)


def _listing(study: Settings, endpoint: Prespecified) -> Settings:
    """The settings, with that endpoint among theirs."""
    if endpoint in pooling.endpoints_of(study):
        return study
    return study.model_copy(update={"endpoints": (endpoint,)})


def _weeks_with_invalid_days(db: Connection, person: Participant) -> list[Span]:
    """The valid weeks whose stored values pool a day that is not valid by itself."""
    days = pooling.stored_days(db, person, date.min, date.max)
    valid_days = Counter((monday_of(day.date), day.wrist) for day in days if day.valid)
    query = select(*values.c["date", "wrist", "days"]).filter_by(
        participant=person.id, period="week", valid=True
    )
    weeks = db.execute(query.distinct())
    mondays = {week.date for week in weeks if (week.days or 0) > valid_days[week.date, week.wrist]}
    return [Span.week(monday) for monday in sorted(mondays)]
