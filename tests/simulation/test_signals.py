import numpy as np
import pytest

from armswing.errors import InputError
from armswing.models.arm_activity import filter_gait
from armswing.models.arrays import lengths
from armswing.models.checks.orientation import fitting_placements, walking_posture
from armswing.models.checks.wear import is_still
from armswing.models.gait import detect_gait
from armswing.models.range_of_motion import measure_swings
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import WRISTS, Placement
from armswing.simulation.signals import Episode, simulate

SEEDS = range(20)


def signal_of(episodes, seed, **settings):
    wrist = WRISTS[seed % 2]
    samples = simulate(episodes, start_s=1.7e9 + seed / 7, seed=seed, wrist=wrist, **settings)
    return whole_signal(samples, Placement(wrist))


def judged(signal):
    gait = detect_gait(signal)
    return gait, filter_gait(signal, gait)


def seconds(spans):
    return lengths(spans).sum() / 100


@pytest.mark.parametrize("rate_hz", [0.7, 0.8, 0.9, 1.0, 1.1])
@pytest.mark.parametrize("rom_deg", [6, 12, 25, 40, 60])
def test_a_walk_is_free_swing_with_its_known_range(rom_deg, rate_hz):
    for seed in SEEDS:
        signal = signal_of([Episode("walk", 60, rom_deg, rate_hz)], seed)
        gait, free = judged(signal)
        swings = measure_swings(signal, free, free)
        assert seconds(free) > 59, seed
        assert len(swings) == pytest.approx(120 * rate_hz, abs=3), seed
        assert np.median(swings["rom_calibrated_deg"]) == pytest.approx(rom_deg, rel=0.04), seed
        assert fitting_placements(walking_posture(signal, gait), Placement("left")) == []


@pytest.mark.parametrize("rate_hz", [0.7, 0.9, 1.1])
def test_other_arm_activity_is_gait_without_free_swing(rate_hz):
    for seed in SEEDS:
        signal = signal_of([Episode("other_arm_activity", 60, swing_rate_hz=rate_hz)], seed)
        gait, free = judged(signal)
        assert seconds(gait) > 59, seed
        assert seconds(free) == 0, seed
        assert fitting_placements(walking_posture(signal, gait), Placement("left")) == []


@pytest.mark.parametrize("activity", ["rest", "tremor", "off_wrist"])
def test_the_rest_is_not_gait_and_only_a_watch_off_the_wrist_is_still(activity):
    for seed in SEEDS:
        signal = signal_of([Episode(activity, 60)], seed)
        assert seconds(detect_gait(signal)) == 0, seed
        assert is_still(signal, signal.recorded) == (activity == "off_wrist"), seed


def test_tremor_lies_between_four_and_six_hertz():
    turning = signal_of([Episode("tremor", 60)], 0).gyro_dps[0]
    assert 4 <= np.abs(np.fft.rfft(turning - turning.mean())).argmax() / 60 <= 6


@pytest.mark.parametrize("rate_hz", [50, 100, 104, 200])
def test_episodes_follow_one_another_smoothly(rate_hz):
    order = ["rest", "walk", "other_arm_activity", "tremor", "off_wrist", "walk"]
    for seed in range(6):
        signal = signal_of([Episode(activity, 40) for activity in order], seed, rate_hz=rate_hz)
        gait, free = judged(signal)
        assert gait / 100 == pytest.approx(np.array([[40, 120], [200, 240]]), abs=4)
        assert free / 100 == pytest.approx(np.array([[40, 80], [200, 240]]), abs=4)
        assert is_still(signal, np.array([[16_000, 20_000]]))
        assert np.abs(signal.acc_g).max() < 2
        assert np.abs(signal.gyro_dps).max() < 250


def test_the_other_wrist_swings_in_antiphase_with_its_own_noise():
    episodes = [Episode("walk", 30), Episode("off_wrist", 30)]
    left, right = (
        whole_signal(simulate(episodes, start_s=0, seed=3, wrist=wrist), Placement(wrist)).gyro_dps
        for wrist in WRISTS
    )
    assert np.corrcoef(left[2, :2800], right[2, :2800])[0, 1] < -0.95
    assert abs(np.corrcoef(left[2, 3100:], right[2, 3100:])[0, 1]) < 0.1
    assert np.abs(left[:, 3100:].mean(axis=1) - right[:, 3100:].mean(axis=1)).max() > 0.1


def test_the_seed_decides_the_signal():
    first, again, other = (simulate([Episode("walk", 5)], start_s=9, seed=s) for s in (1, 1, 2))
    assert first.time_us.tolist() == list(range(9_000_000, 14_000_000, 10_000))
    assert np.array_equal(first.acc_g, again.acc_g)
    assert not np.array_equal(first.acc_g, other.acc_g)


@pytest.mark.parametrize("durations_s", [[], [0], [0.01], [0.02, 0, 0.01, 0.5]])
def test_any_length_gives_its_samples(durations_s):
    samples = simulate([Episode("walk", length) for length in durations_s], start_s=0, seed=0)
    assert len(samples) == round(100 * sum(durations_s))
    assert np.isfinite(samples.acc_g).all()


@pytest.mark.parametrize(("activity", "duration_s"), [("run", 1), ("walk", -1), ("walk", np.nan)])
def test_an_impossible_episode_is_refused(activity, duration_s):
    with pytest.raises(InputError, match=r"activity|duration_s"):
        Episode(activity, duration_s)
