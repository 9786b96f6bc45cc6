"""Faults put into real recordings are named, and sound recordings are left in peace."""

import numpy as np
import pytest

import armswing
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.sensor_faults import SENSOR_FAULTS
from tests import real
from tests.equality import offline
from tests.models import mocap

START_S = 1_750_000_000
WALK = simulate([Episode("walk", 90)], start_s=START_S, seed=0)
X, Y, Z = range(3)


@pytest.fixture(scope="module", params=["pt6_left", "weda_21"])
def sound(data, request):
    """A patient's small swing, and an old person's day on a coarse gyroscope."""
    return real.labelled(next(data.glob(f"*/{request.param}.parquet")))


def copy_of(samples):
    return Samples(samples.time_us, samples.acc_g.copy(), samples.gyro_dps.copy())


def scaled(samples, factor):
    return Samples(samples.time_us, samples.acc_g, samples.gyro_dps * np.float32(factor))


def zero(axes):
    axes[:, Z] = 0


def stuck_halfway(axes):
    middle = len(axes) // 2
    axes[middle:, Y] = axes[middle, Y]


def only_noise(axes):
    axes[:, X] = np.random.default_rng(0).normal(0, 0.003, len(axes))


def negated_copy(axes):
    axes[:, Z] = -axes[:, Y]


def all_alike(axes):
    axes[:, Y] = axes[:, Z] = axes[:, X]


def frozen(axes):
    axes[:] = np.array([-0.9, -0.4, 0.1])


def assert_no_values(found, flag, cause):
    day = found.daily[0]
    assert [name for name in day["flags"].split() if name in SENSOR_FAULTS] == [flag]
    assert not day["valid"]
    assert cause in day["reason"]
    assert cause in " ".join(found.summary["warnings"])
    for values in (found.summary, day, found.weekly[0]):
        assert values["rom_median_deg"] is values["swings"] is values["rest_s"] is None
    assert len(found.swings_unfiltered) == len(found.swings_calibrated) == len(found.tremor) == 0


@pytest.mark.parametrize("sensor", ["accelerometer", "gyroscope"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (zero, "z axis is dead"),
        (stuck_halfway, "y axis is dead or stuck"),
        (only_noise, "x axis is dead"),
        (frozen, "y axis is dead or stuck"),
        (negated_copy, "z axis is a copy of y"),
        (all_alike, "y axis is a copy of x"),
    ],
)
def test_a_faulty_axis_is_named(sound, sensor, spoil, cause):
    samples = copy_of(sound)
    spoil(samples.acc_g if sensor == "accelerometer" else samples.gyro_dps)
    options = armswing.ReadOptions(acc_unit="g")
    assert_no_values(offline(samples, options=options), f"{sensor}_axis", cause)


def test_the_axis_is_named_as_the_file_has_it():
    turned = Samples(WALK.time_us, WALK.acc_g[:, [2, 0, 1]], WALK.gyro_dps[:, [2, 0, 1]])
    turned.gyro_dps[:, X] = 0
    assert_no_values(offline(turned, axes="y,z,x"), "gyroscope_axis", "x axis is dead")


def test_acceleration_without_gravity_of_length_one_is_no_gravity(sound):
    gravity = [np.convolve(axis, np.ones(200) / 200, "same") for axis in sound.acc_g.T]
    linear = sound.acc_g - np.transpose(gravity)
    linear /= np.median(np.linalg.norm(linear, axis=1))
    samples = Samples(sound.time_us, linear.astype(np.float32), sound.gyro_dps)
    assert_no_values(offline(samples), "no_gravity", "lacks gravity")


@pytest.mark.parametrize("counts_per_dps", [8.2, 16.4, 131])
def test_a_gyroscope_in_counts_is_refused_even_in_a_steady_walk(sound, counts_per_dps):
    with pytest.raises(armswing.InputError, match=r"scale is wrong|impossible"):
        offline(scaled(sound, counts_per_dps))


@pytest.mark.parametrize(
    ("factor", "said"), [(2, r"2\.\d times too much"), (0.25, r"[34]\.\d times too little")]
)
def test_a_wrong_range_shows_in_how_gravity_turns(data, factor, said):
    with pytest.raises(armswing.InputError, match=said):
        offline(scaled(real.parkinson(data), factor), axes="x,-y,-z")


def test_a_scale_that_changes_during_a_day_is_found(data):
    hours = [real.parkinson(data, start_s=START_S + 3600 * n) for n in range(3)]
    with pytest.raises(armswing.InputError, match="times too much"):
        offline(Samples.concat([*hours[:2], scaled(hours[2], 2)]), axes="x,-y,-z")


def test_one_faulty_day_of_a_file_stays_out_of_its_summary():
    later = simulate([Episode("walk", 90)], start_s=START_S + 86_400, seed=1)
    found = offline(Samples.concat([WALK, scaled(later, 16.4)]))
    assert found.summary["rom_p95_deg"] == offline(WALK).summary["rom_p95_deg"]
    assert found.summary["warnings"][0].startswith("2025-06-16: the gyroscope's scale is wrong")
    assert [day["swings"] is None for day in found.daily[::6]] == [False, True]


@pytest.mark.slow
@pytest.mark.parametrize("assume_gait", [False, True])
def test_no_sound_recording_has_a_sensor_fault(data, assume_gait):
    folders = ("labelled", "parkinson_walks", "short_walks")
    files = [file for folder in folders for file in (data / folder).glob("*.parquet")]
    files += [data / "exports" / name for name in ("axivity_ax6.CWA", "shimmer.csv.gz")]
    files += [data / "exports/sensor_logger_WristMotion.csv", data / "parkinson_watch"]
    assert len(files) == 44
    for file in files:
        flags = armswing.analyze(file, wrist="left", assume_gait=assume_gait).summary["flags"]
        assert not {*SENSOR_FAULTS, "gaps", "disputed_samples", "slow_rate"} & {*flags}, file.name


@pytest.mark.parametrize("rom_deg", [0, 1, 4, 25, 80])
@pytest.mark.parametrize("swing_rate_hz", [0.6, 1.2])
def test_the_simulator_has_no_sensor_fault(rom_deg, swing_rate_hz):
    activities = ["rest", "walk", "tremor", "walk", "other_arm_activity", "off_wrist", "walk"]
    episodes = [Episode(activity, 40, rom_deg, swing_rate_hz) for activity in activities]
    flags = offline(simulate(episodes, start_s=START_S, seed=rom_deg)).summary["flags"]
    assert not {*SENSOR_FAULTS} & {*flags}


def test_a_scripted_walk_needs_no_accelerometer_and_may_be_a_hinge(data):
    replayed = mocap.walk(data, "treadmill", "left").at(1.26).samples()
    unaccelerated = copy_of(WALK)
    frozen(unaccelerated.acc_g)
    for samples in (replayed, unaccelerated):
        assert offline(samples, assume_gait=True).summary["flags"] == []


def test_a_consumer_watchs_few_disputed_samples_are_counted_and_not_flagged(data):
    for file in (data / "short_walks").glob("*.parquet"):
        summary = armswing.analyze(file, wrist="left").summary
        assert summary["disputed_samples"] > 0
        assert summary["flags"] == []


@pytest.mark.parametrize(
    ("rows", "flags"),
    [(np.s_[::1000], []), (np.s_[::50], ["lost_samples"]), (np.s_[3000:3040], ["lost_samples"])],
)
def test_lost_samples_are_always_counted_and_flagged_when_many_or_together(rows, flags):
    samples = copy_of(WALK)
    samples.acc_g[rows] = np.nan
    summary = offline(samples).summary
    assert (summary["lost_samples"], summary["flags"]) == (len(samples[rows]), flags)


@pytest.mark.parametrize(("every_s", "lost_s"), [(5, 0.5), (2, 0.3), (9, 5)])
def test_dropouts_that_hide_all_gait_are_named_with_their_amount(every_s, lost_s):
    kept = np.arange(len(WALK)) % (every_s * 100) < (every_s - lost_s) * 100
    found = offline(WALK[kept])
    gaps = 90 // every_s - 1
    cause = f"gaps in the samples ({gaps}, lasting {gaps * lost_s:.1f} s in all)"
    assert (found.summary["gait_s"], found.daily[0]["flags"]) == (0, "gaps")
    assert found.summary["warnings"][0].startswith(cause)
    assert cause in found.daily[0]["reason"]


def test_a_recording_too_short_for_the_classifier_says_so():
    (warning,) = offline(WALK[:400]).summary["warnings"]
    assert "only 4 s were recorded" in warning


def test_a_slow_stretch_is_left_out_and_a_mostly_slow_file_refused():
    summary = offline(WALK[np.r_[0:6000, 6000:9000:4]]).summary
    assert summary["flags"] == ["slow_rate"]
    assert summary["recorded_s"] == pytest.approx(60, abs=0.1)
    with pytest.raises(armswing.InputError, match="under 40 Hz for 60 s of 90 s"):
        offline(WALK[np.r_[0:3000, 3000:9000:4]])


def test_strong_tremor_is_named_where_it_may_hide_gait(data):
    found = armswing.analyze(data / "parkinson_walks/pt5_right.parquet", wrist="left")
    assert (found.summary["gait_s"], found.daily[0]["flags"]) == (0, "tremor")
    assert "tremor" in found.summary["warnings"][0]
    assert "tremor" in found.daily[0]["reason"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bluetooth_arrival_times", (30, 52, 16.7, [])),
        ("gyro_axis_dead", (40, None, None, ["gyroscope_axis"])),
        ("short_dropouts", (0, 0, None, ["gaps"])),
    ],
)
def test_files_that_were_once_misread(data, name, expected):
    summary = armswing.analyze(data / "inputs" / f"{name}.csv", wrist="left").summary
    *values, flags = expected
    found = [summary[name] for name in ("gait_s", "swings", "rom_median_deg")]
    assert found == pytest.approx(values, abs=0.1)
    assert summary["flags"] == flags
