"""Erasure, backup and restore."""

from contextlib import closing
from datetime import date

import pytest
from sqlalchemy import delete, insert, select

from armswing.config import StreamConfig
from armswing.errors import InputError
from armswing.registry.staff import audit_review
from armswing.service.maintenance import settle
from armswing.store import dead_letters
from armswing.store.backup import back_up, restore
from armswing.store.database import Store
from armswing.store.schema import columns, value_tables, work_tables
from armswing.streams.kafka.archiver import Archiver
from armswing.trial.admin import configuration, erasure
from armswing.trial.alerts import lifecycle
from tests.deployments import Deployment
from tests.trial.study import (
    ADMIN,
    MONDAY,
    at,
    configure,
    do,
    dosed_day,
    enrol,
    listed,
    put_days,
    settled,
    table,
    take,
    upload,
    walks,
)

PERSONAL = [each for each in columns.metadata.sorted_tables if "participant" in each.c]


def rows_of(store, name):
    with store.read() as db:
        return {
            t.name: db.execute(
                select(t).where(t.c.participant == name).order_by(*t.primary_key)
            ).all()
            for t in PERSONAL
        }


def fill(store):
    """Two participants, each with samples, doses, values, an alert and a dead letter."""
    configure(store, delivery={"emails": ["team@example.org"]})
    for name in ("P1", "P2"):
        enrol(store, name, site=f"Site of {name}")
        dosed_day(store, 0, name=name)
        put_days(store, [(10, 22)] * 30 + [(10, 16)] * 10, name=name, first=5)
        do(
            store,
            lifecycle.acknowledge,
            listed(store, participant=name)[0].id,
            f"Note on {name}",
        )
    for name in ("P1", "P2"):
        take(store, at(1, 9), name)
        with store.write() as db:
            dead_letters.keep(db, name, source="samples", participant=name, reason="", payload=b"")
            pair = {"participant": name, "block": 1, "measure": "left", "total": 1, "swings": 1}
            db.execute(insert(value_tables.pairs), pair)


def fill_empty_tables(store, name):
    """A placeholder row, so that erasure is tried on every table, future ones too."""
    empty = {table for table, rows in rows_of(store, name).items() if not rows}
    with store.write() as db:
        for each in PERSONAL:
            if each.name in empty:
                row = {column.name: placeholder(column, name) for column in each.c}
                db.execute(insert(each), row)


def placeholder(column, name):
    by_type = {str: name, bytes: b"", date: MONDAY, bool: True}
    return by_type.get(column.type.python_type, 1)


@pytest.mark.slow
def test_erasure_leaves_only_the_pseudonym(store):
    fill(store)
    fill_empty_tables(store, "P1")
    fill_empty_tables(store, "P2")
    assert [name for name, rows in rows_of(store, "P1").items() if not rows] == []
    other = rows_of(store, "P2")
    erasure.erase(store, ADMIN, "P1")
    left = {name: rows for name, rows in rows_of(store, "P1").items() if rows}
    assert [row.measurement for row in left.pop("points")] == [""]  # InfluxDB is yet to be told
    assert [row.action for row in left.pop("audit") if row.change] == ["participant.erase"]
    assert (left, rows_of(store, "P2")) == ({}, other)
    assert [folder.name for folder in store.archive.root.glob("*/")] == ["P2"]
    assert do(store, audit_review.verify).fault is None
    if store.is_sqlite:
        on_disk = b"".join(
            f.read_bytes() for f in store.archive.root.parent.glob("*.sqlite*") if f.is_file()
        )
        assert (b"of P2" in on_disk, b"of P1" in on_disk, b"on P1" in on_disk) == (
            True,
            False,
            False,
        )

    upload(store, walks(at(2, 9), 20))
    with store.write() as db:
        dead_letters.keep(db, "late", source="samples", participant="P1", reason="", payload=b"")
    assert {row["participant"] for row in settled(store, "daily")} == {"P2"}
    assert {name for name, rows in rows_of(store, "P1").items() if rows} == {"audit", "points"}
    with pytest.raises(InputError, match="cannot be used again"):
        enrol(store)


def test_an_interrupted_erasure_is_finished_by_its_job(embedded, monkeypatch):
    enrol(embedded)
    upload(embedded, walks(at(0, 9), 20))
    with monkeypatch.context() as patch:
        patch.setattr(embedded.archive, "remove", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            erasure.erase(embedded, ADMIN, "P1")
    assert (embedded.archive.root / "P1").exists()
    settle(embedded, None)
    assert not (embedded.archive.root / "P1").exists()
    (embedded.archive.root / "P1").mkdir()  # as by a worker that hung in an upload
    settle(embedded, None)
    assert not (embedded.archive.root / "P1").exists()


def test_an_erasure_is_not_reported_finished_while_influxdb_may_have_it(embedded, api, monkeypatch):
    enrol(embedded)
    enrol(embedded, "P2")
    assert api.get("/v1/erasures/P1").status_code == 404
    assert api.delete("/v1/participants/P1").headers["Armswing-Erasure"] == "finished"
    monkeypatch.setenv("ARMSWING_INFLUX_URL", "http://127.0.0.1:1")  # no job runs to contact it
    assert api.delete("/v1/participants/P2").headers["Armswing-Erasure"] == "pending"
    assert api.get("/v1/erasures/P2").json() == {"finished": False}


def test_a_kafka_replay_does_not_bring_them_back(services, tmp_path):
    with Deployment(tmp_path, services) as deployment:
        store, broker = deployment.store, deployment.broker()
        deployment.start_worker()
        configure(store)
        for name in ("P1", "P2"):
            enrol(store, name)
            broker.accept(name, 1, walks(at(0, 9), 20))
        deployment.run("flush")

        def everywhere():
            series = deployment.influx().query("SELECT * FROM /.*/")
            return (
                {row["participant"] for row in series} - {None},
                {row["participant"] for row in table(store, "daily")},
                {folder.name for folder in store.archive.root.glob("*/")},
            )

        assert everywhere() == ({"P1", "P2"},) * 3
        deployment.run("erase", "P1", "--yes")
        assert everywhere() == ({"P2"},) * 3
        with store.write() as db:
            db.execute(delete(work_tables.offsets))  # so that all of Kafka is read again
        archiver = Archiver(store, broker, StreamConfig())
        archiver.catch_up(store)
        archiver.catch_up(store)
        assert not archiver.unarchived()
        broker.accept("P1", 1, walks(at(1, 9), 20))
        deployment.run("flush")
        assert everywhere() == ({"P2"},) * 3
        assert rows_of(store, "P1")["blocks"] == []


@pytest.mark.slow
def test_a_backup_restores_everything_in_either_database(store, embedded_elsewhere, tmp_path):
    fill(embedded_elsewhere)
    back_up(embedded_elsewhere, tmp_path / "first")
    restore(store, tmp_path / "first")
    assert rows_of(store, "P1") == rows_of(embedded_elsewhere, "P1")
    daily = table(store, "daily")
    assert configuration.reprocess(store, ADMIN, []) > 0
    assert settled(store, "daily") == daily

    back_up(store, tmp_path / "second")
    with closing(Store.open(tmp_path / "third", create=True)) as third:
        restore(third, tmp_path / "second")
        assert rows_of(third, "P2") == rows_of(store, "P2")
        assert do(third, audit_review.verify) == do(store, audit_review.verify)
    with pytest.raises(InputError, match="not empty"):
        restore(store, tmp_path / "first")
    with pytest.raises(InputError, match="not a finished backup"):
        restore(store, tmp_path / "third")


@pytest.fixture
def embedded_elsewhere(tmp_path):
    with closing(Store.open(tmp_path / "original", create=True)) as opened:
        yield opened
