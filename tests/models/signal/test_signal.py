import numpy as np
import pytest
import scipy.interpolate
import scipy.signal

from armswing.errors import InputError
from armswing.models.arrays import lengths
from armswing.models.kernels.periodogram import periodograms
from armswing.models.signal.clean import to_signal
from armswing.models.signal.clock import even_clock
from armswing.models.signal.gravity import separate_gravity
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import resample
from armswing.models.signal.samples import Samples

LEFT = Placement("left")
TIME_S = np.arange(6000) / 100


def wave(time_s):
    return np.sin(2 * np.pi * np.outer(time_s, [0.9, 1.8, 1.3]) + [0.1, 1, 2])


def samples(time_s=TIME_S, stamps_s=None):
    stamps_s = time_s if stamps_s is None else stamps_s
    return Samples.from_seconds(stamps_s, 0.3 * wave(time_s) - [1, 0, 0], 100 * wave(time_s))


def signal_of(given, placement=LEFT):
    return to_signal(given, placement, start=0, end=6000)


def error_dps(signal, shift_s=0.0):
    return np.abs(signal.gyro_dps - 100 * wave(TIME_S - shift_s).T)[:, 200:-200].max()


def test_resampling_is_a_cubic_spline():
    rng = np.random.default_rng(0)
    time_us = np.cumsum(rng.integers(8000, 22_000, 500))
    values = rng.normal(size=(500, 3)).astype(np.float32)
    grid, ((first, last),), _ = resample(time_us, values, values[:, ::-1].copy(), 0, 1000)
    spline = scipy.interpolate.CubicSpline(
        time_us, np.hstack((values, values[:, ::-1])), bc_type="natural"
    )
    assert np.allclose(grid[:, first:last].T, spline(np.arange(first, last) * 10_000), atol=1e-5)
    assert time_us[0] <= first * 10_000 < time_us[0] + 10_000


def test_gravity_and_motion_are_scipys_zero_phase_filters():
    acc = np.random.default_rng(0).normal(1, 1, (3, 4000)).astype(np.float32)
    parts = separate_gravity(acc, np.array([[100, 3900]]))
    for found, kind in zip(parts, ("lowpass", "highpass"), strict=True):
        sos = scipy.signal.butter(4, 0.2, kind, fs=100, output="sos")
        expected = scipy.signal.sosfiltfilt(sos, acc[:, 100:3900].astype(float))
        assert np.allclose(found[:, 100:3900], expected, atol=1e-5)


@pytest.mark.parametrize("length", [300, 600])
@pytest.mark.parametrize("count", [0, 1, 16, 37])
def test_periodograms_are_scipys(length, count):
    rng = np.random.default_rng(0)
    axes, starts = rng.normal(1, 1, (3, 2000)).astype(np.float32), rng.integers(0, 1400, count)
    windows = axes[:, np.add.outer(np.arange(length), starts)].astype(float)
    power, strongest = periodograms(axes, starts, windows.mean(axis=1).T.copy(), length)
    assert (power.shape, strongest.shape) == ((3, length // 4 + 1, count), (3, count))
    if count:
        expected = scipy.signal.periodogram(windows, window="hann", axis=1)[1][:, :-1]
        assert np.allclose(power, expected[:, : length // 4 + 1], rtol=1e-4, atol=1e-5)
        assert np.array_equal(strongest, expected.argmax(axis=1))


def test_the_right_wrist_is_mirrored_after_the_axes_are_turned():
    given = Samples.from_seconds(
        TIME_S, np.tile([1, 2, 3], (6000, 1)) / 4, np.tile([4, 5, 6], (6000, 1))
    )
    signal, _ = signal_of(given, Placement("right", "Y, -x, +z"))
    assert (signal.acc_g[:, 9] * 4).tolist() == [-2, -1, 3]
    assert signal.gyro_dps[:, 9].tolist() == [5, 4, -6]


@pytest.mark.parametrize("axes", ["x,y", "x,x,z", "x,y,w", "--x,y,z", ""])
def test_bad_axes_are_refused(axes):
    with pytest.raises(InputError, match="axes"):
        Placement("left", axes)


def test_a_few_missing_samples_are_bridged_and_a_gap_is_not():
    keep = np.ones(6000, bool)
    keep[1000:1005] = keep[3000:3030] = False
    signal, _ = signal_of(samples()[keep])
    assert signal.recorded.tolist() == [[0, 3000], [3030, 6000]]
    assert np.allclose(signal.gyro_dps[:, 1000:1005].T, 100 * wave(TIME_S[1000:1005]), atol=0.1)


def test_order_and_repeats_change_nothing():
    rows = np.random.default_rng(0).permutation(np.r_[0:6000, 500:2500])
    signal, damage = signal_of(samples()[rows])
    assert np.array_equal(signal.gyro_dps, signal_of(samples())[0].gyro_dps)
    assert damage.disputed_samples == 0


def test_a_repeat_whose_time_was_rounded_otherwise_is_a_repeat():
    again = samples(stamps_s=TIME_S + 1e-6)
    assert error_dps(signal_of(Samples.concat([samples(), again]))[0]) < 0.01


def test_disputed_instants_are_left_out_in_either_order():
    other = samples(TIME_S[2000:2500] + 0.37, TIME_S[2000:2500])
    for parts in ([samples(), other], [other, samples()]):
        signal, damage = signal_of(Samples.concat(parts))
        assert signal.recorded.tolist() == [[0, 2000], [2500, 6000]]
        assert damage.disputed_samples == 500


@pytest.mark.parametrize("offset_s", [0.0004, 0.003, 0.005])
def test_two_signals_on_overlapping_clocks_are_left_out_and_not_mixed(offset_s):
    other = samples(TIME_S[2000:2500] + 0.37, TIME_S[2000:2500] + offset_s)
    signal, damage = signal_of(Samples.concat([samples(), other]))
    (_, first), (last, _) = signal.recorded
    assert 1900 <= first <= 2000 < 2500 <= last <= 2600
    assert damage.disputed_samples == last - first + 500
    assert np.allclose(signal.gyro_dps[:, last:].T, 100 * wave(TIME_S[last:]), atol=0.01)


@pytest.mark.parametrize("burst", [2, 10, 25, 100])
@pytest.mark.parametrize("spacing_s", [1e-6, 2e-3])
def test_a_bursty_or_coarse_clock_is_evened(burst, spacing_s):
    index = np.arange(6000)
    stamps_s = index // burst * burst / 100 + index % burst * spacing_s
    signal, _ = signal_of(samples(stamps_s=stamps_s)[7:])
    assert signal.recorded.tolist() == [[7, 6000]]
    assert error_dps(signal) < 0.1


def on_arrival(rng, *, largest, stall_s=0.0):
    """Stamps by a phone: packets of any size, each a little late, and some after a stall."""
    last_rows = np.minimum(np.cumsum(rng.integers(1, largest, 6000)), 5999)
    late_s = rng.exponential(0.01, len(last_rows)) + stall_s * (rng.random(len(last_rows)) < 0.02)
    arrived_s = np.maximum.accumulate(TIME_S[last_rows] + late_s)
    return arrived_s[np.searchsorted(last_rows, np.arange(6000))] + np.arange(6000) * 1e-6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("largest", "stall_s"), [(8, 0), (40, 0), (200, 0), (12, 1.2)])
def test_arrival_times_lose_nothing_and_a_true_loss_is_still_a_gap(largest, stall_s, seed):
    stamps_s = on_arrival(np.random.default_rng(seed), largest=largest, stall_s=stall_s)
    stamps_us = samples(stamps_s=stamps_s).time_us
    error_s = even_clock(stamps_us) / 1e6 - TIME_S
    assert np.ptp(error_s[200:-400]) < 0.06

    first_rows = np.flatnonzero(np.diff(stamps_us) > 4000) + 1
    start = first_rows[np.searchsorted(first_rows, 3000)]
    end = first_rows[np.searchsorted(first_rows, start + 50)]
    step_s = np.diff(even_clock(np.delete(stamps_us, np.s_[start:end]))) / 1e6
    assert np.flatnonzero(step_s[:-400] > 0.2).tolist() == [start - 1]


@pytest.mark.parametrize("slow_hz", [12.5, 25, 33])
def test_a_slow_stretch_with_no_gap_around_it_is_left_out(slow_hz):
    time_s = np.r_[0:20:0.01, 20 : 30 : 1 / slow_hz, 30:60:0.02]
    signal, damage = signal_of(samples(time_s))
    assert signal.recorded.ravel() == pytest.approx([0, 2000, 3000, 6000], abs=5)
    assert damage.slow_ticks == pytest.approx(1000, abs=10)


def test_scattered_losses_make_no_slow_stretch():
    kept = np.random.default_rng(0).random(3000) > 0.05
    signal, damage = signal_of(samples(TIME_S[::2][kept]))
    assert (len(signal.recorded), damage.slow_ticks) == (1, 0)


def test_a_jittery_clock_is_evened():
    jitter_s = np.random.default_rng(0).uniform(-0.004, 0.004, 6000)
    signal, _ = signal_of(samples(stamps_s=TIME_S + jitter_s))
    assert len(signal.recorded) == 1
    assert np.abs(np.diff(signal.gyro_dps[0, 100:-100], 2)).max() < 0.4  # a clean wave has 0.32


@pytest.mark.parametrize("pause_s", [0, 5])
@pytest.mark.parametrize("rates_hz", [(50, 100), (100, 50), (100, 400)])
def test_a_change_of_rate_is_no_fault_of_the_clock(rates_hz, pause_s):
    first, second = rates_hz
    given = samples(np.r_[0 : 41 - pause_s : 1 / first, 41 : 60.1 : 1 / second])
    assert np.array_equal(even_clock(given.time_us), given.time_us)


def test_regular_dropouts_are_gaps_and_not_bursts():
    signal, _ = signal_of(samples()[TIME_S % 2 < 1])
    assert lengths(signal.recorded).tolist() == [100] * 30


@pytest.mark.parametrize("filler", [np.nan, 0, np.inf, 1e30])
def test_only_a_damaged_stretch_is_left_out(filler):
    given = samples()
    given.acc_g[1000:1200] = given.gyro_dps[1000:1200] = given.gyro_dps[4000:4100] = filler
    signal, damage = signal_of(given)
    assert signal.recorded.tolist() == [[0, 1000], [1200, 6000]]
    assert signal.with_gyro.tolist() == [[0, 1000], [1200, 4000], [4100, 6000]]
    assert damage.lost_samples == 200


def test_clipped_peaks_are_counted_and_short_ones_bridged():
    given = samples()
    over = np.abs(given.gyro_dps[:, 0]) >= 97
    given.gyro_dps[:, 0] = given.gyro_dps[:, 0].clip(-97, 97)
    signal, damage = signal_of(given)
    assert damage.clipped_samples == over.sum()
    assert signal.gyro_dps[0].max() == pytest.approx(100, abs=0.1)


def test_the_flat_peaks_of_a_coarse_gyroscope_are_not_clipping():
    given = samples()
    given.gyro_dps[:] = np.round(given.gyro_dps / 5.73) * 5.73
    assert signal_of(given)[1].clipped_samples == 0


@pytest.mark.parametrize(
    ("rate_hz", "usable"), [(25, False), (47.5, True), (103, True), (1000, True)]
)
def test_any_rate_from_40_hz_is_read_by_its_clock(rate_hz, usable):
    signal, damage = signal_of(samples(np.arange(0, 60.1, 1 / rate_hz)))
    assert (lengths(signal.recorded).sum(), damage.slow_ticks) == (
        (6000, 0) if usable else (0, 6000)
    )
    assert not usable or error_dps(signal) < 0.05
