"""Each day's bouts and tremor by their time since a dose, stored so that no review reads blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from armswing.models.checks.orientation import Posture, fitting_placements
from armswing.models.period_values import Gait
from armswing.models.response.evidence import DOSED_BOUT, DosedBouts, dosed_bouts
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.registry.people.participants import Participant
from armswing.store.influx.projection import date_time_s, project
from armswing.store.schema.response_tables import dosed_days
from armswing.streams.compute.bouts import bout_records
from armswing.streams.compute.days import Day
from armswing.trial.doses.intakes import Intakes
from armswing.trial.response.records import FittingPlacement
from armswing.trial.response.tremor import TremorSeconds, seconds_by_step


@dataclass(frozen=True, kw_only=True)
class DosedDay:
    """One wrist's day. It has no bouts or tremor if it is not usable, or its doses are unknown."""

    wrist: Wrist
    dose_source: str
    method: str
    bouts: DosedBouts
    tremor: Sequence[TremorSeconds]
    corrections: Sequence[FittingPlacement]


@dataclass(frozen=True)
class WristBouts:
    """One wrist's bouts over many days. Dates are ordinals, as in the bouts."""

    wrist: Wrist
    bouts: DosedBouts
    """In time order."""
    methods: Mapping[int, str]
    """By date."""
    scheduled: frozenset[int] = frozenset()
    """The dates on which the prescribed times stood in."""


def set_against(owner: Participant, joined: Day, intakes: Intakes, gait: Gait) -> DosedDay:
    """Time a day's bouts, of that kind of gait, and its daytime tremor from its doses."""
    is_timed = joined.usable and intakes.source != "none"
    records = bout_records(owner.id, joined, gait) if is_timed else []
    records = [record for record in records if record.swings]
    start_s = np.array([record.start_s for record in records])
    duration_s = np.array([record.duration_s for record in records])
    bouts = dosed_bouts(start_s, intakes.times_s, duration_s)
    bouts["day"] = joined.date.toordinal()
    bouts["hour"] = (start_s - owner.calendar.instant_s(joined.date)) / 3600
    bouts["swings"] = [record.swings for record in records]
    bouts["rom_deg"] = [record.rom_median_deg or np.nan for record in records]
    bouts["rom_calibrated_deg"] = [record.rom_calibrated_median_deg or np.nan for record in records]

    return DosedDay(
        wrist=joined.placement.wrist,
        dose_source=intakes.source,
        method=joined.method,
        bouts=bouts,
        tremor=seconds_by_step(joined.daytime_tremor, intakes.times_s) if is_timed else [],
        corrections=_corrections(owner, joined),
    )


def save(db: Connection, owner: Participant, day: date, wrists: Sequence[DosedDay]) -> bool:
    """Replace what is stored of that date, and return whether anything changed."""
    this_day = {"participant": owner.id, "date": day}
    old = {row.wrist: row._asdict() for row in db.execute(select(dosed_days).filter_by(**this_day))}
    new = {each.wrist: _row(owner, day, each) for each in wrists}
    if new == old:
        return False
    db.execute(delete(dosed_days).filter_by(**this_day))
    if new:
        db.execute(insert(dosed_days), list(new.values()))
    for wrist in WRISTS:
        steps = [step for each in wrists if each.wrist == wrist for step in each.tremor]
        points = [({"step": f"{step.minutes:03d}"}, step._asdict()) for step in steps]
        tags = {"participant": owner.id, "wrist": wrist}
        project(db, "armswing_tremor_curve", tags, date_time_s(day), points)
    return True


def read_bouts(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[WristBouts]:
    """The bouts of those local dates that the study counts, for each wrist that has any."""
    columns = dosed_days.c
    query = select(*columns["date", "wrist", "dose_source", "method", "bouts"]).where(
        columns.participant == owner.id, columns.date.between(first, last)
    )
    rows = db.execute(query.order_by(columns.date)).all()
    found = []
    for wrist in WRISTS:
        own = [row for row in rows if row.wrist == wrist and row.bouts]
        own = [row for row in own if not owner.why_left_out(row.date, wrist)]
        if own:
            bouts = np.frombuffer(b"".join(row.bouts for row in own), DOSED_BOUT)
            methods = {row.date.toordinal(): row.method for row in own}
            scheduled = [row.date.toordinal() for row in own if row.dose_source == "schedule"]
            found.append(WristBouts(wrist, bouts, methods, frozenset(scheduled)))
    return found


def corrections_on(
    db: Connection, owner: Participant, day: date, wrist: str
) -> tuple[FittingPlacement, ...]:
    """The placements that fit a day better than the declared one."""
    this = {"participant": owner.id, "date": day, "wrist": wrist}
    stored = db.scalar(select(dosed_days.c.corrections).filter_by(**this))
    return tuple(FittingPlacement(**fit) for fit in stored or ())


def _corrections(owner: Participant, joined: Day) -> list[FittingPlacement]:
    watch = owner.watch_on(joined.date, joined.placement.wrist)
    if watch is None or "orientation" not in joined.flags:
        return []
    posture = Posture(*(float(joined.tallies[name].sum(dtype="f8")) for name in Posture._fields))
    fits = fitting_placements(posture, joined.placement)
    return [FittingPlacement(watch, fit.wrist, fit.axes) for fit in fits]


def _row(owner: Participant, day: date, dosed: DosedDay) -> dict[str, Any]:
    return {
        "participant": owner.id,
        "date": day,
        "wrist": dosed.wrist,
        "dose_source": dosed.dose_source,
        "method": dosed.method,
        "bouts": dosed.bouts.tobytes(),
        "tremor": [list(step) for step in dosed.tremor],
        "corrections": [asdict(fit) for fit in dosed.corrections],
    }
