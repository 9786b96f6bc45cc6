"""What the store holds about one wrist of one participant, over the time that a page shows."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, select

from armswing.models.calendar import ONE_DAY, monday_of
from armswing.registry.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.schema.response_tables import responses
from armswing.store.values import read_values
from armswing.trial.response import series

ByDate = dict[date, dict[str, Any]]
COMPARED_DAYS = 14


@dataclass(frozen=True)
class Record:
    wrist: str
    wrists: list[str]
    dates: list[date]
    """Without gaps."""
    days: ByDate
    """Of the endpoint's kind of gait, as are `weeks`."""
    other_gait: ByDate
    weeks: ByDate
    bouts: str
    """The class that `responses` and `curves` keep to: the one that the alerts follow."""
    responses: ByDate
    curves: dict[str, list[dict[str, Any]]]
    """By the name of a period."""


def read_record(
    db: Connection,
    person: Participant,
    study: Settings,
    *,
    wrist: str | None,
    last_days: int | None,
) -> Record:
    """The caller has checked that the user may read about this person."""
    gait, rows = study.endpoint.gait, list(read_values(db, "day", participant=person.id, gait=None))
    worn = [placement.wrist for placement in person.placements(person.today).values()]
    wrists = sorted({*worn, *(row["wrist"] for row in rows)})
    if wrist is None or wrist not in wrists:
        wrist = person.affected_side if person.affected_side in worn else worn[0]
        assert wrist is not None
    rows = [row for row in rows if row["wrist"] == wrist]
    dates = _dates(person, [row["date"] for row in rows], last_days)
    shown = [row for row in rows if row["date"] >= dates[0]]
    weeks = read_values(db, "week", participant=person.id, gait=gait)

    every_day = series.days_by_wrist(db, person).get(wrist, [])
    followed = series.in_one_class(every_day, series.has_response, study)
    unchosen = "long" if study.endpoint.bouts == "auto" else study.endpoint.bouts
    bouts = followed[0].bouts if followed else unchosen
    own = {"participant": person.id, "wrist": wrist, "bouts": bouts}
    query = select(responses).filter_by(**own).where(responses.c.date >= dates[0])
    answered = {row.date: row._asdict() for row in db.execute(query.order_by(responses.c.date))}
    curves = {
        name: [
            row
            for row in series.dose_curve(db, person, first=first, last=last)
            if (row["wrist"], row["bouts"]) == (wrist, bouts)
        ]
        for name, (first, last) in _periods([d for d, r in answered.items() if r["curve"]]).items()
    }
    return Record(
        wrist,
        wrists,
        dates,
        {row["date"]: row for row in shown if row["gait"] == gait},
        {row["date"]: row for row in shown if row["gait"] != gait},
        {w["date"]: w for w in weeks if w["wrist"] == wrist and w["date"] >= monday_of(dates[0])},
        bouts,
        answered,
        curves,
    )


def _dates(person: Participant, with_data: list[date], last_days: int | None) -> list[date]:
    last = max([person.withdrawn or person.today, *with_data])
    first = min([person.enrolled, last, *with_data])
    count = min((last - first).days + 1, last_days or 10**6)
    return [last - n * ONE_DAY for n in reversed(range(count))]


def _periods(days: list[date]) -> dict[str, tuple[date, date]]:
    """The first days against the latest, once there are a week of each."""
    if (count := min(len(days) // 2, COMPARED_DAYS)) < 7:
        return {"All days": (days[0], days[-1])} if days else {}
    return {
        f"First {count} days": (days[0], days[count - 1]),
        f"Latest {count} days": (days[-count], days[-1]),
    }
