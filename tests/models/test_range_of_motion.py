import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from armswing.models.range_of_motion import measure_swings
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.swings.peaks import find_peaks, turning_points
from tests.models import mocap

RATES_HZ = [0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3]


def sine(rom_deg, rate_hz, seconds=40):
    time_s = np.arange(seconds * 100) / 100
    phase = 2 * np.pi * rate_hz * time_s
    return mocap.Walk(
        time_s, rom_deg / 2 * np.sin(phase), np.pi * rate_hz * rom_deg * np.cos(phase), rate_hz
    )


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_sine_gives_its_known_values(rate_hz):
    swings = sine(30, rate_hz).swings()
    assert len(swings) == pytest.approx(80 * rate_hz, abs=2)
    assert np.median(swings["rom_calibrated_deg"]) == pytest.approx(30, abs=0.1)
    assert np.median(swings["rom_deg"]) == pytest.approx(
        30 * (1 - np.sinc(1.01 * rate_hz)), abs=0.1
    )
    assert np.median(swings["peak_velocity_dps"]) == pytest.approx(np.pi * rate_hz * 30, rel=0.01)


def test_a_swing_under_two_degrees_is_none():
    assert len(sine(1.5, 1.0).swings()) == 0


def test_other_arm_activity_does_not_turn_the_direction_of_swing():
    time_s = np.arange(3000) / 100
    gyro = np.full((3000, 3), 0.01)
    gyro[:2000, 2] = np.pi * 10 * np.cos(2 * np.pi * time_s[:2000])
    gyro[2000:, 1] = 200 * np.cos(3 * time_s[2000:])
    signal = whole_signal(Samples.from_seconds(time_s, np.ones((3000, 3)), gyro), Placement("left"))
    swings = measure_swings(signal, signal.recorded, np.array([[0, 2000]]))
    assert np.median(swings["rom_calibrated_deg"]) == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize(
    ("name", "side"), [("treadmill", "left"), ("treadmill", "right"), ("parkinson_05", "right")]
)
def test_calibrated_median_is_the_optical_one_wherever_the_bout_starts(data, name, side, rate_hz):
    walk = mocap.walk(data, name, side).at(rate_hz)
    for start_s in np.arange(8) / 8 / rate_hz:
        bout = walk.bout(start_s)
        measured = np.median(bout.swings()["rom_calibrated_deg"])
        assert measured == pytest.approx(bout.true_median_deg(), abs=0.5, rel=0.02), start_s


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("side", ["left", "right"])
def test_calibrated_median_on_ten_second_bouts(data, side, rate_hz):
    # Both arms jolt at 2 s and at 55 s, where what counts as a swing is open to choice.
    # docs/validation.md reports the bouts that hold a jolt, too.
    walk = mocap.walk(data, "treadmill", side).bout(5, 50).at(rate_hz)
    for start_s in np.arange(walk.time_s[0], walk.time_s[-1] - 10, 0.37):
        bout = walk.bout(start_s, 10)
        measured = np.median(bout.swings()["rom_calibrated_deg"])
        assert measured == pytest.approx(bout.true_median_deg(), abs=1, rel=0.05), start_s


@given(st.integers(0, 10**6), st.integers(1, 60))
def test_peaks_are_scipys(seed, distance):
    x = np.random.default_rng(seed).normal(size=600).cumsum()
    x = np.repeat(x, np.random.default_rng(seed).integers(1, 3, 600))  # with flat tops
    expected = scipy.signal.find_peaks(x, distance=distance, prominence=2)[0]
    assert find_peaks(x, distance, 2.0).tolist() == expected.tolist()
    steps = np.sign(np.diff(x[turning_points(x, distance=1, prominence=2.0)]))
    assert (steps[1:] == -steps[:-1]).all()
