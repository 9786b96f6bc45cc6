"""A worker's /healthz, /readyz and /metrics. They run in a thread, and answer while it waits."""

import json
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import Gauge, generate_latest

from armswing.errors import InputError, UnavailableError
from armswing.service.monitoring import metrics
from armswing.store.database import Store

log = logging.getLogger(__name__)


@dataclass
class Progress:
    """How far the worker has come. It fills this in as it starts."""

    check_broker: Callable[[], None]
    store: Store | None = None
    has_joined: Callable[[], bool] = lambda: False

    def opened_store(self) -> Store:
        if self.store is None:
            raise UnavailableError("the database is unavailable")
        return self.store

    def check(self) -> None:
        with self.opened_store().read() as db:
            db.exec_driver_sql("SELECT 1")
        if not self.has_joined():
            raise UnavailableError("Faust has not joined its consumer group")
        self.check_broker()  # Faust takes a broker that has gone for one with nothing to say


@contextmanager
def serving(progress: Progress, host: str, port: int) -> Iterator[None]:
    registry = metrics.new_registry(progress.opened_store)
    joined = Gauge("armswing_worker_joined", "1 while in its consumer group.", registry=registry)
    joined.set_function(lambda: progress.has_joined())

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            if (path := self.path.partition("?")[0]) == "/metrics":
                status, kind, body = 200, metrics.CONTENT_TYPE, generate_latest(registry)
            else:
                status, answer = _verdict(progress, path)
                kind, body = "application/json", json.dumps(answer).encode()
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            log.debug(format, *args)

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


def _verdict(progress: Progress, path: str) -> tuple[int, dict[str, str]]:
    if path not in ("/healthz", "/readyz"):
        return 404, {"detail": "a worker has /healthz, /readyz and /metrics"}
    try:
        if path == "/readyz":
            progress.check()
    except UnavailableError as error:
        return 503, {"detail": str(error).partition(":")[0]}  # the rest may name hosts and accounts
    return 200, {"status": "ok"}
