from dataclasses import replace
from datetime import UTC, date, datetime, time
from itertools import pairwise

import numpy as np
import pytest

from armswing.models.calendar import ONE_DAY, Calendar
from armswing.models.pipeline import Pipeline
from armswing.models.range_of_motion import SWING
from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.models.swings.calibrated import CALIBRATED_SWING
from armswing.models.tremor_summary import TREMOR_WINDOW
from armswing.registry.validity import Validity
from armswing.simulation.signals import Episode, simulate
from armswing.streams.compute.blocks import BLOCK_TICKS
from armswing.streams.compute.days import blocks_needed, join_day
from armswing.streams.compute.measures import Measures
from armswing.streams.compute.tally import FORMAT, TALLY
from armswing.streams.compute.values import daily_values, weekly_values
from armswing.streams.compute.walking import join_walking
from tests.equality import offline

LEFT, AMSTERDAM = Placement("left"), Calendar.of("Europe/Amsterdam")
MIDNIGHT_S = datetime(2025, 6, 4, tzinfo=UTC).timestamp()


def measures(blocks, spans=(), swings=(), still=False):
    """Fully recorded blocks, with free swing in `spans`, and swings of (start, end, degrees)."""
    tallies = np.zeros(len(blocks), TALLY)
    tallies["format"], tallies["block"], tallies["still"] = FORMAT, blocks, still
    tallies["recorded_ticks"] = tallies["gyro_ticks"] = BLOCK_TICKS
    spans = np.array(spans, np.int64).reshape(-1, 2)
    tallies["gait_gyro_ticks"][len(blocks) // 2] = ticks = np.diff(spans).sum()
    tallies["gait_gyro_energy"][len(blocks) // 2] = ticks * 50**2
    paper = np.array([(a, b, deg, 0, 3 * deg) for a, b, deg in swings], SWING)
    true = np.array([(a, b, 2 * deg, 4 * deg) for a, b, deg in swings], CALIBRATED_SWING)
    return Measures(
        tallies,
        spans,
        spans,
        paper,
        paper,
        true,
        true,
        np.empty(0, TREMOR_WINDOW),
        [b""] * len(tallies),
    )


def day_with(day, degrees, validity=None, walk_s=200):
    noon = AMSTERDAM.instant_s(day, time(12)) * 100
    swings = [(noon + 50 * n, noon + 50 * n + 50, deg) for n, deg in enumerate(degrees)]
    found = measures(blocks_needed(day, AMSTERDAM), [(noon, noon + walk_s * 100)], swings)
    return join_day(
        found,
        day,
        calendar=AMSTERDAM,
        placement=LEFT,
        validity=validity or Validity(),
        method="my method",
    )


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_days_of_23_and_25_hours(day, hours):
    row = daily_values(day_with(day, [10]), Validity())[0]
    assert (row.recorded_s, row.worn_daytime_s) == (hours * 3600, 14 * 3600)


@pytest.mark.parametrize(
    "zones", [("Asia/Tokyo", "America/Santiago"), ("America/Havana", "Pacific/Chatham")]
)
def test_every_instant_has_one_day_across_a_move_and_a_missing_midnight(zones):
    calendar = Calendar(((date.min, zones[0]), (date(2025, 6, 1), zones[1])))
    days = [date(2025, 1, 1) + n * ONE_DAY for n in range(365)]
    spans = [calendar.span_s(day) for day in days]
    assert all(before[1] == after[0] for before, after in pairwise(spans))
    for day, (start, end) in zip(days, spans, strict=True):
        assert calendar.date_of(start) == calendar.date_of(end - 1) == day
        assert start % 180 == 0


def test_a_days_values_are_exact():
    degrees = np.random.default_rng(0).uniform(5, 40, 301)
    all_bouts, short, long = daily_values(day_with(date(2025, 6, 4), degrees), Validity())[:3]
    assert (all_bouts.valid, all_bouts.reason) == (True, "")
    for name, factor in (
        ("rom_{}_deg", 1),
        ("rom_calibrated_{}_deg", 2),
        ("peak_velocity_{}_dps", 3),
        ("peak_velocity_calibrated_{}_dps", 4),
    ):
        found = [getattr(all_bouts, name.format(kind)) for kind in ("median", "p95")]
        assert found == pytest.approx(np.percentile(degrees * factor, [50, 95]), abs=1e-4)
    assert all_bouts.rom_cv_percent == pytest.approx(
        100 * degrees.std(ddof=1) / degrees.mean(), abs=1e-3
    )
    assert all_bouts.swing_rate_hz == 1
    assert long == replace(all_bouts, bouts="long")
    assert (short.swings, short.rom_median_deg, short.valid) == (0, None, False)


def test_a_day_without_enough_says_why():
    validity = Validity(daytime_from=time(0), daytime_to=time(23, 59), min_worn_hours=23.5)
    row = daily_values(day_with(date(2025, 3, 30), [9], validity, walk_s=30), validity)[0]
    assert not row.valid
    assert row.reason == (
        "worn 23 h of the 23.5 h needed between 00:00 and 23:59; "
        "30 s of free swing, of the 120 s needed"
    )


def test_a_week_pools_swings_and_not_medians():
    degrees = [[10] * 3, [20] * 3, [30] * 11]
    days = [day_with(date(2025, 6, 2 + n), own) for n, own in enumerate(degrees)]
    row = weekly_values(days, Validity())[0]
    assert (row.rom_median_deg, row.swings, row.days, row.valid) == (30, 17, 3, True)
    assert row.method == "my method"
    assert "2 of the 3 days" in weekly_values(days[:2], Validity())[0].reason


@pytest.mark.parametrize(("earlier", "later"), [(-1, 1), (1, -1), (0, 0), (0, -1), (1, 0)])
def test_blocks_that_place_a_turn_at_their_edge_apart_count_each_swing_once(earlier, later):
    def kept(turn, start, end):
        turns = [-100, -50, turn, 50, 100]
        return [(a, b, 10) for a, b in pairwise(turns) if b > start and a < end]

    swings = kept(earlier, -BLOCK_TICKS, 0) + kept(later, 0, BLOCK_TICKS)
    joined = join_walking(measures([-1, 0], [(-150, 0), (0, 150)], swings), -999, 999)
    assert len(joined.bouts) == 1
    for swings in (joined.swings["filtered"], joined.calibrated["filtered"]):
        assert (swings["start"] / 50).round().tolist() == [-2, -1, 0, 1]


def test_blocks_find_the_swings_of_the_whole_signal():
    samples = simulate([Episode("walk", 1900)], start_s=MIDNIGHT_S + 0.4, seed=2)
    signal = whole_signal(samples, LEFT)
    whole = Pipeline().measure_swings(signal, signal.recorded, signal.recorded)
    swings = offline(samples, assume_gait=True).swings
    assert np.allclose(
        swings["start_s"].to_numpy(), (whole["start"] + signal.start) / 100, rtol=0, atol=0.011
    )
    assert np.allclose(swings["rom_deg"].to_numpy(), whole["rom_deg"], atol=0.05)


def test_a_bout_across_midnight_is_long_on_both_days():
    episodes = [Episode("rest", 60), Episode("walk", 26), Episode("rest", 60)]
    found = offline(simulate(episodes, start_s=MIDNIGHT_S - 73, seed=0))
    long = [row for row in found.daily if (row["gait"], row["bouts"]) == ("filtered", "long")]
    assert [10 < row["gait_s"] < 20 for row in long] == [True, True]
    assert sum(row["swings"] for row in long) == found.summary["swings"] > 40
    assert len(found.bouts) == 1


def test_half_an_hour_on_the_table_is_not_worn_and_rest_is():
    episodes = [
        Episode("rest", 2700),
        Episode("off_wrist", 2700),
        Episode("walk", 180),
        Episode("off_wrist", 900),
    ]
    found = offline(simulate(episodes, start_s=MIDNIGHT_S - 3600, seed=0))
    assert [row["recorded_s"] for row in found.daily[::6]] == [3600, 2880]
    assert [row["worn_s"] for row in found.daily[::6]] == pytest.approx([2700, 1080], abs=180)


def test_a_turned_day_is_invalid_and_stays_out_of_its_week():
    good, turned = (
        simulate([Episode("walk", 200)], start_s=MIDNIGHT_S + s, seed=0) for s in (-9000, 9000)
    )
    flip = np.array([-1, -1, 1], np.float32)
    found = offline(
        Samples.concat([good, Samples(turned.time_us, turned.acc_g * flip, turned.gyro_dps * flip)])
    )
    first, second = found.daily[::6]
    assert (first["flags"], second["flags"], second["valid"]) == ("", "orientation", False)
    assert "--axes=-x,-y,z" in second["reason"]
    assert (found.weekly[0]["days"], found.weekly[0]["swings"]) == (1, first["swings"])


def test_tremor_counts_only_while_worn_and_a_week_pools_its_windows():
    evening = [Episode("tremor", 360), Episode("rest", 360), Episode("off_wrist", 2160)]
    noon = [Episode("rest", 720)]
    found = offline(
        Samples.concat(
            [
                simulate(evening, start_s=MIDNIGHT_S - 3600, seed=0),
                simulate(noon, start_s=MIDNIGHT_S + 43_200, seed=0),
            ]
        )
    )
    first, second = found.daily[::6]
    assert first["rest_s"] == pytest.approx(first["worn_s"], abs=20)
    assert first["worn_s"] <= 900
    tremor_s = first["rest_tremor_percent"] / 100 * first["rest_s"]
    assert tremor_s == pytest.approx(360, abs=20)
    assert first["rest_tremor_daytime_percent"] is None
    assert (second["rest_tremor_percent"], second["rest_tremor_power_median"]) == (0, None)
    for pooled in (found.weekly[0], found.summary):
        assert pooled["rest_tremor_percent"] == pytest.approx(
            100 * tremor_s / pooled["rest_s"], 1e-4
        )
        assert pooled["rest_tremor_power_p90"] == first["rest_tremor_power_p90"]
        assert pooled["rest_tremor_daytime_percent"] == 0
