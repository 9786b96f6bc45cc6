import base64
import csv
import json
from functools import partial

import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import select

from armswing.errors import InputError
from armswing.ingest_gateway.sensor_logger import configuration_link, marks_dose, parse_push
from armswing.models.signal.samples import Samples
from armswing.recordings import open_recording
from armswing.simulation.signals import Episode, simulate
from armswing.store.schema.dose_tables import doses
from armswing.trial.admin import leaving, watches
from tests.equality import offline
from tests.streams.harness import settled
from tests.trial import study

WALK = simulate([Episode("walk", 30)], start_s=1_750_000_000, seed=0)
GONE = leaving.Leaving(reason="Moved abroad")
START_NS = 1_750_000_000 * 10**9
NAMES = [f"{kind}{axis}" for kind in ("rotationRate", "gravity", "acceleration") for axis in "XYZ"]


def entries(scale=-1.0):
    gravity = np.tile([-0.8, -0.6, 0], (len(WALK), 1))
    rows = np.hstack((np.radians(WALK.gyro_dps), scale * gravity, scale * (WALK.acc_g - gravity)))
    return [
        {
            "name": "wrist motion",
            "time": time_us * 1000,
            "values": dict(zip(NAMES, row, strict=True)),
        }
        for time_us, row in zip(WALK.time_us.tolist(), rows.tolist(), strict=True)
    ]


def push(http, payload):
    token = http.headers["Authorization"].removeprefix("Bearer ")
    body = {"messageId": 0, "sessionId": "s", "deviceId": "d", "payload": payload}
    return http.post("/v1/sensor-logger", json=body, headers={"Authorization": token})


@pytest.mark.slow
@pytest.mark.parametrize("scale", [-1, 9.80665], ids=["apple", "standardised"])
def test_pushes_in_any_order_give_the_offline_values(http, store, scale):
    phone = {"name": "accelerometer", "time": START_NS, "values": {"x": 9, "y": 9, "z": 9}}
    watch = entries(scale)
    for first in range(2900, -1, -100):
        answer = push(http, [phone, *watch[first : first + 100]])
        assert answer.json() == {"samples": 100, "doses": 0, "ignored": 1}
    row, expected = settled(store)[0], offline(WALK).daily[0]
    for name in ("swings", "free_swing_s", "rom_median_deg", "flags"):
        assert row[name] == pytest.approx(expected[name], abs=1e-3)


def test_a_real_watchs_rows_pushed_are_those_rows_read_from_its_file(data):
    file = data / "exports" / "sensor_logger_WristMotion.csv"
    payload = [
        {
            "name": "wrist motion",
            "time": int(row["time"]),
            "values": {n: float(row[n]) for n in NAMES},
        }
        for row in csv.DictReader(file.read_text().splitlines())
    ]
    pushed = parse_push(json.dumps({"payload": payload}).encode()).samples
    read = Samples.concat(list(open_recording(file).chunks()))
    assert np.abs(pushed.time_us - read.time_us).max() <= 1
    assert np.allclose(pushed.acc_g, read.acc_g, atol=1e-6)
    assert np.allclose(pushed.gyro_dps, read.gyro_dps, atol=1e-4)


def test_an_annotation_marks_a_dose_once(http, store):
    notes = [
        {"name": "annotation", "time": START_NS, "values": {"text": "Dose"}},
        {"name": "annotation", "time": START_NS + 10**13, "values": {"text": "missed dose"}},
    ]
    for _ in range(2):
        assert push(http, notes).json() == {"samples": 0, "doses": 1, "ignored": 1}
    with store.read() as db:
        assert db.execute(select(doses.c.taken_s, doses.c.source)).all() == [
            (1_750_000_000, "device")
        ]


def test_only_plain_words_mark_a_dose():
    assert all(map(marks_dose, ["dose", "Took my meds!", "levodopa 100/25 mg", "medication taken"]))
    assert not any(
        map(marks_dose, ["", "walk", "no dose", "dose at 9", "dose?", "didn't take pill"])
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cause", "payload"),
    [
        ("neither 1 g nor", entries(4)[:9]),
        ("rotationRateX", [{"name": "wrist motion", "time": START_NS, "values": {}}]),
        ("nanoseconds", [entries()[0] | {"time": 1_750_000_000_000}]),
        ("in the future", [entries()[0] | {"time": 4 * 10**18}]),
        ("rate is 10 Hz", entries()[::10]),
    ],
)
def test_a_refusal_is_text_that_the_app_shows(http, store, cause, payload):
    answer = push(http, payload)
    assert (answer.status_code, cause in answer.text) == (499, True)
    assert not store.archive.root.exists()


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        (partial(watches.revoke_tokens, pseudonym="P1", wrist="left"), "401", "no longer works"),
        (partial(leaving.withdraw, pseudonym="P1", leaving=GONE), "403", "withdr"),
    ],
)
def test_a_watch_that_may_no_longer_send_tells_its_wearer(http, store, change, status, cause):
    study.do(store, change)
    answer = push(http, entries()[:100])
    assert (answer.status_code, answer.headers["Armswing-Status"]) == (499, status)
    assert cause in answer.text


def test_a_missing_token_gets_401(http):
    answer = http.post("/v1/sensor-logger", json={"payload": []}, headers={"Authorization": ""})
    assert answer.status_code == 401


def test_heart_rate_is_answered_and_not_stored(http, store):
    beat = {"name": "heart rate", "time": START_NS, "values": {"bpm": 71}}
    assert push(http, [beat]).json() == {"samples": 0, "doses": 0, "ignored": 1}
    assert settled(store) == []


def test_the_configuration_link_turns_on_push_motion_and_heart_rate():
    link = configuration_link("https://study.example/v1/sensor-logger", "secret")
    packed = base64.b64decode(link.removeprefix("sensorlogger://config/"), validate=True)
    settings = json.loads(zstandard.decompress(packed))
    turned_on = [name for name, sensor in settings["sensorState"].items() if sensor["enabled"]]
    assert turned_on == ["Wrist Motion", "Heart Rate"]
    assert settings["http"] == {
        "enabled": True,
        "url": "https://study.example/v1/sensor-logger",
        "batchPeriod": 10_000,
        "authToken": "secret",
    }


def test_the_apps_test_message_is_answered(http):
    assert push(http, [{"name": "test"}]).status_code == push(http, []).status_code == 200


_NO_NUMBER = st.none() | st.booleans() | st.text() | st.lists(st.integers(), max_size=2)


def parsed_with(field, value):
    entry = {"name": "wrist motion", "time": START_NS, "values": dict.fromkeys(NAMES, 0.6)}
    (entry["values"] if field in NAMES else entry)[field] = value
    return parse_push(json.dumps({"payload": [entry]}).encode())


@given(st.sampled_from([*NAMES, "time", "values"]), _NO_NUMBER)
def test_an_entry_with_anything_else_for_a_number_is_refused(field, value):
    with pytest.raises(InputError):
        parsed_with(field, value)


@given(st.sampled_from(range(3)), st.integers(-30, 30) | st.floats(-30, 30))
def test_any_number_is_read_into_its_own_axis(axis, value):
    gyro_dps = np.full(3, np.degrees(0.6))
    gyro_dps[axis] = np.degrees(value)
    assert parsed_with(NAMES[axis], value).samples.gyro_dps[0] == pytest.approx(gyro_dps, abs=1e-3)
    acc_g = np.full(3, -1.2)
    acc_g[axis] = -0.6 - value
    assert parsed_with(NAMES[6 + axis], value).samples.acc_g[0] == pytest.approx(acc_g, abs=1e-5)


@given(st.text().filter(lambda name: name != "wrist motion"))
def test_an_entry_of_any_other_name_is_ignored(name):
    found = parsed_with("name", name)
    assert (len(found.samples), found.ignored) == (0, 1)
