import numpy as np
import pytest

from tests.models.classifiers import parity


@pytest.fixture(scope="module")
def compared(data):
    if not parity.ORACLE.exists():
        pytest.skip("ParaDigMa is not installed: run `make oracle`")
    return parity.compare(data)


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["gait", "arm_activity"])
def test_features_probabilities_and_decisions_are_paradigmas(compared, stage):
    found = compared[stage]
    assert found.decision.shape[1] > 2000
    assert 0.1 < found.decision[1].mean() < 0.9
    assert np.abs(np.subtract(*found.probability)).max() < 0.01
    assert np.equal(*found.decision).mean() >= 0.999
    error = np.abs(np.subtract(*found.features)) / found.features[1].std(axis=0)
    assert np.percentile(error, 99, axis=0).max() < 0.005
    assert error.max() < 0.05  # the two splines end differently, in a recording's last window


def test_the_tremor_classifier_is_paradigmas(compared):
    found = compared["tremor"]
    assert found.decision[1].sum() > 40
    assert np.equal(*found.decision).all()
    assert np.abs(np.subtract(*found.probability)).max() < 0.001
    assert np.abs(np.subtract(*found.features)).max() < 0.001


def test_rest_tremor_and_its_aggregates_are_paradigmas(compared):
    found = compared["rest_tremor"]
    assert found.rest_tremor[1].sum() >= 30
    assert np.equal(*found.at_rest).all()
    assert np.equal(*found.rest_tremor).all()
    assert found.power[0] == pytest.approx(found.power[1], abs=0.001)
    assert found.aggregates[0] == pytest.approx(found.aggregates[1], abs=0.001)
