import socket

import httpx
import psutil
import pytest

from armswing.errors import InputError, UnavailableError
from armswing.service.monitoring.probes import Progress, serving
from scripts.services import HOST, free_port
from tests.deployments import Deployment, eventually


def get(port, path):
    return httpx.get(f"http://{HOST}:{port}{path}", trust_env=False)


def listening(process):
    connections = psutil.Process(process.child.pid).net_connections()
    return [tuple(each.laddr) for each in connections if each.status == psutil.CONN_LISTEN]


def test_ready_means_the_store_the_group_and_the_broker(store):
    def gone():
        raise UnavailableError("the Kafka broker is unavailable: at a private address")

    with serving(progress := Progress(gone), HOST, port := free_port()):
        for cause, name, mended in (
            ("the database is unavailable", "store", store),
            ("Faust has not joined its consumer group", "has_joined", lambda: True),
            ("the Kafka broker is unavailable", "check_broker", lambda: None),
        ):
            answer = get(port, "/readyz")
            assert (answer.status_code, answer.json()) == (503, {"detail": cause})
            assert [get(port, path).status_code for path in ("/healthz", "/metrics")] == [200, 200]
            setattr(progress, name, mended)
        assert get(port, "/readyz").json() == {"status": "ok"}
        assert get(port, "/").status_code == 404


def test_a_port_in_use_is_explained():
    with socket.create_server((HOST, 0)) as taken, pytest.raises(InputError, match="in use"):
        serving(Progress(lambda: None), *taken.getsockname()).__enter__()


def test_a_port_is_opened_only_when_asked_for_and_on_loopback(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        port, absent = free_port(), {"ARMSWING_KAFKA_BOOTSTRAP": f"{HOST}:{free_port()}"}
        silent = deployment.start_worker(**absent)
        asked = deployment.start("worker", "--port", port, port=port, **absent)
        eventually(lambda: all("unavailable" in p.log.read_text() for p in (silent, asked)))
        assert (listening(silent), listening(asked)) == ([], [(HOST, port)])
        assert [get(port, path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
