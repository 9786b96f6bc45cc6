"""How much of the prescription a diary accounts for."""

import pytest

from armswing.registry.people import participants
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose
from armswing.trial.doses.reporting import reporting_by_day
from tests.trial.study import at, day, do, enrol, take

pytestmark = pytest.mark.slow


def test_every_day_has_its_counts_whether_or_not_anything_was_sent(embedded):
    enrol(embedded, dose_times="8:00 13:00 18:00")
    for hour in (8, 23):
        take(embedded, at(0, hour))
    do(embedded, dose_log.add, "P1", Dose(taken_at=at(0, 13), missed=True))
    do(embedded, dose_log.add, "P1", Dose(taken_at=at(1, 13), drug="paracetamol"))
    with embedded.read() as db:
        days = reporting_by_day(db, participants.find(db, "P1"), day(0), day(1))
    counts = [(d.date, d.prescribed, d.reported, d.missed, d.assumed, d.extra) for d in days]
    assert counts == [(day(0), 3, 1, 1, 1, 1), (day(1), 3, 0, 0, 3, 0)]
