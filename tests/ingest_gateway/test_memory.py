"""Large bodies wait their turn, and a live watch's minute does not."""

import gzip
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.testclient import TestClient

from armswing.config import StreamConfig
from armswing.ingest_gateway import memory, routes
from armswing.service.web import create_app
from armswing.store.database import Store
from armswing.streams.embedded import DirectIntake
from tests.streams.harness import enrolled

pytestmark = pytest.mark.slow

LARGE = b" " * 3 * 2**20


@pytest.mark.parametrize(
    ("budget", "body"),
    [(memory.DECODED, gzip.compress(LARGE)), (memory.DECODED, LARGE), (memory.RECEIVED, LARGE)],
    ids=["gzipped", "plain", "as received"],
)
def test_a_body_past_the_bound_gets_503_until_there_is_room(tmp_path, monkeypatch, budget, body):
    parse, is_held, release = routes.parse_upload, threading.Event(), threading.Event()

    def hold_the_first(*arguments):
        if not is_held.is_set():
            is_held.set()
            release.wait(60)
        return parse(*arguments)

    def post(content):
        return client.post("/v1/samples", content=content, headers=headers)

    store = Store.open(tmp_path, create=True)
    headers = {"Authorization": f"Bearer {enrolled(store)}"}
    client = TestClient(create_app(store, DirectIntake(store, StreamConfig())))
    monkeypatch.setattr(routes, "parse_upload", hold_the_first)
    monkeypatch.setattr(budget, "limit_bytes", len(LARGE))
    with ThreadPoolExecutor() as pool:
        first = pool.submit(post, body)
        assert is_held.wait(60)
        busy, small = post(body), post(b"{}")
        release.set()
    assert (busy.status_code, busy.headers.get("Retry-After")) == (503, "5")
    assert [each.status_code for each in (small, first.result(), post(body))] == [422] * 3
    assert budget.used_bytes == 0
