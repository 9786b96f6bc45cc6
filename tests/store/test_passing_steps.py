"""Which revisions of a day are kept, as its simulated samples come in."""

from datetime import UTC, datetime

import pytest
import time_machine

from armswing.registry import audit
from armswing.service.background import all_background_work
from armswing.simulation.signals import Episode, simulate
from armswing.store.values import read_revisions
from armswing.streams import embedded
from armswing.streams.work.scheduling import task_runner, tasks
from tests.streams.harness import enrolled, upload

NOON_S = datetime(2025, 6, 11, 12, tzinfo=UTC).timestamp()


def step(store, number, *, at_s=None):
    """One more block, computed just after it was recorded unless `at_s` says otherwise."""
    start_s = NOON_S + 180 * number + 30
    day_only = tasks.BackgroundWork({tasks.DAY: all_background_work().handlers[tasks.DAY]})
    with time_machine.travel(at_s or start_s + 60):
        upload(store, simulate([Episode("rest", 10)], start_s=start_s, seed=number), quiet_s=0)
        embedded.run_due_blocks(store)
        task_runner.run_all_tasks(store, day_only)


def kept(store):
    with store.read() as db:
        return sorted({(row.revision, row.recorded_s) for row in read_revisions(db, "P1")})


@pytest.fixture
def begun(store):
    with time_machine.travel(NOON_S - 86_400):
        enrolled(store)
        enrolled(store, "P2")
    step(store, 0)
    step(store, 1)
    return store


def test_a_day_that_is_being_recorded_keeps_only_its_latest_step(begun):
    step(begun, 2)
    assert kept(begun) == [(3, 30)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "participant", "is_kept"),
    [
        ("export", None, True),
        ("export", "P1", True),
        ("dose.add", "P1", True),
        ("export", "P2", False),
        ("account.sign_in", None, False),
    ],
)
def test_a_step_that_someone_may_have_relied_on_is_kept(begun, action, participant, is_kept):
    with time_machine.travel(NOON_S + 300), begun.write() as db:
        audit.record(db, "someone", action, participant=participant)
    step(begun, 2)
    assert kept(begun) == [(2, 20)] * is_kept + [(3, 30)]


def test_a_value_that_stood_for_hours_or_after_its_day_is_kept(begun):
    step(begun, 2, at_s=NOON_S + 2 * 86_400)
    step(begun, 3, at_s=NOON_S + 2 * 86_400 + 60)
    assert kept(begun) == [(2, 20), (3, 30), (4, 40)]
