"""Alerts through their whole life, on simulated participants."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from armswing.registry.people import participants
from armswing.registry.staff import audit_review
from armswing.service.background import all_background_work
from armswing.store.schema.response_tables import deliveries
from armswing.store.schema.work_tables import tasks as task_table
from armswing.streams.work.scheduling import task_runner
from armswing.trial import follow_up
from armswing.trial.admin import leaving
from armswing.trial.alerts import lifecycle, review
from tests.trial.study import (
    MONDAY,
    at,
    configure,
    day,
    do,
    enrol,
    listed,
    put_days,
    upload,
    walks,
)


def noisy(days, *levels, seed=0):
    return (levels + np.random.default_rng(seed).uniform(-0.7, 0.7, (days, len(levels)))).tolist()


def summary(store):
    return [(a.kind, a.direction, a.status) for a in listed(store)]


def events(store):
    with store.read() as db:
        trail = audit_review.entries(db, lifecycle.User("ada", "administrator"))
        return [e["action"][6:] for e in trail if e["action"].startswith("alert.")]


def started(store, **settings):
    configure(store, **settings)
    enrol(store)


@pytest.mark.slow
def test_an_alert_fires_once_is_acknowledged_and_resolves(store):
    started(store)
    put_days(store, noisy(30, 10, 22) + noisy(10, 10, 16))
    (alert,) = listed(store)
    assert (alert.kind, alert.since, alert.baseline_days) == ("response", day(30), 30)
    assert re.match(
        r"The medication response fell by [56]\.\d°, .* since 2025-04-02 \(\d days",
        alert.message,
    )
    do(store, lifecycle.acknowledge, alert.id, "Called; the dose was lowered.")
    put_days(store, noisy(20, 10, 16), first=40)
    (same,) = listed(store)
    assert (same.id, same.status, same.acknowledged_by) == (alert.id, "open", "ada")
    put_days(store, noisy(20, 10, 22), first=60)
    assert summary(store) == [("response", "decrease", "resolved")]
    assert events(store) == ["raised", "acknowledged", "resolved"]


@pytest.mark.slow
def test_late_data_revises_an_alert_or_retracts_it_on_record(store):
    started(store)
    put_days(store, noisy(30, 10, 22) + noisy(10, 10, 16))
    (alert,) = listed(store)
    put_days(store, noisy(2, 10, 22), first=30)
    assert [(a.id, a.since) for a in listed(store)] == [(alert.id, day(32))]
    put_days(store, noisy(10, 10, 22), first=30)
    assert summary(store) == [("response", "decrease", "retracted")]
    assert events(store) == ["raised", "revised", "retracted"]


@pytest.mark.slow
def test_wearing_off_is_told_apart_from_a_smaller_response(embedded):
    started(embedded)
    put_days(embedded, noisy(30, 10, 22, 20) + noisy(14, 10, 22, 12))
    assert summary(embedded) == [("wearing_off", "decrease", "open")]
    put_days(embedded, noisy(14, 10, 16, 15), first=30)
    assert sorted(summary(embedded)) == [
        ("response", "decrease", "open"),
        ("wearing_off", "decrease", "retracted"),
    ]


@pytest.mark.slow
def test_a_change_of_wrist_or_of_classifier_raises_nothing(embedded):
    started(embedded)
    put_days(embedded, noisy(30, 10, 22))
    put_days(embedded, noisy(30, 20, 24), first=30, wrist="right")
    put_days(embedded, noisy(30, 8, 12), first=60, method="other")
    assert summary(embedded) == []
    put_days(embedded, noisy(10, 11, 16.5), first=90, method="other")
    assert summary(embedded) == [("arm_swing", "increase", "open")]
    do(embedded, leaving.withdraw, "P1")
    put_days(embedded, noisy(1, 11, 16.5), first=100, method="other")
    assert summary(embedded) == [("arm_swing", "increase", "resolved")]


def test_no_review_runs_on_half_computed_history(store):
    started(store)
    put_days(store, noisy(30, 10, 22) + noisy(10, 10, 16))
    upload(store, walks(at(45, 9), 20))
    with store.write() as db:
        review.review(store, db, participants.lock(db, "P1"), "")
    assert do(store, lifecycle.listing) == []
    assert len(listed(store)) == 1


def test_todays_data_waits_for_minutes_and_its_review_for_tomorrow(embedded):
    started(embedded)
    now = datetime.now(UTC)
    put_days(embedded, noisy(1, 10, 22), first=(now.date() - MONDAY).days)
    with embedded.write() as db:
        follow_up.after_day(db, participants.lock(db, "P1"), now.date())
    assert task_runner.run_due_tasks(embedded, all_background_work()) == 1
    with embedded.read() as db:
        due = {
            row.kind: datetime.fromtimestamp(row.due_at, UTC)
            for row in db.execute(task_table.select())
        }
    assert due["response"] > now + timedelta(minutes=10)
    assert due["alerts"].date() > now.date()


def test_a_blinded_site_learns_of_a_change_but_not_its_size(embedded):
    delivery = {"emails": ["board@example.org"], "site_emails": {"north": ["north@example.org"]}}
    configure(embedded, access={"hide_values_from": ["sites"]}, delivery=delivery)
    enrol(embedded, site="North")
    put_days(embedded, noisy(30, 10, 22) + noisy(10, 10, 16))
    with embedded.write() as db:
        review.review(embedded, db, participants.lock(db, "P1"), "")
        told = {row.recipient: row.payload["alert"] for row in db.execute(deliveries.select())}
    assert "fell by" in told["board@example.org"]["message"]
    at_site = told["north@example.org"]
    assert (at_site["direction"], at_site["change_deg"]) == (None, None)
    assert "°" not in at_site["message"]
