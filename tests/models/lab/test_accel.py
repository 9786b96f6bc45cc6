import numpy as np
import pytest
import pywt
from scipy import signal

from armswing.errors import InputError
from armswing.models.lab.accel import fractal_dimension, measure_accel, rms_asymmetry_percent
from benchmarks.validation.lab import fractional_brownian_motion
from tests.models.lab.simulated import clock


def sine(time_s, hz):
    return np.sin(2 * np.pi * hz * time_s)


def walking(time_s, uneven=1.0, hz=0.9):
    """y lies along the forearm: it repeats with each step, apart from the `uneven` part."""
    along = 9.81 + 2 * sine(time_s, 2 * hz) + uneven * sine(time_s, hz)
    return np.column_stack((3 * sine(time_s, hz), along, 0 * time_s))


def measure(acc, upper=None, rate_hz=50, **options):
    return measure_accel(acc, upper, rate_hz=rate_hz, long_axis="y", **options)


def test_a_pair_cancels_gravity_and_travel_and_leaves_angular_acceleration():
    time_s = clock(20, 50)
    shared = np.random.default_rng(0).normal(0, 3, (len(time_s), 3)) + 5
    alpha = np.outer(12 * sine(time_s, 0.9), (0.6, 0, 0.8))
    wrist = measure(shared + 0.55 * alpha, shared + 0.4 * alpha, separation_m=0.15)
    assert wrist.rms_rad_s2 == pytest.approx(12 * np.sqrt(1 / 2 - 4 / np.pi**2), rel=0.005)
    assert np.isnan(measure(shared).rms_rad_s2)


def test_asymmetry():
    assert rms_asymmetry_percent(3, 3) == pytest.approx(0)
    assert rms_asymmetry_percent(3, 0) == pytest.approx(100)
    assert rms_asymmetry_percent(1, np.sqrt(3)) == pytest.approx(100 / 3)
    assert np.isnan(rms_asymmetry_percent(0, 0))


@pytest.mark.parametrize("uneven", [0, 1, 3])
@pytest.mark.parametrize("hz", [0.6, 0.9, 1.2])
def test_phase_regularity_falls_as_the_two_half_cycles_differ(uneven, hz):
    wrist = measure(walking(clock(60, 100), uneven, hz), rate_hz=100)
    assert wrist.cycle_s == pytest.approx(1 / hz, abs=0.02)
    assert wrist.phase_regularity == pytest.approx((4 - uneven**2) / (4 + uneven**2), abs=0.01)
    assert wrist.cycle_regularity == pytest.approx(1, abs=0.01)


def test_noise_lowers_regularity_by_its_share_of_the_variance():
    acc = walking(clock(120, 50))
    acc[:, 1] += np.random.default_rng(1).normal(0, np.sqrt(2.5), len(acc))
    assert measure(acc).cycle_regularity == pytest.approx(0.5, abs=0.03)


def test_neither_an_arm_at_rest_nor_a_tremor_moves_the_cycle():
    time_s = clock(30, 50)
    assert measure(walking(time_s, 0) * (0, 1, 0)).cycle_s == pytest.approx(1.11, abs=0.03)
    tremor = np.outer(sine(time_s, 5.2), (5, 0, 5))
    assert measure(walking(time_s) + tremor).cycle_s == pytest.approx(1.11, abs=0.03)


def test_noise_and_stillness_have_no_cycle():
    noise = measure(np.random.default_rng(0).normal(size=(3000, 3)))
    still = measure(np.tile((0, 9.81, 0), (500, 1)))
    assert np.isnan([noise.cycle_regularity, still.cycle_regularity]).all()
    assert np.isnan(still.fractal_dimension_y)
    assert still.total_energy_m_s2 == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("seconds", "rate_hz"), [(6, 50), (10, 50), (95, 25), (60, 200)])
def test_each_sine_lands_in_its_band_whatever_the_length_and_rate(seconds, rate_hz):
    time_s = clock(seconds, rate_hz)
    acc = np.column_stack(
        (3 * sine(time_s, 0.93), 9.81 + sine(time_s, 3.7), 2 * sine(time_s, 6.15))
    )
    wrist = measure(acc, rate_hz=rate_hz)
    bands = wrist.low_energy_m_s2, wrist.mid_energy_m_s2, wrist.high_energy_m_s2
    assert bands == pytest.approx((3.15, 1.05, 2.1), rel=0.06)  # the taper leaks up to a tenth
    assert wrist.total_energy_m_s2 == pytest.approx(sum(bands))


def test_a_sine_on_a_bin_has_its_amplitude_as_energy():
    wrist = measure(np.outer(sine(clock(30, 50), 6), (3, 0, 4)))
    assert (wrist.high_energy_m_s2, wrist.total_energy_m_s2) == pytest.approx((5, 5))


def test_a_band_above_nyquist_is_not_measured():
    wrist = measure(walking(clock(30, 12.5)), rate_hz=12.5)
    assert np.isnan([wrist.high_energy_m_s2, wrist.total_energy_m_s2]).all()
    assert wrist.low_energy_m_s2 > 4


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_fractal_dimension_of_fractional_brownian_motion(hurst):
    """Taken at points, the motion folds its finest scales into the first levels. The variance
    that each level then has follows from the motion's covariance."""
    wavelet, coarse, variances = pywt.Wavelet("db4"), np.ones(1), []
    for level in range(5):
        detail = np.convolve(coarse, signal.upfirdn([1], wavelet.dec_hi, 2**level))
        coarse = np.convolve(coarse, signal.upfirdn([1], wavelet.dec_lo, 2**level))
        lags = np.abs(np.subtract.outer(*[np.arange(len(detail))] * 2))
        variances.append(-detail @ lags ** (2 * hurst) @ detail / 2)
    expected = 2.5 - np.polyfit(range(5), np.log2(variances), 1)[0] / 2
    found = [fractal_dimension(fractional_brownian_motion(hurst, 4096, seed)) for seed in range(10)]
    assert np.mean(found) == pytest.approx(expected, abs=0.02)
    assert 0 < expected - (2 - hurst) < 0.2


def test_fractal_dimension_per_axis_at_a_higher_rate_and_across_a_gap():
    acc = np.column_stack([fractional_brownian_motion(h, 48_000, 3) for h in (0.2, 0.5, 0.8)])
    acc[20_000:21_000] = np.nan
    acc[21_000:] += 1e4
    wrist = measure(acc, rate_hz=200)
    found = wrist.fractal_dimension_x, wrist.fractal_dimension_y, wrist.fractal_dimension_z
    assert found == pytest.approx((1.8, 1.5, 1.2), abs=0.06)


def test_too_short():
    with pytest.raises(InputError, match="too short"):
        measure(walking(clock(4, 50)))
