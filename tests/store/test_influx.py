"""The projection, against two real InfluxDB servers."""

import secrets
from datetime import date

import pytest

from armswing.config import InfluxConfig
from armswing.errors import UnavailableError
from armswing.service.maintenance import replay
from armswing.store.database import LockLostError
from armswing.store.influx.projection import (
    date_time_s,
    erasure_is_pending,
    project,
    project_erasure,
)
from armswing.store.influx.publisher import Influx
from scripts import services as real_services
from scripts.services import HOST, free_port
from tests.streams.harness import letters

AWKWARD = 'it\'s, a=b "c"'
DAY_S = date_time_s(date(2025, 1, 2))


@pytest.fixture(scope="module")
def urls():
    if "InfluxDB" in real_services.missing():
        pytest.skip("needs InfluxDB: run `make services`")
    with real_services.running_influx() as first, real_services.running_influx() as second:
        yield [f"http://{HOST}:{server.port}" for server in (first, second)]


@pytest.fixture
def influx(urls):
    name = f"test_{secrets.token_hex(4)}"
    return Influx(InfluxConfig(url=urls[0], database=name, cohort_database=f"{name}_cohort"))


def changed(influx, **fields):
    return Influx(influx.config.model_copy(update=fields))


def put(store, participant, *fields):
    with store.write() as db:
        tags = {"participant": participant, "site": AWKWARD}
        project(db, "armswing_x", tags, DAY_S, [({}, each) for each in fields])


def put_cohort(store, count):
    with store.write() as db:
        project(db, "armswing_study", {}, 0, [({}, {"n": count})], cohort=True)


def shown(influx):
    rows = influx.query("SELECT * FROM armswing_x WHERE site = $site", site=AWKWARD)
    return {row["participant"]: (row["n"], row.get("deg"), row.get("why")) for row in rows}


def published(influx, store):
    influx.publish(store)
    return shown(influx)


def test_it_follows_corrections_outages_erasure_and_a_rebuild(store, influx):
    put(store, "A", {"n": 1, "deg": 60.0, "why": AWKWARD})
    put(store, "B", {"n": 5, "deg": 1.5})
    assert published(influx, store) == {"A": (1, 60, AWKWARD), "B": (5, 1.5, None)}
    put(store, "A", {"n": 0, "deg": None})
    put(store, "A", {"n": 2, "deg": None})
    with pytest.raises(UnavailableError):
        changed(influx, url=f"http://{HOST}:{free_port()}").publish(store)
    corrected = {"A": (2, None, None), "B": (5, 1.5, None)}
    assert published(influx, store) == corrected
    influx.query(f"DROP DATABASE {influx.config.database}")
    influx.rebuild(store)
    assert shown(influx) == corrected
    with store.write() as db:
        project_erasure(db, "B")
    assert published(influx, store) == {"A": (2, None, None)}
    put(store, "A")
    assert published(influx, store) == {}


def test_a_refused_point_holds_back_neither_others_nor_an_erasure(store, influx):
    put(store, "erased", {"n": 1})
    influx.publish(store)
    with store.write() as db:
        project_erasure(db, "erased")
        assert erasure_is_pending(db, "erased")
        for number in range(600):
            tags = {"participant": f"P{number}", "site": AWKWARD}
            value = {7: "text", 550: [1]}.get(number, number)
            project(db, "armswing_x", tags, DAY_S, [({}, {"n": value})])
    assert set(published(influx, store)) == {f"P{n}" for n in range(600)} - {"P7", "P550"}
    with store.read() as db:
        assert not erasure_is_pending(db, "erased")
    reasons = {letter.participant: letter.reason for letter in letters(store)}
    assert reasons.keys() == {"P7", "P550"}
    assert "field type conflict" in reasons["P7"]

    replay(store, None, (), "test")
    put(store, "P7", {"n": 7})
    assert published(influx, store)["P7"] == (7, None, None)
    assert [letter.participant for letter in letters(store)] == ["P550"]
    put(store, "P550", {"n": 550})
    assert (len(published(influx, store)), letters(store)) == (600, [])


def test_a_thawed_publisher_leaves_nothing_stale(store, influx, monkeypatch):
    def another_publishes_meanwhile(lines):
        monkeypatch.undo()
        put(store, "A", {"n": 2})
        with store.write() as db:
            project_erasure(db, "B")
        changed(influx).publish(store)
        influx.participants.write(lines)
        monkeypatch.setattr(store, "check_locks", lose_the_lock)

    def lose_the_lock():
        monkeypatch.undo()
        raise LockLostError

    for name in "AB":
        put(store, name, {"n": 1, "deg": 9.0})
    monkeypatch.setattr(influx.participants, "write", another_publishes_meanwhile)
    with pytest.raises(LockLostError):
        influx.publish(store)
    assert shown(influx) == {"A": (1, 9, None), "B": (1, 9, None)}
    assert published(influx, store) == {"A": (2, None, None)}


def test_the_cohort_moves_to_a_second_server_whose_outage_delays_no_one_else(store, influx, urls):
    put_cohort(store, 5)
    influx.publish(store)
    assert influx.cohort.query("SELECT n FROM armswing_study")[0]["n"] == 5

    put(store, "A", {"n": 1})
    with pytest.raises(UnavailableError):
        changed(influx, cohort_url=f"http://{HOST}:{free_port()}").publish(store)
    assert shown(influx) == {"A": (1, None, None)}

    apart = changed(influx, cohort_url=urls[1])
    apart.publish(store)  # which fills an empty server by itself
    assert apart.cohort.query("SELECT n FROM armswing_study")[0]["n"] == 5
    apart.rebuild(store)
    assert not influx.cohort.exists()
    assert apart.cohort.query("SHOW SERIES") == [{"key": "armswing_study"}]
    assert influx.config.database not in str(apart.cohort.query("SHOW DATABASES")).split("'")
