"""The task that sets one day's swings against its doses."""

from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from armswing.models.arrays import Floats
from armswing.models.range_of_motion import Swings
from armswing.models.signal.placement import WRISTS
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.statistics import dose_response
from armswing.registry import settings
from armswing.registry.participants import Participant
from armswing.registry.settings import Settings
from armswing.store.database import Store
from armswing.store.influx.projection import date_time_s, project
from armswing.store.schema.response_tables import responses
from armswing.store.schema.value_tables import values
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.streams.compute.values import Row, day_flags
from armswing.streams.work.periods import load_day
from armswing.trial import follow_up
from armswing.trial.doses import dose_log

_NOT_FIELDS = ("participant", "wrist", "bouts", "curve")
_WHEN = {"pre": "before", "post": "after"}


def compute_response(_: Store, db: Connection, owner: Participant, key: str) -> None:
    day, (version, study) = date.fromisoformat(key), settings.current(db)
    doses_s, count, source = dose_log.around(db, owner, day)
    valid = select(values.c.wrist).where(values.c.participant == owner.id, values.c.valid)
    valid_wrists = set(db.scalars(valid.where(values.c.period == "day", values.c.date == day)))
    rows = []
    for wrist, (joined, placement, methods) in load_day(db, owner, day, study.validity).items():
        flags = day_flags(joined, placement)
        flag = next((name for name in DISQUALIFYING if name in flags), "")
        swings = getattr(joined, study.endpoint.gait)
        for bouts in ("long", "short"):
            row: Row = dict.fromkeys(responses.c.keys())
            row |= {"participant": owner.id, "date": day, "wrist": wrist, "bouts": bouts}
            row |= {"dose_source": source, "doses": count, "flag": flag, "curve": []}
            row |= {"measure": study.endpoint.measure, "method": " ".join(sorted(methods))}
            row |= {"settings_version": version, "valid": False, "reason": flags.get(flag, "")}
            if not flag:
                own = swings[swings["long"] == (bouts == "long")]
                row |= _measured(own, doses_s, study, day_is_valid=wrist in valid_wrists)
                if not (count or row["valid"]):
                    row["reason"] = "no dose is recorded or prescribed"
            rows.append(row)
    _save(db, owner, day, rows)


def _measured(swings: Swings, doses_s: Floats, study: Settings, *, day_is_valid: bool) -> Row:
    windows, time_s = study.doses, swings["start"] / RATE_HZ
    rom, bout = swings[study.endpoint.measure].astype(np.float64), swings["bout"]
    masks, lacking = dose_response.in_windows(time_s, doses_s, windows), []
    row: Row = {}

    def median(mask: Any) -> float | None:
        if len(rom[mask]) < windows.min_swings or len(np.unique(bout[mask])) < windows.min_bouts:
            return None
        return round(float(np.median(rom[mask])), 4)

    for name, mask in masks.items():
        count, bouts = int(mask.sum()), len(np.unique(bout[mask]))
        row |= {f"{name}_dose_deg": median(mask), f"{name}_swings": count, f"{name}_bouts": bouts}
        if name in _WHEN and row[f"{name}_dose_deg"] is None:
            lacking.append(f"{count} swings in {bouts} bouts {_WHEN[name]} a dose")
    minutes = dose_response.minutes_since(time_s, doses_s)
    curve = []
    for start in range(0, dose_response.CURVE_END_MIN, step := dose_response.CURVE_STEP_MIN):
        if len(own := rom[(minutes >= start) & (minutes < start + step)]) >= windows.min_swings:
            curve.append([start, round(float(np.median(own)), 4), len(own)])
    rest: Row = {"curve": curve, "whole_day_deg": median(slice(None)) if day_is_valid else None}
    if lacking:
        needed = f"{windows.min_swings} swings in {windows.min_bouts} bouts are needed"
        return row | rest | {"reason": f"too little gait: {', and '.join(lacking)}; {needed}"}
    pre, post = ((rom[masks[name]], bout[masks[name]]) for name in _WHEN)
    low, high = dose_response.response_interval(pre, post)
    found: Row = {"response": np.median(post[0]) - np.median(pre[0])}
    found |= {"response_low": low, "response_high": high}
    return row | rest | {f"{n}_deg": round(float(v), 4) for n, v in found.items()} | {"valid": True}


def _save(db: Connection, owner: Participant, day: date, rows: list[Row]) -> None:
    this = responses.c.participant == owner.id, responses.c.date == day
    old = {(r.wrist, r.bouts): r._asdict() for r in db.execute(select(responses).where(*this))}
    if old == {(row["wrist"], row["bouts"]): row for row in rows}:
        return
    db.execute(delete(responses).where(*this))
    if rows:
        db.execute(insert(responses), rows)
    for wrist in WRISTS:
        own, tags = (
            [r for r in rows if r["wrist"] == wrist],
            {"participant": owner.id, "wrist": wrist},
        )
        daily = [
            (
                {"bouts": r["bouts"]},
                {n: r[n] for n in r if n not in _NOT_FIELDS} | {"date": str(day)},
            )
            for r in own
        ]
        curve = [
            (
                {"bouts": r["bouts"], "step": f"{at:03d}"},
                {"minutes": at, "rom_deg": rom, "swings": n},
            )
            for r in own
            for at, rom, n in r["curve"]
        ]
        project(db, "armswing_response", tags, date_time_s(day), daily)
        project(db, "armswing_dose_curve", tags, date_time_s(day), curve)
    flags = [{row["flag"] for row in each} - {""} for each in (old.values(), rows)]
    if day < owner.today or flags[0] != flags[1]:
        follow_up.review_soon(db, owner)
    else:
        follow_up.review_tomorrow(db, owner)
