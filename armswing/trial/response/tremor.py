"""Tremor against time since a dose."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from armswing.models.arrays import Floats
from armswing.models.response.windows import CURVE_END_MIN, CURVE_STEP_MIN, minutes_since
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import WINDOW_S, TremorWindows
from armswing.registry.people.participants import Participant
from armswing.store.schema.response_tables import dosed_days
from armswing.trial.response.records import TremorStep


class TremorSeconds(NamedTuple):
    """One day's half hour since a dose. Seconds add up over days, where percentages would not."""

    minutes: int
    rest_s: int
    rest_tremor_s: int
    gait_s: int
    gait_tremor_s: int


def seconds_by_step(windows: TremorWindows, doses_s: Floats) -> list[TremorSeconds]:
    """A day's windows by the half hour since the latest of `doses_s`, in rising Unix seconds."""
    minutes = minutes_since(windows["start"] / RATE_HZ, doses_s)
    steps = []
    for start in range(0, CURVE_END_MIN, CURVE_STEP_MIN):
        own = windows[(minutes >= start) & (minutes < start + CURVE_STEP_MIN)]
        step = TremorSeconds(
            minutes=start,
            rest_s=WINDOW_S * int(own["at_rest"].sum()),
            rest_tremor_s=WINDOW_S * int(own["rest_tremor"].sum()),
            gait_s=WINDOW_S * int(own["in_gait"].sum()),
            gait_tremor_s=WINDOW_S * int(own["gait_tremor"].sum()),
        )
        if step.rest_s or step.gait_s:
            steps.append(step)
    return steps


def tremor_curve(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[TremorStep]:
    """Daytime tremor in each half hour since a dose, by wrist, pooled over those local dates."""
    query = select(dosed_days.c.wrist, dosed_days.c.tremor).where(
        dosed_days.c.participant == owner.id, dosed_days.c.date.between(first, last)
    )
    steps = defaultdict(list)
    for wrist, tremor in db.execute(query):
        for minutes, *seconds in tremor:
            steps[wrist, minutes].append(seconds)
    found = []
    for (wrist, minutes), days in sorted(steps.items()):
        rest_s, rest_tremor_s, gait_s, gait_tremor_s = np.sum(days, axis=0).tolist()
        step = TremorStep(
            participant=owner.id,
            wrist=wrist,
            minutes=minutes,
            days=len(days),
            rest_s=float(rest_s),
            rest_tremor_percent=_percent(rest_tremor_s, rest_s),
            gait_s=float(gait_s),
            gait_tremor_percent=_percent(gait_tremor_s, gait_s),
        )
        found.append(step)
    return found


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 2) if whole else None
