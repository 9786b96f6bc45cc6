"""Every route against every role."""

import gzip
import re
from importlib.resources import files
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import func, select

from armswing.config import StreamConfig
from armswing.registry import phone_links
from armswing.registry.staff import accounts, audit_review
from armswing.service.web import create_app
from armswing.store import dead_letters
from armswing.store.schema.access_tables import audit
from armswing.streams.embedded import DirectIntake
from armswing.trial.reports.export_tables import ALL_TABLES, TABLES
from tests.trial.admin.helpers import upload_file
from tests.trial.study import (
    STATISTICIAN,
    at,
    configure,
    do,
    dosed_day,
    enrol,
    listed,
    put_days,
    put_values,
    walks,
)

pytestmark = pytest.mark.slow

A, C, M, S, U = "administrator", "clinician", "monitor", "sponsor", "statistician"
OTHER_SITE = "elsewhere"
ALL = {A, C, M, S, U, OTHER_SITE}
READ = {A, C, M, U}
CARE = {A, C}
DOSE = {"taken_at": at(0, 13).isoformat()}
DAYS = {"first": "2025-03-03", "last": "2025-03-03"}
WHY = {"reason": "A test"}
MODEL = (files("armswing.models.classifiers") / "published/arm_activity.npz").read_bytes()
P = "/participants/{pseudonym}"
VALUE = re.compile(r'"(?!min_)\w*(deg|_dps|_percent|AVAL)": ?-?\d|\d(°|\\u00b0)')

# Who is let through, and the body. Each role runs them in this order.
ROUTES = {
    "GET /me": (ALL, None),
    "GET /cohort": (ALL, None),
    "GET /participants": (READ | {OTHER_SITE}, None),
    "GET /alerts": (READ | {OTHER_SITE}, None),
    "GET /settings": (READ | {OTHER_SITE}, None),
    "GET /lock": (READ | {OTHER_SITE}, None),
    "GET /exports/{table}": (READ | {OTHER_SITE}, None),
    f"GET {P}": (READ, None),
    f"GET {P}/link": (READ, None),
    f"GET {P}/response": (READ, None),
    f"GET {P}/baselines": (READ, None),
    f"GET {P}/events": (READ, None),
    f"GET {P}/devices": (READ, None),
    f"GET {P}/uploads": (READ, None),
    "GET /statistics": ({A, U}, None),
    "GET /deliveries": ({A}, None),
    "GET /accounts": ({A}, None),
    "GET /dead-letters": ({A}, None),
    "POST /participants": (
        CARE | {OTHER_SITE},
        {"participant": "N{role}", "wrist": "left", "timezone": "UTC"},
    ),
    "POST /imports/participants": (
        CARE | {OTHER_SITE},
        "participant,wrist,timezone\nL{role},left,UTC",
    ),
    "POST /imports/doses": (CARE, "participant,taken_at\nP0,2025-03-03 18:00"),
    "POST /imports/randomisation": ({U}, "participant,arm,randomised\nP0,verum,2025-03-10"),
    "POST /imports/events": (CARE, "participant,date,event\nP0,2025-03-05,dyskinesia"),
    "POST /imports/scores": (CARE | {U}, "participant,date,name,value\nP0,2025-03-05,UPDRS3,21"),
    f"POST {P}/events": (CARE, {"event": "walking_aid", "date": "2025-03-06"}),
    f"DELETE {P}/events": (CARE, None),
    f"DELETE {P}/scores": (CARE | {U}, None),
    f"PATCH {P}": (CARE, {"affected_side": "right"}),
    f"PUT {P}/arm": ({U}, {"arm": "placebo"}),
    f"POST {P}/corrections": (CARE, {"dose_times": ["08:00"], "since": "2025-03-20"}),
    f"DELETE {P}/corrections": (CARE, None),
    f"POST {P}/doses": (CARE, DOSE),
    f"PUT {P}/doses": (CARE, DOSE | {"amount_mg": 50}),
    f"PATCH {P}/doses": (CARE, DOSE | {"move_to": None}),
    "POST /alerts/{alert}/acknowledgement": (CARE, {"note": "Called."}),
    f"POST {P}/baselines": (CARE, {"since": "2025-03-20"}),
    f"DELETE {P}/baselines/{{since}}": (CARE, None),
    f"POST {P}/exclusions": (CARE, DAYS | WHY),
    f"DELETE {P}/exclusions": (CARE, None),
    f"POST {P}/set-aside": (CARE, DAYS | WHY),
    f"DELETE {P}/set-aside/{{number}}": (CARE, None),
    f"POST {P}/uploads/{{number}}/undoing": (CARE, WHY),
    f"POST {P}/link": (CARE, None),
    f"DELETE {P}/link": (CARE, None),
    f"POST {P}/token": (CARE, None),
    f"POST {P}/replacements": (CARE, {}),
    f"PATCH {P}/devices": (CARE, {"device": 1, "refused": True}),
    f"DELETE {P}/token": (CARE, None),
    f"POST {P}/completion": (CARE, {}),
    f"POST {P}/withdrawal": (CARE, None),
    f"POST {P}/reinstatement": (CARE, None),
    "POST /classifiers": ({A}, MODEL),
    "POST /reprocess": ({A}, {"participants": ["P0"]}),
    "POST /dead-letters/discard": ({A}, {"ids": ["lost"]}),
    "POST /dead-letters/replay": ({A}, {}),
    "POST /accounts": ({A}, {"name": "spare", "role": C, "site": "North"}),
    "POST /invitations": ({A}, {"name": "guest", "role": M}),
    "POST /accounts/{name}/invitation": ({A}, None),
    "POST /accounts/{name}/token": ({A}, None),
    "PUT /accounts/{name}/password": ({A}, {"password": "twelve letters"}),
    "PUT /accounts/{name}/sites": ({A}, {"sites": ["North", "South"]}),
    "DELETE /accounts/{name}": ({A}, None),
    "GET /audit": ({A, M, U}, None),
    "GET /audit/verification": ({A, M, U}, None),
    "POST /lock": ({A}, WHY),
    "POST /unlock": ({A}, WHY),
    f"DELETE {P}": ({A}, None),
    "GET /erasures/{pseudonym}": ({A}, None),
    "POST /unblind": ({A}, WHY),
    "PUT /settings": ({A}, "name = 'Renamed'"),
}
QUERIES = {
    f"DELETE {P}/exclusions": "?first=2025-03-03&last=2025-03-03",
    f"DELETE {P}/corrections": "?of=dose_times&since=2025-03-20",
    f"DELETE {P}/events": "?event=walking_aid&date=2025-03-06",
    f"DELETE {P}/scores": "?name=UPDRS3&date=2025-03-05",
}
CHANGES = [route for route in ROUTES if not route.startswith("GET")]
embedded_only = pytest.mark.parametrize("store", ["sqlite"], indirect=True)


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
    alert = listed(store)[0].id
    with store.write() as db:
        for name, source in ("lost", dead_letters.LOSS), ("P1/1/1", dead_letters.BLOCK):
            dead_letters.keep(db, name, source=source, participant="P1", reason="", payload=b"")
    upload_file(store, walks(at(2, 10), 25), "P0")
    link = do(store, phone_links.issue, "P1").partition("#")[2]
    tokens = {"device": devices[1], "stranger": "asp_unknown", "link": link}
    for name in ALL:
        site = {C: "North", OTHER_SITE: "South"}.get(name)
        account = accounts.Account(name=name, role=C if site else name, site=site)
        tokens[name] = do(store, accounts.create, account)
    places = {"pseudonym": "P0", "alert": alert, "table": "participants", "name": "spare"}
    places |= {"since": "2025-03-20", "number": 1}
    app = create_app(store, DirectIntake(store, StreamConfig()))
    with TestClient(app) as http:

        def call(who, route, body=None, reason=None):
            route += QUERIES.get(route, "")
            if route == f"POST {P}/uploads/{{number}}/undoing":
                route = route.replace("{number}", "1")
            if route == f"POST {P}/completion":  # P0 withdraws
                route = "POST /participants/P2/completion"
            method, path = route.format(**places).split()
            headers = {"Authorization": f"Bearer {tokens[who]}"} if who else {}
            if reason:
                headers["Armswing-Reason"] = reason.encode()
            content = {"json": body} if isinstance(body, dict) else {"content": body}
            answer = http.request(method, f"/v1{path}", headers=headers, **content)
            if path.endswith("/set-aside") and answer.is_success:
                places["number"] = answer.json()["number"]
            return answer

        yield SimpleNamespace(app=app, call=call, tokens=tokens)


def body_of(route, who):
    body = ROUTES[route][1]
    if isinstance(body, dict) and "participant" in body:
        return body | {"participant": body["participant"].format(role=who)}
    return body.format(role=who) if isinstance(body, str) else body


def with_new_entries(store, study, *request):
    """The answer, and what it added to the audit trail."""
    with store.read() as db:
        search = audit_review.Search(after=db.scalar(select(func.max(audit.c.number))))
    answer = study.call(*request)
    with store.read() as db:
        return answer, list(audit_review.entries(db, STATISTICIAN, search))


def expected_statuses(who, route):
    allowed = ROUTES[route][0]
    if who in allowed:
        return 200, 204
    if who == OTHER_SITE and C in allowed:
        return (422,) if "imports" in route else (404,)
    return (403,) if who in ALL else (401,)


@embedded_only
def test_every_route_is_listed_here_and_describes_its_answer(store):
    paths = create_app(store, DirectIntake(store, StreamConfig())).openapi()["paths"]
    operations = {
        f"{method.upper()} {path.removeprefix('/v1')}": operation
        for path, methods in paths.items()
        for method, operation in methods.items()
        if path.startswith("/v1") and operation["tags"] != ["watches"]
    }
    assert set(operations) == set(ROUTES)
    for route, operation in operations.items():
        if "204" not in operation["responses"]:
            schema = str(operation["responses"]["200"]["content"]["application/json"]["schema"])
            assert "$ref" in schema or "'properties'" in schema, route


def test_every_route_against_every_role(study, store):
    for who in (None, "stranger", "device", "link", S, OTHER_SITE, M, U, C, A):
        for route in ROUTES:
            answer, entries = with_new_entries(store, study, who, route, body_of(route, who))
            actions = [entry["action"] for entry in entries]
            case = who, route, answer.text[:300]
            assert answer.status_code in expected_statuses(who, route), case
            assert ("access.refused" in actions) == (answer.status_code in (403, 404, 422)), case
            if "verum" in answer.text or "placebo" in answer.text:
                assert (who, "arms.view" in actions) == (U, True), case
            if who in (S, OTHER_SITE) and answer.is_success:
                assert '"P0"' not in answer.text, case
                assert "\nP0," not in answer.text, case
    for who in ALL:
        assert study.call(who, "POST /doses", DOSE).status_code == 401
    assert study.call(A, "GET /audit?action=access.failed").json()[0]["new"]["way"] == "token"


@embedded_only
def test_every_change_needs_its_reason_if_the_settings_say_so(study, store):
    configure(store, access={"require_reason": True})
    for route in CHANGES:
        who = min(ROUTES[route][0])
        body = body_of(route, who)
        if "acknowledgement" in route:  # its note is the reason
            assert study.call(who, route, body).is_success
            continue
        if not (isinstance(body, dict) and "reason" in body):
            answer, entries = with_new_entries(store, study, who, route, body)
            assert (answer.status_code, entries) == (422, []), route
            assert "reason: this study requires" in answer.text, route
        if isinstance(body, dict):
            answer, entries = with_new_entries(store, study, who, route, body | {"reason": "Ärger"})
        else:
            answer, entries = with_new_entries(store, study, who, route, body, "Ärger")
        assert answer.is_success, (route, answer.text)
        given = {entry["reason"] for entry in entries if entry["actor"] == who}
        assert given == {"Ärger"}, route


@embedded_only
def test_a_locked_study_refuses_every_change_to_its_record(study):
    assert study.call(A, "POST /lock", WHY).is_success
    still_possible = (f"DELETE {P}", f"DELETE {P}/link", "POST /invitations")
    still_possible += ("POST /unlock", "POST /unblind")
    for route in CHANGES:
        if route not in still_possible and "/accounts" not in route:
            who = min(ROUTES[route][0])
            assert study.call(who, route, body_of(route, who)).status_code == 423, route


@embedded_only
def test_hidden_values_reach_no_site_sponsor_or_monitor(study, store):
    reads = [route for route in ROUTES if route.startswith("GET")]
    reads += [f"GET /exports/{name}?format=json" for name in ALL_TABLES]

    def with_values(who):
        found = [route for route in reads if VALUE.search(study.call(who, route).text)]
        acknowledged = study.call(who, "POST /alerts/{alert}/acknowledgement", {"note": "Called."})
        return found + VALUE.findall(acknowledged.text)

    assert {"GET /cohort", "GET /alerts", "GET /audit"} <= set(with_values(M))
    configure(store, access={"hide_values_from": ["sponsors"]})
    assert with_values(S) == with_values(M) == []
    assert with_values(C)
    configure(store, access={"hide_values_from": ["sites"]})
    assert with_values(C) == with_values(M) == []
    assert with_values(S)
    configure(store, access={"hide_values_from": ["sites"]}, blinded=False)
    assert with_values(C)


def test_every_export_keeps_to_the_site_and_the_blind(study, store):
    for name in TABLES:
        route = f"GET /exports/{name}?format=json"
        for who in (A, C, M):
            answer = study.call(who, route)
            assert (answer.status_code, "verum" in answer.text) == (200, False), (who, name)
        answer, entries = with_new_entries(store, study, U, route)
        if "verum" in answer.text:
            assert "arms.view" in [entry["action"] for entry in entries], name
        assert study.call(OTHER_SITE, route).json() == []
        assert study.call(OTHER_SITE, f"{route}&participant=P0").status_code == 404
        assert study.call(S, route).status_code == 403
    for name in ("participants", "daily", "doses", "alerts"):
        assert study.call(C, f"GET /exports/{name}?format=json").json()
    for path in ("/exports/participants", "/exports/endpoints", "/participants", "/cohort"):
        assert "verum" in study.call(U, f"GET {path}").text
    assert study.call(U, "GET /exports/daily?format=parquet").content.startswith(b"PAR1")
    second = {"participant": "P0", "wrist": "right", "timezone": "UTC"}
    assert study.call(OTHER_SITE, "POST /participants", second).status_code == 403
    assert study.call(C, "POST /participants", second | {"arm": "a wrong guess"}).status_code == 200
    assert study.call(U, "GET /participants/P0").json()["arm"] == "verum"
    assert study.call(C, "PATCH /participants/P0", {"site": "South"}).status_code == 403
    configure(store, blinded=False)
    assert "verum" in study.call(S, "GET /cohort").text
    assert "verum" not in study.call(M, "GET /cohort").text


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
            who = min(allowed)
            assert study.call(who, route, b" " * (8 * 2**20 + 1)).status_code == 413, route
            for bad in (b"\xff\0{", b"[" * 5000, b'{"cls": "\\u0000"}'):
                assert study.call(who, route, bad).status_code == 422, (route, bad[:9])
    for route in ("POST /dead-letters/replay", "POST /dead-letters/discard"):
        assert study.call(A, route, {"ids": ["\0"]}).status_code == 422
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
