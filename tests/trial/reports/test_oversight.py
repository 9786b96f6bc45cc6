"""The oversight figures: what each day counts as, who sees what, and which sites stand out."""

import json

import numpy as np
import pytest
import time_machine

from armswing.registry.staff.access import User
from armswing.store.schema.report_tables import cohort
from armswing.trial.admin import erasure, exclusions, leaving, roster
from armswing.trial.alerts import lifecycle
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose
from armswing.trial.reports.oversight.attention import FALSE_ALARM, find_concerns
from armswing.trial.reports.oversight.job import compute_oversight
from armswing.trial.reports.oversight.records import Recent, read_oversight
from tests.dashboards.pages.hostile_study import put_alert
from tests.trial.study import ADMIN, at, configure, day, do, enrol, put_values, table, take

SPONSOR = User("sue", "sponsor")
WHOLE_DAYS = {"min_worn_hours": 10, "min_free_swing_s": 120}


def put_day(store, name, number, *, hours=12.0, walked_s=300, flags="", days=1, **fields):
    valid = hours >= 10 and walked_s >= 120 and not flags
    quality = {"worn_daytime_s": hours * 3600, "free_swing_s": walked_s, "flags": flags}
    put_values(
        store, name, [20] * days, period="day", first=day(number), valid=valid, **quality, **fields
    )


def computed(store, today, user=ADMIN):
    with time_machine.travel(at(today, 12)):
        compute_oversight(store)
    return do(store, read_oversight, user=user)


def cells(rows, *names):
    return [tuple(getattr(row, name) for name in names) for row in rows]


LOST = "nothing_sent", "too_little_wear", "too_little_walking", "sensor_fault", "excluded"


def week_of_every_cause(store):
    configure(store, validity=WHOLE_DAYS)
    enrol(store, site="North", arm="verum", dose_times="08:00 14:00")
    put_day(store, "P1", 0, hours=13, days=2)
    put_day(store, "P1", 2, hours=4, walked_s=0)
    put_day(store, "P1", 3, hours=11, walked_s=30)
    put_day(store, "P1", 4, hours=3, flags="orientation")
    flu = exclusions.NewExclusion(first=day(5), last=day(5), reason="Flu")
    do(store, exclusions.exclude, "P1", flu)
    put_day(store, "P1", 7)  # today, which is not over
    for number in range(6):
        take(store, at(number, 8, 10))
    do(store, dose_log.add, "P1", Dose(taken_at=at(0, 14), missed=True))
    put_alert(store, "P1", id="noted", raised_at=at(1, 6))
    put_alert(store, "P1", id="waiting", raised_at=at(2, 6))
    put_alert(store, "P1", id="wrong", raised_at=at(2, 6), status="retracted")
    for number in (3, 6):
        with time_machine.travel(at(number, 18)):
            do(store, lifecycle.acknowledge, "noted", f"Called on day {number}.")


def test_every_expected_day_is_valid_or_lost_to_one_cause(store):
    week_of_every_cause(store)
    week, present = computed(store, 7).site_weeks
    assert (week.site, week.week, week.expected_days, week.valid_days) == ("North", day(0), 7, 2)
    assert [getattr(week, f"lost_{cause}") for cause in LOST] == [1] * 5
    assert (week.median_wear_hours, week.percent_doses_reported) == (11, 50)
    assert (week.alerts_raised, week.alerts_awaiting_note, week.median_days_to_note) == (2, 1, 2.5)
    assert (present.week, present.expected_days, present.percent_valid) == (day(7), 0, None)


def test_a_sponsor_sees_a_site_of_one_in_a_blinded_study_but_nothing_of_their_health(embedded):
    week_of_every_cause(embedded)
    configure(embedded, validity=WHOLE_DAYS, access={"hide_values_from": ["sponsors"]})
    assert computed(embedded, 7, SPONSOR).people_to_chase == ()
    week, _ = rows = table(embedded, "oversight", SPONSOR)
    assert list(week)[:4] == ["site", "week", "expected_days", "valid_days"]
    assert (week["valid_days"], week["median_wear_hours"]) == (2, 11)
    assert {name for name, value in week.items() if value is None} == {
        *("lost_too_little_walking", "lost_sensor_fault", "percent_doses_reported", "target"),
        *("alerts_raised", "alerts_awaiting_note", "median_days_to_note"),
    }
    assert sum(value or 0 for name, value in week.items() if name.startswith("lost_")) == 5
    for hidden in ("P1", "verum", "_deg"):
        assert hidden not in json.dumps(rows)


def test_enrolment_leaving_transfers_and_targets(embedded):
    configure(embedded, enrolment={"site_targets": {"north": 10, "West": 4}})
    for name in ("P1", "P2", "P3"):
        enrol(embedded, name, site="North")
    enrol(embedded, "P4", site="South", enrolled=day(9))
    enrol(embedded, "P5", site="South", enrolled=day(30))
    do(embedded, leaving.withdraw, "P1", leaving.Leaving(date=day(2)))
    do(embedded, leaving.complete, "P2", leaving.Leaving(date=day(7)))
    do(embedded, roster.amend, "P3", roster.Details(site="South", since=day(10)))
    found = computed(embedded, 13)
    names = "site", "expected_days", "enrolled", "target", "withdrawn", "completed"
    assert cells(found.site_weeks, *names) == [
        ("North", 3 + 7 + 7, 3, 10, 1, 0),
        ("North", 1 + 3, 2, 10, 1, 1),
        ("South", 3 + 4, 2, None, 0, 0),
        ("West", 0, 0, 4, 0, 0),
        ("West", 0, 0, 4, 0, 0),
    ]
    assert cells(found.study_weeks, "expected_days", "enrolled", "target") == [
        (17, 3, 14),
        (11, 4, 14),
    ]


def test_a_day_with_two_watches_counts_once_and_in_the_wearers_zone(embedded):
    configure(embedded, validity=WHOLE_DAYS)
    enrol(embedded, timezone="Pacific/Auckland")
    enrol(embedded, wrist="right", timezone="Pacific/Auckland")
    put_day(embedded, "P1", 0, hours=2, days=2)
    put_day(embedded, "P1", 0, wrist="right")
    (week,) = computed(embedded, 1).site_weeks  # noon in UTC is the next day there
    assert (week.expected_days, week.valid_days, week.lost_too_little_wear) == (2, 1, 1)


def test_visit_windows_are_met_missed_or_about_to_close(embedded):
    visits = {"baseline": [-7, -1], "windows": {"Week 2": [8, 14], "Week 9": [57, 63]}}
    configure(embedded, validity=WHOLE_DAYS, visits=visits)
    for name in ("MET", "THIN", "LEFT", "ELSEWHERE"):
        enrol(embedded, name, site="South" if name == "ELSEWHERE" else "North")
        do(embedded, roster.amend, name, roster.Details(randomised=day(7)))
    enrol(embedded, "UNRANDOMISED", site="North")
    put_day(embedded, "MET", 0, days=18)
    put_day(embedded, "THIN", 0, days=2)
    put_day(embedded, "THIN", 2, flags="orientation", days=3)
    put_day(embedded, "THIN", 14)
    do(embedded, leaving.withdraw, "LEFT", leaving.Leaving(date=day(15)))
    found = computed(embedded, 18, User("cleo", "clinician", ("north",)))
    names = "site", "windows_met", "windows_missed", "windows_closing"
    assert cells(found.site_weeks, *names) == [
        ("North", 1, 2, 0),
        ("North", 0, 0, 0),
        ("North", 1, 0, 1),
    ]
    assert cells(found.windows_to_chase, "participant", "visit", "last", "days_short") == [
        ("THIN", "Week 2", day(20), 2)
    ]
    assert cells(found.people_to_chase, "participant", "valid_days", "main_cause") == [
        ("UNRANDOMISED", 0, "nothing_sent"),
        ("THIN", 1, "nothing_sent"),
    ]


def test_an_erasure_reaches_the_stored_figures(embedded):
    enrol(embedded, "GONE", site="North")
    assert computed(embedded, 7).people_to_chase
    erasure.erase(embedded, ADMIN, "GONE")
    with embedded.read() as db:
        assert "GONE" not in json.dumps([row.figures for row in db.execute(cohort.select())])
    assert table(embedded, "oversight") == []


@pytest.mark.parametrize(("later_hours", "singled_out"), [(12, set()), (10.2, {"Ebb"})])
def test_a_site_whose_wear_falls_off_stands_out_before_it_loses_a_day(
    embedded, later_hours, singled_out
):
    configure(embedded, validity=WHOLE_DAYS)
    for n in range(15):
        site = ("Ebb", "North", "South")[n % 3]
        enrol(embedded, f"P{n}", site=site)
        habit_h = n / 10
        put_day(embedded, f"P{n}", 0, hours=12 + habit_h, days=14)
        put_day(
            embedded, f"P{n}", 14, hours=habit_h + (later_hours if site == "Ebb" else 12), days=14
        )
    found = computed(embedded, 28, SPONSOR)
    assert {concern.site for concern in found.concerns} == singled_out
    assert {week.percent_valid for week in found.study_weeks[:4]} == {100}


def simulated_people(chance, sizes, *, first_site_keeps=1.0):
    """People differ widely, and one in twelve has all but stopped."""
    people = []
    for site, size in enumerate(sizes):
        for _ in range(size):
            keeps = chance.beta(6, 1.2) * (0.05 if chance.random() < 1 / 12 else 1)
            keeps *= first_site_keeps if site == 0 else 1
            people.append(
                Recent(
                    participant="",
                    site=f"Site {site}",
                    expected_days=14,
                    lost_days={"nothing_sent": 14 - int(chance.binomial(14, keeps))},
                    wear_hours=min(14, 6 + 7 * keeps + chance.normal()),
                    wear_change_percent=chance.normal(0, 10),
                    percent_doses_reported=100 * chance.beta(1, 0.6),
                    days_to_note=chance.lognormal(0.5, 1) if chance.random() < 0.4 else None,
                    alerts_awaiting_note=0,
                )
            )
    return people


@pytest.mark.slow
def test_equal_sites_of_any_size_are_seldom_singled_out_and_a_poor_one_mostly_is():
    chance = np.random.default_rng(0)
    sizes = 9, 1, 3, 20, 30
    false_alarms = sum(bool(find_concerns(simulated_people(chance, sizes))) for _ in range(100))
    assert false_alarms <= 100 * FALSE_ALARM
    found = [
        find_concerns(simulated_people(chance, sizes, first_site_keeps=0.4)) for _ in range(20)
    ]
    assert sum(any(each.site == "Site 0" for each in own) for own in found) >= 16
