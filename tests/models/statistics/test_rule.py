"""The alert rule and the statistics, on simulated values with known answers."""

from dataclasses import replace

import numpy as np
import pytest

from armswing.models.response.daily_rule import find_changes
from armswing.models.response.diary import intakes
from armswing.models.response.rule import Rule
from armswing.models.response.windows import Windows, in_windows, response_interval
from armswing.models.statistics.rank_tests import rank_sum, signed_rank
from armswing.simulation.responses import Course, daily_responses


def fired(course, seed, participants=600):
    for values in daily_responses(course, participants=participants, seed=seed):
        days = np.flatnonzero(np.isfinite(values))
        yield [(days[c.fired], c.direction) for c in find_changes(days, values[days], Rule())]


def changes(values):
    return find_changes(np.arange(len(values)), values, Rule())


def steps(*parts, seed=0):
    levels = np.concatenate([np.full(days, float(level)) for level, days in parts])
    return levels + np.random.default_rng(seed).uniform(-1, 1, len(levels))


def test_the_simulation_has_the_noise_that_it_states():
    values = daily_responses(Course(), participants=300, seed=1)
    noise = values - 12
    assert np.isnan(values).mean() == pytest.approx(0.2, abs=0.01)
    assert np.nanstd(values) == pytest.approx(3.3, abs=0.05)
    assert np.nanmean(noise[:, 1:] * noise[:, :-1]) / 3.3**2 == pytest.approx(0.3, abs=0.02)


@pytest.mark.slow
def test_false_alerts_and_detection_meet_their_targets():
    assert sum(map(len, fired(Course(), 5001))) / 600 <= 0.5
    halved = Course(days=104, change_day=90, factor=0.5)
    found = [any(d >= 90 and way == "decrease" for d, way in own) for own in fired(halved, 5002)]
    assert np.mean(found) >= 0.85


@pytest.mark.parametrize(("level", "direction"), [(6, "decrease"), (18, "increase")])
def test_a_lasting_change_fires_once_and_is_described(level, direction):
    (change,) = changes(steps((12, 60), (level, 600)))
    assert (change.direction, change.since, change.ended) == (direction, 60, None)
    assert 60 <= change.fired < 67
    assert (change.baseline_deg, change.recent_deg) == pytest.approx((12, level), abs=0.8)


def test_a_change_ends_when_the_values_return_and_can_come_again():
    first, second = changes(steps((12, 60), (6, 40), (12, 60), (6, 40)))
    assert 100 < first.ended < 120
    assert (second.since, second.direction, second.ended) == (160, "decrease", None)


def test_a_further_step_takes_the_place_of_the_first():
    first, second = changes(steps((12, 60), (7, 60), (2, 60)))
    assert (first.ended, second.since) == (second.fired, 120)
    assert second.baseline_deg == pytest.approx(7, abs=0.5)


def test_wild_days_neither_fire_nor_blind_the_rule():
    values = steps((12, 60), (6, 14))
    values[[3, 40]] = 900, -900
    assert [change.since for change in changes(values)] == [60]


def test_constant_values_and_trifling_changes_are_quiet():
    assert not changes(np.array([12.0] * 60 + [11.5] * 60))
    assert not changes(np.array([]))
    assert len(changes(np.array([12.0] * 60 + [6.0] * 60))) == 1


@pytest.mark.slow
def test_later_days_never_move_an_alert():
    for values in daily_responses(
        Course(missing=0, change_day=200, factor=0.5), participants=20, seed=3
    ):
        whole = [replace(change, ended=None) for change in changes(values)]
        for end in range(25, 365, 20):
            so_far = [replace(change, ended=None) for change in changes(values[:end])]
            assert so_far == [change for change in whole if change.fired < end]


def test_no_moment_lies_in_two_windows():
    doses = np.array(intakes(60 * np.array([180.0, 0, 5, 270])))
    assert (doses / 60).tolist() == [0, 180, 270]
    minutes = np.array([-31, -30, 14, 15, 45, 119, 120, 160, 245, 280, 430, 510])
    masks = in_windows(60.0 * minutes, doses, Windows())
    assert {name: minutes[mask].tolist() for name, mask in masks.items()} == {
        "pre": [-30, 14, 160, 280],
        "post": [45, 119, 245],
        "late": [430],
    }


def test_the_interval_holds_although_swings_of_a_bout_are_alike():
    rng, bout = np.random.default_rng(0), np.repeat(np.arange(5), 40)

    def side(level):
        return level + rng.normal(0, 3, 5)[bout] + rng.normal(0, 2, len(bout)), bout

    low, high = np.array([response_interval(side(20), side(32)) for _ in range(300)]).T
    assert 0.9 <= np.mean((low <= 12) & (high >= 12)) <= 0.995


def test_rank_tests_give_the_textbook_values():
    """The two examples from Hollander and Wolfe that R's wilcox.test also uses."""
    before = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
    after = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29])
    paired = signed_rank(before - after)
    assert list(vars(paired).values()) == pytest.approx([0.46, 0.01, 0.786, 0.0391], abs=1e-3)
    term = np.array([0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46])
    apart = rank_sum(term, np.array([1.15, 0.88, 0.90, 0.74, 1.21]))
    assert list(vars(apart).values()) == pytest.approx([0.305, -0.15, 0.76, 0.2544], abs=1e-3)
    assert signed_rank(np.arange(1.0, 6)).low is None


@pytest.mark.slow
def test_rank_intervals_of_large_groups_hold_the_truth():
    rng = np.random.default_rng(0)
    for test in (
        lambda: signed_rank(rng.normal(1, 1, 60)),
        lambda: rank_sum(rng.normal(1, 1, 40), rng.normal(0, 1, 30)),
    ):
        assert 0.92 <= np.mean([(d := test()).low < 1 < d.high for _ in range(300)]) <= 0.98
