"""A study full of hostile text, and visitors to its pages."""

import html
import json
import re
import socket
import threading
from contextlib import contextmanager
from dataclasses import asdict
from types import SimpleNamespace
from uuid import uuid4

import numpy as np
import uvicorn
from fastapi.testclient import TestClient
from sqlalchemy import delete, insert

from armswing.config import StreamConfig
from armswing.registry.staff import accounts
from armswing.service.maintenance import settle
from armswing.service.web import create_app
from armswing.store import dead_letters
from armswing.store.database import upsert
from armswing.store.schema import response_tables
from armswing.store.schema.work_tables import tasks
from armswing.streams.embedded import DirectIntake
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.records import Alert, to_row
from armswing.trial.response.records import AlertReadiness, ResponseEstimate
from tests.trial import study

HOSTILE = """</title></textarea>"'><img src=x onerror=alert(1)>{{7*7}}&lt;"""
NORTH, SOUTH, ARMS = f"N{HOSTILE}", "South", (f"verum{HOSTILE}", "placebo")
ROLES = ("administrator", "clinician", "statistician", "monitor", "sponsor")
PASSWORD = "correct horse battery"
SIGNED_IN = (
    "/cohort",
    "/cohort?by=site",
    "/participants",
    "/participants/P0",
    "/participants/P0/summary",
    "/participants/P0/doses",
    "/participants/P0/watches",
    "/participants/P0/record",
    "/downloads",
    "/alerts",
    "/operations",
)


def open_accounts(store):
    """Tokens by role, which is also the account's name. The clinician is at NORTH."""
    return {
        role: study.do(
            store,
            accounts.create,
            accounts.Account(name=role, role=role, site=NORTH if role == "clinician" else None),
        )
        for role in ROLES
    }


def fill(store, **settings):
    """P0 to P4 at NORTH, P5 to P9 at SOUTH. P0, P1 and P5 have an alert, and P1's has a note."""
    study.configure(store, name=HOSTILE, **settings)
    for n in range(10):
        study.enrol(store, f"P{n}", site=NORTH if n < 5 else SOUTH, arm=ARMS[n % 2])
        study.put_values(store, f"P{n}", [20 + n, 22 + n])
    tremor = {"rest_tremor_daytime_percent": 16.5, "gait_tremor_percent": 4.5}
    study.put_values(store, "P0", [21, 22], period="day", worn_daytime_s=11 * 3600, **tremor)
    study.put_values(store, "P0", [19], period="day", first=study.day(27))
    study.put_values(store, "P0", [17, 18], period="day", gait="unfiltered")
    study.put_values(
        store, "P0", [9], period="day", first=study.day(3), valid=False, reason=HOSTILE
    )
    settle(store, None)
    # The rest is put in after all work has settled, which would compute it afresh.
    levels = [(20, 32 + n % 2) for n in range(20)] + [(20, 23)] * 8
    study.put_days(store, levels, name="P0", curve=[[30, 31.0, 50]])
    put_estimate(store, "P0", "baseline", 0, 12.4)
    put_estimate(store, "P0", "recent", 14, 3.7)
    put_estimate(store, "P0", "week", 7, 11.9)
    put_readiness(store, "P0", active=True, smallest_change_deg=2.6, smallest_change_min=45)
    for name in ("P0", "P1", "P5"):
        put_alert(store, name)
    with store.write() as db:
        db.execute(delete(tasks))
    study.do(store, lifecycle.acknowledge, alert_of(store, "P1").id, HOSTILE)
    with store.write() as db:
        dead_letters.keep(
            db, HOSTILE, source=HOSTILE, participant="P5", reason=HOSTILE, payload=b""
        )


def put_alert(store, name, **fields):
    usual = {
        "id": uuid4().hex,
        "participant": name,
        "wrist": "left",
        "kind": "response",
        "direction": "decrease",
        "status": "open",
        "since": study.day(20),
        "date": study.day(24),
        "message": "The medication response fell by 8.7°, from 12.4° to 3.7°.",
        "raised_at": study.at(25, 1),
        "settings_version": 1,
    }
    with store.write() as db:
        db.execute(insert(response_tables.alerts), to_row(Alert(**(usual | fields))))


def put_estimate(store, name, period, first, response_deg, **fields):
    """Of 14 days. The trough is 18°, and a dose has its full effect from 60 to 180 minutes."""
    minutes = range(0, 361, 10)
    effect = np.interp(minutes, (20, 60, 180, 240), (0, 1, 1, 0))
    usual = {
        "participant": name,
        "wrist": "left",
        "period": period,
        "date": study.day(first),
        "last_date": study.day(first + 13),
        "valid": True,
        "days": 14,
        "schedule_days": 2,
        "bout_count": 412,
        "measure": "rom_calibrated_deg",
        "method": "m",
        "settings_version": 1,
    }
    if response_deg is not None:
        usual["curve"] = list(zip(minutes, (18 + response_deg * effect).tolist(), strict=True))
        for figure, unit, value, margin in (
            ("trough", "deg", 18, 1),
            ("response", "deg", response_deg, 1.5),
            ("onset", "min", 40, 10),
            ("wearing_off", "min", 210, 20),
        ):
            usual[f"{figure}_{unit}"] = value
            usual[f"{figure}_low_{unit}"] = value - margin
            usual[f"{figure}_high_{unit}"] = value + margin
    with store.write() as db:
        table = response_tables.response_estimates
        db.execute(delete(table).filter_by(participant=name, period=period))
        upsert(db, table, [asdict(ResponseEstimate(**usual | fields))])


def put_readiness(store, name, **fields):
    readiness = AlertReadiness(participant=name, wrist="left", **fields)
    with store.write() as db:
        upsert(db, response_tables.alert_readiness, [asdict(readiness)])


def alert_of(store, name):
    (alert,) = study.do(store, lifecycle.listing, participant=name)
    return alert


def application(store):
    return create_app(store, DirectIntake(store, StreamConfig()))


@contextmanager
def served(store):
    """On a free port, with no background work: a test settles the store when it wants to."""
    config = uvicorn.Config(application(store), log_level="warning", lifespan="off")
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as port:
        thread = threading.Thread(target=server.run, args=([port],), daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{port.getsockname()[1]}"
        server.should_exit = server.force_exit = True
        thread.join(timeout=10)


def opened(store):
    """A signed-in visitor for each role, as attributes and in `visitors`."""
    app = application(store)
    visitors = {role: visitor(app, token) for role, token in open_accounts(store).items()}
    return SimpleNamespace(store=store, app=app, visitors=visitors, **visitors)


def send(http, path, *, files=None, **fields):
    """Post a form, with the token that this visitor's pages hold."""
    return http.post(path, data={"csrf": csrf(http.get("/downloads"))} | fields, files=files)


def words(response):
    """What a reader sees of a page, on one line."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def csrf(response):
    return re.search(r'name="csrf" value="(\w+)"', response.text)[1]


def sign_in(http, **fields):
    return http.post("/sign-in", data={"csrf": csrf(http.get("/sign-in"))} | fields)


def visitor(app, token=None, **options):
    http = TestClient(app, follow_redirects=False, **options)
    if token:
        assert sign_in(http, token=token).status_code == 303
    return http


def charts(response):
    found = (
        json.loads(html.unescape(each)) for each in re.findall('data-chart="(.*?)"', response.text)
    )
    return {chart["title"]: chart | {s["label"]: s for s in chart["series"]} for chart in found}
