"""Stalled work shows, with its cause, in /readyz, the metrics and the operations history."""

import pytest
from fastapi.testclient import TestClient

from armswing.errors import UnavailableError
from armswing.service.monitoring.probes import Progress, serving
from armswing.simulation.signals import Episode, simulate
from armswing.store import operations_history, stalls
from armswing.streams.work.scheduling import jobs, task_runner, tasks
from scripts.services import HOST, free_port
from tests.service.monitoring.test_history import app_on, scraped
from tests.service.monitoring.test_probes import get
from tests.streams.harness import enrolled, settled, upload

pytestmark = pytest.mark.slow


def causes(store):
    with store.read() as db:
        return [stall.cause for stall in stalls.current(db)]


def watch_for(store, skip_ahead, minutes, each_minute=lambda: None):
    for _ in range(minutes):
        operations_history.measure(store)
        each_minute()
        skip_ahead(60)
    operations_history.measure(store)


def test_blocks_that_stand_still_show_everywhere_though_new_ones_arrive(store, skip_ahead):
    starts_s = iter(range(1_750_000_050, 1_760_000_000, 3600))

    def upload_another():
        upload(store, simulate([Episode("rest", 5)], start_s=next(starts_s), seed=0), quiet_s=0)

    enrolled(store)
    upload_another()
    watch_for(store, skip_ahead, 3, upload_another)
    http = TestClient(app_on(store))
    answer = http.get("/readyz")
    assert (answer.status_code, answer.json()["status"]) == (200, "stalled")
    (stall,) = answer.json()["stalls"]
    assert (stall["cause"], stall["waited_s"] >= 180) == ("blocks", True)
    assert http.get("/readyz?strict=true").status_code == 503
    metrics = scraped(http.get("/metrics").text)
    assert metrics["armswing_stalled_seconds", "blocks"] == stall["waited_s"]
    assert metrics["armswing_stalled_seconds", "tasks"] == 0
    with store.read() as db:
        measured = [m for m in operations_history.last_minutes(db, 2) if m.stalls is not None]
    assert (measured[-1].stalls, measured[-1].stall_causes) == (1, "blocks")
    port = free_port()
    with serving(Progress(lambda: None, store, lambda: True), HOST, port):
        of_a_worker = get(port, "/readyz")
    assert (of_a_worker.status_code, of_a_worker.json()["stalls"]) == (503, [stall])

    settled(store)
    assert http.get("/readyz?strict=true").json() == {"status": "ok"}


def test_a_long_queue_that_moves_is_no_stall(store, skip_ahead):
    enrolled(store)
    with store.write() as db:
        tasks.schedule(db, "P1", tasks.DAY, range(100))
    idle = tasks.BackgroundWork({tasks.DAY: lambda *_: None})
    watch_for(store, skip_ahead, 6, lambda: task_runner.run_due_tasks(store, idle, budget_s=0))
    assert causes(store) == []
    watch_for(store, skip_ahead, 3)
    assert causes(store) == ["tasks"]


def test_the_absence_of_workers_shows_without_one(store, skip_ahead):
    assert causes(store) == []
    operations_history.measure(store)
    skip_ahead(stalls.PATIENCE_S + 1)
    assert causes(store) == ["workers"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [(stalls.PUBLISH_JOB, "influxdb"), (stalls.ARCHIVE_JOB, "uploads"), ("cohort", "jobs")],
)
def test_a_job_that_keeps_failing_is_a_stall_until_it_ends_well(store, skip_ahead, name, cause):
    def fail(_):
        raise UnavailableError("it is away")

    watch_for(store, skip_ahead, 4, lambda: jobs.run_if_due(store, jobs.Job(name, 86_400, fail)))
    assert causes(store) == [cause]
    jobs.run_if_due(store, jobs.Job(name, 86_400, lambda _: None))
    assert causes(store) == []
