"""Blocks and Kafka messages of format 1, exactly as release 21e5fb0 wrote them.

The study is simulated: a walk on Monday and on Tuesday, each across the edge of a block, and one on
the next Monday whose block is still on its way. expected.json has that release's values.
"""

import json
import shutil
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from armswing.errors import InputError
from armswing.models.pipeline import Pipeline
from armswing.models.signal.placement import Placement
from armswing.registry.people import participants
from armswing.simulation.signals import Episode, simulate
from armswing.store.database import Store
from armswing.streams.compute import stages
from armswing.streams.compute.measures import Measures
from armswing.streams.kafka import messages
from armswing.streams.work.blocks import pending
from armswing.streams.work.values import day_records, periods
from tests.streams.harness import current, settled, upload

TUESDAY_EVENING_S = datetime(2025, 3, 4, 18, tzinfo=UTC).timestamp()
ADDED = ("calibrated_swings", "peak_velocity_calibrated_median_dps", "rest_s", "strides")


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("released") / "format_1.zip", tmp_path)
    return tmp_path


@pytest.fixture
def old(folder):
    with closing(Store.open(folder)) as store:
        yield store


@pytest.fixture
def then(folder):
    return json.loads((folder / "expected.json").read_text())


def change(store, operation):
    with store.write() as db:
        operation(db, participants.lock(db, "P1"))


def assert_as_then(rows, expected):
    """The revision is the same too, and every column added since is null."""
    for row, old_row in zip(rows, expected, strict=True):
        assert row | {"date": str(row["date"])} == dict.fromkeys(row) | old_row


def test_days_and_weeks_joined_again_are_as_they_were(old, then):
    change(old, periods.recompute_days)
    assert_as_then(settled(old)[:12], then["day"])
    assert_as_then(current(old, period="week")[:6], then["week"])


def test_a_day_and_week_with_blocks_of_both_formats_pool_what_both_have(old, then):
    upload(old, simulate([Episode("walk", 60, 50)], start_s=TUESDAY_EVENING_S, seed=0))
    days = settled(old)
    assert_as_then(days[:6], then["day"][:6])
    week = current(old, period="week")[0]
    for mixed, before in ((days[6], then["day"][6]), (week, then["week"][0])):
        assert [method[:2] for method in mixed["method"].split()] == ["v1", "v3"]
        assert mixed["swings"] == pytest.approx(before["swings"] + 108, abs=4)
        assert mixed["rom_calibrated_median_deg"] == pytest.approx(49, abs=2)
        assert [mixed[name] for name in ADDED] == [None] * len(ADDED)


def test_old_swings_and_bouts_are_exported_with_what_they_have(old, then):
    with old.read() as db:
        person = participants.find(db, "P1")
        swings = list(day_records.calibrated_swing_rows(db, person))
        monday, _ = day_records.bout_rows(db, person)
    assert {swing.peak_velocity_calibrated_dps for swing in swings} == {None}
    assert monday.rom_calibrated_median_deg == then["day"][0]["rom_calibrated_median_deg"]


def test_reprocessing_fills_in_the_rest_and_leaves_the_papers_range(old, then):
    change(old, pending.recompute_blocks)
    monday = settled(old)[0]
    assert None not in [monday[name] for name in ADDED]
    assert monday["rom_median_deg"] == pytest.approx(then["day"][0]["rom_median_deg"], abs=1e-3)
    assert (then["day"][0]["flags"], monday["flags"]) == ("lost_samples", "")


def test_what_was_between_the_stages_is_passed_over_and_its_block_done_again(old, folder, then):
    with pytest.raises(messages.OutdatedError):
        messages.unpack_measures((folder / "measures.message").read_bytes())
    for unpack in (messages.unpack_piece, messages.unpack_lease):
        with pytest.raises(messages.OutdatedError):
            unpack((folder / "piece.message").read_bytes())
    again, in_flight = settled(old)[12], then["in_flight"][0]
    assert str(again["date"]) == in_flight["date"]
    assert again["rom_median_deg"] == pytest.approx(in_flight["rom_median_deg"], abs=1e-3)


def test_a_later_format_is_refused_and_not_misread():
    samples = simulate([Episode("walk", 30)], start_s=0, seed=0)
    measures = stages.finish(stages.window(samples, 0, Placement("left")), Pipeline())
    tally, *rest = measures.to_bytes().values()
    with pytest.raises(InputError, match="format 3"):
        Measures.from_bytes([[b"\3" + tally[1:], *rest]])
