"""Faults in which something freezes, with its connections open, as when its host hangs."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import httpx
import psutil
from sqlalchemy import Connection, text

from benchmarks.chaos.stack import Stack
from benchmarks.chaos.study import Upload
from scripts.services import HOST

_HOLDING_A_PARTICIPANT = text("""
    SELECT client_port FROM pg_stat_activity JOIN pg_locks USING (pid)
    WHERE datname = current_database() AND relation = 'participants'::regclass
      AND mode = 'RowShareLock' AND backend_xid IS NOT NULL AND wait_event_type = 'Client'
""")


def freeze_worker(stack: Stack) -> None:
    """Inside a write that holds a participant's lock. It is thawed while new uploads arrive."""
    stack.catch_up()
    stack.load.begin_half()
    with stack.deployment.store.read() as db:
        worker = _freeze_in_a_write(stack, db)
    frozen_at = time.monotonic()
    try:
        for name, samples in stack.sent.items():  # so that everyone has something waiting
            stack.send(Upload(name, samples[7:507]))
        stack.catch_up()
        stack.report("All values current while a worker is frozen", frozen_at, limit_s=90)
    finally:
        worker.resume()


def freeze_postgresql(stack: Stack) -> None:
    stack.catch_up()
    stack.load.begin_half()
    server = psutil.Process(stack.services.postgres.child.pid)
    token = {"Authorization": f"Bearer {stack.tokens['P0']}"}
    with _frozen([server, *server.children()]):
        _expect_503(stack, "A gateway's /readyz", "GET", stack.server.port, "/readyz", limit_s=5)
        _expect_503(stack, "A worker's /readyz", "GET", stack.workers[0].port, "/readyz", limit_s=5)
        _expect_503(
            stack, "An upload", "POST", stack.server.port, "/v1/samples", limit_s=30, headers=token
        )
    thawed_at = time.monotonic()
    stack.catch_up()
    stack.report("All values current after PostgreSQL thawed", thawed_at, limit_s=90)


def _freeze_in_a_write(stack: Stack, db: Connection) -> psutil.Process:
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        worker = psutil.Process(stack.rng.choice(stack.workers).child.pid)
        worker.suspend()
        time.sleep(0.02)  # for a commit that it has already sent
        its_ports = {link.laddr.port for link in worker.net_connections()}
        if its_ports & set(db.scalars(_HOLDING_A_PARTICIPANT)):
            return worker
        worker.resume()
        time.sleep(0.02)
    raise RuntimeError("no worker was caught inside a write")


@contextmanager
def _frozen(processes: Sequence[psutil.Process]) -> Iterator[None]:
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def _expect_503(
    stack: Stack, what: str, method: str, port: int, path: str, *, limit_s: float, **request
) -> None:
    asked_at = time.monotonic()
    url = f"http://{HOST}:{port}{path}"
    answer = httpx.request(method, url, timeout=90, trust_env=False, **request)
    stack.report(f"{what} answers with PostgreSQL frozen", asked_at, limit_s=limit_s)
    if answer.status_code != 503:
        stack.problems.append(f"{what} got {answer.status_code} with PostgreSQL frozen")
