"""Count a gateway's requests in memory, and add them to the history every few seconds."""

import asyncio
import collections
import logging
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from armswing.errors import UnavailableError
from armswing.service.monitoring import metrics
from armswing.store import operations_history
from armswing.store.database import Store
from armswing.streams.work.scheduling.threads import repeating

log = logging.getLogger(__name__)
SAVE_EVERY_S = 5
_UPLOAD_PATHS = ("/v1/samples", "/v1/sensor-logger")


class Tally:
    """What this process has counted and the store does not have yet."""

    def __init__(self, store: Store, registry: CollectorRegistry) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._unsaved: dict[int, collections.Counter[str]] = {}
        self._saved_minute = 0
        own: dict[str, Any] = {"namespace": "armswing", "registry": registry}
        self._requests = Counter("http_requests", "Requests answered.", ["route", "status"], **own)
        self._duration = Histogram("upload_duration_seconds", "Time to accept an upload.", **own)
        self._totals = {
            "uploads": Counter("uploads", "Uploads accepted.", **own),
            "samples": Counter("samples", "Samples in accepted uploads.", **own),
            "rejected": Counter("rejected_uploads", "Uploads refused, for any reason.", **own),
        }

    def count(self, scope: Scope, status: int, duration_s: float) -> None:
        """Count an answered request."""
        # The route's pattern, never the path: that may hold a pseudonym, or anything at all.
        self._requests.labels(getattr(scope.get("route"), "path", "other"), status).inc()
        if scope["method"] != "POST" or scope["path"] not in _UPLOAD_PATHS:
            return
        if status >= 400:
            counts = {"rejected": 1}
        else:
            counts = {"uploads": 1, "samples": scope["state"].get("samples", 0)}
            self._duration.observe(duration_s)
        for name, count in counts.items():
            self._totals[name].inc(count)
        self._add(operations_history.minute_of(time.time()), counts)

    def save(self) -> None:
        """An idle minute is saved as zeros, which tells it from one without a gateway."""
        now = operations_history.minute_of(time.time())
        if now != self._saved_minute:
            self._add(now, {})
        with self._lock:
            minutes, self._unsaved = self._unsaved, {}
        if not minutes:
            return
        try:
            with self._store.write() as db:
                for minute, counts in sorted(minutes.items()):
                    operations_history.record(
                        db, minute, {name: counts[name] for name in operations_history.COUNTS}
                    )
            self._saved_minute = now
        except UnavailableError as error:
            log.warning("the count of uploads waits: %s", error)
            for minute, counts in minutes.items():
                self._add(minute, counts)

    def _add(self, minute: int, counts: dict[str, int]) -> None:
        with self._lock:
            self._unsaved.setdefault(minute, collections.Counter()).update(counts)


def install(app: FastAPI, store: Store) -> None:
    """Count requests and serve /metrics. Upload routes set `request.state.samples`."""
    registry = metrics.new_registry(lambda: store)
    tally = Tally(store, registry)
    inner = app.router.lifespan_context

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[Any]:
        with repeating(tally.save, idle_s=SAVE_EVERY_S):
            async with inner(app) as state:
                yield state
        tally.save()

    app.router.lifespan_context = lifespan
    app.add_middleware(_counting, tally)

    @app.get("/metrics", tags=["operations"], response_class=PlainTextResponse)
    async def prometheus_metrics() -> PlainTextResponse:
        """This process's counters and the deployment's levels, for Prometheus."""
        text = await asyncio.to_thread(generate_latest, registry)  # as for /readyz
        return PlainTextResponse(text, media_type=metrics.CONTENT_TYPE)


def _counting(app: ASGIApp, tally: Tally) -> ASGIApp:
    async def counted(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        began = time.perf_counter()
        status = 500
        scope.setdefault("state", {})

        async def watch(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await app(scope, receive, watch)
        finally:
            tally.count(scope, status, time.perf_counter() - began)

    return counted
