"""Another watch does not look like another patient, or else the day says so."""

import numpy as np
import pytest
from scipy.interpolate import interp1d

import armswing
from armswing.models.arrays import no_spans
from armswing.models.signal.samples import Samples
from armswing.models.tremor import measure_tremor
from armswing.models.tremor_summary import summarise_tremor
from armswing.simulation.signals import Episode, simulate
from tests import real
from tests.models import shaking, shrinking
from tests.streams.harness import enrolled, settled, upload

START_S = 1_750_060_800
WALK = simulate([Episode("walk", 200)], start_s=START_S, seed=0)


def summary_of(tmp_path, samples):
    path = real.to_parquet(samples, tmp_path / "day.parquet")
    return armswing.analyze(path, wrist="left").summary


def rest_tremor_percent(signal):
    windows = measure_tremor(signal, no_spans(), 0, signal.gyro_dps.shape[1])
    return summarise_tremor(windows).rest_tremor_percent


@pytest.mark.parametrize("rate_hz", [50, 100])
@pytest.mark.parametrize(
    ("name", "percent", "points"), [("healthy", 3.5, 3), ("tremor_dominant", 46, 6)]
)
def test_rest_tremor_stays_behind_a_watchs_filter(data, name, percent, points, rate_hz):
    signal = shrinking.as_signal(real.labelled(data / "rest" / f"{name}.parquet"))
    assert rest_tremor_percent(signal) == pytest.approx(percent, abs=0.05)
    filtered = shrinking.as_signal(shrinking.through_a_watch(signal, rate_hz=rate_hz))
    assert rest_tremor_percent(filtered) == pytest.approx(percent, abs=points)


@pytest.mark.parametrize("kind", ["linear", "cubic"])
@pytest.mark.parametrize("rate_hz", [50, 100])
def test_a_signal_upsampled_from_25_hz_is_flagged(data, tmp_path, kind, rate_hz):
    walk = shaking.patient(data, "pt6_left")
    slow = shrinking.through_a_watch(walk, rate_hz=25, cut_hz=11)
    slow_s = slow.time_us / 1e6
    time_s = np.arange(slow_s[0], slow_s[-1], 1 / rate_hz)
    rows = interp1d(slow_s, np.hstack((slow.acc_g, slow.gyro_dps)), kind, axis=0)(time_s)
    upsampled = Samples.from_seconds(time_s, rows[:, :3], rows[:, 3:])
    assert "narrow_bandwidth" in summary_of(tmp_path, upsampled)["flags"]
    sound = summary_of(tmp_path, shrinking.through_a_watch(walk, rate_hz=rate_hz))
    assert (sound["flags"], sound["sampling_rate_hz"]) == ([], rate_hz)


def held(every):
    return WALK.gyro_dps[np.arange(len(WALK)) // every * every]


def sparse(every):
    return np.where(np.arange(len(WALK))[:, None] % every, np.float32("nan"), WALK.gyro_dps)


@pytest.mark.slow
@pytest.mark.parametrize("slowed", [held, sparse])
@pytest.mark.parametrize("rate_hz", [2, 5, 25])
def test_a_slow_gyroscope_gives_no_range_no_tremor_and_no_valid_day(store, slowed, rate_hz):
    enrolled(store)
    upload(store, Samples(WALK.time_us, WALK.acc_g, slowed(100 // rate_hz)))
    day = settled(store)[0]
    assert f"a true rate of {rate_hz} Hz" in day["reason"]
    assert (day["valid"], day["sampling_rate_hz"]) == (False, rate_hz)
    assert day["gait_s"] > 190
    assert day["rom_median_deg"] is day["strides"] is day["gait_tremor_percent"] is None


def test_a_gyroscope_held_at_50_hz_is_used_at_its_true_rate(tmp_path):
    summary = summary_of(tmp_path, Samples(WALK.time_us, WALK.acc_g, held(2)))
    assert (summary["flags"], summary["sampling_rate_hz"]) == ([], 50)
    assert summary["stride_rom_median_deg"] == pytest.approx(25, abs=0.5)


def test_large_real_movements_do_not_disqualify_a_day(data):
    summary = armswing.analyze(data / "exercises" / "s04.parquet", wrist="left").summary
    assert summary["flags"] == []
    assert summary["unfiltered"]["rom_p95_deg"] > 130
