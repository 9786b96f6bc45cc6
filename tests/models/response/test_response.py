"""The dose curve and its rule, on simulated people whose response is known."""

from dataclasses import replace

import numpy as np
import pytest

from armswing.models.response.changes import follow_response
from armswing.models.response.daily_rule import Rule
from armswing.models.response.estimate import TooLittleGait, estimate_response
from armswing.models.response.evidence import dosed_bouts, gather_evidence
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home

SMALL = Scenario(days=104, response_deg=5)
ACTIVE = Scenario(days=220, gait_share=2)


def evidence(bouts):
    return gather_evidence(bouts, "rom_calibrated_deg")


def changes(bouts):
    """The day on which each fired and ended, with its kind and direction."""
    days = evidence(bouts)
    number = (days.dates - FIRST_DAY.toordinal()).tolist()
    return [
        (number[each.fired], each.ended and number[each.ended], each.kind, each.direction)
        for each in follow_response(days, Rule()).changes
    ]


def course(*stages, seed=1):
    """One person, with each stage's (first day, changes to the scenario) holding from that day."""
    bouts = simulate_home(ACTIVE, seed).bouts
    for first, fields in stages:
        later = bouts["day"] >= FIRST_DAY.toordinal() + first
        bouts[later] = simulate_home(replace(ACTIVE, change_day=0, **fields), seed).bouts[later]
    return bouts


def test_the_simulation_has_the_published_amounts_of_free_swing():
    hours = []
    for seed in range(150):
        bouts = simulate_home(Scenario(days=28), (5000, seed)).bouts
        weeks = len(np.unique(bouts["day"])) / 7
        long = bouts["duration_s"] >= 20
        hours.append([bouts["swings"][own].sum() / 1.8 / 3600 / weeks for own in (long, ~long)])
    assert np.mean(hours, axis=0) == pytest.approx([2.1, 0.8], rel=0.2)


@pytest.mark.parametrize(
    ("scenario", "kind", "target"),
    [
        (replace(SMALL, response_deg=12, response_factor=0.5), "response", 0.88),
        (replace(SMALL, response_factor=0.5), "response", 0.65),
        (replace(SMALL, ends_sooner_min=75), "wearing_off", 0.75),
    ],
)
def test_changes_are_found_within_14_days(scenario, kind, target):
    people = [changes(simulate_home(scenario, (5001, seed)).bouts) for seed in range(60)]
    found = [any(c[0] >= 90 and c[2:] == (kind, "decrease") for c in own) for own in people]
    assert np.mean(found) >= target


def test_false_alerts_are_rare_although_the_walk_moves_and_the_level_falls():
    scenario = Scenario(response_deg=5, walk_moved_h=2, time_of_day=0.1, progression=0.1)
    alerts = [changes(simulate_home(scenario, (5002, seed)).bouts) for seed in range(60)]
    assert np.mean([len(own) for own in alerts]) <= 0.25


def test_the_intervals_hold_the_truth():
    held = []
    widths_deg = []
    for seed in range(100):
        record = simulate_home(Scenario(days=14), (5003, seed))
        fit = estimate_response(evidence(record.bouts))
        figures = (fit.trough_deg, fit.response_deg, fit.onset_min, fit.wearing_off_min)
        truths = (11, 12, *record.effect.half_times_min())
        held.append([f.low <= truth <= f.high for f, truth in zip(figures, truths, strict=True)])
        widths_deg.append(fit.response_deg.high - fit.response_deg.low)
    assert np.mean(held, axis=0).min() >= 0.88
    assert np.median(widths_deg) < 6


def test_no_response_has_no_timing_and_no_contrast_has_no_estimate():
    bouts = simulate_home(Scenario(days=30, response_deg=0), 1).bouts
    fit = estimate_response(evidence(bouts))
    assert fit.response_deg.low < 0 < fit.response_deg.high
    assert (fit.onset_min, fit.wearing_off_min) == (None, None)
    bouts["since_dose_min"] = bouts["since_earlier_min"] = np.inf
    assert isinstance(estimate_response(evidence(bouts)), TooLittleGait)
    assert changes(bouts) == changes(bouts[:0]) == []


def test_a_change_fires_once_ends_with_the_recovery_and_can_come_again():
    halved = {"response_factor": 0.5}
    first, second = changes(course((60, halved), (110, {}), (170, halved)))
    assert first[2:] == second[2:] == ("response", "decrease")
    assert 60 <= first[0] < 74
    assert 110 <= first[1] < 130
    assert (170 <= second[0] < 184, second[1]) == (True, None)


def test_a_further_step_takes_the_place_of_the_first():
    first, second = changes(course((60, {"response_factor": 0.5}), (140, {"response_factor": 0})))
    assert (first[1], second[1:]) == (second[0], (None, "response", "decrease"))


def test_a_weaker_and_shorter_benefit_raises_both_kinds():
    found = changes(course((60, {"response_factor": 0.5, "ends_sooner_min": 90})))
    assert sorted(change[2] for change in found) == ["response", "wearing_off"]


def test_a_change_of_the_whole_level_or_a_day_of_wrong_dose_times_is_no_change_of_response():
    bouts = course((100, {"level_factor": 0.6}))
    wrong = np.isin(bouts["day"] - FIRST_DAY.toordinal(), (40, 150))
    bouts["since_dose_min"][wrong] = (bouts["since_dose_min"][wrong].clip(max=999) + 150) % 300
    assert changes(bouts) == []


def test_later_days_never_move_an_alert():
    bouts = course((60, {"ends_sooner_min": 75}), (110, {}), (160, {"response_factor": 0.5}))
    whole = [(fired, *what) for fired, _, *what in changes(bouts)]
    assert len(whole) >= 2
    for end in (*range(20, 220, 25), *(fired + 1 for fired, *_ in whole)):
        so_far = changes(bouts[bouts["day"] < FIRST_DAY.toordinal() + end])
        assert [(fired, *what) for fired, _, *what in so_far] == [c for c in whole if c[0] < end]


def test_a_bout_is_timed_from_its_middle_to_the_latest_two_doses():
    bouts = dosed_bouts(np.array([0.0, 570, 7170]), np.array([300.0, 3600]), np.full(3, 60.0))
    assert bouts["since_dose_min"].tolist() == [np.inf, 5, 60]
    assert bouts["since_earlier_min"].tolist() == [np.inf, np.inf, 115]
