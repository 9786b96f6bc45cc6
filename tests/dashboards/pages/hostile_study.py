"""A study full of hostile text, and visitors to its pages."""

import html
import json
import re

from fastapi.testclient import TestClient

from armswing.config import StreamConfig
from armswing.registry import accounts
from armswing.service.maintenance import settle
from armswing.service.web import create_app
from armswing.store import dead_letters
from armswing.streams.embedded import DirectIntake
from armswing.trial.alerts import lifecycle
from tests.trial import study

HOSTILE = """</title></textarea>"'><img src=x onerror=alert(1)>{{7*7}}&lt;"""
NORTH, SOUTH, ARMS = f"N{HOSTILE}", "South", (f"verum{HOSTILE}", "placebo")
ROLES = ("administrator", "clinician", "statistician", "sponsor")
PASSWORD = "correct horse battery"
SIGNED_IN = (
    "/cohort",
    "/cohort?by=site",
    "/participants",
    "/participants/P0",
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
    for name in ("P0", "P1", "P5"):
        levels = [(20, 32 + n % 2) for n in range(20)] + [(20, 23)] * 8
        study.put_days(store, levels, name=name, curve=[[30, 31.0, 50]])
    study.put_values(store, "P0", [21, 22], period="day", worn_daytime_s=11 * 3600)
    study.put_values(store, "P0", [17, 18], period="day", gait="unfiltered")
    study.put_values(
        store, "P0", [9], period="day", first=study.day(3), valid=False, reason=HOSTILE
    )
    settle(store, None)
    study.do(store, lifecycle.acknowledge, alert_of(store, "P1")["id"], HOSTILE)
    with store.write() as db:
        dead_letters.keep(
            db, HOSTILE, source=HOSTILE, participant="P5", reason=HOSTILE, payload=b""
        )


def alert_of(store, name):
    (alert,) = study.do(store, lifecycle.listing, participant=name)
    return alert


def application(store):
    return create_app(store, DirectIntake(store, StreamConfig()))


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
