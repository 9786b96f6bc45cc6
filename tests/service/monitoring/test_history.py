import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from fastapi.testclient import TestClient
from prometheus_client import CollectorRegistry
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event, func, select

from armswing.columns import cells_of
from armswing.config import InfluxConfig, StreamConfig
from armswing.errors import UnavailableError
from armswing.ingest_gateway import client
from armswing.service.maintenance import settle
from armswing.service.monitoring import gateway
from armswing.service.web import create_app
from armswing.store import dead_letters, operations_history
from armswing.store.influx.publisher import Influx
from armswing.store.schema.operations_tables import operations
from armswing.streams.embedded import DirectIntake
from tests.deployments import Deployment
from tests.trial import study

UPLOAD = {"method": "POST", "path": "/v1/samples", "state": {"samples": 7}}


def recent(store, minutes=60):
    with store.read() as db:
        return list(map(cells_of, operations_history.last_minutes(db, minutes)))


def totals(store):
    return [sum(row[name] or 0 for row in recent(store)) for name in operations_history.COUNTS]


def latest(store):
    return [row for row in recent(store) if row["pending_blocks"] is not None][-1]


def scraped(text):
    families = text_string_to_metric_families(text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def app_on(store):
    return create_app(store, DirectIntake(store, StreamConfig()))


def test_a_minute_without_a_gateway_is_not_an_idle_one(store):
    rows = recent(store, minutes=3)
    first, *others = [row.pop("time_s") for row in rows]
    assert others == [first + 60, first + 120]
    assert set(rows[1].values()) == {None}
    gateway.Tally(store, CollectorRegistry()).save()
    assert [row["uploads"] for row in recent(store) if row["uploads"] is not None] == [0]


def test_gateways_add_up_and_write_nothing_for_an_upload(store):
    tallies, statements = [gateway.Tally(store, CollectorRegistry()) for _ in range(4)], []
    event.listen(store.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    for _ in range(3):
        statements.clear()
        for tally in tallies:
            for status in [200] * 250 + [401, 503]:
                tally.count(UPLOAD, status, 0.01)
        assert not statements
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(gateway.Tally.save, tallies))
        assert 0 < len(statements) < 40
    assert totals(store) == [3000, 21_000, 24]


def test_counts_outlast_an_outage(store, monkeypatch):
    @contextmanager
    def down():
        raise UnavailableError("the database is unavailable")
        yield

    tally = gateway.Tally(store, CollectorRegistry())
    with monkeypatch.context() as patch:
        patch.setattr(store, "write", down)
        for _ in range(2):
            tally.count(UPLOAD, 200, 0.01)
            tally.save()
    tally.save()
    assert totals(store) == [2, 14, 0]


@pytest.mark.slow
def test_real_uploads_are_counted_and_no_metric_names_anyone(store):
    token, samples = study.enrol(store, "Secret7"), study.walks(study.at(0, 9), 20)[:500]
    with TestClient(app_on(store)) as http:
        client.send(http, token, samples, patience_s=1)
        assert http.post("/v1/samples").status_code == 401
        for path in ("/v1/participants/Secret7", "/Secret7", "/v1/samples"):
            assert http.get(path).is_client_error
        operations_history.measure(store)
        text = http.get("/metrics").text
    assert totals(store) == [1, 500, 1]
    assert "Secret7" not in text
    found = scraped(text)
    names = ("uploads_total", "samples_total", "rejected_uploads_total", "pending_blocks")
    assert [found[f"armswing_{name}",] for name in names] == [1, 500, 1, 1]
    assert found["armswing_http_requests_total", "/v1/samples", "401"] == 1
    assert found["armswing_http_requests_total", "other", "404"] == 1
    assert ("armswing_consumer_lag",) not in found  # there is no Kafka


def test_levels_follow_the_work(store, monkeypatch):
    def unreachable():
        raise UnavailableError("the Kafka broker is unavailable")

    study.enrol(store)
    study.upload(store, study.walks(study.at(0, 9), 20))
    with store.write() as db:
        dead_letters.keep(db, "a", source="samples", participant=None, reason="", payload=b"")
    operations_history.measure(store, unreachable)
    assert [latest(store)[name] for name in ("consumer_lag", "pending_blocks")] == [None, 1]
    later = time.time() + 600
    monkeypatch.setattr(time, "time", lambda: later)
    operations_history.measure(store, lambda: 12)
    assert latest(store)["data_age_s"] == pytest.approx(615, abs=15)
    settle(store, None)
    assert [latest(store)[name] for name in operations_history.LEVELS] == [12, 0, 0, 1, 0, 0]


def test_old_minutes_leave_the_store_and_influxdb(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        store, influx = deployment.store, Influx(deployment.section(InfluxConfig))
        with store.write() as db:
            for days, age_s in ((8, 0.0), (6, 1.5), (0, 2.0)):
                operations_history.record(
                    db, time.time() - days * 86_400, {"uploads": days, "data_age_s": age_s}
                )
        influx.publish(store)
        query = f"SELECT uploads FROM {operations_history.MEASUREMENT}"
        assert [row["uploads"] for row in influx.query(query)] == [8, 6, 0]
        operations_history.prune(store, influx.query)
        assert [row["uploads"] for row in influx.query(query)] == [6, 0]
        influx.rebuild(store)
        assert [row["uploads"] for row in influx.query(query)] == [6, 0]
        with store.read() as db:
            assert db.scalar(select(func.count()).select_from(operations)) == 2
