"""A locked study is settled, refuses every change, and stays as it is."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

import pytest
from sqlalchemy import update

from armswing.errors import ArmswingError
from armswing.registry.study_lock import LockedError, current_lock
from armswing.service.background import all_background_work
from armswing.service.maintenance import settle
from armswing.store.schema import work_tables
from armswing.streams.work.scheduling import task_runner, tasks
from armswing.trial import follow_up
from armswing.trial.admin import erasure, locking
from armswing.trial.reports.export_tables import TABLES
from tests.deployments import Deployment
from tests.trial.admin.helpers import rows, send, valid_days
from tests.trial.study import ADMIN, at, configure, day, do, dosed_day, enrol, table, upload, walks


def lock(store, settle_with=None):
    return locking.lock(store, ADMIN, "Final", settle=settle_with or partial(settle, store, None))


def everything(store, **chosen):
    return {name: table(store, name, **chosen) for name in TABLES}


@pytest.mark.slow
def test_it_settles_first_and_then_neither_time_nor_erasure_moves_the_rest(store, monkeypatch):
    configure(store, alerts={"silent_hours": 48})
    enrol(store, enrolled=None)
    enrol(store, "P2")
    dosed_day(store, 0)
    lock(store)
    locked = everything(store, participant="P1")
    assert [row["valid"] for row in locked["daily"]] == [True]
    assert locked["alerts"] == []

    later = time.time() + timedelta(days=10).total_seconds()
    monkeypatch.setattr(time, "time", lambda: later)
    with store.write() as db:
        tasks.schedule(db, "P1", follow_up.ALERTS, [""])
        db.execute(update(work_tables.tasks).values(due_at=0))
    task_runner.run_due_tasks(store, all_background_work())
    settle(store, None)
    erasure.erase(store, ADMIN, "P2")
    assert everything(store, participant="P1") == locked

    do(store, locking.unlock, "A query")
    settle(store, None)
    assert [alert["kind"] for alert in table(store, "alerts")] == ["silent"]


@pytest.mark.slow
def test_every_change_and_upload_is_refused_until_it_is_unlocked(embedded, run, api, tmp_path):
    token = enrol(embedded)
    samples = walks(at(0, 9), 20)
    upload(embedded, samples)
    (tmp_path / "study.toml").write_text("blinded = false")
    (tmp_path / "list.csv").write_text("participant,wrist,timezone\nP3,left,UTC")
    days = "--first", day(0), "--last", day(0), "--reason", "Flu"
    changes = [
        ("enroll", "P2", "--wrist", "left", "--timezone", "UTC"),
        ("enroll", "--csv", tmp_path / "list.csv"),
        ("participant", "amend", "P1", "--site", "North"),
        ("participant", "correct", "P1", "--wrist", "right"),
        ("exclude", "P1", *days),
        ("set-aside", "P1", *days),
        ("doses", "add", "P1", "2025-03-03 08:00"),
        ("token", "rotate", "P1"),
        ("replace-watch", "P1"),
        ("withdraw", "P1"),
        ("settings", "apply", tmp_path / "study.toml"),
        ("reprocess",),
        ("lock", "--reason", "Again"),
    ]
    assert api.post("/v1/lock", json={"reason": "Final analysis"}).json()["lock"]["settled"]
    assert "by ada2: Final analysis" in run("lock", "--status").stdout
    for change in changes:
        assert "has been locked since" in run(*change, fails=True).stderr, change
    assert send(api, token, walks(at(1, 9), 20)).status_code == 423
    assert api.post("/v1/participants/P1/withdrawal").status_code == 423
    upload(embedded, samples)  # as Kafka may deliver it again: it holds nothing new
    with pytest.raises(LockedError):
        upload(embedded, walks(at(1, 9), 20))

    run("unlock", "--reason", "A query")
    assert api.get("/v1/lock").json() == {"locked": False, "lock": None}
    entry = rows(run("audit", "list"))[-1]
    assert (entry["action"], entry["reason"]) == ("study.unlock", "A query")
    assert "not locked" in run("unlock", "--reason", "Again", fails=True).stderr
    for change in changes:
        run(*change)


@pytest.mark.slow
def test_an_upload_that_was_under_way_is_settled_too(embedded):
    configure(embedded)
    enrol(embedded)
    stragglers = [walks(at(0, 9), 20)]

    def settle_then_receive():
        settle(embedded, None)
        if stragglers:
            upload(embedded, stragglers.pop())

    lock(embedded, settle_then_receive)
    assert valid_days(embedded) == [0]


def test_a_study_that_cannot_be_settled_stays_open(embedded):
    enrol(embedded)
    upload(embedded, walks(at(0, 9), 20))
    with pytest.raises(ArmswingError, match="was not locked"):
        lock(embedded, lambda: None)
    with embedded.read() as db:
        assert current_lock(db) is None


def test_what_waits_in_kafka_is_settled_before_the_lock(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        configure(deployment.store)
        enrol(deployment.store)
        deployment.broker().accept("P1", 1, walks(at(0, 9), 20))
        deployment.start_worker()
        deployment.run("lock", "--reason", "Final")
        assert [row["valid"] for row in table(deployment.store, "daily")] == [True]


@pytest.mark.slow
def test_erasure_settings_and_enrolment_at_once_do_not_deadlock(store):
    names = [f"P{number}" for number in range(12)]
    for name in names:
        enrol(store, name)
    with ThreadPoolExecutor(3) as pool:
        runs = []
        for name in names:
            runs.append(pool.submit(erasure.erase, store, ADMIN, name))
            runs.append(pool.submit(configure, store, name=name))
            runs.append(pool.submit(enrol, store, f"N{name}"))
    assert [run.exception() for run in runs] == [None] * len(runs)
