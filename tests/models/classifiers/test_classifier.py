import io

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from armswing.errors import InputError
from armswing.models.classifiers.classifier import load_classifier, published
from armswing.models.classifiers.model_file import model_bytes
from armswing.models.classifiers.windows import vote, window_starts
from armswing.models.pipeline import Pipeline

FEATURES = np.random.default_rng(0).normal(3, 2, (600, 4))
SCALED, LABELS = (FEATURES - 3) / 2, FEATURES[:, 0] * FEATURES[:, 1] > 8


def saved(estimator):
    return model_bytes(
        estimator.fit(SCALED, LABELS),
        features="abcd",
        mean=np.full(4, 3.0),
        scale=np.full(4, 2.0),
        threshold=0.4,
    )


@pytest.mark.parametrize(
    "estimator",
    [
        *(RandomForestClassifier(7, max_depth=depth, random_state=0) for depth in (1, 3, 4, 5, 9)),
        LogisticRegression(),
    ],
)
def test_arrays_give_scikit_learns_probabilities(estimator):
    found = load_classifier(saved(estimator)).probability(FEATURES)
    assert np.allclose(found, estimator.predict_proba(SCALED)[:, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format is 2"),
        ({"split_feature": np.full((2, 3), 4)}, "feature that does not exist"),
        ({"leaf": np.zeros((2, 3))}, "not complete"),
        ({"mean": np.zeros(3)}, "mean"),
        ({"mean": np.array([{}] * 4)}, "pickle"),
    ],
)
def test_a_damaged_model_is_refused(change, cause):
    arrays = dict(np.load(io.BytesIO(saved(RandomForestClassifier(2, max_depth=2)))))
    np.savez(file := io.BytesIO(), **arrays | change)
    with pytest.raises(InputError, match=cause):
        load_classifier(file.getvalue())


def test_a_classifier_of_the_other_stage_is_refused():
    with pytest.raises(InputError, match="gait stage"):
        Pipeline.from_classifiers(published("arm_activity"))


def test_windows_lie_on_the_absolute_clock_and_reach_both_ends():
    spans = np.array([[0, 25], [30, 39], [50, 60]])
    assert window_starts(spans, origin=1003, length=10, step=5).tolist() == [0, 2, 7, 12, 15, 50]


def test_overlapping_windows_vote_by_their_mean():
    starts, probability = np.array([0, 5, 10, 40]), np.array([0.9, 0.2, 0.6, 0.5])
    assert vote(starts, 10, probability, 0.5).tolist() == [[0, 10], [15, 20], [40, 50]]
