from dataclasses import replace

import numpy as np
import pytest

from armswing.models.classifiers.classifier import load_classifier
from armswing.models.signal.placement import Placement
from armswing.offline.training import search
from armswing.offline.training.evaluation import evaluate
from armswing.offline.training.fitting import Forest, Logistic, fit_model, predict_unseen
from armswing.offline.training.people import read_people
from armswing.offline.training.task import Task, prepare
from tests.offline.training.cohort import cohort

pytestmark = pytest.mark.slow

REDUCED = [Logistic(1), Forest(depth=10, trees=25)]


@pytest.fixture(scope="module")
def real(data):
    return prepare(read_people([data / "labelled"], Placement("left")), Task(stage="gait"))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = cohort(tmp_path_factory.mktemp("cohort"), range(4))
    return prepare(read_people([folder], Placement("left")), Task(stage="gait"))


def test_published_gait_classifier_on_the_public_sets(real):
    found = evaluate(real, [real[0].task.published] * len(real))
    assert len(found["people"]) == 25
    assert found["sensitivity"] >= 0.94
    assert found["specificity"] == pytest.approx(0.79, abs=0.02)
    assert found["activities"]["wash"]["specificity"] == pytest.approx(0.5, abs=0.05)
    assert found["warnings"] == []


def test_retrained_gait_classifier_reaches_the_target_on_unseen_people(real):
    found = evaluate(real, search.train(real, REDUCED, folds=5, jobs=1).unseen)
    assert found["balanced_accuracy"] >= 0.92
    assert found["specificity"] == pytest.approx(0.95, abs=0.02)


def test_nothing_of_a_person_reaches_the_classifier_that_scores_them(simulated):
    first = simulated[0]
    spoilt = replace(
        first, positive=first.negative, negative=first.positive, features=first.features * 3
    )
    before, after = (
        [model.name for model in search.train(cases, REDUCED, jobs=1).unseen]
        for cases in (simulated, [spoilt, *simulated[1:]])
    )
    assert [old == new for old, new in zip(before, after, strict=True)] == [1, 0, 0, 0]


def test_the_file_gives_the_probabilities_that_the_search_judged(simulated):
    windows = search.windows_of(simulated, range(4))
    candidates = [Logistic(0.1), Forest(depth=5, trees=5), Forest(depth=5, trees=12)]
    judged = predict_unseen(windows, [2], candidates, seed=7)[2]
    names = simulated[0].task.features
    for candidate, expected in zip(candidates, judged, strict=True):
        file = fit_model(windows, [2], candidate, features=names, threshold=0.5, seed=7)
        model = load_classifier(file)
        assert model.probability(simulated[2].features) == pytest.approx(expected, abs=1e-6)
        if isinstance(candidate, Logistic):  # an L1 penalty drops features
            assert np.count_nonzero(model.arrays["weights"]) < len(names) / 2
