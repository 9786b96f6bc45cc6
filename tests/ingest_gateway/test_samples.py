import gzip
import json
import time
from contextlib import suppress

import httpx
import numpy as np
import pytest
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

from armswing.config import KafkaConfig, StreamConfig
from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway import bodies, client, packed
from armswing.ingest_gateway.samples import parse_upload, plausible
from armswing.models.signal.samples import Samples
from armswing.service.web import create_app
from armswing.simulation.signals import Episode, simulate
from armswing.streams.embedded import DirectIntake
from armswing.streams.kafka.broker import Broker
from scripts.services import free_port
from tests.equality import assert_equal_values, offline
from tests.streams.harness import enrolled, settled

WALK = simulate([Episode("walk", 30)], start_s=1_750_000_000, seed=0)
GOOD = {"time_s": WALK.time_us / 1e6, "acc_g": WALK.acc_g, "gyro_dps": WALK.gyro_dps}


def as_json(**changes):
    return json.dumps(GOOD | changes, default=np.ndarray.tolist).encode()


def post(http, body, **headers):
    return http.post("/v1/samples", content=body, headers=headers)


@pytest.mark.slow
@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("body", [as_json(), packed.pack(WALK)], ids=["json", "packed"])
def test_every_form_of_body_gives_the_offline_values(http, store, body, zipped):
    headers = {"Content-Encoding": "gzip"} if zipped else {}
    answer = post(http, gzip.compress(body) if zipped else body, **headers)
    assert (answer.status_code, answer.json()) == (200, {"samples": 3000})
    assert_equal_values(settled(store), offline(WALK).daily)


def test_the_token_alone_decides_whose_data_it_is_and_is_not_stored(http, store, tmp_path):
    token = enrolled(store, "P2")
    assert post(http, as_json(participant="P1"), Authorization=f"Bearer {token}").is_success
    assert settled(store, "P2")
    assert not settled(store, "P1")
    assert not any(token.encode() in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer asw_wrong", "Basic YTpi"])
def test_a_missing_or_wrong_token_is_refused(http, header):
    answer = post(http, as_json(), Authorization=header)
    assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer")


def _with(rows, value):
    return [*rows[:7].tolist(), value, *rows[8:].tolist()]


REFUSED = {
    "not valid JSON": b"{",
    "got `array`": b"[]",
    "missing required field `gyro_dps`": b'{"time_s": [], "acc_g": []}',
    "no samples": as_json(time_s=[], acc_g=[], gyro_dps=[]),
    "each of the 3000 times": as_json(acc_g=WALK.acc_g[1:]),
    "length 3": as_json(acc_g=_with(WALK.acc_g, [0, 1])),
    "got `str` - at `$.time_s[7]`": as_json(time_s=_with(GOOD["time_s"], "1750000000")),
    "got `bool`": as_json(gyro_dps=_with(WALK.gyro_dps, [0, True, 0])),
    "got `null`": as_json(gyro_dps=_with(WALK.gyro_dps, [0, None, 0])),
    "no NaN": as_json(acc_g=_with(WALK.acc_g, [0, np.nan, 0])),
    "acc_g[7] holds 1e+300": as_json(acc_g=_with(WALK.acc_g, [0, 1e300, 0])),
    "before 2010": as_json(time_s=np.arange(3000) / 100),
    "in the future": as_json(time_s=time.time() + 7 * 86_400 + np.arange(3000) / 100),
    "not ms": as_json(time_s=WALK.time_us / 1000),
    "not m/s²": as_json(acc_g=WALK.acc_g * 9.81),
    "include gravity": as_json(acc_g=WALK.acc_g - WALK.acc_g.mean(axis=0)),
    "rate is 25 Hz": packed.pack(WALK[::4]),
    "reaches 1,000,000 Hz": packed.pack(
        Samples(WALK.time_us[0] + np.arange(3000), WALK.acc_g, WALK.gyro_dps)
    ),
    "share their time": as_json(time_s=GOOD["time_s"].round()),
    "send it in parts": as_json(time_s=1.7e9 + 200 * np.arange(3000)),
    "nested more than 16": b'{"x": ' + b"[" * 100_000,
    "has 96008 bytes, not 96007": packed.pack(WALK)[:-1],
    "not valid gzip": gzip.compress(as_json())[:-9],
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", REFUSED)
def test_bad_data_is_refused_with_its_cause_and_nothing_is_kept(http, store, cause):
    answer = post(http, REFUSED[cause])
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert not store.archive.root.exists()


@pytest.mark.parametrize(
    "offsets_us",
    [np.arange(3000) * 312, np.arange(3000) // 25 * 250_000 + np.arange(3000) % 25 * 20],
    ids=["3,200 Hz", "100 Hz, stamped in bursts"],
)
def test_a_real_sensors_rate_is_not_too_high(offsets_us):
    assert len(plausible(Samples(WALK.time_us[0] + offsets_us, WALK.acc_g, WALK.gyro_dps))) == 3000


def test_radians_make_the_day_invalid_and_say_so(http, store):
    assert post(http, as_json(gyro_dps=np.radians(WALK.gyro_dps))).is_success
    row = settled(store)[0]
    assert (row["flags"], row["valid"]) == ("gyroscope_units", False)
    assert "radians" in row["reason"]


def test_bodies_past_the_limit_are_refused(http):
    large = b" " * (bodies.MAX_BODY_BYTES + 1)
    for body in (large, iter([large[:9], large[9:]]), gzip.compress(large, 1)):
        answer = post(http, body)
        assert (answer.status_code, "64 MiB" in answer.json()["detail"]) == (413, True)
    assert post(http, b"{}", **{"Content-Encoding": "br"}).status_code == 415


def test_each_token_has_its_own_rate_limit(store, monkeypatch):
    monkeypatch.setenv("ARMSWING_UPLOAD_BURST", "2")
    monkeypatch.setenv("ARMSWING_UPLOADS_PER_S", "0.001")
    http = TestClient(create_app(store, DirectIntake(store, StreamConfig())))
    busy, calm = (f"Bearer {enrolled(store, name)}" for name in "AB")
    answers = [post(http, packed.pack(WALK), Authorization=t) for t in (busy, busy, busy, calm)]
    assert [answer.status_code for answer in answers] == [200, 200, 429, 200]
    assert 900 < int(answers[2].headers["Retry-After"]) <= 1000


@pytest.mark.slow
def test_a_broker_that_is_down_gives_503_with_retry_after(store):
    http = TestClient(create_app(store, Broker(KafkaConfig(bootstrap=f"127.0.0.1:{free_port()}"))))
    answer = post(http, as_json(), Authorization=f"Bearer {enrolled(store)}")
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
    assert "broker" in answer.json()["detail"]
    assert (http.get("/readyz").status_code, http.get("/healthz").status_code) == (503, 200)


def test_the_client_waits_as_told_and_gives_up_only_on_a_refusal(monkeypatch):
    def gateway(*answers):
        pending = iter(answers)

        def answer(_):
            if isinstance(found := next(pending), Exception):
                raise found
            return found

        return httpx.Client(transport=httpx.MockTransport(answer), base_url="http://127.0.0.1")

    monkeypatch.setattr(time, "sleep", (waits := []).append)
    busy, done = (
        httpx.Response(503, headers={"Retry-After": "7"}),
        httpx.Response(200, json={"samples": 1}),
    )
    client.send(gateway(httpx.ConnectError("refused"), busy, done), "token", WALK)
    assert waits[0] < 7 <= waits[1]
    with pytest.raises(InputError, match="422: why"):
        client.send(gateway(httpx.Response(422, json={"detail": "why"})), "token", WALK)
    with pytest.raises(InputError, match="200: <html>"):
        client.send(gateway(httpx.Response(200, text="<html>")), "token", WALK)
    with pytest.raises(UnavailableError, match="503"):
        client.send(gateway(busy), "token", WALK, patience_s=0)


@given(
    st.sampled_from(
        [json.dumps({k: v[:3].tolist() for k, v in GOOD.items()}).encode(), packed.pack(WALK[:3])]
    ),
    st.data(),
)
def test_a_mangled_body_is_samples_or_a_refusal(body, data):
    start = data.draw(st.integers(0, len(body)))
    body = (
        body[:start]
        + data.draw(st.binary(max_size=9))
        + body[start + data.draw(st.integers(0, 9)) :]
    )
    with suppress(InputError):
        found = plausible(parse_upload(bodies.decompressed(body, None), ""))
        assert isinstance(found, Samples)
        assert found.acc_g.shape == found.gyro_dps.shape == (len(found), 3)
        assert 1.2e15 < found.time_us.min() <= found.time_us.max() < (time.time() + 9e4) * 1e6


@given(st.integers(0, 20), st.text('[]{}"\\a', max_size=40))
def test_nesting_counts_structure_and_not_text(depth, text):
    value = text
    for level in range(depth):
        value = {text: value} if level % 2 else [text, value]
    body = json.dumps(value).encode()
    if depth > bodies.MAX_NESTING:
        with pytest.raises(InputError, match="nested"):
            bodies.from_json(body, object)
    else:
        assert bodies.from_json(body, object) == value
