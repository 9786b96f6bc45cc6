"""A small simulated study, driven in the test's own process."""

import io
import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
from sqlalchemy import delete, insert

from armswing.config import StreamConfig
from armswing.models.response.evidence import BOUT, minutes_since_doses
from armswing.registry.settings import Settings
from armswing.registry.staff.access import User
from armswing.service.maintenance import settle
from armswing.simulation.signals import Episode, simulate
from armswing.store.database import upsert
from armswing.store.schema import value_tables
from armswing.store.schema.dose_tables import doses
from armswing.store.schema.response_tables import dosed_days, responses
from armswing.streams.embedded import DirectIntake
from armswing.streams.work.scheduling import tasks
from armswing.trial import follow_up
from armswing.trial.admin import configuration
from armswing.trial.alerts import lifecycle
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose
from armswing.trial.enrolment import new_watch
from armswing.trial.reports import exports
from armswing.trial.reports.export_tables import Selection

ADMIN, STATISTICIAN = User("ada", "administrator"), User("sam", "statistician")
MONDAY = date(2025, 3, 3)
SHORT_DAYS = {"min_worn_hours": 0, "min_free_swing_s": 20}


def day(number):
    return MONDAY + timedelta(number)


def at(number, hour, minute=0):
    return datetime(*day(number).timetuple()[:3], hour, minute, tzinfo=UTC)


def do(store, operation, *arguments, user=ADMIN, **options):
    with store.write() as db:
        return operation(db, user, *arguments, **options)


def configure(store, **fields):
    """Short days are valid, and no watch counts as silent, unless the test says otherwise."""
    quiet = {"silent_hours": 100_000, "min_worn_days": 0} | fields.pop("alerts", {})
    new = Settings.checked(**({"validity": SHORT_DAYS, "alerts": quiet} | fields))
    return do(store, configuration.apply, new)[0]


def enrol(store, name="P1", wrist="left", **fields):
    fields = {"timezone": "UTC", "enrolled": MONDAY} | fields
    return do(
        store, new_watch.enrol_watch, new_watch.NewWatch(participant=name, wrist=wrist, **fields)
    )


def walks(when, rom_deg, *, bouts=2, seconds=30, wrist="left"):
    episodes = [
        Episode("rest", 10),
        *[Episode("walk", seconds, rom_deg), Episode("rest", 15)] * bouts,
    ]
    return simulate(
        episodes, start_s=when.timestamp() + 30, seed=int(when.timestamp()), wrist=wrist
    )


def upload(store, samples, name="P1", watch=1):
    DirectIntake(store, StreamConfig()).accept(name, watch, samples)


def take(store, when, name="P1"):
    return do(store, dose_log.add, name, Dose(taken_at=when))


def dosed_day(store, number, *, pre=20, post=32, name="P1"):
    upload(store, walks(at(number, 8, 45), pre), name)
    upload(store, walks(at(number, 10), post), name)
    take(store, at(number, 9), name)


def table(store, name, user=ADMIN, **chosen):
    exports.export(store, user, name, Selection(**chosen), "json", file := io.BytesIO())
    return json.loads(file.getvalue())


def settled(store, name, **chosen):
    settle(store, None)
    return table(store, name, **chosen)


def listed(store, **chosen):
    settle(store, None)
    return do(store, lifecycle.listing, **chosen)[::-1]


def put_days(store, levels, *, name="P1", first=0, wrist="left", bouts="long", **fields):
    """Daily results without their signals. Each level is pre, post and perhaps late."""
    rows = []
    for number, (pre, post, *late) in enumerate(levels, first):
        rows.append(
            {"participant": name, "date": day(number), "wrist": wrist, "bouts": bouts}
            | {"pre_dose_deg": pre, "post_dose_deg": post, "response_deg": post - pre}
            | {"late_dose_deg": late[0] if late else None, "whole_day_deg": None, "valid": True}
            | {"reason": "", "dose_source": "recorded", "doses": 1, "measure": "rom_deg"}
            | {"method": "m", "settings_version": 1, "flag": "", "curve": []}
            | fields
        )
    column = responses.c
    same = column.participant == name, column.wrist == wrist, column.bouts == bouts
    with store.write() as db:
        db.execute(delete(responses).where(*same, column.date.in_([r["date"] for r in rows])))
        db.execute(insert(responses), rows)
    bouts = [bouts_of_levels(number, *each) for number, each in enumerate(levels, first)]
    if bouts and rows[0]["bouts"] == "long":
        doses_s = np.concatenate([doses_of_day(first + n) for n in range(len(levels))])
        where = {"name": name, "wrist": wrist, "method": rows[0]["method"]}
        put_bouts(store, np.concatenate(bouts), doses_s, **where)
    with store.write() as db:
        tasks.schedule(db, name, follow_up.ALERTS, [""])


def doses_of_day(number):
    return np.array([at(number, hour).timestamp() for hour in (8, 14)])


def bouts_of_levels(number, pre, post, late=None):
    """A minute's walk every 20 minutes, around doses at 8:00 and 14:00, with little noise."""
    bouts = np.zeros(42, BOUT)
    bouts["start_s"] = at(number, 7).timestamp() + 1200.0 * np.arange(42)
    bouts["day"], bouts["hour"] = day(number).toordinal(), bouts["start_s"] / 3600 % 24
    bouts["duration_s"], bouts["swings"] = 60, 90
    since_min = minutes_since_doses(bouts, doses_of_day(number))[0]
    curve = (15, 45, 130, 195, 280), (pre, post, post, late or (pre + post) / 2, pre)
    noise = np.exp(np.random.default_rng(number % 2**32).normal(0, 0.05, 42))
    bouts["rom_deg"] = np.interp(since_min.clip(max=999), *curve) * noise
    bouts["rom_calibrated_deg"] = bouts["rom_deg"]
    return bouts


def put_bouts(store, bouts, doses_s=(), *, name="P1", wrist="left", method="m"):
    """Days of BOUT records without their signals, and reports of doses without their audit."""
    days = [
        {"participant": name, "date": date.fromordinal(ordinal), "wrist": wrist, "method": method}
        | {"tremor": [], "corrections": [], "bouts": bouts[bouts["day"] == ordinal].tobytes()}
        for ordinal in np.unique(bouts["day"]).tolist()
    ]
    reports = [
        {"participant": name, "taken_s": int(taken_s), "drug_key": "", "source": "device"}
        | {"missed": False, "removed": False}
        for taken_s in doses_s
    ]
    with store.write() as db:
        upsert(db, dosed_days, days)
        upsert(db, doses, reports)
        tasks.schedule(db, name, follow_up.ALERTS, [""])


def put_values(store, name, medians, *, period="week", first=MONDAY, wrist="left", **fields):
    """Valid values without their signals. The 95th percentile is twice the median."""
    step = timedelta(7 if period == "week" else 1)
    rows = [
        {"participant": name, "period": period, "date": first + n * step, "wrist": wrist}
        | {"gait": "filtered", "bouts": "all", "valid": True, "reason": "", "flags": ""}
        | {"rom_median_deg": median, "rom_p95_deg": 2 * median, "method": "m", "revision": 1}
        | dict.fromkeys(
            ("lost_samples", "clipped_samples", "disputed_samples", "settings_version"), 0
        )
        | fields
        for n, median in enumerate(medians)
    ]
    with store.write() as db:
        db.execute(insert(value_tables.values), rows)
