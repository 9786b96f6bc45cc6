"""Large bodies wait their turn, and a live watch's minute does not."""

import gzip
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from fastapi.testclient import TestClient

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.ingest_gateway import memory, routes
from armswing.service.web import create_app
from armswing.store.database import Store
from armswing.streams.embedded import DirectIntake
from tests.deployments import Deployment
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


def test_a_body_of_millions_of_tiny_numbers_is_refused_before_it_is_parsed():
    with pytest.raises(InputError, match="more numbers"):
        routes.parse_upload(b'{"time_s": [' + b"1," * 30 * 2**20 + b"1]}", "application/json")


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the server with prlimit")
def test_forty_large_bodies_at_once_are_refused_within_a_gigabyte_and_a_half(tmp_path):
    def post(body):
        headers = {"Authorization": f"Bearer {token}"}
        return deployment.http.post("/v1/samples", content=body, headers=headers).status_code

    with Deployment(tmp_path, OPENBLAS_NUM_THREADS="1") as deployment:
        token, server = deployment.enrol("P1"), deployment.start_server()
        psutil.Process(server.child.pid).rlimit(psutil.RLIMIT_AS, (1_500_000_000,) * 2)
        for content, refusal in ((b"0" * 2**27, 413), (b" " * 60 * 2**20, 422)):
            body = gzip.compress(content, 1)
            with ThreadPoolExecutor(40) as pool:
                assert set(pool.map(post, [body] * 40)) <= {refusal, 503}
            assert post(body) == refusal
        costliest = b'{"acc_g": [' + b"[1,1,1]," * 5 * 2**20 + b"[1,1,1]]}"
        assert post(gzip.compress(costliest, 1)) in (422, 503)
