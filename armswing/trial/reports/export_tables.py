"""The tables that can be exported: their columns, and their rows for some participants."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

from sqlalchemy import Connection, select

from armswing.models.signal.resampling import RATE_HZ
from armswing.registry import settings
from armswing.registry.documents import Document
from armswing.registry.participants import Participant
from armswing.store.schema import response_tables
from armswing.store.schema.response_tables import responses
from armswing.store.schema.value_tables import revisions, values
from armswing.store.values import Period, read_values
from armswing.streams.work.periods import load_day
from armswing.trial.alerts import lifecycle
from armswing.trial.doses import dose_log
from armswing.trial.reports import endpoints
from armswing.trial.response import series

Rows = Iterator[dict[str, Any]]


class Selection(Document):
    participant: str | None = None
    first: date = date.min
    last: date = date.max
    by_class: bool = False
    """All six classes of gait and bouts in daily and weekly values, not only the first."""


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[str]
    rows: Callable[[Connection, Sequence[Participant], Selection], Rows]


def _each(own: Callable[[Connection, Participant, Selection], Any]) -> Any:
    """One participant at a time, which keeps memory and each read short."""
    return lambda db, people, chosen: (row for person in people for row in own(db, person, chosen))


def _values(period: Period, db: Connection, person: Participant, chosen: Selection) -> Rows:
    classes = {"gait": None, "bouts": None} if chosen.by_class else {}
    return read_values(db, period, participant=person.id, **classes)


def _participant(_: Connection, person: Participant, __: Selection) -> Rows:
    today = person.today
    shared = dict(person) | {
        "participant": person.id,
        "timezone": person.calendar.zone_on(today).key,
    }
    shared["dose_times"] = " ".join(f"{clock:%H:%M}" for clock in person.dose_times(today))
    for watch, placement in person.placements(today).items():
        yield shared | {"watch": watch, "wrist": placement.wrist, "axes": placement.axes}


def _revisions(db: Connection, person: Participant, _: Selection) -> Rows:
    query = select(revisions).where(revisions.c.participant == person.id)
    for revision in db.execute(query.order_by(*revisions.primary_key)):
        shared = revision._asdict() | {
            "computed_at": datetime.fromtimestamp(revision.computed_at, UTC)
        }
        for row in revision.rows or [{"valid": False, "reason": "a correction left no data"}]:
            yield shared | row


def _swings(db: Connection, person: Participant, chosen: Selection) -> Rows:
    validity, days = settings.current(db)[1].validity, read_values(db, "day", participant=person.id)
    for day in sorted({row["date"] for row in days if chosen.first <= row["date"] <= chosen.last}):
        for wrist, (joined, _, methods) in sorted(load_day(db, person, day, validity).items()):
            shared = {"participant": person.id, "date": day, "wrist": wrist}
            shared["method"] = " ".join(sorted(methods))
            for gait in ("filtered", "unfiltered"):
                table = getattr(joined, gait)
                columns = {
                    **{f"{name}_s": table[name] / RATE_HZ for name in ("start", "end")},
                    "bout_start_s": table["bout"] / RATE_HZ,
                    **{name: table[name].astype("f8").round(4) for name in _ANGLES},
                }
                for long, *cells in zip(
                    *(c.tolist() for c in (table["long"], *columns.values())), strict=True
                ):
                    classes = {"gait": gait, "bouts": "long" if long else "short"}
                    yield shared | classes | dict(zip(columns, cells, strict=True))


def _responses(db: Connection, person: Participant, _: Selection) -> Rows:
    query = select(*responses.c[_RESPONSES]).where(responses.c.participant == person.id)
    return (row._asdict() for row in db.execute(query.order_by(*responses.primary_key)))


def _alerts(db: Connection, person: Participant, _: Selection) -> Rows:
    table = response_tables.alerts
    query = (
        select(table)
        .where(table.c.participant == person.id)
        .order_by(*table.c["date", "raised_at"])
    )
    return (lifecycle.shown(row._asdict()) for row in db.execute(query))


_ANGLES = ("rom_deg", "rom_calibrated_deg", "peak_velocity_dps")
_VALUES = [column.name for column in values.c if column.name != "period"]
_RESPONSES = tuple(column.name for column in responses.c if column.name != "curve")
_CLASS = ("participant", "date", "wrist", "gait", "bouts")
SHEETS = {
    "daily": Sheet(_VALUES, _each(partial(_values, "day"))),
    "weekly": Sheet(_VALUES, _each(partial(_values, "week"))),
    "revisions": Sheet([*values.c.keys(), "computed_at"], _each(_revisions)),
    "swings": Sheet(
        [*_CLASS, "start_s", "end_s", "bout_start_s", *_ANGLES, "method"], _each(_swings)
    ),
    "doses": Sheet(
        ["participant", "date", "taken_at", "source", "drug", "amount_mg"],
        _each(lambda db, person, _: dose_log.taken(db, person)),
    ),
    "responses": Sheet(_RESPONSES, _each(_responses)),
    "dose-curve": Sheet(
        [
            "participant",
            "wrist",
            "bouts",
            "minutes",
            "median_deg",
            "q1_deg",
            "q3_deg",
            "days",
            "swings",
        ],
        _each(lambda db, p, chosen: series.dose_curve(db, p, first=chosen.first, last=chosen.last)),
    ),
    "alerts": Sheet(response_tables.alerts.c.keys(), _each(_alerts)),
    "participants": Sheet(
        [
            *("participant", "status", "enrolled", "withdrawn", "site", "arm", "affected_side"),
            *("timezone", "watch", "wrist", "axes", "dose_times"),
        ],
        _each(_participant),
    ),
    "endpoints": Sheet(
        endpoints.COLUMNS, lambda db, people, _: endpoints.endpoint_rows(db, people)
    ),
}
