import numpy as np
import pytest

from armswing.models.kernels.periodogram import squared_magnitudes


@pytest.mark.parametrize("windows", [0, 1, 17])
@pytest.mark.parametrize("length", [200, 300, 400, 600])
def test_squared_magnitudes_are_numpys(length, windows):
    random = np.random.default_rng(length)
    axes = random.normal(size=(3, 2000)).astype(np.float32)
    starts = random.integers(0, 2000 - length, windows)
    taper = random.uniform(size=length)
    spectra = np.fft.rfft(axes[:, starts[:, None] + np.arange(length)] * taper)
    expected = np.abs(spectra[..., : length // 4 + 1].transpose(0, 2, 1)) ** 2
    expected[:, 0] /= 2
    np.testing.assert_allclose(squared_magnitudes(axes, starts, taper), expected, atol=0.01)
