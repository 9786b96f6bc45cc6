"""Endpoints pooled from all swings of some days, where no stored week holds them.

Pooling reads every block of those days, so the cohort job keeps the values of spans that have
ended. They are used for as long as the daily values that they were made beside are current.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, select

from armswing.models.period_values import Values
from armswing.models.signal.placement import Wrist
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.registry.settings.endpoints import Prespecified
from armswing.store.database import Store, upsert
from armswing.store.schema.report_tables import visit_values
from armswing.store.schema.value_tables import values
from armswing.streams.compute.days import Day
from armswing.streams.compute.values import weekly_values
from armswing.streams.work.values.periods import load_day
from armswing.trial.reports.observations import Observation, observed_in

REST_TREMOR = "TREMREST"
_FORMAT = 2

ByCode = dict[str, Observation]
Pooled = dict[Wrist, ByCode]
"""For each wrist with data: the study's endpoints, and REST_TREMOR."""


@dataclass(frozen=True)
class Span:
    """Local dates, both included."""

    number: int
    """Under which it is kept: a visit's number, or the ordinal of a week's Monday."""
    first: date
    last: date

    @classmethod
    def week(cls, monday: date) -> "Span":
        return cls(monday.toordinal(), monday, monday + timedelta(6))


class StoredDay(NamedTuple):
    date: date
    wrist: Wrist
    revision: int
    valid: bool


def endpoints_of(study: Settings) -> list[Prespecified]:
    """ROMMED, ROMP95 and those that the study lists."""
    return [study.endpoint.of("median"), study.endpoint.of("p95"), *study.endpoints]


def stored_days(db: Connection, person: Participant, first: date, last: date) -> list[StoredDay]:
    """Each wrist's days with data between those dates, in order."""
    query = select(*values.c["date", "wrist", "revision", "valid"]).filter_by(
        participant=person.id, period="day", gait="filtered", bouts="all"
    )
    return sorted(map(StoredDay._make, db.execute(query.where(values.c.date.between(first, last)))))


def pooled(
    db: Connection, person: Participant, spans: Sequence[Span], study: Settings
) -> dict[Span, Pooled]:
    """The values of each span. They are valid as a week's would be."""
    return {
        each.span: _pool(db, person, each.days, study) if each.kept is None else each.kept
        for each in _look_up(db, person, spans, study)
    }


def keep(store: Store, person: Participant, spans: Sequence[Span], study: Settings) -> None:
    """Store the values of the spans that have ended, unless those stored still hold."""
    ended = [span for span in spans if span.last < person.today]
    with store.read() as db:
        missing = [each for each in _look_up(db, person, ended, study) if each.kept is None]
    for each in missing:
        with store.read() as db:
            found = _pool(db, person, each.days, study)
        row = {
            "participant": person.id,
            "number": each.span.number,
            "fingerprint": each.fingerprint,
            "wrists": {
                wrist: {code: asdict(seen) for code, seen in own.items()}
                for wrist, own in found.items()
            },
        }
        with store.write() as db:
            if participants.lock(db, person.id) == person:  # not erased or corrected meanwhile
                upsert(db, visit_values, [row])


class _LookedUp(NamedTuple):
    span: Span
    days: list[StoredDay]
    fingerprint: str
    """Changes with anything that the span's values depend on."""
    kept: Pooled | None


def _look_up(
    db: Connection, person: Participant, spans: Sequence[Span], study: Settings
) -> list[_LookedUp]:
    if not spans:
        return []
    first = min(span.first for span in spans)
    all_days = stored_days(db, person, first, max(span.last for span in spans))
    query = select(*visit_values.c["fingerprint", "wrists"]).where(
        visit_values.c.participant == person.id,
        visit_values.c.number.in_([span.number for span in spans]),
    )
    stored = {row.fingerprint: row.wrists for row in db.execute(query)}
    rules = repr((_FORMAT, endpoints_of(study), study.validity))
    found = []
    for span in spans:
        days = [day for day in all_days if span.first <= day.date <= span.last]
        fingerprint = hashlib.sha256(f"{rules}{span}{days}".encode()).hexdigest()
        kept = None
        if fingerprint in stored:
            kept = {
                wrist: {code: Observation(**cells) for code, cells in own.items()}
                for wrist, own in stored[fingerprint].items()
            }
        found.append(_LookedUp(span, days, fingerprint, kept))
    return found


def _pool(
    db: Connection, person: Participant, stored: Sequence[StoredDay], study: Settings
) -> Pooled:
    valid = {(day.date, day.wrist) for day in stored if day.valid}
    by_wrist = defaultdict(list)
    for day in sorted({day.date for day in stored}):
        for wrist, joined in load_day(db, person, day, study.validity).items():
            by_wrist[wrist].append(joined)
    return {
        wrist: _of_wrist(days, [day for day in days if (day.date, wrist) in valid], study)
        for wrist, days in by_wrist.items()
    }


def _of_wrist(days: Sequence[Day], valid_days: Sequence[Day], study: Settings) -> ByCode:
    of_all = weekly_values(days, study.validity)
    of_valid = of_all
    if len(valid_days) < len(days) and any(each.valid_days_only for each in study.endpoints):
        of_valid = weekly_values(valid_days, study.validity) if valid_days else []
    found = {REST_TREMOR: _rest_tremor(of_all[0])}
    for endpoint in endpoints_of(study):
        rows = of_valid if endpoint.valid_days_only else of_all
        by_class = {(row.gait, row.bouts): row for row in rows}
        row = by_class.get((endpoint.gait, endpoint.bouts))
        nothing = Observation(None, endpoint.measure, reason="no valid day")
        found[endpoint.code] = observed_in(row, endpoint) if row else nothing
    return found


def _rest_tremor(row: Values) -> Observation:
    percent = row.rest_tremor_percent if row.valid else None
    reason = "" if percent is not None else row.reason or "no time at rest was measured"
    return Observation(percent, "rest_tremor_percent", row.method, reason)
