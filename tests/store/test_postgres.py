"""Real PostgreSQL, with a frozen process at one end or the other."""

import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import insert, select

from armswing.errors import UnavailableError
from armswing.store import postgres as guard
from armswing.store.database import LockLostError, Store
from armswing.store.schema.work_tables import jobs
from scripts.services import database_url
from tests.deployments import eventually, new_database
from tests.service.monitoring.test_history import app_on

FREEZES = """
import os, pathlib, signal, sys
from armswing.errors import UnavailableError
from armswing.store.database import Store
store = Store(sys.argv[1], pathlib.Path())
try:
    with store.exclusive("job"), store.write() as db:
        db.exec_driver_sql("INSERT INTO jobs (name, ran_at) VALUES ('stale', 0)")
        os.kill(os.getpid(), signal.SIGSTOP)
except UnavailableError:
    sys.exit(7)
"""


@pytest.fixture
def url(postgres):
    return database_url(postgres, new_database(postgres))


@pytest.fixture
def store(url, tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "_HEARTBEAT_S", 0.1)
    with closing(Store(url, tmp_path)) as opened:
        yield opened


def is_free(store, name):
    store.end_frozen_sessions()
    with store.exclusive(name) as free:
        return free


def names(store):
    with store.read() as db:
        return db.scalars(select(jobs.c.name)).all()


def test_a_frozen_process_loses_its_locks_and_its_write(store, url, monkeypatch):
    with subprocess.Popen([sys.executable, "-c", FREEZES, url]) as child:
        frozen = psutil.Process(child.pid)
        try:
            eventually(lambda: frozen.status() == psutil.STATUS_STOPPED)
            assert not is_free(store, "job")
            monkeypatch.setattr(guard, "SILENCE_S", 0.2)
            eventually(lambda: is_free(store, "job"))
        finally:
            frozen.resume()
    assert (child.returncode, names(store)) == (7, [])


def test_a_slow_process_keeps_them(store, monkeypatch):
    monkeypatch.setattr(guard, "SILENCE_S", 2.5)
    with store.exclusive("job"), store.write() as db:
        db.execute(insert(jobs), {"name": "slow", "ran_at": 0})
        time.sleep(3)
        assert not is_free(store, "job")
    assert names(store) == ["slow"]


def test_a_job_whose_lock_is_lost_writes_nothing(store):
    end_holder = "SELECT pg_terminate_backend(pid, 9000) FROM pg_locks WHERE locktype = 'advisory'"
    with store.exclusive("job"):
        with store.read() as db:
            db.exec_driver_sql(end_holder)
        with pytest.raises(LockLostError), store.write() as db:
            db.execute(insert(jobs), {"name": "stale", "ran_at": 0})
    assert names(store) == []


def test_a_frozen_server_is_an_outage(store, postgres):
    http = TestClient(app_on(store))
    names(store)  # so that a connection is open
    server = psutil.Process(postgres.child.pid)
    server.suspend()
    backends = server.children()
    try:
        for backend in backends:
            backend.suspend()
        with pytest.raises(UnavailableError):
            names(store)
        answer = http.get("/readyz")
    finally:
        for process in (*backends, server):
            process.resume()
    assert answer.status_code == 503
    assert answer.json()["detail"].startswith("the database does not answer")
    eventually(lambda: http.get("/readyz").status_code == 200)
