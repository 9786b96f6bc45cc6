"""A diary that is kept badly, by simulated people whose doses are absorbed and cleared."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from armswing.models.response.dose_times import time_bouts
from armswing.models.response.estimate import estimate_response
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home
from tests.models.response.people import MEASURE, cohort, evidence

STEADY = Scenario(days=100, change_day=40, kinetic=True)
TIRING = [{"still_reported": 0.6}, {"taps_late_min": 60}, {"doses_later_min": 60}]


@pytest.mark.slow
@pytest.mark.parametrize("prescribed", [True, False])
def test_another_way_of_reporting_is_no_change_of_response(prescribed):
    """Taken at its word, the diary raises an alert in nearly everyone who forgets or is late."""
    alerted = []
    for habit in TIRING:
        people = cohort(replace(STEADY, prescribed=prescribed, **habit), 15, seed=5010)
        alerted.append(sum(map(bool, people)))
    assert max(alerted) <= 2


@pytest.mark.slow
def test_a_halved_response_is_found_although_many_doses_go_unreported():
    scenario = replace(STEADY, days=54, reported_share=0.6, response_factor=0.5)
    people = cohort(scenario, 30, seed=5011)
    found = [("response", "decrease") in [each.what for each in own] for own in people]
    assert np.mean(found) > 0.8


@pytest.mark.parametrize(
    "habit", [*TIRING, {"doses_later_min": 60, "still_reported": 0.5}, {"still_reported": 0}]
)
def test_the_estimate_keeps_its_timing(habit):
    scenario = replace(STEADY, gait_share=2, kinetic=False, **habit)
    record = simulate_home(scenario, 2)
    fit = estimate_response(evidence(record)[-40:])
    found_min = fit.onset_min.value, fit.wearing_off_min.value
    assert found_min == pytest.approx(record.effect.half_times_min(), abs=12)


def test_a_prescription_that_is_recorded_later_changes_no_earlier_day():
    record = simulate_home(replace(STEADY, still_reported=0.6), 2)
    since = FIRST_DAY + timedelta(80)
    never = replace(record.diary, prescription=lambda _: ())
    later = replace(record.diary, prescription=lambda day: record.dose_times * (day >= since))
    without, with_it = (time_bouts(record.bouts, MEASURE, diary)[0] for diary in (never, later))
    before = np.count_nonzero(without.dates < since.toordinal())
    assert np.array_equal(without.moment[:before], with_it.moment[:before])
    assert without.bouts[before:].sum() < with_it.bouts[before:].sum()
