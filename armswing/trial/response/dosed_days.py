"""What a review needs of each day, stored so that it reads no blocks: bouts, tremor and faults."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from armswing.models.checks.orientation import Posture, fitting_placements, is_judged
from armswing.models.period_values import Gait
from armswing.models.response.evidence import BOUT, Bouts
from armswing.models.response.runs import WristBouts
from armswing.models.signal.placement import WRISTS
from armswing.registry.people.participants import Participant
from armswing.store.influx.projection import date_time_s, project
from armswing.store.schema.response_tables import dosed_days
from armswing.streams.compute.bouts import bout_records
from armswing.streams.compute.days import Day
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.trial.doses.intakes import Intakes, read_diary
from armswing.trial.response.records import DayChecks, FittingPlacement
from armswing.trial.response.tremor import TremorSeconds, seconds_by_step

_GAIT_TO_RULE_OUT_S = 10  # some faults show only in gait, and need so much of it


@dataclass(frozen=True, kw_only=True)
class DosedDay:
    """One wrist's day. It has no bouts or tremor if it is not usable."""

    method: str
    bouts: Bouts
    tremor: Sequence[TremorSeconds]
    checks: DayChecks


def set_against(owner: Participant, joined: Day, intakes: Intakes, gait: Gait) -> DosedDay:
    """Keep a day's bouts, of that kind of gait, and time its daytime tremor from its doses.

    The bouts are timed at each review, since how a diary is read depends on the days before.
    """
    is_timed = joined.usable and intakes.source != "none"
    return DosedDay(
        method=joined.method,
        bouts=_bouts(owner, joined, gait),
        tremor=seconds_by_step(joined.daytime_tremor, intakes.times_s) if is_timed else [],
        checks=_checks(owner, joined),
    )


def save(db: Connection, owner: Participant, day: date, wrists: Sequence[DosedDay]) -> None:
    """Replace what is stored of that date."""
    this_day = {"participant": owner.id, "date": day}
    old = {row.wrist: row._asdict() for row in db.execute(select(dosed_days).filter_by(**this_day))}
    new = {each.checks.wrist: _row(owner, each) for each in wrists}
    if new == old:
        return
    db.execute(delete(dosed_days).filter_by(**this_day))
    if new:
        db.execute(insert(dosed_days), list(new.values()))
    for wrist in WRISTS:
        steps = [step for each in wrists if each.checks.wrist == wrist for step in each.tremor]
        points = [({"step": f"{step.minutes:03d}"}, step._asdict()) for step in steps]
        tags = {"participant": owner.id, "wrist": wrist}
        project(db, "armswing_tremor_curve", tags, date_time_s(day), points)


def read_bouts(
    db: Connection, owner: Participant, drugs: tuple[str, ...] | None, *, last: date
) -> list[WristBouts]:
    """The bouts up to that local date that the study counts, for each wrist that has any.

    Args:
        drugs: The setting `doses.drugs`.
    """
    columns = dosed_days.c
    query = select(*columns["date", "wrist", "method", "bouts"]).where(
        columns.participant == owner.id, columns.date <= last
    )
    rows = db.execute(query.order_by(columns.date)).all()
    rows = [row for row in rows if row.bouts and not owner.why_left_out(row.date, row.wrist)]
    if not rows:
        return []
    diary = read_diary(db, owner, drugs, rows[0].date, rows[-1].date)
    found = []
    for wrist in WRISTS:
        own = [row for row in rows if row.wrist == wrist]
        if own:
            bouts = np.frombuffer(b"".join(row.bouts for row in own), BOUT)
            methods = {row.date.toordinal(): row.method for row in own}
            found.append(WristBouts(wrist, bouts, methods, diary))
    return found


def read_checks(db: Connection, owner: Participant, *, first: date = date.min) -> list[DayChecks]:
    """Those of the days from that one on that the study counts, by date and wrist."""
    columns = dosed_days.c
    query = select(*columns["date", "wrist", "faults", "ruled_out", "corrections"]).where(
        columns.participant == owner.id, columns.date >= first
    )
    return [
        DayChecks(
            date=row.date,
            wrist=row.wrist,
            faults=row.faults or {},
            ruled_out=tuple(row.ruled_out or ()),
            corrections=tuple(FittingPlacement(**fit) for fit in row.corrections),
        )
        for row in db.execute(query.order_by(columns.date, columns.wrist))
        if not owner.why_left_out(row.date, row.wrist)
    ]


def _bouts(owner: Participant, joined: Day, gait: Gait) -> Bouts:
    records = bout_records(owner.id, joined, gait)
    records = [record for record in records if record.swings or record.strides]
    bouts = np.zeros(len(records), BOUT)
    bouts["day"] = joined.date.toordinal()
    bouts["start_s"] = [record.start_s for record in records]
    bouts["hour"] = (bouts["start_s"] - owner.calendar.instant_s(joined.date)) / 3600
    bouts["duration_s"] = [record.duration_s for record in records]
    bouts["swings"] = [record.swings for record in records]
    bouts["rom_deg"] = [record.rom_median_deg or np.nan for record in records]
    bouts["rom_calibrated_deg"] = [record.rom_calibrated_median_deg or np.nan for record in records]
    bouts["strides"] = [record.strides or 0 for record in records]
    bouts["stride_rom_deg"] = [record.stride_rom_median_deg or 0 for record in records]
    return bouts


def _checks(owner: Participant, joined: Day) -> DayChecks:
    """One fault can hide another, so only a day without any rules them out."""
    posture = Posture(*(float(joined.tallies[name].sum(dtype="f8")) for name in Posture._fields))
    is_sound = joined.usable and joined.walking.gait_s >= _GAIT_TO_RULE_OUT_S
    judged = [flag for flag in DISQUALIFYING if flag != "orientation" or is_judged(posture)]
    watch = owner.watch_on(joined.date, joined.placement.wrist)
    corrections = []
    if watch is not None and "orientation" in joined.flags:
        fits = fitting_placements(posture, joined.placement)
        corrections = [FittingPlacement(watch, fit.wrist, fit.axes) for fit in fits]
    return DayChecks(
        date=joined.date,
        wrist=joined.placement.wrist,
        faults={flag: joined.flags[flag] for flag in DISQUALIFYING if flag in joined.flags},
        ruled_out=tuple(judged) if is_sound else (),
        corrections=tuple(corrections),
    )


def _row(owner: Participant, dosed: DosedDay) -> dict[str, Any]:
    checks = dosed.checks
    return {
        "participant": owner.id,
        "date": checks.date,
        "wrist": checks.wrist,
        "method": dosed.method,
        "bouts": dosed.bouts.tobytes(),
        "tremor": [list(step) for step in dosed.tremor],
        "faults": dict(checks.faults),
        "ruled_out": list(checks.ruled_out),
        "corrections": [asdict(fit) for fit in checks.corrections],
    }
