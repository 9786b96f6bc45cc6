"""A result depends only on the samples; late data corrects its day; nothing is lost on the way."""

import errno
import itertools
import os
import time
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import select

from armswing.errors import ArmswingError, UnavailableError
from armswing.models.pipeline import Pipeline
from armswing.service.background import all_background_work
from armswing.service.maintenance import replay
from armswing.simulation.signals import Episode, simulate
from armswing.store.dead_letters import newest
from armswing.store.schema import value_tables
from armswing.streams import embedded
from armswing.streams.compute import stages
from armswing.streams.work.blocks import pending
from armswing.streams.work.blocks.results import Result, save_results
from armswing.streams.work.scheduling import task_runner, tasks
from tests.equality import assert_equal_values, offline
from tests.streams.harness import current, enrolled, settled, upload
from tests.trial.study import configure

ZONE = "Asia/Kathmandu"  # midnight at 18:15 UTC
MIDNIGHT_S = datetime(2025, 3, 9, 18, 15, tzinfo=UTC).timestamp()  # and a new week
EPISODES = [
    Episode("walk", 100),
    Episode("rest", 30),
    Episode("walk", 12, 12),
    Episode("tremor", 20),
]
_WHOLE = simulate(
    [*EPISODES, Episode("other_arm_activity", 30)] * 3, start_s=MIDNIGHT_S - 250.003, seed=1
)
SAMPLES = _WHOLE[np.r_[0:44_000, 44_150 : len(_WHOLE)]]
_NAMES = (f"P{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def expected():
    found = offline(SAMPLES, timezone=ZONE)
    assert [row["swings"] > 100 for row in found.daily[::6] + found.weekly[::6]] == [True] * 4
    return found


def leases(store, lease_s=60):
    return pending.lease_due(store, most=99, in_flight=99, lease_s=lease_s)


def result_of(store, lease):
    pipeline = Pipeline.from_classifiers()
    return Result(lease, stages.finish(pending.open_block(store, lease), pipeline), pipeline.name)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    cuts=st.lists(st.integers(1, len(SAMPLES) - 1), max_size=12, unique=True),
    scatter=st.booleans(),
    rng=st.randoms(use_true_random=False),
)
def test_chunking_order_repeats_and_timing_change_nothing(store, expected, cuts, scatter, rng):
    rows = np.arange(len(SAMPLES))
    if scatter:
        np.random.default_rng(rng.randrange(99)).shuffle(rows)
    parts = np.split(rows, sorted(cuts))
    parts += [rng.choice(parts), rows[rng.randrange(len(rows)) :][:9000]]
    rng.shuffle(parts)
    enrolled(store, name := next(_NAMES), zone=ZONE)
    for part in parts:
        upload(store, SAMPLES[part], name)
        if rng.random() < 0.3:
            settled(store, name)
    assert_equal_values(settled(store, name), expected.daily)
    assert_equal_values(current(store, name, "week"), expected.weekly)


def test_late_data_corrects_its_day_and_the_earlier_value_stays(store, expected):
    enrolled(store, zone=ZONE)
    upload(store, SAMPLES[8000:])
    before = settled(store)[0]
    upload(store, SAMPLES[:8000])
    after = settled(store)[0]
    assert (before["revision"], after["revision"]) == (1, 2)
    assert before["swings"] < after["swings"] == expected.daily[0]["swings"]
    kept = value_tables.revisions.c
    with store.read() as db:
        query = select(kept.rows).where(kept.date == after["date"], kept.period == "day")
        history = db.scalars(query.order_by(kept.revision)).all()
    assert [rows[0]["swings"] for rows in history] == [before["swings"], after["swings"]]


def test_a_repeated_upload_adds_no_bytes_and_no_revision(store):
    enrolled(store)
    upload(store, SAMPLES)
    first, size = (
        settled(store),
        sum(p.stat().st_size for p in store.archive.root.rglob("*.frames")),
    )
    upload(store, SAMPLES)
    assert settled(store) == first
    assert sum(p.stat().st_size for p in store.archive.root.rglob("*.frames")) == size > 0


def test_a_covered_block_runs_at_once_and_an_open_one_within_five_minutes(store, monkeypatch):
    enrolled(store)
    upload(store, simulate([Episode("walk", 240)], start_s=MIDNIGHT_S, seed=0))
    (covered,) = leases(store, lease_s=999)
    assert not leases(store)
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 76)
    assert [lease.block for lease in leases(store)] == [covered.block + 1]


@pytest.mark.slow
def test_a_lost_lease_is_given_again_and_a_stale_result_replaces_nothing(store, expected):
    enrolled(store, zone=ZONE)
    upload(store, SAMPLES[:9000], quiet_s=0)
    stale = [result_of(store, lease) for lease in leases(store, lease_s=0)]
    assert len(leases(store, lease_s=0)) == len(stale) > 0
    upload(store, SAMPLES[9000:])
    settled(store)
    for result in stale:
        save_results(store, [result])
    assert_equal_values(settled(store), expected.daily)


def test_samples_that_arrive_while_a_block_runs_make_it_run_again(store, expected):
    enrolled(store, zone=ZONE)
    upload(store, SAMPLES[:9000], quiet_s=0)
    running = [result_of(store, lease) for lease in leases(store)]
    upload(store, SAMPLES[9000:])
    for result in running:
        save_results(store, [result])
    assert_equal_values(settled(store), expected.daily)


def test_of_two_results_for_a_block_that_are_stored_together_the_later_counts(store, expected):
    enrolled(store, zone=ZONE)
    upload(store, SAMPLES[:9000], quiet_s=0)
    stale = [result_of(store, lease) for lease in leases(store, lease_s=0)]
    upload(store, SAMPLES[9000:], quiet_s=0)
    fresh = [result_of(store, lease) for lease in leases(store)]
    save_results(store, [*stale, *fresh, *stale])
    assert pending.make_due(store, pending_before=time.time()) == (0, 0)
    assert_equal_values(settled(store), expected.daily)


def test_live_blocks_go_before_a_backlog(store):
    for name, start_s in (("late", MIDNIGHT_S - 7 * 86_400), ("live", MIDNIGHT_S)):
        enrolled(store, name)
        upload(store, simulate([Episode("rest", 600)], start_s=start_s, seed=0), name, quiet_s=0)
    first = pending.lease_due(store, most=4, in_flight=4, lease_s=60)
    assert [lease.participant for lease in first] == ["live"] * 4
    assert not pending.lease_due(store, most=4, in_flight=4, lease_s=60)


@pytest.mark.slow
def test_a_full_disk_acknowledges_nothing_and_a_torn_write_harms_nothing(
    store, expected, monkeypatch
):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    enrolled(store, zone=ZONE)
    upload(store, SAMPLES[:9000])
    (file,) = store.archive.root.rglob("*.frames")
    size = file.stat().st_size
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(UnavailableError, match="No space left"):
            upload(store, SAMPLES[9000:])
    assert file.stat().st_size == size
    file.write_bytes(file.read_bytes() + b"ASF1 and then the power failed")
    upload(store, SAMPLES[9000:])
    assert_equal_values(settled(store), expected.daily)


def test_a_damaged_archive_is_reported_and_never_read_as_samples(store, expected):
    enrolled(store, zone=ZONE)
    upload(store, SAMPLES)
    (file,) = store.archive.root.rglob("*.frames")
    whole = file.read_bytes()
    file.write_bytes(whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:])
    with pytest.raises(ArmswingError, match="blocks could not be computed"):
        settled(store)
    with store.read() as db:
        assert "is damaged at byte 0" in newest(db)[0].reason
    file.write_bytes(whole)
    replay(store, None, (), "test")
    assert_equal_values(settled(store), expected.daily)


def test_a_failing_task_holds_up_no_other_and_is_not_lost(store, monkeypatch):
    background = all_background_work()

    def day(store, db, owner, key):
        if owner.id == "bad":
            raise ZeroDivisionError
        background.handlers[tasks.DAY](store, db, owner, key)

    for name in ("bad", "good"):
        enrolled(store, name)
        upload(store, SAMPLES[:9000], name, quiet_s=0)
    embedded.run_due_blocks(store)
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 10)
    task_runner.run_due_tasks(store, replace(background, handlers={tasks.DAY: day}))
    assert current(store, "good")
    assert not current(store, "bad")
    assert settled(store, "bad")[0]["swings"] == current(store, "good")[0]["swings"]


@pytest.mark.slow
def test_two_watches_give_asymmetry_regularity_and_coordination_in_any_order(store):
    def arm(wrist, rom_deg):
        return simulate([Episode("walk", 300, rom_deg)], start_s=MIDNIGHT_S, seed=3, wrist=wrist)

    configure(store)
    for name, order in (("A", (1, 2)), ("B", (2, 1))):
        enrolled(store, name, "left"), enrolled(store, name, "right")
        for watch in order:
            upload(store, arm("left", 20) if watch == 1 else arm("right", 40), name, watch)
            rows = settled(store, name)
    left, right = rows[0], rows[6]
    assert (left["wrist"], right["wrist"]) == ("left", "right")
    assert left["asymmetry_percent"] == right["asymmetry_percent"] == pytest.approx(-50, abs=2)
    assert 0.9 < left["coordination"] == right["coordination"] <= 1
    assert 0.9 < left["regularity"] <= 1
    assert [row | {"participant": "B"} for row in current(store, "A")[:1]] == [
        left | {"revision": 2}
    ]
