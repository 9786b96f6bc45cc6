"""A day whose swing is too small for the paper's measure says so, and stays valid."""

import csv

import numpy as np
import pytest

import armswing
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from tests import real
from tests.streams.harness import enrolled, settled, upload

START_S = 1_750_060_700  # 100 s before the edge of a block
ANY_WEAR = armswing.Validity(min_worn_hours=0)


def analysed(tmp_path, samples):
    path = real.to_parquet(samples, tmp_path / "day.parquet")
    return armswing.analyze(path, wrist="left", validity=ANY_WEAR)


def walked(*episodes):
    return simulate(episodes, start_s=START_S, seed=0)


@pytest.mark.parametrize("rom_deg", [0, 1.5, 4])
def test_a_small_swing_is_measured_flagged_and_valid(tmp_path, rom_deg):
    found = analysed(tmp_path, walked(*[Episode("walk", 60, rom_deg), Episode("rest", 20)] * 4))
    day = found.daily[0]
    assert (day["valid"], day["flags"]) == (True, "near_floor")
    assert day["stride_rom_median_deg"] == pytest.approx(rom_deg, abs=0.2)
    assert day["stride_s"] > 210
    (warning,) = found.summary["warnings"]
    assert "use stride_rom_deg" in warning
    assert "arm activity" not in warning


def test_a_usual_swing_is_not_flagged(tmp_path):
    assert analysed(tmp_path, walked(Episode("walk", 200, 8))).daily[0]["flags"] == ""


def test_a_small_swing_on_too_short_a_walk_is_no_valid_day(tmp_path):
    day = analysed(tmp_path, walked(Episode("walk", 60, 1.5))).daily[0]
    assert (day["valid"], day["flags"]) == (False, "near_floor")


def test_a_busy_arm_gives_no_strides_and_no_valid_day(tmp_path):
    day = analysed(tmp_path, walked(Episode("other_arm_activity", 300))).daily[0]
    assert (day["valid"], day["flags"], day["strides"]) == (False, "", 0)


def test_strides_across_the_edges_of_blocks_count_once_in_every_table(tmp_path):
    found = analysed(
        tmp_path, walked(Episode("walk", 700), Episode("rest", 30), Episode("walk", 12))
    )
    found.write(tmp_path)
    with (tmp_path / "strides.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["start_s", "end_s", "bout", "stride_rom_deg", "bout_class"]
    assert len(rows) == pytest.approx(712 * 0.9, abs=8)
    starts_s, ends_s = (found.strides[name].to_numpy() for name in ("start_s", "end_s"))
    assert (starts_s[1:] > ends_s[:-1] - 0.05).all()
    by_class = {row["bouts"]: row["strides"] for row in found.daily[:3]}
    assert found.bouts["strides"].to_pylist() == [by_class["long"], by_class["short"]]
    assert found.summary["strides"] == by_class["all"] == found.weekly[0]["strides"] == len(rows)


@pytest.mark.slow
def test_the_stream_gives_the_strides_of_analyze(tmp_path, store):
    samples = walked(Episode("walk", 300, 2))
    enrolled(store)
    upload(store, samples)
    streamed, expected = settled(store)[0], analysed(tmp_path, samples).daily[0]
    names = [name for name in expected if name.startswith("stride")] + ["flags", "sampling_rate_hz"]
    assert [streamed[name] for name in names] == [expected[name] for name in names]
    assert (len(names), streamed["flags"]) == (7, "near_floor")


def test_free_swing_with_far_fewer_swings_than_steps_is_flagged(tmp_path):
    """In a scripted walk all is free swing, also the rest that follows the walking."""
    swinging = walked(Episode("walk", 60, 20))
    still = simulate([Episode("rest", 200)], start_s=START_S + 60, seed=0)
    path = real.to_parquet(Samples.concat([swinging, still]), tmp_path / "day.parquet")
    summary = armswing.analyze(path, wrist="left", assume_gait=True).summary
    assert summary["flags"] == ["near_floor"]
    assert "where its steps imply" in summary["warnings"][0]
    assert np.isclose(summary["stride_rom_median_deg"], 20, atol=1)
