"""Overall arm swing, on simulated people whose level is known."""

from dataclasses import replace

import numpy as np
import pytest

from armswing.models.response.scores import LEVEL_WAYS
from armswing.simulation.home import Scenario
from tests.models.response.people import changes, cohort, course

pytestmark = pytest.mark.slow

STEADY = Scenario(days=54, change_day=40)


@pytest.mark.parametrize("medicated", [True, False])
def test_a_fall_by_30_percent_is_found_within_14_days(medicated):
    scenario = replace(STEADY, medicated=medicated, level_factor=0.7)
    people = cohort(scenario, 25, seed=5020, ways=LEVEL_WAYS)
    found = [own[0] for own in people if own and own[0].fired >= 40]
    assert len(found) >= 23
    assert {each.what for each in found} == {("arm_swing", "decrease")}
    assert np.mean([each.size for each in found]) == pytest.approx(-3.3, rel=0.2)


@pytest.mark.parametrize(
    "change", [{"walk_moved_h": 2, "time_of_day": 0.15}, {"response_factor": 0.5}]
)
def test_a_moved_walk_or_a_weaker_response_is_no_change_of_level(change):
    people = cohort(replace(STEADY, days=68, **change), 25, seed=5021, ways=LEVEL_WAYS)
    assert sum(map(bool, people)) <= 1


def test_someone_without_a_prescription_who_stops_reporting_keeps_their_level():
    assert changes(course(prescribed=False, still_reported=0), LEVEL_WAYS) == []


def test_a_change_of_level_ends_when_it_is_back():
    (found,) = changes(course((60, {"level_factor": 1.4}), (100, {})), LEVEL_WAYS)
    assert found.what == ("arm_swing", "increase")
    assert 60 <= found.fired < 74
    assert 100 <= found.ended < 120
