"""A worker's /healthz, /readyz and /metrics. They run in a thread, and answer while it waits."""

import json
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from armswing.errors import InputError, UnavailableError
from armswing.service.monitoring import metrics
from armswing.service.monitoring.readiness import Readiness, check_readiness
from armswing.store.database import Store

log = logging.getLogger(__name__)
_THE_WORKERS_OWN = ("workers", "uploads", "blocks", "tasks")


@dataclass
class Progress:
    """How far the worker has come. It fills this in as it starts."""

    check_broker: Callable[[], None]
    store: Store | None = None
    has_joined: Callable[[], bool] = lambda: False

    def opened_store(self) -> Store:
        """Raises UnavailableError until there is one."""
        if self.store is None:
            raise UnavailableError("the database is unavailable")
        return self.store

    def check(self) -> Readiness:
        """Raises UnavailableError unless the worker is connected to all that it needs."""
        return check_readiness(self.opened_store(), self._check_intake)

    def _check_intake(self) -> None:
        store = self.opened_store()
        with store.read() as db:
            store.archive.place(db)
        if not self.has_joined():
            raise UnavailableError("Faust has not joined its consumer group")
        self.check_broker()  # Faust takes a broker that has gone for one with nothing to say


@contextmanager
def serving(progress: Progress, host: str, port: int) -> Iterator[None]:
    """Answer at that address while the context lasts. Raises InputError if it is taken."""
    registry = metrics.new_registry(progress.opened_store)
    joined = Gauge("armswing_worker_joined", "1 while in its consumer group.", registry=registry)
    joined.set_function(lambda: progress.has_joined())
    try:
        server = ThreadingHTTPServer((host, port), partial(_Handler, progress, registry))
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class _Handler(BaseHTTPRequestHandler):
    timeout = 10

    def __init__(self, progress: Progress, registry: CollectorRegistry, *request: Any) -> None:
        self._progress = progress
        self._registry = registry
        super().__init__(*request)  # which answers it

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            self._answer(200, metrics.CONTENT_TYPE, generate_latest(self._registry))
        else:
            status, answer = _verdict(self._progress, path)
            self._answer(status, "application/json", json.dumps(answer).encode())

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)

    def _answer(self, status: int, content_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def _verdict(progress: Progress, path: str) -> tuple[int, dict[str, Any]]:
    if path == "/healthz":
        return 200, {"status": "ok"}
    if path != "/readyz":
        return 404, {"detail": "a worker has /healthz, /readyz and /metrics"}
    try:
        found = progress.check()
    except UnavailableError as error:
        return 503, {"detail": str(error).partition(":")[0]}  # the rest may name hosts and accounts
    answer = found.model_dump(mode="json", exclude_defaults=True)
    if any(stall.cause in _THE_WORKERS_OWN for stall in found.stalls):
        return 503, answer | {"detail": found.complaint}
    return 200, answer
