"""Read the stored estimates of the dose response."""

from datetime import date

import numpy as np
from sqlalchemy import Connection, select

from armswing.models.arrays import Floats
from armswing.models.response.windows import minutes_since
from armswing.registry.people.participants import Participant
from armswing.store.schema.response_tables import alert_readiness, response_estimates
from armswing.trial.response.records import AlertReadiness, EstimatePeriod, ResponseEstimate


def read_estimates(
    db: Connection, owner: Participant, period: EstimatePeriod | None = None
) -> list[ResponseEstimate]:
    """A participant's estimates by wrist, period and date; of one period, if it is given."""
    table = response_estimates
    query = select(table).where(table.c.participant == owner.id).order_by(*table.primary_key)
    if period:
        query = query.where(table.c.period == period)
    found = []
    for row in db.execute(query):
        cells = row._asdict()
        cells["curve"] = tuple(map(tuple, row.curve))
        found.append(ResponseEstimate(**cells))
    return found


def read_readiness(db: Connection, owner: Participant) -> list[AlertReadiness]:
    """One for each wrist that is worn or has days on record."""
    query = select(alert_readiness).where(alert_readiness.c.participant == owner.id)
    by_wrist = {row.wrist: AlertReadiness(**row._asdict()) for row in db.execute(query)}
    for placement in owner.placements(date.max).values():
        if placement.wrist not in by_wrist:
            by_wrist[placement.wrist] = AlertReadiness(
                participant=owner.id,
                wrist=placement.wrist,
                active=False,
                reason="no whole day has been reviewed yet",
            )
    return [by_wrist[wrist] for wrist in sorted(by_wrist)]


def expected_range_deg(estimate: ResponseEstimate, time_s: Floats, doses_s: Floats) -> Floats:
    """The range of motion that a valid estimate expects of a one-minute bout.

    Args:
        estimate: Usually the baseline's.
        time_s: (n,) Unix seconds.
        doses_s: The intakes around those times, in Unix seconds, rising.

    Returns:
        (n,) degrees. Where two doses overlap, the stronger effect holds.
    """
    minutes, range_deg = np.transpose(estimate.curve)
    trough_deg = range_deg[0]
    expected = np.full(len(time_s), trough_deg)
    for dose_s in doses_s:
        since = minutes_since(time_s, np.array([dose_s]))
        own = np.interp(since, minutes, range_deg, right=trough_deg)
        stronger = np.abs(own - trough_deg) > np.abs(expected - trough_deg)
        expected[stronger] = own[stronger]
    return expected
