from dataclasses import replace

import numpy as np
import pytest

from armswing.models.arrays import no_spans
from armswing.models.gait import detect_gait
from armswing.models.signal.clean import Signal, whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.tremor import measure_tremor
from armswing.models.tremor_summary import (
    TREMOR_WINDOW,
    TremorSummary,
    summarise_tremor,
    tremor_may_hide_gait,
)
from tests import real
from tests.models import shaking


def resting(seconds=60, start=0):
    gyro = np.random.default_rng(0).normal(0, 0.2, (3, seconds * 100)).astype(np.float32)
    whole = np.array([[0, seconds * 100]])
    return Signal(start, np.zeros_like(gyro), gyro, whole, whole)


def windows_of(signal, gait=None):
    gait = detect_gait(signal) if gait is None else gait
    return measure_tremor(signal, gait, 0, signal.gyro_dps.shape[1])


def test_real_tremor_at_rest_has_its_share_of_the_time(data):
    signal = resting()
    signal.gyro_dps[:, :2000] = shaking.shaken(signal, data, strength=0.1).gyro_dps[:, :2000]
    summary = summarise_tremor(windows_of(signal, no_spans()))
    assert summary.rest_s == 60
    assert summary.rest_tremor_percent == pytest.approx(100 / 3, abs=0.01)
    assert summary.rest_tremor_power_p90 > summary.rest_tremor_power_median
    assert summary.gait_tremor_percent is None


def test_the_power_of_a_sine_is_its_mean_square():
    signal = resting()
    signal.gyro_dps[0] += 20 * np.sin(2 * np.pi * 5.1 * np.arange(6000) / 100)
    assert windows_of(signal, no_spans())["power"] == pytest.approx(np.log10(1 + 200), abs=0.01)


def test_windows_lie_on_the_clock_and_never_across_a_gap():
    signal = replace(resting(30, start=1_000_150), with_gyro=np.array([[0, 1100], [1200, 3000]]))
    found = measure_tremor(signal, np.array([[600, 1500]]), 100, 2600)
    assert (found["start"] - signal.start).tolist() == [250, 650, 1450, 1850]
    assert found["in_gait"].tolist() == [False, True, False, False]


def test_without_a_gyroscope_nothing_is_measured():
    windows = windows_of(replace(resting(), with_gyro=no_spans()), no_spans())
    assert summarise_tremor(windows) == TremorSummary()
    assert not tremor_may_hide_gait(windows)


@pytest.mark.parametrize("frequency_hz", shaking.FREQUENCIES_HZ)
@pytest.mark.parametrize("name", ["pt6_left", "pt7_left"])
def test_tremor_added_to_a_real_walk_is_tremor_in_gait(data, name, frequency_hz):
    walk = shaking.patient(data, name, seconds=50)
    steady = windows_of(walk)
    assert summarise_tremor(steady).gait_tremor_percent == 0
    assert not tremor_may_hide_gait(steady)
    shaken = windows_of(shaking.shaken(walk, data, frequency_hz))
    assert summarise_tremor(shaken).gait_tremor_percent >= 75
    assert summarise_tremor(shaken).rest_tremor_percent is None
    assert tremor_may_hide_gait(shaken)


def test_the_patient_whose_gait_is_missed_has_strong_tremor(data):
    signal = shaking.patient(data, "pt5_right")
    assert not len(detect_gait(signal))
    assert tremor_may_hide_gait(windows_of(signal))
    assert tremor_may_hide_gait(windows_of(signal, signal.recorded))  # as with --assume-gait


def test_no_healthy_person_is_flagged_not_even_brushing_their_teeth(data):
    paths = [*data.glob("labelled/*.parquet"), *data.glob("short_walks/*.parquet")]
    assert len(paths) == 37
    for path in paths:
        windows = windows_of(whole_signal(real.labelled(path), Placement("left")), no_spans())
        assert not tremor_may_hide_gait(windows), path.stem


@pytest.mark.parametrize(
    ("strong_s", "moving_s", "flagged"),
    [(8, 8, False), (12, 100, True), (240, 8 * 3600, False), (600, 8 * 3600, True)],
)
def test_the_flag_needs_more_than_a_day_of_brushing_teeth(strong_s, moving_s, flagged):
    windows = np.zeros(moving_s // 4, TREMOR_WINDOW)
    windows["may_hide_gait"][: strong_s // 4] = True
    assert tremor_may_hide_gait(windows) is flagged
