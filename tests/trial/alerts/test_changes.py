"""Change alerts and estimates in a store, from simulated bouts at home."""

import json
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import select, update

from armswing.models.calendar import ONE_DAY
from armswing.registry.people import participants
from armswing.service.background import all_background_work
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home
from armswing.store.schema.response_tables import alerts
from armswing.store.schema.work_tables import points
from armswing.store.schema.work_tables import tasks as task_table
from armswing.streams.work.scheduling import task_runner, tasks
from armswing.trial.admin import exclusions
from armswing.trial.alerts import lifecycle
from armswing.trial.response import baselines, estimates, fitting
from tests.trial.study import MONDAY, at, configure, day, do, enrol, listed, put_bouts

pytestmark = pytest.mark.slow

V1, V2 = "v1-gait-filter", "v2-gait-filter"
HALVED = Scenario(days=75, change_day=45, response_factor=0.5)


def at_home(scenario=HALVED, first=0, last=10_000):
    """The bouts of those days, and all doses."""
    record = simulate_home(scenario, 3)
    later_days = (MONDAY - FIRST_DAY).days
    bouts = record.bouts
    bouts["day"] += later_days
    bouts["start_s"] += 86_400 * later_days
    number = bouts["day"] - MONDAY.toordinal()
    return bouts[(number >= first) & (number <= last)], record.doses_s + 86_400 * later_days


def summary(store):
    return [(alert.kind, alert.direction, alert.status) for alert in listed(store)]


def read(store, reader, *arguments):
    with store.read() as db:
        return reader(db, participants.find(db, "P1"), *arguments)


def projected(store, measurement):
    with store.read() as db:
        rows = db.execute(select(points).where(points.c.measurement == measurement))
        return [json.loads(row.series) | fields for row in rows for _, fields in row.content]


@pytest.fixture
def study(embedded):
    configure(embedded)
    enrol(embedded)
    return embedded


def test_a_fading_response_is_told_in_degrees_with_its_estimates(store):
    configure(store)
    enrol(store)
    put_bouts(store, *at_home(last=9))
    assert listed(store) == []
    (waiting,) = read(store, estimates.read_readiness)
    assert (waiting.active, "of the 17 days" in waiting.reason) == (False, True)

    put_bouts(store, *at_home())
    (alert,) = listed(store)
    assert (alert.kind, alert.direction, alert.status) == ("response", "decrease", "open")
    assert abs((alert.since - day(45)).days) <= 2
    assert (alert.baseline_deg, alert.recent_deg) == pytest.approx((12, 6), abs=2)
    assert f"from {alert.baseline_deg}° to {alert.recent_deg}°" in alert.message
    truths = ("baseline", alert.since - ONE_DAY, 12), ("recent", day(74), 6)
    for period, last, truth_deg in truths:
        (found,) = read(store, estimates.read_estimates, period)
        assert 0 <= (last - found.last_date).days <= 2
        assert found.response_deg == pytest.approx(truth_deg, abs=2.5)
        assert found.response_low_deg < found.response_deg < found.response_high_deg
        assert (found.measure, found.curve[0][1]) == ("rom_calibrated_deg", found.trough_deg)
    weeks = read(store, estimates.read_estimates, "week")
    assert [week.date for week in weeks] == [day(7 * n) for n in range(11)]
    (chosen,) = read(store, fitting.estimate_between, day(7), day(13))
    assert chosen.response_deg == weeks[1].response_deg
    assert len(projected(store, "armswing_response_estimate")) == 13
    (ready,) = projected(store, "armswing_alert_readiness")
    assert ready["active"]
    assert 1 < ready["smallest_change_deg"] < 6


def test_earlier_wearing_off_is_told_in_minutes(study):
    put_bouts(study, *at_home(replace(HALVED, response_factor=1, ends_sooner_min=75)))
    (alert,) = listed(study)
    assert (alert.kind, alert.direction, alert.change_deg) == ("wearing_off", "decrease", None)
    assert -90 <= alert.change_min <= -30
    assert f"wears off {-alert.change_min:.0f} min earlier" in alert.message


def test_too_little_gait_is_a_stated_result(study):
    put_bouts(study, *at_home(Scenario(days=7, gait_share=0.03)))
    listed(study)
    (week,) = read(study, estimates.read_estimates, "week")
    assert (week.valid, week.response_deg, week.curve) == (False, None, ())
    assert week.reason.startswith("too little gait")


@pytest.mark.parametrize("method", [V2, "v1-another-filter"])
@pytest.mark.parametrize("number", [20, 46])
def test_one_day_computed_by_another_method_retracts_nothing(study, method, number):
    put_bouts(study, *at_home(last=55), method=V1)
    (alert,) = listed(study)
    one_day = at_home(first=number, last=number)
    assert len(one_day[0])
    put_bouts(study, *one_day, method=method)
    assert [(each.id, each.status) for each in listed(study)] == [(alert.id, "open")]


def test_an_upgrade_neither_restarts_the_baseline_nor_passes_for_a_change(study):
    steady, doses_s = at_home(replace(HALVED, response_factor=1), first=44)
    steady["rom_calibrated_deg"] **= 1.5  # as when tremor no longer hides the response
    put_bouts(study, *at_home(last=43), method=V1)
    put_bouts(study, steady, doses_s, method=V2)
    assert summary(study) == []
    assert read(study, estimates.read_readiness)[0].active

    put_bouts(study, *at_home(first=44), method=V2)
    (alert,) = listed(study)
    assert (alert.kind, alert.date <= day(58)) == ("response", True)
    put_bouts(study, *at_home(), method=V2)  # reprocessed
    assert [(each.id, each.status) for each in listed(study)] == [(alert.id, "open")]


def test_an_alert_of_an_earlier_rule_lasts_while_the_bouts_show_it_and_is_never_retracted(study):
    put_bouts(study, *at_home())
    (alert,) = listed(study)
    with study.write() as db:
        db.execute(update(alerts).values(basis=None, message="As it was."))
    put_bouts(study, *at_home())
    (same,) = listed(study)
    assert (same.id, same.status, same.message) == (alert.id, "open", "As it was.")
    put_bouts(study, *at_home(replace(HALVED, response_factor=1)))
    assert [(each.id, each.status) for each in listed(study)] == [(alert.id, "resolved")]


def test_a_forgotten_tap_is_assumed_and_counted_and_no_change(embedded):
    configure(embedded)
    steady = replace(HALVED, response_factor=1)
    dose_times = simulate_home(steady, 3).dose_times
    enrol(embedded, dose_times=dose_times)
    bouts, doses_s = at_home(steady)
    is_morning = doses_s % 86_400 < 10 * 3600
    put_bouts(embedded, bouts, doses_s[is_morning | (doses_s < at(45, 0).timestamp())])
    assert listed(embedded) == []
    (recent,) = read(embedded, estimates.read_estimates, "recent")
    assert recent.response_low_deg < 12 < recent.response_high_deg
    assert 12 <= recent.doses_reported <= 14
    assert recent.doses_reported + recent.doses_assumed == 14 * len(dose_times)


def test_someone_without_medication_is_watched_in_strides_where_the_days_have_them(study):
    bouts, _ = at_home(replace(HALVED, medicated=False, level_factor=0.7))
    at_its_floor = bouts.copy()
    at_its_floor["rom_deg"] = at_its_floor["rom_calibrated_deg"] = 5
    put_bouts(study, at_its_floor)
    assert listed(study) == []
    (ready,) = read(study, estimates.read_readiness)
    assert (ready.active, ready.arm_swing_active) == (False, True)

    at_its_floor["strides"] = bouts["swings"] // 2
    at_its_floor["stride_rom_deg"] = bouts["rom_calibrated_deg"] * 5 / 11
    put_bouts(study, at_its_floor)
    (alert,) = listed(study)
    assert (alert.kind, alert.direction) == ("arm_swing", "decrease")
    assert abs((alert.since - day(45)).days) <= 2
    assert (alert.baseline_deg, alert.recent_deg) == pytest.approx((5, 3.5), abs=0.4)
    assert alert.message.endswith("range of each stride).")


def test_a_new_baseline_resolves_the_alert_and_can_be_undone(study, run):
    put_bouts(study, *at_home())
    (alert,) = listed(study)
    run("alerts", "baseline", "P1", "--since", day(45), "--note", "Dose lowered as planned.")
    assert [(each.id, each.status) for each in listed(study)] == [(alert.id, "resolved")]
    (usual,) = read(study, estimates.read_estimates, "baseline")
    assert usual.date >= day(45)
    assert usual.response_low_deg < 6 < usual.response_high_deg
    assert "Dose lowered as planned." in run("alerts", "baseline", "P1").stdout
    assert "baseline.start" in run("audit", "list").stdout

    do(study, baselines.remove_baseline, "P1", day(45))
    assert [(each.id, each.status) for each in listed(study)] == [(alert.id, "open")]
    refused = run("alerts", "baseline", "P1", "--since", day(45), "--remove", fails=True)
    assert "no baseline that starts on" in refused.stderr


def test_excluded_days_leave_the_alerts_and_the_estimates(study):
    put_bouts(study, *at_home())
    assert summary(study) == [("response", "decrease", "open")]
    stay = exclusions.NewExclusion(first=day(42), last=day(80), reason="In hospital.")
    do(study, exclusions.exclude, "P1", stay)
    put_bouts(study, *at_home(first=30))
    assert summary(study) == [("response", "decrease", "retracted")]
    assert max(each.last_date for each in read(study, estimates.read_estimates)) < day(42)


def test_a_day_that_keeps_failing_ends_no_alerts(study):
    def fail(*_):
        raise ValueError("a bad day")

    work = all_background_work()
    work = replace(work, handlers={**work.handlers, tasks.DAY: fail})
    put_bouts(study, *at_home())
    with study.write() as db:
        tasks.schedule(db, "P1", tasks.DAY, [day(3)])
    for _ in range(5):
        with study.write() as db:
            db.execute(update(task_table).values(due_at=0))
        task_runner.run_due_tasks(study, work)
    assert [alert.kind for alert in do(study, lifecycle.listing)] == ["response"]


def test_the_usual_curve_follows_the_clock(study):
    put_bouts(study, *at_home(last=30))
    listed(study)
    (usual,) = read(study, estimates.read_estimates, "baseline")
    hours = np.array([-1, 1.5, 9, 11.5])
    expected = estimates.expected_range_deg(usual, 3600 * hours, np.array([0, 36_000.0]))
    assert expected == pytest.approx([11, 23, 11, 23], rel=0.12)
