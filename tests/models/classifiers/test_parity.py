import numpy as np
import pytest

from tests.models.classifiers import parity


@pytest.fixture(scope="module")
def compared(data):
    if not parity.ORACLE.exists():
        pytest.skip("ParaDigMa is not installed: run `make oracle`")
    return parity.compare(data)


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
