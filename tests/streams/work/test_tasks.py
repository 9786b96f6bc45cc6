"""Tasks and jobs: their order, and what becomes of those that fail."""

import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select

from armswing.errors import ArmswingError
from armswing.service.background import all_background_work
from armswing.service.maintenance import replay
from armswing.simulation.signals import Episode, simulate
from armswing.store.schema import work_tables
from armswing.streams import embedded
from armswing.streams.work.blocks import pending
from armswing.streams.work.flush import flush
from armswing.streams.work.scheduling import clock, jobs, task_runner, tasks
from tests.deployments import eventually
from tests.streams.harness import current, enrolled, letters, settled, upload


class Handler:
    def __init__(self):
        self.keys = []
        self.is_broken = True
        self.background = tasks.BackgroundWork({tasks.DAY: self})

    def __call__(self, store, db, owner, key):
        self.keys.append(key)
        if key == "bad" and self.is_broken:
            raise ZeroDivisionError("a bug")


def queue(store, *keys, name="P1", priority=None):
    with store.write() as db:
        tasks.schedule(db, name, tasks.DAY, keys, priority=priority)


def run_for_minutes(store, handler, skip_ahead):
    for _ in range(5):
        task_runner.run_due_tasks(store, handler.background, budget_s=60)
        skip_ahead(60)


@pytest.mark.parametrize("release", [tasks.retry_parked, lambda s: replay(s, None, (), "test")])
def test_a_failing_task_is_parked_until_it_ends_well(store, skip_ahead, release):
    enrolled(store)
    queue(store, "bad", "good")
    handler = Handler()
    run_for_minutes(store, handler, skip_ahead)
    assert sorted(handler.keys) == ["bad"] * task_runner.MOST_ATTEMPTS + ["good"]
    (letter,) = letters(store)
    assert (letter.id, letter.reason) == ("task/P1/day/bad", "ZeroDivisionError: a bug")
    with store.read() as db:
        assert db.execute(select(work_tables.tasks)).all() == []  # so no review waits for it
    handler.is_broken = False
    release(store)
    run_for_minutes(store, handler, skip_ahead)
    assert (handler.keys.count("bad"), letters(store)) == (task_runner.MOST_ATTEMPTS + 1, [])


def test_a_task_that_kills_its_worker_is_parked(store, skip_ahead):
    def die(*_):
        raise SystemExit

    enrolled(store)
    queue(store, "deadly")
    for _ in range(task_runner.MOST_ATTEMPTS):
        with pytest.raises(SystemExit):
            task_runner.run_due_tasks(store, tasks.BackgroundWork({tasks.DAY: die}))
        skip_ahead(60)
    task_runner.run_due_tasks(store, tasks.BackgroundWork({tasks.DAY: die}))
    assert "its worker died" in letters(store)[0].reason


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit])
def test_of_live_tasks_that_share_a_write_only_the_culprit_is_parked(store, skip_ahead, error):
    def handle(_, db, owner, key):
        if key == "bad":
            raise error
        tasks.schedule(db, owner.id, "done", [key])

    enrolled(store)
    queue(store, "a", "bad", "c", priority=tasks.Priority.LIVE)
    for _ in range(8):
        with suppress(SystemExit):
            task_runner.run_due_tasks(store, tasks.BackgroundWork({tasks.DAY: handle}), budget_s=60)
        skip_ahead(60)
    assert [letter.id for letter in letters(store)] == ["task/P1/day/bad"]
    with store.read() as db:
        left = db.execute(select(*work_tables.tasks.c["kind", "key"])).all()
    assert sorted(left) == [("done", "a"), ("done", "c")]


def wait_in_python(db, release):
    release.wait()


def wait_with_rows_unread(db, release):
    rows = db.exec_driver_sql("SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3")
    rows.fetchone()
    release.wait()


def wait_in_sql(db, release):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n"
    db.exec_driver_sql(endless if db.dialect.name == "sqlite" else "SELECT pg_sleep(60)")


@pytest.mark.slow
@pytest.mark.parametrize("hang", [wait_in_python, wait_with_rows_unread, wait_in_sql])
def test_a_task_that_hangs_is_parked_and_keeps_no_lock(store, monkeypatch, hang):
    release, ended = threading.Event(), threading.Event()

    def handle(_, db, owner, key):
        tasks.schedule(db, owner.id, "before", [key])
        try:
            hang(db, release)
            tasks.schedule(db, owner.id, "after", [key])
        finally:
            ended.set()

    enrolled(store)
    queue(store, "stuck")
    with monkeypatch.context() as patch:
        patch.setattr(task_runner, "_LONGEST_RUN_S", 0.3)
        task_runner.run_due_tasks(store, tasks.BackgroundWork({tasks.DAY: handle}))
    assert "did not end" in letters(store)[0].reason
    queue(store, "next")
    release.set()
    assert ended.wait(30)
    queue(store, "last")
    with store.read() as db:
        left = db.execute(select(*work_tables.tasks.c["kind", "key"])).all()
    assert sorted(left) == [("day", "last"), ("day", "next")]


def test_flush_does_the_other_tasks_and_then_says_what_failed(store):
    enrolled(store)
    queue(store, "bad", "good")
    handler = Handler()
    for _ in range(2):
        with pytest.raises(ArmswingError, match="1 tasks could not be computed"):
            flush(store, handler.background, work=None, patience_s=1)
    assert handler.keys == ["bad", "good", "bad"]


def test_a_live_day_goes_before_two_years_of_old_ones(store, skip_ahead, time_machine):
    time_machine.move_to(datetime(2025, 6, 16, 12, tzinfo=UTC))  # near midnight, two days are live
    today = datetime.now(UTC).date()
    for name in ("old", "live"):
        enrolled(store, name)
    queue(store, *(today - timedelta(days=back) for back in range(730)), name="old")
    walk = simulate([Episode("walk", 20)], start_s=time.time() // 180 * 180 - 100, seed=0)
    upload(store, walk, "live", quiet_s=0)
    embedded.run_due_blocks(store)
    skip_ahead(10)
    assert task_runner.run_due_tasks(store, all_background_work(), budget_s=0) == 1
    assert current(store, "live")[0]["swings"] > 0


@pytest.mark.slow
def test_reprocessing_in_steps_misses_no_block(store):
    enrolled(store)
    for day in (0, 6, 7, 30):
        start_s = 1_750_000_050 + day * 86_400
        upload(store, simulate([Episode("rest", 5)], start_s=start_s, seed=0))
    dates = [row["date"] for row in settled(store)[::6]]
    assert pending.recompute_in_steps(store, "P1", since=dates[1]) == 3
    assert pending.recompute_in_steps(store, "P1") == 4
    assert len(pending.lease_due(store, most=9, in_flight=9, lease_s=1)) == 4


def test_a_job_that_hangs_holds_up_no_other(store):
    release = threading.Event()
    runs = []
    schedule = [jobs.Job("hangs", 0, lambda _: release.wait()), jobs.Job("works", 0, runs.append)]
    with jobs.running(store, schedule, idle_s=0.01):
        eventually(lambda: len(runs) >= 3)
        with store.exclusive("hangs") as is_free:
            assert not is_free
        release.set()


@pytest.mark.parametrize("by_flush", [True, False])
def test_what_was_scheduled_while_the_clock_ran_a_day_ahead_is_done_now(
    store, skip_ahead, by_flush
):
    enrolled(store)
    skip_ahead(86_400)
    upload(store, simulate([Episode("walk", 20)], start_s=1_750_000_050, seed=0), quiet_s=0)
    pending.lease_due(store, most=1, in_flight=1, lease_s=15)
    skip_ahead(-86_400)
    if by_flush:
        settled(store)
    else:
        clock.mend(store)
        embedded.run_due_blocks(store)
        skip_ahead(10)
        task_runner.run_due_tasks(store, all_background_work(), budget_s=0)
    assert current(store)[0]["swings"] > 0


def test_a_task_waits_its_time_unless_the_clock_was_set_back(store, skip_ahead):
    enrolled(store)
    handler = Handler()
    with store.write() as db:
        tasks.schedule(db, "P1", tasks.DAY, ["later"], delay_s=600)
    for step_s, runs in ((0, 0), (10, 0), (-86_400, 1)):
        skip_ahead(step_s)
        clock.mend(store)
        assert task_runner.run_due_tasks(store, handler.background) == runs
