"""The task that sets one day against its doses: its window values, its bouts and its tremor."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import date

from sqlalchemy import Connection, delete, insert

from armswing.columns import cells_of
from armswing.models.signal.placement import WRISTS
from armswing.registry import settings
from armswing.registry.people.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store
from armswing.store.influx.projection import Point, date_time_s, project
from armswing.store.schema.response_tables import responses
from armswing.store.values import current_values
from armswing.streams.compute.days import Day
from armswing.streams.compute.quality import EXCLUDED
from armswing.streams.work.values.periods import load_day
from armswing.trial import follow_up
from armswing.trial.doses.intakes import Intakes, intakes_near
from armswing.trial.response import dosed_days, series
from armswing.trial.response.dose_windows import with_window_values
from armswing.trial.response.records import DailyResponse, DayChecks

_TAGS = ("participant", "wrist", "bouts")


def compute_response(_: Store, db: Connection, owner: Participant, key: str) -> None:
    """Compute the day `key`, an ISO date, and schedule a review."""
    day = date.fromisoformat(key)
    version, study = settings.current(db)
    intakes = intakes_near(db, owner, day, study.doses.drugs)
    wrists = load_day(db, owner, day, study.validity).values()
    values = current_values(db, "day", participant=owner.id, first=day, last=day)
    valid_wrists = {value.wrist for value in values if value.valid}

    old = series.daily_responses(db, owner, first=day, last=day)
    new: list[DailyResponse] = []
    for joined in wrists:
        is_valid = joined.placement.wrist in valid_wrists
        new += _responses(owner, joined, intakes, study, version, day_is_valid=is_valid)
    if set(new) != set(old):
        _save(db, owner, day, new)
    dosed = [dosed_days.set_against(owner, each, intakes, study.endpoint.gait) for each in wrists]
    # Of today, only a change in the watch's faults cannot wait.
    is_news = day < owner.today or _has_other_faults(db, owner, day, dosed)
    dosed_days.save(db, owner, day, dosed)
    if is_news:
        follow_up.review_soon(db, owner)
    else:
        follow_up.review_tomorrow(db, owner)


def _responses(
    owner: Participant,
    joined: Day,
    intakes: Intakes,
    study: Settings,
    version: int,
    *,
    day_is_valid: bool,
) -> Iterator[DailyResponse]:
    flag = EXCLUDED if joined.left_out else joined.disqualified_by or ""
    swings = joined.walking.holding(study.endpoint.measure, study.endpoint.gait)
    for bouts in ("long", "short"):
        row = DailyResponse(
            participant=owner.id,
            date=joined.date,
            wrist=joined.placement.wrist,
            bouts=bouts,
            reason=joined.flags.get(flag, ""),
            dose_source=intakes.source,
            doses=intakes.count,
            doses_reported=intakes.reported,
            doses_assumed=len(intakes.assumed_s),
            measure=study.endpoint.measure,
            method=joined.method,
            settings_version=version,
            flag=flag,
        )
        if flag:
            yield row
            continue
        own = swings[swings["long"] == (bouts == "long")]
        yield with_window_values(row, own, intakes.times_s, study.doses, day_is_valid=day_is_valid)


def _has_other_faults(
    db: Connection, owner: Participant, today: date, dosed: Sequence[dosed_days.DosedDay]
) -> bool:
    def faults(checks: Iterable[DayChecks]) -> set[tuple[str, str]]:
        return {(each.wrist, flag) for each in checks for flag in each.faults}

    stored = dosed_days.read_checks(db, owner, first=today)
    return faults(stored) != faults(each.checks for each in dosed)


def _save(db: Connection, owner: Participant, day: date, rows: Sequence[DailyResponse]) -> None:
    db.execute(delete(responses).filter_by(participant=owner.id, date=day))
    if rows:
        db.execute(insert(responses), [asdict(row) for row in rows])
    for wrist in WRISTS:
        tags = {"participant": owner.id, "wrist": wrist}
        own = [row for row in rows if row.wrist == wrist]
        project(db, "armswing_response", tags, date_time_s(day), [_point(row) for row in own])
        steps = [point for row in own for point in _curve_points(row)]
        project(db, "armswing_dose_curve", tags, date_time_s(day), steps)


def _point(row: DailyResponse) -> Point:
    fields = {name: cell for name, cell in cells_of(row).items() if name not in _TAGS}
    fields["date"] = str(row.date)
    return {"bouts": row.bouts}, fields


def _curve_points(row: DailyResponse) -> Iterator[Point]:
    for minutes, rom_deg, swings in row.curve:
        tags = {"bouts": row.bouts, "step": f"{minutes:03d}"}
        yield tags, {"minutes": minutes, "rom_deg": rom_deg, "swings": swings}
