"""Alerts about faulty watches, from simulated signals."""

from dataclasses import replace

import numpy as np
import pytest

from armswing.simulation.signals import Episode, simulate
from tests.trial.study import (
    at,
    configure,
    day,
    dosed_day,
    enrol,
    listed,
    settled,
    take,
    upload,
    walks,
)

TURN = np.float32([-1, -1, 1])


def turned(samples):
    return replace(samples, acc_g=samples.acc_g * TURN, gyro_dps=samples.gyro_dps * TURN)


def with_dead_axis(samples):
    return replace(samples, gyro_dps=samples.gyro_dps * np.float32([1, 1, 0]))


def summary(store):
    return sorted((alert.kind, alert.since, alert.ended) for alert in listed(store))


@pytest.fixture
def study(embedded):
    configure(embedded, validity={})  # so all of these days are too short to be valid
    enrol(embedded)
    return embedded


@pytest.mark.slow
def test_a_turned_watch_is_reported_feeds_nothing_and_is_corrected_by_what_fits(study, run):
    dosed_day(study, 0)
    for hour, minute, rom in ((8, 45, 20), (10, 0, 32)):
        upload(study, turned(walks(at(1, hour, minute), rom)))
    take(study, at(1, 9))
    (alert,) = listed(study)
    assert (alert.kind, alert.status, alert.since) == ("orientation", "open", day(1))
    for row in settled(study, "responses", first=day(1)):
        assert (row["flag"], row["response_deg"]) == ("orientation", None)
    assert "the left wrist with axes -x,-y,z" in alert.message
    assert "--" not in alert.message
    assert ("left", "-x,-y,z", 1) in [(fit.wrist, fit.axes, fit.watch) for fit in alert.corrections]
    run("participant", "correct", "P1", "--since", day(1), "--wrist", "left", "--axes=-x,-y,z")
    assert [alert.status for alert in listed(study)] == ["resolved"]
    first, second = (r["response_deg"] for r in settled(study, "responses") if r["valid"])
    assert abs(first - second) < 2.5


def test_a_fault_that_returns_after_a_sound_but_short_day_alerts_again(study):
    upload(study, with_dead_axis(walks(at(0, 9), 20)))
    upload(study, walks(at(1, 9), 20, bouts=1))
    upload(study, with_dead_axis(walks(at(2, 9), 20)))
    assert summary(study) == [("gyroscope_axis", day(0), day(1)), ("gyroscope_axis", day(2), None)]


def test_a_day_without_walking_does_not_show_that_the_watch_is_worn_right(study):
    upload(study, turned(walks(at(0, 9), 20)))
    upload(study, turned(simulate([Episode("rest", 60)], start_s=at(1, 9).timestamp(), seed=0)))
    assert summary(study) == [("orientation", day(0), None)]


def test_each_of_a_days_faults_alerts(study):
    upload(study, turned(with_dead_axis(walks(at(0, 9), 20))))
    assert summary(study) == [("gyroscope_axis", day(0), None), ("orientation", day(0), None)]
