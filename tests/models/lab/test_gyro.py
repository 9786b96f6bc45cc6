import numpy as np
import pytest
from scipy import signal

from armswing.errors import InputError
from armswing.models.lab.gyro import measure_gyro, two_wrists
from tests.models.lab.simulated import clock, swinging_gyro

TIME = clock(60, 100)
LEFT, RIGHT = swinging_gyro(TIME, 40), swinging_gyro(TIME, 20, phase_deg=180)


def measure(left, right=None, rate_hz=100, long_axis="z"):
    return measure_gyro(left, right, rate_hz=rate_hz, long_axis=long_axis)[0]


@pytest.mark.parametrize("rate_hz", [20, 51.2, 100, 200, 833])
@pytest.mark.parametrize("hz", [0.7, 1.0, 1.3])
def test_a_sine_comes_out_scaled_by_the_two_filters(rate_hz, hz):
    arm = measure(swinging_gyro(clock(40, rate_hz), 30, hz), rate_hz=rate_hz).left
    low_pass = 1 / (1 + (hz / 3) ** 4)
    window_s = 2 * round(rate_hz / 2) / rate_hz
    assert arm.amplitude_deg == pytest.approx(
        30 * low_pass * (1 - np.sinc(hz * window_s)), rel=0.025
    )
    assert arm.peak_velocity_dps == pytest.approx(30 * np.pi * hz * low_pass, rel=0.015)
    assert arm.swings == pytest.approx(39 * 2 * hz, abs=3)
    assert arm.frequency_hz == pytest.approx(hz, abs=0.03)
    taper, lag = signal.windows.tukey(450, 0.3), round(100 / hz)
    tapered = np.mean(taper[lag:] * taper[:-lag]) / np.mean(taper**2)
    assert arm.regularity == pytest.approx(min(tapered, 1), abs=0.015)
    assert arm.swinging_percent == 100


def test_two_arms():
    result = measure(LEFT, RIGHT)
    assert result.amplitude_asymmetry_percent == pytest.approx(50, abs=0.1)
    assert result.velocity_asymmetry_percent == pytest.approx(50, abs=0.1)
    assert result.coordination == pytest.approx(1, abs=0.001)
    assert result.both_swinging_percent > 99
    assert measure(RIGHT, LEFT).amplitude_asymmetry_percent == pytest.approx(-50, abs=0.1)


def test_arms_that_do_not_oppose_each_other_are_less_coordinated():
    assert measure(LEFT, LEFT).coordination == pytest.approx(0.5, abs=0.03)
    assert measure(LEFT, swinging_gyro(TIME, 20, phase_deg=90)).coordination < 0.85


@pytest.mark.parametrize(
    ("long_axis", "side", "forward"),
    [("z", "left", (0, 1, 0)), ("x", "left", (0, 0, -1)), ("x", "right", (0, 0, 1))],
)
def test_forward_is_told_from_backward(long_axis, side, forward):
    gyro = np.outer(100 * np.cos(2 * np.pi * TIME) + 20 * np.cos(4 * np.pi * TIME), forward)
    wrists = (gyro, None) if side == "left" else (None, gyro)
    arm = getattr(measure(*wrists, long_axis=long_axis), side)
    assert arm.forward_velocity_dps == pytest.approx(115.5, abs=1)
    assert arm.backward_velocity_dps == pytest.approx(82, abs=1)


@pytest.mark.parametrize("roll_deg", [-20, 30, 90, 135, 240])
def test_roll_of_the_sensor_bias_tremor_and_turning_change_nothing(roll_deg):
    axis = (np.sin(np.radians(roll_deg)), np.cos(np.radians(roll_deg)), 0)
    right = swinging_gyro(TIME, 20, phase_deg=180, axis=axis) + np.array([3, -2, 0])
    right += swinging_gyro(TIME, 2, hz=7, axis=(1, 0, 0)) + swinging_gyro(
        TIME, 180, 0.4, 0, (0, 0, 1)
    )
    result = measure(LEFT, right)
    assert result.right.amplitude_deg == pytest.approx(19.75, abs=0.1)
    assert result.coordination > 0.99


@pytest.mark.parametrize("range_deg", [0, 4.5])
def test_an_arm_under_five_degrees_is_not_swinging(range_deg):
    result = measure(LEFT, swinging_gyro(TIME, range_deg))
    assert (result.right.swings, result.right.swinging_percent) == (0, 0)
    assert result.both_swinging_percent == 0
    assert np.isnan([result.right.amplitude_deg, result.right.regularity]).all()
    assert np.isnan([result.amplitude_asymmetry_percent, result.coordination]).all()


@pytest.mark.parametrize(("until_s", "compared"), [(30, False), (42, True)])
def test_arms_are_compared_only_if_both_swing_sixty_percent(until_s, compared):
    result = measure(LEFT, RIGHT * (until_s > TIME)[:, None])
    assert result.both_swinging_percent == pytest.approx(100 * until_s / 60, abs=2)
    assert np.isfinite(result.coordination) == compared


def test_long_rest_lowers_the_share_but_keeps_the_asymmetry():
    walking = (TIME < 25)[:, None]
    result = measure(LEFT * walking, RIGHT * walking)
    assert result.left.swinging_percent == pytest.approx(100 * 25 / 55, abs=2)
    assert result.amplitude_asymmetry_percent == pytest.approx(50, abs=1)


def test_a_gesture_is_left_out():
    gesture = np.where((TIME > 30.25) & (TIME < 31.25), 12, 1)[:, None]
    swings = measure_gyro(RIGHT * gesture, None, rate_hz=100, long_axis="z")[1]["left"]
    assert swings.amplitude_deg.max() < 60
    assert len(swings.start) > 105


def test_slow_drift_is_not_periodic_and_uneven_swings_are_not_regular():
    assert measure(swinging_gyro(TIME, 400, hz=0.1)).left.swings == 0
    hz = np.repeat(np.random.default_rng(0).uniform(0.5, 1.6, 100), 60)
    uneven = np.outer(100 * np.cos(2 * np.pi * np.cumsum(hz) / 100), (0, 1, 0))
    assert measure(uneven).left.regularity < 0.8


def test_no_swing_spans_a_gap():
    left = LEFT.copy()
    left[2000:3000] = np.nan
    result, wrists = measure_gyro(left, RIGHT, rate_hz=100, long_axis="z")
    assert not ((wrists["left"].start < 3000) & (wrists["left"].end > 2000)).any()
    assert result.left.amplitude_deg == pytest.approx(39.5, abs=0.1)
    assert result.both_swinging_percent > 95


def test_what_cannot_be_measured_says_why():
    with pytest.raises(InputError, match="too short"):
        measure(LEFT[:300])
    with pytest.raises(InputError, match="5 samples a second"):
        measure(LEFT, rate_hz=5)
    with pytest.raises(InputError, match="same number"):
        measure(LEFT, RIGHT[:-1])


@pytest.mark.parametrize("seconds", [5, 240])
@pytest.mark.parametrize("mirror", [1, -1])
def test_values_per_swing_for_two_watches(seconds, mirror):
    left = swinging_gyro(clock(seconds, 100), 30, axis=(0, 0.6, 0.8))
    pair = two_wrists(left, mirror * left / 2)
    assert np.diff(pair.left.start) == pytest.approx(50, abs=1)
    assert len(pair.right.start) == pytest.approx(2 * seconds - 3, abs=1)
    assert pair.left.regularity == pytest.approx(np.ones(len(pair.left.start)), abs=0.03)
    assert pair.right_coordination == pytest.approx(np.ones(len(pair.right.start)), abs=0.001)


@pytest.mark.parametrize("samples", [0, 1, 399, 400, 1000])
def test_two_watches_with_nothing_to_pair(samples):
    pair = two_wrists(LEFT[:samples], np.zeros((samples, 3)))
    assert len(pair.right.start) == len(pair.right_coordination) == 0
    assert np.isnan(pair.left_coordination).all()
