"""Every route against every role."""

import gzip
from importlib.resources import files
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from armswing.config import StreamConfig
from armswing.registry import accounts
from armswing.service.web import create_app
from armswing.streams.embedded import DirectIntake
from armswing.trial.reports.export_tables import SHEETS
from tests.trial.study import at, configure, do, dosed_day, enrol, listed, put_days, put_values

A, C, S, U = "administrator", "clinician", "sponsor", "statistician"
OTHER_SITE = "elsewhere"
ALL, READ, CARE = {A, C, S, U, OTHER_SITE}, {A, C, U}, {A, C}
DOSE = {"taken_at": at(0, 13).isoformat()}
WATCH = {"participant": "N{role}", "wrist": "left", "timezone": "UTC"}
MODEL = (files("armswing.models.classifiers") / "published/arm_activity.npz").read_bytes()
P = "/participants/{pseudonym}"

# Who is let through, and the body. They run in this order.
ROUTES = {
    "GET /me": (ALL, None),
    "GET /cohort": (ALL, None),
    "GET /participants": (READ | {OTHER_SITE}, None),
    "GET /alerts": (READ | {OTHER_SITE}, None),
    "GET /settings": (READ | {OTHER_SITE}, None),
    "GET /exports/{table}": (READ | {OTHER_SITE}, None),
    f"GET {P}": (READ, None),
    "GET /statistics": ({A, U}, None),
    "GET /deliveries": ({A}, None),
    "GET /accounts": ({A}, None),
    "POST /participants": (CARE | {OTHER_SITE}, WATCH),
    "POST /imports/participants": (
        CARE | {OTHER_SITE},
        "participant,wrist,timezone\nL{role},left,UTC",
    ),
    "POST /imports/doses": (CARE, "participant,taken_at\nP0,2025-03-03 18:00"),
    f"PATCH {P}": (CARE, {"affected_side": "right"}),
    f"PUT {P}/arm": ({U}, {"arm": "verum"}),
    f"POST {P}/corrections": (CARE, {"dose_times": ["08:00"]}),
    f"POST {P}/doses": (CARE, DOSE),
    f"PATCH {P}/doses": (CARE, DOSE | {"move_to": DOSE["taken_at"]}),
    "POST /alerts/{alert}/acknowledgement": (CARE, {"note": "Called."}),
    f"POST {P}/token": (CARE, None),
    f"DELETE {P}/token": (CARE, None),
    f"POST {P}/withdrawal": (CARE, None),
    "PUT /settings": ({A}, "name = 'Renamed'"),
    "POST /classifiers": ({A}, MODEL),
    "POST /reprocess": ({A}, {}),
    "POST /accounts": ({A}, {"name": "spare", "role": S}),
    "POST /accounts/{name}/token": ({A}, None),
    "PUT /accounts/{name}/password": ({A}, {"password": "twelve letters"}),
    "DELETE /accounts/{name}": ({A}, None),
    "GET /audit": ({A, U}, None),
    "GET /audit/verification": ({A, U}, None),
    f"DELETE {P}": ({A}, None),
}


@pytest.fixture
def study(store):
    configure(store)
    devices = [
        enrol(store, f"P{n}", site="North", arm=("verum", "placebo")[n % 2]) for n in range(10)
    ]
    for n in range(1, 10):
        put_values(store, f"P{n}", [10 + n, 12 + n])
    dosed_day(store, 0, name="P0")
    put_days(store, [(10, 22)] * 30 + [(10, 16)] * 10, name="P0", first=5)
    tokens = {"device": devices[1], "stranger": "asp_unknown"}
    for name in ALL:
        site = {C: "North", OTHER_SITE: "South"}.get(name)
        account = accounts.Account(name=name, role=C if site else name, site=site)
        tokens[name] = do(store, accounts.create, account)
    app = create_app(store, DirectIntake(store, StreamConfig()))
    with TestClient(app) as http:

        def call(who, route, body=None):
            method, path = route.split()
            headers = {"Authorization": f"Bearer {tokens[who]}"} if who else {}
            content = {"json": body} if isinstance(body, dict) else {"content": body}
            return http.request(method, f"/v1{path}", headers=headers, **content)

        yield SimpleNamespace(app=app, call=call, tokens=tokens, alert=listed(store)[0]["id"])


def test_every_route_against_every_role(study):
    operations = {
        f"{method.upper()} {path.removeprefix('/v1')}": operation
        for path, methods in study.app.openapi()["paths"].items()
        for method, operation in methods.items()
        if path.startswith("/v1")
    }
    assert {name for name, op in operations.items() if op["tags"] != ["watches"]} == set(ROUTES)
    for route, (allowed, body) in ROUTES.items():
        path = route.format(pseudonym="P0", alert=study.alert, table="participants", name="spare")
        for who in (None, "stranger", "device", S, OTHER_SITE, U, C, A):
            own = body.format(role=who) if isinstance(body, str) else body
            if body is WATCH:
                own = body | {"participant": f"N{who}"}
            answer = study.call(who, path, own)
            if who in allowed:
                expected = (200, 204)
            elif who == OTHER_SITE and C in allowed:
                expected = (422,) if "imports" in route else (404,)
            else:
                expected = (403,) if who in ALL else (401,)
            assert answer.status_code in expected, (who, route, answer.text)
            assert who == U or not ("verum" in answer.text or "placebo" in answer.text), (
                who,
                route,
            )
            if who in (S, OTHER_SITE) and answer.is_success and route != "POST /participants":
                assert '"P0"' not in answer.text, (who, route)
                assert "\nP0," not in answer.text, (who, route)
    for who in ALL:
        assert study.call(who, "POST /doses", DOSE).status_code == 401


def test_every_export_keeps_to_the_site_and_the_blind(study, store):
    for name in SHEETS:
        route = f"GET /exports/{name}?format=json"
        rows = study.call(C, route).json()
        assert rows
        assert "verum" not in str(rows) + study.call(A, route).text
        assert study.call(OTHER_SITE, route).json() == []
        assert study.call(OTHER_SITE, f"{route}&participant=P0").status_code == 404
        assert study.call(S, route).status_code == 403
    for route in (
        "/exports/participants",
        "/exports/endpoints",
        "/participants",
        "/cohort",
        "/audit",
    ):
        assert "verum" in study.call(U, f"GET {route}").text
    assert study.call(U, "GET /exports/daily?format=parquet").content.startswith(b"PAR1")
    second = {"participant": "P0", "wrist": "right", "timezone": "UTC"}
    assert study.call(OTHER_SITE, "POST /participants", second).status_code == 403
    assert study.call(C, "POST /participants", second | {"arm": "a wrong guess"}).status_code == 200
    assert study.call(U, "GET /participants/P0").json()["arm"] == "verum"
    assert study.call(C, "PATCH /participants/P0", {"site": "South"}).status_code == 403
    configure(store, blinded=False)
    assert "verum" in study.call(S, "GET /cohort").text


def test_a_devices_token_reports_doses_until_rotated_or_withdrawn(study):
    def report(body=DOSE):
        return study.call("device", "POST /doses", body)

    assert [report().json()["new"] for _ in range(2)] == [True, False]
    assert report({"taken_at": at(0, 13).timestamp()}).json() == {"new": False}
    assert "timezone" in report({"taken_at": "2025-03-03T13:00"}).json()["detail"]
    new = study.call(C, "POST /participants/P1/token").json()["token"]
    assert report().status_code == 401
    study.tokens["device"] = new
    assert report().status_code == 200
    study.call(C, "POST /participants/P1/withdrawal")
    assert report().status_code == study.call("device", "POST /samples", {}).status_code == 403


def test_bad_and_oversized_bodies_are_refused(study):
    for route, (allowed, body) in ROUTES.items():
        if body is not None:
            path = route.format(pseudonym="P0", alert=study.alert, name=A)
            who = min(allowed)
            assert study.call(who, path, b" " * (8 * 2**20 + 1)).status_code == 413, route
            for bad in (b"\xff\0{", b"[" * 5000, b'{"cls": "\\u0000"}'):
                assert study.call(who, path, bad).status_code == 422, (route, bad[:9])
    assert study.call("device", "POST /doses", b" " * (2**20 + 1)).status_code == 413
    packed = gzip.compress(b"participant,taken_at\n" + b"P0,2025-03-03 18:00\n" * 500_000)
    assert "limit" in study.call(A, "POST /imports/doses", packed).json()["detail"]
    for path in (
        "/participants/%00",
        "/alerts?participant=%00",
        "/exports/none",
        "/settings?version=9",
    ):
        assert study.call(A, f"GET {path}").status_code == 404
    assert study.call(A, "GET /exports/daily?first=soon").json()["detail"].startswith("first: ")
