"""The range of motion of a stride follows a swing all the way down."""

from dataclasses import replace

import numpy as np
import pytest

from armswing.models.gait import detect_gait
from armswing.models.stride_range import duration_s, measure_strides
from armswing.simulation.signals import Episode, simulate
from tests import real
from tests.models import mocap, shaking, shrinking


def simulated(*episodes):
    return shrinking.as_signal(simulate(episodes, start_s=0, seed=0))


def strides_of(signal):
    return measure_strides(signal, detect_gait(signal))


@pytest.mark.parametrize("rom_deg", [0, 0.5, 1.5, 4, 25, 60])
@pytest.mark.parametrize("rate_hz", [0.6, 0.9, 1.15])
def test_a_simulated_swing_of_any_size_counts_at_that_size(rom_deg, rate_hz):
    signal = simulated(Episode("walk", 60, rom_deg, rate_hz))
    strides = measure_strides(signal, signal.recorded)
    assert len(strides) == pytest.approx(60 * rate_hz, abs=3)
    assert np.median(strides["stride_rom_deg"]) == pytest.approx(rom_deg, rel=0.04, abs=0.2)


@pytest.mark.parametrize("activity", ["rest", "tremor", "other_arm_activity"])
def test_without_steps_or_with_a_raised_forearm_there_are_no_strides(activity):
    signal = simulated(Episode(activity, 60))
    assert len(measure_strides(signal, signal.recorded)) == 0


def test_standing_before_a_scripted_walk_adds_no_strides():
    signal = simulated(Episode("rest", 60), Episode("walk", 20))
    strides = measure_strides(signal, signal.recorded, scripted=True)
    assert strides["start"].min() >= 5900
    assert duration_s(strides) == pytest.approx(18, abs=2)


def test_a_scripted_stretch_of_rest_alone_has_no_strides():
    signal = simulated(Episode("rest", 60))
    assert len(measure_strides(signal, signal.recorded, scripted=True)) == 0


def test_tremor_in_the_accelerometer_too_leaves_the_steps(data):
    walk = shaking.patient(data, "pt6_left")
    tremor_g = 0.2 * np.sin(2 * np.pi * 4.7 * np.arange(walk.acc_g.shape[1]) / 100)
    shaken = replace(shaking.shaken(walk, data), acc_g=walk.acc_g + tremor_g.astype(np.float32))
    expected_deg = shrinking.stride_median_deg(walk, walk.recorded)
    assert shrinking.stride_median_deg(shaken, walk.recorded) == pytest.approx(
        expected_deg, abs=0.4
    )
    assert duration_s(measure_strides(shaken, walk.recorded)) > 70


def test_no_stride_lies_where_the_gyroscope_has_no_data():
    signal = replace(simulated(Episode("walk", 60)), with_gyro=np.array([[0, 2000], [2003, 2004]]))
    strides = measure_strides(signal, signal.recorded, scripted=True)
    assert 1800 < strides["end"].max() <= 2000


@pytest.mark.parametrize("added", shrinking.DISTURBANCES)
@pytest.mark.parametrize("name", ["pt6_left", "pt7_left"])
def test_a_patients_walk_is_followed_down_to_a_twentieth(data, name, added):
    walk = shaking.patient(data, name)
    whole = strides_of(walk)
    for scale in shrinking.SCALES:
        found = strides_of(shrinking.DISTURBANCES[added](shrinking.scaled(walk, scale), data))
        expected_deg = scale * np.median(whole["stride_rom_deg"])
        assert np.median(found["stride_rom_deg"]) == pytest.approx(expected_deg, rel=0.1, abs=0.4)
        assert len(found) == pytest.approx(len(whole), rel=0.15)


@pytest.mark.parametrize("with_steps", [True, False])
@pytest.mark.parametrize("scale", [1, 0.05])
@pytest.mark.parametrize("rate_hz", [0.6, 0.9, 1.3])
def test_it_is_the_optical_range_at_any_cadence_and_size(data, rate_hz, scale, with_steps):
    walk = mocap.walk(data, "treadmill", "left").at(rate_hz)
    signal = walk.scaled(scale).with_steps() if with_steps else walk.scaled(scale).signal()
    found_deg = np.median(measure_strides(signal, signal.recorded, scripted=True)["stride_rom_deg"])
    assert found_deg == pytest.approx(scale * walk.truth().median_deg, rel=0.05, abs=0.1)


def test_a_watchs_own_filter_does_not_move_it(data):
    walk = shaking.patient(data, "pt6_left")
    filtered = shrinking.as_signal(shrinking.through_a_watch(walk))
    expected_deg = shrinking.stride_median_deg(walk)
    assert shrinking.stride_median_deg(filtered) == pytest.approx(expected_deg, abs=0.2)


def test_little_of_shoulder_exercises_passes_for_strides(data):
    signal = shrinking.as_signal(real.labelled(data / "exercises" / "s03.parquet"))
    gait = detect_gait(signal)
    assert duration_s(measure_strides(signal, gait)) < 0.2 * np.diff(gait).sum() / 100
