import csv
import json
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
from click.testing import CliRunner

import armswing
from armswing.cli import main
from armswing.models.signal.samples import Samples
from armswing.offline.parallel import run_all
from armswing.offline.reaches import OutOfOrderError, reaches, sorted_on_disk
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute import stages
from armswing.streams.compute.blocks import reach_us
from tests import real
from tests.deployments import ARMSWING
from tests.equality import offline

WALK = simulate(
    [Episode("rest", 20), Episode("walk", 60, 30), Episode("rest", 20)], start_s=0, seed=0
)


def changed(samples=WALK, acc=1, gyro=1):
    scaled = (np.float32(acc) * samples.acc_g, np.float32(gyro) * samples.gyro_dps)
    return Samples(samples.time_us, *scaled)


def within(value, low, high, *, margin=0.0, share=0.0):
    return high * (1 - share) - margin <= value <= low * (1 + share) + margin


def test_the_parkinson_recording_meets_the_reference_values(data):
    """From ParaDigMa 1.1.2 without its absolute value, over four offsets of the window grid."""
    found = armswing.analyze(data / "parkinson_watch/imu_meta.json", wrist="left", axes="x,-y,-z")
    filtered, unfiltered = found.summary, found.summary["unfiltered"]
    assert within(filtered["gait_s"], 75, 78, share=0.15)
    assert within(filtered["free_swing_s"], 53, 56, share=0.15)
    assert within(unfiltered["rom_median_deg"], 10.0, 10.3, margin=1)
    assert within(unfiltered["rom_p95_deg"], 24.2, 24.4, margin=2.5)
    assert within(filtered["rom_median_deg"], 10.6, 10.9, margin=1)
    assert within(filtered["rom_p95_deg"], 25.5, 26.3, margin=2.5)
    assert filtered["warnings"] == []
    assert filtered["worn_s"] == filtered["recorded_s"] == pytest.approx(730.8, abs=0.1)


@pytest.mark.parametrize(
    ("wrist", "axes"),
    [("left", "-x,-y,z"), ("left", "-x,y,-z"), ("left", "x,y,z"), ("right", "x,-y,-z")],
)
def test_a_watch_worn_otherwise_is_named_with_the_axes_that_fit(data, wrist, axes):
    (warning, *_) = offline(real.parkinson(data), wrist, axes=axes).summary["warnings"]
    assert "orientation" in warning
    assert "--wrist left --axes=x,-y,-z" in warning


@pytest.mark.slow
def test_correctly_worn_recordings_get_no_orientation_warning_and_turned_ones_do(data):
    files = sorted((data / "labelled").glob("*.parquet"))
    assert len(files) == 25
    for file in files:
        for axes, warned in (("x,y,z", False), ("-x,-y,z", True)):
            summary = armswing.analyze(file, wrist="left", axes=axes).summary
            assert ("orientation" in " ".join(summary["warnings"])) == warned, (file.name, axes)
            assert summary["disputed_samples"] == summary["lost_samples"] == 0


def test_the_command_writes_its_files(tmp_path):
    values = np.column_stack((WALK.time_us / 1e6, WALK.acc_g, WALK.gyro_dps, np.ones(len(WALK))))
    header = ",".join([*real.COLUMNS, "battery"])
    np.savetxt(tmp_path / "walk.csv", values, "%.6f", ",", header=header, comments="")
    arguments = ["analyze", tmp_path / "walk.csv", "--wrist", "left", "--out", tmp_path / "out"]
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0
    assert "samples/s" not in result.output  # no progress bar, since this is no terminal

    summary = json.loads((tmp_path / "out/summary.json").read_text())
    swings, (bout,), (day,) = (
        list(csv.DictReader((tmp_path / f"out/{name}.csv").read_text().splitlines()))
        for name in ("swings", "bouts", "daily")
    )
    assert summary["rom_calibrated_median_deg"] == pytest.approx(30, abs=1)
    assert len(swings) == summary["swings"] == int(day["swings"]) == pytest.approx(108, abs=4)
    assert np.median([float(s["rom_deg"]) for s in swings]) == pytest.approx(
        summary["rom_median_deg"], abs=1e-3
    )
    true_ranges = np.genfromtxt(tmp_path / "out/swings_calibrated.csv", delimiter=",", names=True)
    assert np.percentile(true_ranges["rom_calibrated_deg"], 95) == pytest.approx(
        summary["rom_calibrated_p95_deg"], abs=1e-3
    )
    assert (float(bout["start_s"]), float(bout["end_s"])) == pytest.approx((20, 80), abs=3)
    assert (day["date"], day["day"], day["valid"]) == ("", "1", "false")


def test_the_command_says_so_when_it_has_to_compile_and_only_then(tmp_path, monkeypatch):
    file = real.to_parquet(WALK, tmp_path / "walk.parquet")
    arguments = ["analyze", str(file), "--wrist", "left", "--out", str(tmp_path)]
    CliRunner().invoke(main, arguments)
    assert "Compiling" not in CliRunner().invoke(main, arguments).output

    monkeypatch.setattr(stages, "is_still", lambda *_: numba.njit(lambda: False)())
    assert CliRunner().invoke(main, arguments).stderr.count("Compiling") == 1


@pytest.mark.slow
def test_the_process_ends_with_all_of_its_output_and_its_status(tmp_path):
    file = real.to_parquet(WALK, tmp_path / "walk.parquet")
    command = [*ARMSWING, "analyze", file, "--wrist", "left", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, f"Results are in {tmp_path}")
    assert (tmp_path / "report.html").read_text().rstrip().endswith("</html>")

    refused = subprocess.run([*command, "--axes", "x,x,x"], capture_output=True, text=True)
    assert refused.returncode == 1
    assert "axes must name" in refused.stderr


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    offline(WALK)
    assert capsys.readouterr().err == ""
    offline(WALK, progress=True)
    assert "100%" in capsys.readouterr().err


def test_no_gait_is_a_result():
    summary = offline(
        simulate([Episode("rest", 60), Episode("tremor", 60)], start_s=0, seed=0)
    ).summary
    assert (summary["gait_s"], summary["swings"], summary["rom_median_deg"]) == (0, 0, None)
    assert "no gait" in summary["warnings"][0]


def test_without_a_gyroscope_there_is_gait_time_and_a_reason(tmp_path):
    values = np.column_stack((WALK.time_us / 1e6, WALK.acc_g))
    np.savetxt(
        tmp_path / "a.csv", values, "%.6f", ",", header=",".join(real.COLUMNS[:4]), comments=""
    )
    found = armswing.analyze(tmp_path / "a.csv", wrist="left")
    for values in (found.summary, found.daily[0]):
        assert values["gait_s"] == offline(WALK).summary["gait_s"]
        assert values["free_swing_s"] is values["swings"] is values["rom_median_deg"] is None
    assert "no gyroscope" in " ".join(found.summary["warnings"])


def test_radians_never_pass_silently():
    try:
        said = " ".join(offline(changed(gyro=np.pi / 180)).summary["warnings"])
    except armswing.InputError as error:
        said = str(error)
    assert "rad" in said


@pytest.mark.parametrize("step", [4, 8, 100])
def test_a_slow_rate_is_refused_with_the_reason(step):
    with pytest.raises(armswing.InputError, match="40 Hz"):
        offline(WALK[::step])


def test_damage_is_counted_and_only_its_stretch_is_left_out():
    damaged = changed()
    damaged.acc_g[4000:4500] = np.nan
    found = offline(damaged)
    assert (found.summary["recorded_s"], found.summary["lost_samples"]) == (95, 500)
    assert found.bouts["end_s"][0].as_py() == 40
    assert found.bouts["start_s"][1].as_py() == 45
    assert found.summary["rom_calibrated_median_deg"] == pytest.approx(30, abs=1)


def test_a_clock_that_was_set_during_the_recording_is_reported():
    time_us = WALK.time_us + (np.arange(len(WALK)) >= 1000) * 1_750_000_000_000_000
    summary = offline(Samples(time_us, WALK.acc_g, WALK.gyro_dps)).summary
    assert "dated 1970-01-01" in " ".join(summary["warnings"])
    assert summary["rom_calibrated_median_deg"] == pytest.approx(30, abs=1)


def test_assumed_gait_skips_both_classifiers():
    carrying = simulate([Episode("other_arm_activity", 60)], start_s=0, seed=0)
    assert offline(carrying).summary["free_swing_s"] == 0
    assert offline(carrying, assume_gait=True).summary["free_swing_s"] == 60


def test_a_step_can_be_replaced():
    def one_bout(signal):
        return [(3000 - signal.start, 5000 - signal.start)]

    found = offline(WALK, pipeline=armswing.Pipeline(detect_gait=one_bout, name="mine"))
    assert (found.summary["gait_s"], found.summary["method"]) == (20, "mine")
    assert found.summary["swings"] == pytest.approx(35, abs=2)


@pytest.mark.slow
def test_replaced_steps_finish_one_signal_before_the_next_and_change_no_result():
    published = armswing.Pipeline.from_classifiers()
    latest = {}

    def detect(signal):
        latest["start"] = signal.start
        return published.detect_gait(signal)

    def keep_free(signal, gait):
        assert latest["start"] == signal.start
        return published.filter_gait(signal, gait)

    samples = simulate([Episode("walk", 100), Episode("rest", 200)] * 12, start_s=1.7e9, seed=0)
    mine = armswing.Pipeline(detect_gait=detect, filter_gait=keep_free, name=published.name)
    found = offline(samples, pipeline=mine)
    assert found.summary["swings"] > 1000
    assert found == offline(samples)


@pytest.mark.parametrize(("rows", "sizes"), [(23_000, [16, 4]), (184_000, [3] * 6 + [2])])
def test_a_batch_holds_fewer_blocks_at_a_higher_rate(rows, sizes):
    seen = []

    def run(batch):
        seen.append(len(batch))
        return [block for block, _ in batch]

    samples = WALK[np.zeros(rows, int)]
    assert run_all(run, ((block, samples) for block in range(20)), cores=1) == list(range(20))
    assert seen == sizes


@pytest.mark.parametrize("failing", [None, 17, 150])
def test_blocks_shared_among_cores_keep_their_order_their_samples_and_their_errors(failing):
    def run(batch):
        time.sleep(0.002 * (batch[0][0] % 5))  # so that batches end out of turn
        if any(block == failing for block, _ in batch):
            raise armswing.InputError("bad block")
        return [(block, int(samples.time_us[0])) for block, samples in batch]

    work = ((block, WALK[block:]) for block in range(200))
    if failing is None:
        assert run_all(run, work, cores=2) == list(enumerate(WALK.time_us[:200].tolist()))
    else:
        with pytest.raises(armswing.InputError, match="bad block"):
            run_all(run, work, cores=2)


@pytest.mark.slow
@pytest.mark.parametrize("rate_hz", [100, 128])
def test_a_shuffled_file_and_more_cores_give_the_same(rate_hz):
    samples = simulate(
        [Episode("walk", 100), Episode("rest", 600)] * 15, rate_hz=rate_hz, start_s=1.7e9, seed=0
    )
    shuffled = samples[np.random.default_rng(0).permutation(len(samples))]
    assert offline(shuffled, cores=2).daily == offline(samples, cores=1).daily


@pytest.mark.parametrize("size", [777, 50_000])
def test_each_block_gets_exactly_the_samples_in_its_reach(size):
    time_s = np.r_[-200:400:0.1, 545:560:0.1, 9000:9200:0.1]
    samples = Samples.from_seconds(time_s, np.ones((len(time_s), 3)), None)
    chunks = [samples[first : first + size] for first in range(0, len(samples), size)]
    for given in (chunks, sorted_on_disk(chunks[::-1])):
        found = dict(reaches(given))
        assert list(found) == [-2, -1, 0, 1, 2, 3, 50, 51]
        for block, near in found.items():
            assert near.time_us.tolist() == samples.between(*reach_us(block)).time_us.tolist()
    with pytest.raises(OutOfOrderError):
        list(reaches([samples[100:], samples[:100]]))
