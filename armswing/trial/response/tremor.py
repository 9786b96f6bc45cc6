"""Tremor against time since a dose."""

from collections import defaultdict
from datetime import date

import numpy as np
from sqlalchemy import Connection, select

from armswing.registry.participants import Participant
from armswing.store.schema.response_tables import dosed_days
from armswing.trial.response.records import TremorStep


def tremor_curve(
    db: Connection, owner: Participant, *, first: date = date.min, last: date = date.max
) -> list[TremorStep]:
    """Tremor in each half hour since a dose, by wrist, pooled over those local dates."""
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
