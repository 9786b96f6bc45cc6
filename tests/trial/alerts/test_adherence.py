"""Alerts about wearing the watch and keeping the diary, on simulated participants."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from armswing.trial.admin import exclusions
from tests.trial.study import at, configure, day, do, enrol, listed, put_values, take, upload, walks


def summary(store):
    return [(a.kind, a.direction, a.status) for a in listed(store)]


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(at(20, 12)) as traveller:
        yield traveller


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


def test_a_silent_alert_stays_true_while_old_data_arrives_and_after_it_ends(embedded, clock):
    configure(embedded, alerts={"silent_hours": 48})
    enrol(embedded, timezone="Europe/Amsterdam")
    (alert,) = listed(embedded)
    assert alert.message.endswith("has sent nothing since enrolment on 2025-03-03.")

    clock.move_to(at(22, 12))
    upload(embedded, walks(at(5, 9), 20))
    (same,) = listed(embedded)
    assert (same.id, same.status, same.since, same.date) == (alert.id, "open", day(5), day(20))
    assert same.message.endswith("has sent nothing since 2025-03-08 at 10:02.")

    upload(embedded, walks(at(22, 9), 20))
    (same,) = listed(embedded)
    assert same.status == "resolved"
    assert same.message.endswith("was reported silent from 2025-03-08 to 2025-03-25.")


def report(store, days, hours=(8, 13, 18)):
    for number in days:
        for hour in hours:
            take(store, at(number, hour))


def test_a_study_can_ask_to_hear_once_of_a_lapsed_diary(embedded, clock):
    configure(embedded)
    enrol(embedded, dose_times="8:00 13:00 18:00")
    enrol(embedded, "untreated")
    report(embedded, range(15))
    assert listed(embedded) == []
    configure(embedded, alerts={"low_reporting": True})
    (alert,) = listed(embedded)
    assert (alert.kind, alert.doses_reported, alert.doses_assumed) == ("low_reporting", 6, 15)
    assert alert.message.startswith("6 of the 21 prescribed doses from 2025-03-16 to 2025-03-22")

    clock.move_to(at(27, 12))
    report(embedded, range(20, 27), hours=(8, 13))  # over the limit, but not by much
    assert summary(embedded) == [("low_reporting", None, "open")]
    report(embedded, range(20, 27), hours=(18,))
    assert summary(embedded) == [("low_reporting", None, "resolved")]


def test_a_diary_that_comes_late_retracts_the_alert(embedded):
    configure(embedded, alerts={"low_reporting": True})
    enrol(embedded, dose_times="8:00 13:00 18:00")
    assert summary(embedded) == [("low_reporting", None, "open")]
    report(embedded, range(13, 20))
    assert summary(embedded) == [("low_reporting", None, "retracted")]
