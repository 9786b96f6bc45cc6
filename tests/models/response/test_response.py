"""The dose curve and its rule, on simulated people whose response is known."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from armswing.models.response.changes import follow_changes
from armswing.models.response.estimate import TooLittleGait, estimate_response
from armswing.models.response.evidence import BOUT, gather_evidence, minutes_since_doses
from armswing.models.response.rule import Rule
from armswing.models.response.scores import CURVE_WAYS
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home
from tests.models.response.people import MEASURE, changes, cohort, course, evidence

SMALL = Scenario(days=104, response_deg=5)


def test_the_simulation_has_the_published_amounts_of_free_swing():
    hours = []
    for seed in range(150):
        bouts = simulate_home(Scenario(days=28), (5000, seed)).bouts
        weeks = len(np.unique(bouts["day"])) / 7
        long = bouts["duration_s"] >= 20
        hours.append([bouts["swings"][own].sum() / 1.8 / 3600 / weeks for own in (long, ~long)])
    assert np.mean(hours, axis=0) == pytest.approx([2.1, 0.8], rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "kind", "target", "true_size"),
    [
        (replace(SMALL, response_factor=0.5), "response", 0.78, 2.5),
        (replace(SMALL, ends_sooner_min=75), "wearing_off", 0.8, 54),
    ],
)
def test_changes_are_found_within_14_days_at_their_true_size(scenario, kind, target, true_size):
    """The cohort is fixed, so the targets can lie a few people under what is found in it."""
    found = [
        [each for each in own if each.fired >= 90 and each.what == (kind, "decrease")]
        for own in cohort(scenario, 80, seed=5001)
    ]
    assert np.mean([bool(own) for own in found]) >= target
    assert np.mean([-own[0].size for own in found if own]) == pytest.approx(true_size, rel=0.2)


@pytest.mark.slow
def test_false_alerts_are_rare_although_the_walk_moves_and_the_level_falls():
    scenario = Scenario(response_deg=5, walk_moved_h=2, time_of_day=0.1, progression=0.1)
    assert np.mean([len(own) for own in cohort(scenario, 30, seed=5002)]) <= 0.25


@pytest.mark.slow
def test_the_intervals_hold_the_truth():
    held = []
    widths_deg = []
    for seed in range(100):
        record = simulate_home(Scenario(days=14), (5003, seed))
        fit = estimate_response(evidence(record))
        figures = (fit.trough_deg, fit.response_deg, fit.onset_min, fit.wearing_off_min)
        truths = (11, 12, *record.effect.half_times_min())
        held.append([f.low <= truth <= f.high for f, truth in zip(figures, truths, strict=True)])
        widths_deg.append(fit.response_deg.high - fit.response_deg.low)
    assert np.mean(held, axis=0).min() >= 0.88
    assert np.median(widths_deg) < 6


def test_no_response_has_no_timing_and_no_contrast_has_no_estimate():
    record = simulate_home(Scenario(days=30, response_deg=0), 1)
    fit = estimate_response(evidence(record))
    assert fit.response_deg.low < 0 < fit.response_deg.high
    assert (fit.onset_min, fit.wearing_off_min) == (None, None)
    long_after = gather_evidence(record.bouts, MEASURE, np.zeros(1))
    assert isinstance(estimate_response(long_after), TooLittleGait)
    for days in (long_after, long_after[:0]):
        assert follow_changes(days, CURVE_WAYS, Rule()).changes == []


@pytest.mark.slow
def test_a_change_fires_once_ends_with_the_recovery_and_can_come_again():
    halved = {"response_factor": 0.5}
    first, second = changes(course((60, halved), (110, {}), (170, halved)))
    assert first.what == second.what == ("response", "decrease")
    assert 60 <= first.fired < 74
    assert 110 <= first.ended < 130
    assert (170 <= second.fired < 184, second.ended) == (True, None)


@pytest.mark.slow
@pytest.mark.parametrize("further_day", [70, 140])
def test_a_further_step_takes_the_place_of_the_first_however_soon_it_comes(further_day):
    stages = (60, {"response_factor": 0.5}), (further_day, {"response_factor": 0})
    first, second = changes(course(*stages))
    assert (first.ended, second.ended) == (second.fired, None)
    assert (second.what, 0 <= second.fired - further_day < 10) == (("response", "decrease"), True)


@pytest.mark.slow
def test_a_weaker_and_shorter_benefit_raises_both_kinds():
    found = changes(course((60, {"response_factor": 0.5, "ends_sooner_min": 90})))
    assert sorted(change.what[0] for change in found) == ["response", "wearing_off"]


@pytest.mark.slow
def test_a_change_of_the_whole_level_or_a_day_of_wrong_dose_times_is_no_change_of_response():
    record = course((100, {"level_factor": 0.6}))
    first_s = record.diary.calendar.instant_s(FIRST_DAY)
    wrong = np.isin((record.doses_s - first_s) // 86_400, (40, 150))
    mistyped = replace(record, doses_s=record.doses_s + 9000 * wrong, dose_times=())
    assert changes(mistyped) == []


@pytest.mark.slow
def test_later_days_never_move_an_alert():
    stages = (60, {"ends_sooner_min": 75}), (110, {}), (160, {"response_factor": 0.5})
    record = course(*stages, reported_share=0.7, taps_late_min=40)
    whole = [each._replace(ended=None) for each in changes(record)]
    assert len(whole) >= 2
    for end in (*range(20, 220, 40), *(each.fired + 1 for each in whole)):
        last = FIRST_DAY + timedelta(end)
        bouts = record.bouts[record.bouts["day"] < last.toordinal()]
        doses_s = record.doses_s[record.doses_s < record.diary.calendar.instant_s(last)]
        so_far = changes(replace(record, bouts=bouts, doses_s=doses_s))
        assert [each._replace(ended=None) for each in so_far] == [c for c in whole if c.fired < end]


def test_a_bout_is_timed_from_its_middle_to_the_latest_two_doses():
    bouts = np.zeros(3, BOUT)
    bouts["start_s"], bouts["duration_s"] = (0, 570, 7170), 60
    latest_min, earlier_min = minutes_since_doses(bouts, np.array([300.0, 3600]))
    assert latest_min.tolist() == [np.inf, 5, 60]
    assert earlier_min.tolist() == [np.inf, np.inf, 115]
