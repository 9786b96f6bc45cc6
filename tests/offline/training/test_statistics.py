import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armswing.models.statistics.icc import icc
from armswing.offline.training.agreement import agreement
from armswing.offline.training.evaluation import scores
from armswing.offline.training.thresholds import at_best_balanced_accuracy, at_specificity


def test_icc_of_shrout_and_fleiss_example():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    value, interval = icc(np.array(ratings, float))
    assert value == pytest.approx(0.29, abs=0.005)
    assert interval == pytest.approx([0.019, 0.76], abs=0.005)


def test_bland_altman_limits():
    found = agreement(np.array([[11.0, 10], [22, 20], [33, 30]]))
    assert found["bias_deg"] == 2
    assert found["limits_deg"] == pytest.approx([0.04, 3.96])


def test_agreement_that_is_not_defined_is_none():
    assert agreement(np.array([[1.0, 2], [3, 4]]))["icc"] is None
    assert agreement(np.ones((4, 2)))["icc"] is None
    assert agreement(np.array([[1.0, 1], [2, 2], [4, 4]]))["icc"] == 1


def test_scores_by_hand():
    probability = np.array([0.9, 0.4, 0.6, 0.3, 0.2, 0.1])
    assert scores(np.arange(6) < 2, probability > 0.5, probability) == {
        "positive_s": 2,
        "negative_s": 4,
        "sensitivity": 0.5,
        "specificity": 0.75,
        "balanced_accuracy": 0.625,
        "auc": 0.875,
    }


@given(st.integers(0, 10**6), st.integers(2, 300))
def test_no_other_threshold_is_better_by_its_rule(seed, count):
    rng = np.random.default_rng(seed)
    truth = np.append([True, False], rng.random(count) < 0.4)
    probability = (0.3 * truth + 0.65 * rng.random(len(truth))).round(2)  # with ties

    def rates(threshold):
        return (probability[truth] >= threshold).mean(), (probability[~truth] < threshold).mean()

    every = [rates(threshold) for threshold in [*probability, 1]]
    sensitivity, specificity = rates(at_specificity(probability, truth))
    assert specificity >= 0.95
    assert sensitivity == max(found for found, kept in every if kept >= 0.95)
    best = sum(rates(at_best_balanced_accuracy(probability, truth)))
    assert best == pytest.approx(max(map(sum, every)))
