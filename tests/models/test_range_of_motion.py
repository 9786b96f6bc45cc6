import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from armswing.models.pipeline import Pipeline
from armswing.models.range_of_motion import measure_both
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.swings.peaks import find_peaks, turning_points
from tests.models import mocap, shaking

RATES_HZ = [0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3]


def sine(rom_deg, rate_hz, seconds=40):
    time_s = np.arange(seconds * 100) / 100
    phase = 2 * np.pi * rate_hz * time_s
    return mocap.Walk(
        time_s, rom_deg / 2 * np.sin(phase), np.pi * rate_hz * rom_deg * np.cos(phase), rate_hz
    )


def signal_of(gyro_dps, acc_g=(-1, 0, 0)):
    time_s = np.arange(len(gyro_dps)) / 100
    acc = np.tile(acc_g, (len(time_s), 1))
    return whole_signal(Samples.from_seconds(time_s, acc, gyro_dps), Placement("left"))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_sine_gives_its_known_values(rate_hz):
    swings, true = mocap.swings_of(sine(30, rate_hz).signal())
    assert [len(swings), len(true)] == pytest.approx([80 * rate_hz] * 2, abs=2)
    assert np.median(swings["rom_calibrated_deg"]) == pytest.approx(30, abs=0.1)
    assert np.median(true["rom_calibrated_deg"]) == pytest.approx(30, abs=0.1)
    assert np.median(swings["rom_deg"]) == pytest.approx(
        30 * (1 - np.sinc(1.01 * rate_hz)), abs=0.1
    )
    for velocities in swings["peak_velocity_dps"], true["peak_velocity_calibrated_dps"]:
        assert np.median(velocities) == pytest.approx(np.pi * rate_hz * 30, rel=0.01)


def test_a_swing_under_two_degrees_is_none():
    assert [len(kind) for kind in mocap.swings_of(sine(1.5, 1.0).signal())] == [0, 0]


def test_a_swing_that_the_moving_average_shrinks_away_is_still_a_calibrated_one():
    swings, true = mocap.swings_of(sine(3.5, 0.55).signal())
    assert len(swings) == 0
    assert len(true) == pytest.approx(42, abs=1)  # 43 whole ones, less those at the very ends


def test_a_slow_swing_that_the_paper_cuts_in_three_counts_once():
    phase = 2 * np.pi * 0.5 * np.arange(6000) / 100
    angle = 20 * np.sin(phase) + 3.5 * np.sin(3 * phase)
    signal = signal_of(np.outer(np.gradient(angle, 0.01), [0, 0, 1]) + 0.5)
    swings, true = mocap.swings_of(signal)
    assert len(swings) > 100
    assert len(true) == pytest.approx(60, abs=2)
    assert true["rom_calibrated_deg"] == pytest.approx(np.ptp(angle), abs=1)


def test_other_arm_activity_does_not_turn_the_direction_of_swing():
    time_s = np.arange(3000) / 100
    gyro = np.full((3000, 3), 0.01)
    gyro[:2000, 2] = np.pi * 10 * np.cos(2 * np.pi * time_s[:2000])
    gyro[2000:, 1] = 200 * np.cos(3 * time_s[2000:])
    signal = signal_of(gyro, (1, 1, 1))
    for swings in measure_both(signal, signal.recorded, np.array([[0, 2000]])):
        assert np.median(swings["rom_calibrated_deg"]) == pytest.approx(10, abs=0.1)


def test_walking_round_corners_does_not_join_small_swings():
    time_s = np.arange(6000) / 100
    up = np.array([-0.8, -0.6, 0])  # a bent elbow
    swing = np.outer(np.pi * 6 * np.cos(2 * np.pi * time_s), [-0.3, 0.4, 0.87])
    turning = np.outer(80 * np.sin(2 * np.pi * time_s / 15) ** 3, up)
    straight, winding = (mocap.calibrated(signal_of(swing + more, up)) for more in (0, turning))
    assert winding.swings == pytest.approx(straight.swings, abs=2)
    assert winding.p95_deg == pytest.approx(straight.p95_deg, abs=0.5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("name", ["treadmill", "parkinson_05"])
def test_calibrated_values_are_the_optical_ones_wherever_the_bout_starts(data, name, side, rate_hz):
    # With the treadmill's jolts, and the lift of the Parkinson walk's left arm.
    walk = mocap.walk(data, name, side).at(rate_hz)
    for start_s in np.arange(8) / 8 / rate_hz:
        bout = walk.bout(start_s)
        measured, truth = mocap.calibrated(bout.signal()), bout.truth()
        assert measured.swings == pytest.approx(truth.swings, abs=2), start_s
        assert measured.median_deg == pytest.approx(truth.median_deg, abs=0.5, rel=0.02), start_s
        assert measured.p95_deg == pytest.approx(truth.p95_deg, abs=1.5, rel=0.05), start_s
        if name == "treadmill":
            assert measured.velocity_dps == pytest.approx(truth.velocity_dps, rel=0.08), start_s


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("side", ["left", "right"])
def test_calibrated_velocity_of_a_small_jerky_swing_is_the_optical_one_below_3_hz(
    data, side, rate_hz
):
    # Up to a third of this walk's peak velocity lies in the band of tremor.
    walk = mocap.walk(data, "parkinson_05", side).at(rate_hz)
    measured = mocap.calibrated(walk.signal())
    assert measured.velocity_dps == pytest.approx(walk.below(3).truth().velocity_dps, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("side", ["left", "right"])
def test_calibrated_median_on_ten_second_bouts(data, side):
    # Both arms jolt at 2 s and at 55 s. The swings of a bout with a jolt are of two sizes, so one
    # more or less at its very edge can move its median from one size to the other.
    whole = mocap.walk(data, "treadmill", side)
    jolts_met = []
    for rate_hz in RATES_HZ:
        walk = whole.at(rate_hz)
        for start_s in np.arange(0, walk.time_s[-1] - 10, 0.37):
            bout = walk.bout(start_s, 10)
            truth = pytest.approx(bout.truth().median_deg, abs=1, rel=0.05)
            met = mocap.calibrated(bout.signal()).median_deg == truth
            first_s, last_s = bout.time_s[[0, -1]] * rate_hz / whole.swing_rate_hz
            if first_s < 5 or last_s > 55:
                jolts_met.append(met)
            else:
                assert met, (rate_hz, start_s)
    assert np.mean(jolts_met) >= 0.98


@pytest.mark.parametrize("frequency_hz", shaking.FREQUENCIES_HZ)
@pytest.mark.parametrize("name", ["pt6_left", "pt7_left"])
def test_real_tremor_of_any_strength_leaves_a_real_walks_calibrated_values(
    data, name, frequency_hz
):
    walk = shaking.patient(data, name, seconds=50)
    steady = mocap.calibrated(walk)
    for strength in 0.03, 0.1, 0.3, 1:
        shaken = shaking.shaken(walk, data, frequency_hz, strength)
        found = mocap.calibrated(shaken)
        assert found.median_deg == pytest.approx(steady.median_deg, abs=1, rel=0.05), strength
        assert found.velocity_dps == pytest.approx(steady.velocity_dps, abs=1, rel=0.05), strength
    paper = [np.median(mocap.swings_of(s).paper["peak_velocity_dps"]) for s in (walk, shaken)]
    assert paper[1] > paper[0] + 80


@pytest.mark.parametrize("frequency_hz", shaking.FREQUENCIES_HZ)
def test_tremor_alone_makes_no_calibrated_swings(data, frequency_hz):
    still = signal_of(np.full((6000, 3), 0.5))
    swings, true = mocap.swings_of(shaking.shaken(still, data, frequency_hz))
    assert len(swings) > 100
    assert len(true) <= 3
    assert np.median(swings["rom_calibrated_deg"]) < 1


def test_a_replaced_step_gives_the_calibrated_swings_too():
    def doubled(signal, bouts, free):
        swings = Pipeline().measure_swings(signal, bouts, free)
        swings["rom_calibrated_deg"] *= 2
        return swings

    signal = sine(30, 1).signal()
    true = Pipeline(measure_swings=doubled).measure(signal, *[signal.recorded] * 2).calibrated
    assert np.median(true["rom_calibrated_deg"]) == pytest.approx(60, abs=0.2)
    assert np.isnan(true["peak_velocity_calibrated_dps"]).all()


def test_bouts_of_any_length_at_either_end_of_the_signal():
    signal = sine(30, 1, seconds=10).signal()
    end = signal.recorded[0, 1]
    for length in 1, 2, 5, 60, 150, 300:
        bouts = np.array([[0, length], [end - length, end]])
        for swings in measure_both(signal, bouts, bouts):
            assert swings["rom_calibrated_deg"] == pytest.approx(30, abs=3)


@given(st.integers(0, 10**6), st.integers(1, 60))
def test_peaks_are_scipys(seed, distance):
    x = np.random.default_rng(seed).normal(size=600).cumsum()
    x = np.repeat(x, np.random.default_rng(seed).integers(1, 3, 600))  # with flat tops
    expected = scipy.signal.find_peaks(x, distance=distance, prominence=2)[0]
    assert find_peaks(x, distance, 2.0).tolist() == expected.tolist()
    steps = np.sign(np.diff(x[turning_points(x, distance=1, prominence=2.0)]))
    assert (steps[1:] == -steps[:-1]).all()
