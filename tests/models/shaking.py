"""Real walks of people with Parkinson's, and one person's real tremor to add to any signal."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt

from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from tests import real

TREMOR_HZ = 4.7
FREQUENCIES_HZ = (3.5, 4.0, TREMOR_HZ, 5.5, 7.0)
_TICKS = 5000
_HIGH_PASS = butter(4, 3, "highpass", fs=100, output="sos")


def patient(data, name, seconds=None):
    samples = real.labelled(data / "parkinson_walks" / f"{name}.parquet")
    if seconds:
        samples = samples.between(0, seconds * 1_000_000)
    return whole_signal(samples, Placement("left"))


def shaken(signal, data, frequency_hz=TREMOR_HZ, strength=1.0):
    """With pt5_right's rotation above 3 Hz added: at that frequency, and forward then backward."""
    played = np.arange(signal.gyro_dps.shape[1]) * frequency_hz / TREMOR_HZ
    replayed = _rotation(data)(np.abs((played + _TICKS) % (2 * _TICKS) - _TICKS))
    tremor = sosfiltfilt(_HIGH_PASS, replayed)  # a slower replay reaches below 3 Hz again
    tremor *= strength * replayed.std() / tremor.std()
    return replace(signal, gyro_dps=signal.gyro_dps + tremor.astype(np.float32, order="C"))


@cache
def _rotation(data):
    gyro = sosfiltfilt(_HIGH_PASS, patient(data, "pt5_right").gyro_dps)
    return CubicSpline(np.arange(gyro.shape[1]), gyro, axis=1)
