"""The limits on a connection, against a real server on loopback."""

import socket
import threading
import time
from contextlib import suppress

import pytest
import uvicorn

from armswing.ingest_gateway import bodies
from armswing.service import http_limits
from armswing.store.database import Store
from scripts.services import HOST, free_port
from tests.deployments import eventually
from tests.service.monitoring.test_history import app_on
from tests.streams.harness import enrolled

GET = b"GET /healthz HTTP/1.1\r\nHost: a\r\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    store = Store.open(tmp_path_factory.mktemp("data"), create=True)
    protocol = http_limits.LimitedProtocol
    config = uvicorn.Config(app_on(store), HOST, free_port(), http=protocol, log_config=None)
    running = uvicorn.Server(config)
    running.token = enrolled(store).encode()
    thread = threading.Thread(target=running.run)
    thread.start()
    eventually(lambda: running.started)
    yield running
    running.should_exit = True
    thread.join()


def exchange(server, *parts, pause_s=0):
    """All that the server sends until it closes the connection."""
    received = b""
    with socket.create_connection((HOST, server.config.port), timeout=30) as link:
        with suppress(ConnectionError):
            for part in parts:
                link.sendall(part)
                time.sleep(pause_s)
        with suppress(ConnectionError):
            while more := link.recv(65536):
                received += more
    return received


def head_of(size):
    start = GET + b"Connection: close\r\nX: "
    return start + b"x" * (size - len(start) - 4) + b"\r\n\r\n"


def test_a_head_may_fill_the_limit_and_no_more(server):
    assert exchange(server, head_of(http_limits.MAX_HEAD_BYTES)).startswith(b"HTTP/1.1 200")
    assert exchange(server, head_of(http_limits.MAX_HEAD_BYTES + 1)).startswith(b"HTTP/1.1 431")
    assert b" 200 " not in exchange(server, head_of(64 * 2**20))


@pytest.mark.slow
def test_the_limit_is_for_each_request_and_not_for_bodies(server):
    post = b"POST /healthz HTTP/1.1\r\nContent-Length: 300000\r\n\r\n" + b"x" * 300_000
    again = GET + b"X: " + b"x" * 40_000 + b"\r\n\r\n"
    answers = exchange(server, post, again, again, head_of(100))
    assert (answers.count(b"HTTP/1.1 405"), answers.count(b"HTTP/1.1 200")) == (1, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "answers"),
    [
        (b"", 0),
        (GET, 0),
        (GET + b"\r\n" + GET, 1),
        (b"POST /v1/samples HTTP/1.1\r\nContent-Length: 999\r\n\r\nhalf", 1),
    ],
    ids=["idle", "half a head", "half a second head", "half a refused body"],
)
def test_a_silent_connection_is_closed(server, monkeypatch, sent, answers):
    monkeypatch.setattr(http_limits, "HEAD_PATIENCE_S", 0.5)
    monkeypatch.setattr(server.config, "timeout_keep_alive", 999)
    assert exchange(server, sent).count(b"HTTP/1.1 ") == answers


def test_a_body_that_trickles_is_given_up(server, monkeypatch):
    monkeypatch.setattr(bodies, "_PATIENCE_S", 0.3)
    head = b"POST /v1/samples HTTP/1.1\r\nAuthorization: %s\r\nContent-Length: 20\r\n\r\n"
    answer = exchange(server, head % server.token, *[b" "] * 20, pause_s=0.05)
    assert answer.startswith(b"HTTP/1.1 408")
