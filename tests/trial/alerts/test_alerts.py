"""Alerts through their whole life, on simulated participants."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from armswing.registry.people import participants
from armswing.registry.staff import audit_review
from armswing.service.background import all_background_work
from armswing.store.schema.response_tables import deliveries
from armswing.store.schema.work_tables import tasks as task_table
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.streams.work.scheduling import task_runner
from armswing.trial import follow_up
from armswing.trial.admin import exclusions, leaving
from armswing.trial.alerts import lifecycle, review
from armswing.trial.alerts.records import KINDS
from tests.trial.study import (
    MONDAY,
    at,
    configure,
    day,
    do,
    dosed_day,
    enrol,
    listed,
    put_days,
    put_values,
    settled,
    take,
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


def test_late_data_revises_an_alert_or_retracts_it_on_record(store):
    started(store)
    put_days(store, noisy(30, 10, 22) + noisy(10, 10, 16))
    (alert,) = listed(store)
    put_days(store, noisy(2, 10, 22), first=30)
    assert [(a.id, a.since) for a in listed(store)] == [(alert.id, day(32))]
    put_days(store, noisy(10, 10, 22), first=30)
    assert summary(store) == [("response", "decrease", "retracted")]
    assert events(store) == ["raised", "revised", "retracted"]


def test_wearing_off_is_told_apart_from_a_smaller_response(embedded):
    started(embedded)
    put_days(embedded, noisy(30, 10, 22, 20) + noisy(14, 10, 22, 12))
    assert summary(embedded) == [("wearing_off", "decrease", "open")]
    put_days(embedded, noisy(14, 10, 16, 15), first=30)
    assert sorted(summary(embedded)) == [
        ("response", "decrease", "open"),
        ("wearing_off", "decrease", "retracted"),
    ]


def test_a_change_of_wrist_of_bout_mix_or_of_classifier_raises_nothing(embedded):
    started(embedded)
    put_days(embedded, noisy(30, 10, 22), whole_day_deg=18)
    put_days(embedded, noisy(30, 7, 12), first=25, bouts="short", whole_day_deg=9)
    put_days(embedded, noisy(30, 20, 24), first=60, wrist="right", whole_day_deg=30)
    put_days(embedded, noisy(30, 8, 12), first=90, whole_day_deg=10, method="other")
    assert summary(embedded) == []
    put_days(embedded, noisy(10, 8, 12), first=120, whole_day_deg=15, method="other")
    assert summary(embedded) == [("arm_swing", "increase", "open")]
    do(embedded, leaving.withdraw, "P1")
    put_days(embedded, noisy(1, 8, 12), first=130, whole_day_deg=15, method="other")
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


def test_a_turned_watch_is_reported_feeds_nothing_and_is_corrected_by_the_command_given(
    embedded, run
):
    started(embedded)
    dosed_day(embedded, 0)
    for hour, minute, rom in ((8, 45, 20), (10, 0, 32)):
        samples, turn = walks(at(1, hour, minute), rom), np.float32([-1, -1, 1])
        upload(
            embedded, replace(samples, acc_g=samples.acc_g * turn, gyro_dps=samples.gyro_dps * turn)
        )
    take(embedded, at(1, 9))
    (alert,) = listed(embedded)
    assert (alert.kind, alert.status, alert.since) == ("orientation", "open", day(1))
    for row in settled(embedded, "responses", first=day(1)):
        assert (row["flag"], row["response_deg"], row["whole_day_deg"]) == (
            "orientation",
            None,
            None,
        )
    fits = re.search(r"--wrist left --axes=-x,-y,z", alert.message)[0]
    assert ("left", "-x,-y,z", 1) in [(fit.wrist, fit.axes, fit.watch) for fit in alert.corrections]
    run(*re.search(r"`armswing (.*)`", alert.message)[1].split(), *fits.split())
    assert summary(embedded) == [("orientation", None, "resolved")]
    first, second = (r["response_deg"] for r in settled(embedded, "responses") if r["valid"])
    assert abs(first - second) < 2.5


def test_a_silent_watch_and_too_little_wear(store):
    configure(store, alerts={"silent_hours": 48, "min_worn_days": 3})
    now = datetime.now(UTC)
    enrol(store, enrolled=now.date() - timedelta(20))
    enrol(store, "new", enrolled=now.date())
    upload(store, walks(now - timedelta(4), 20))
    (alert,) = listed(store)
    assert (alert.kind, alert.participant) == ("silent", "P1")
    assert summary(store) == [("silent", None, "open")]
    upload(store, walks(now - timedelta(minutes=10), 20))
    assert summary(store) == [("silent", None, "resolved"), ("low_wear", None, "open")]
    put_values(
        store, "P1", [20] * 2, period="day", first=now.date() - timedelta(7), worn_daytime_s=4e4
    )
    assert summary(store)[1] == ("low_wear", None, "retracted")


def test_excluded_days_count_as_neither_silence_nor_low_wear(embedded):
    configure(embedded, alerts={"silent_hours": 48, "min_worn_days": 3})
    today = datetime.now(UTC).date()
    enrol(embedded, enrolled=today - timedelta(20))
    assert summary(embedded) == [("silent", None, "open")]
    for last in (today, today - timedelta(1)):
        days = {"first": today - timedelta(10), "last": last}
        do(embedded, exclusions.exclude, "P1", exclusions.NewExclusion(**days, reason="Hospital."))
        assert summary(embedded) == [("silent", None, "resolved")]
        do(embedded, exclusions.lift, "P1", exclusions.Days(**days))
    assert summary(embedded)[-1] == ("silent", None, "open")


def test_every_disqualifying_flag_alerts_until_a_day_is_sound(embedded):
    started(embedded)
    for number, flag in enumerate(DISQUALIFYING):
        fault = {"flag": flag, "reason": f"about {flag}", "response_deg": None, "valid": False}
        put_days(embedded, [(10, 22)], first=number, **fault)
    found = listed(embedded)
    assert [(alert.kind, alert.status) for alert in found] == [(f, "open") for f in DISQUALIFYING]
    assert all(f"about {alert.kind}" in alert.message and KINDS[alert.kind] for alert in found)
    put_days(embedded, [(10, 22)], first=20)
    assert {alert.ended for alert in listed(embedded)} == {day(20)}


def test_a_dead_gyroscope_axis_alerts_the_site(embedded):
    started(embedded)
    samples = walks(at(0, 9), 20, bouts=3)
    upload(embedded, replace(samples, gyro_dps=samples.gyro_dps * np.float32([1, 1, 0])))
    assert summary(embedded) == [("gyroscope_axis", None, "open")]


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
