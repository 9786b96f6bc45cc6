"""Every page and every form, against every role, a stranger, a lock and hostile text."""

import html
import re
from contextlib import closing
from functools import partial

import pytest
from sqlalchemy import select

from armswing.dashboards.pages import site as pages
from armswing.service.maintenance import settle
from armswing.store.database import Store
from armswing.store.schema.access_tables import audit
from armswing.trial.admin import corrections, exclusions, leaving, locking, set_aside
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose
from armswing.trial.response import baselines
from armswing.trial.response.records import FittingPlacement
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import (
    ARMS,
    HOSTILE,
    NORTH,
    ROLES,
    csrf,
    opened,
    send,
    visitor,
    words,
)
from tests.trial import study
from tests.trial.admin.helpers import upload_file

pytestmark = pytest.mark.slow

EVERYONE = set(ROLES)
TEAM = EVERYONE - {"sponsor"}
CARERS = {"administrator", "clinician"}
TAKEN_S = int(study.at(1, 9).timestamp())
P0 = "/participants/P0"
PAGES = {
    "/oversight": EVERYONE,
    "/cohort": EVERYONE,
    "/cohort?by=site": EVERYONE,
    "/cohort?by=site&group=South": EVERYONE,
    "/cohort?by=arm": {"statistician"},
    "/cohort?by=arm&group=placebo": {"statistician"},
    "/participants": TEAM,
    "/participants?arms=true": TEAM,
    "/alerts": TEAM,
    "/downloads": EVERYONE,
    "/operations": {"administrator"},
    "/enrol": CARERS,
    "/diary": CARERS,
    P0: TEAM,
    f"{P0}/summary?days=9999": TEAM,
    f"{P0}/days": TEAM,
    f"{P0}/days/2025-03-04": TEAM,
    f"{P0}/days/2025-03-13": TEAM,
    f"{P0}/doses?on=2025-03-04": TEAM,
    f"{P0}/doses/{TAKEN_S}": CARERS,
    f"{P0}/record": TEAM,
    f"{P0}/events": TEAM,
    f"{P0}/watches": TEAM,
    f"{P0}/uploads": TEAM,
    f"{P0}/watches/1/check": TEAM,
    f"{P0}/watches/1/check/restart": TEAM,
    f"{P0}/watches/left/upload": CARERS,
}
DAYS = {"first": "2025-03-04", "last": "2025-03-04"}
EVENT = {"event": "walking_aid", "date": "2025-03-05"}
# In an order in which each succeeds.
FORMS = {
    "/enrol": {"participant": "NEW", "wrist": "left", "timezone": "UTC", "site": NORTH},
    "/enrol/list": {"file": "participant,wrist,timezone\nLISTED,left,UTC\n"},
    "/diary": {"file": "participant,taken_at\nP0,2025-03-05 11:10\n"},
    f"{P0}/doses": {"date": "2025-03-04", "time": "13:00", "drug": HOSTILE},
    f"{P0}/doses/{TAKEN_S}/amount": {"amount_mg": "50"},
    f"{P0}/doses/{TAKEN_S}/move": {"date": "2025-03-04", "time": "09:01"},
    f"{P0}/doses/{TAKEN_S + 60}/removal": {},
    f"{P0}/schedule": {"dose_times": "08:00"},
    f"{P0}/schedule/2025-06-01/removal": {},
    f"{P0}/baselines": {"since": "2025-04-02"},
    f"{P0}/baselines/2025-04-01/removal": {},
    f"{P0}/events": EVENT,
    f"{P0}/events/1/removal": EVENT,
    f"{P0}/details": {"affected_side": "left"},
    f"{P0}/zone": {"timezone": "Europe/Oslo", "since": "2025-05-01"},
    f"{P0}/zone/2025-05-01/removal": {},
    f"{P0}/uploads/1/undoing": {},
    f"{P0}/uploads/set-aside/2/return": {},
    f"{P0}/exclusions": DAYS,
    f"{P0}/exclusions/1/lifting": {"first": "2025-03-13", "last": "2025-03-13"},
    f"{P0}/set-aside": DAYS,
    f"{P0}/set-aside/1/return": {},
    f"{P0}/alerts/turned/fit/0": {},
    f"{P0}/watches/1/placement": {"axes": "x,-y,-z", "since": "2025-05-01"},
    f"{P0}/watches/1/placement/2025-05-01/removal": {},
    f"{P0}/watches/left/replacement": {},
    f"{P0}/watches/1/devices/2/swap": {"at": "2025-04-01T12:00"},
    f"{P0}/watches/1/devices/1/refusal": {"refused": "true"},
    f"{P0}/watches/left/token": {},
    f"{P0}/watches/left/revocation": {},
    f"{P0}/watches/second": {},
    f"{P0}/phone-link": {},
    f"{P0}/phone-link/revocation": {},
    "/alerts/turned/acknowledgement": {"note": HOSTILE},
    f"{P0}/withdrawal": {"backlog": "accept"},
    "/participants/P2/reinstatement": {},
    "/participants/P3/completion": {},
    "/participants/P4/site": {"site": "South"},
}


def filled(store, **settings):
    """The hostile study, with something for each form to act on."""
    hostile_study.fill(store, simulated=True, **settings)
    for number in (1, 2):
        study.upload(store, study.walks(study.at(number, 10), 25), "P0")
    for taken_at, drug in ((study.at(1, 9), None), (study.at(1, 12), HOSTILE)):
        study.do(store, dose_log.add, "P0", Dose(taken_at=taken_at, drug=drug))
    for change, number in ((exclusions.exclude, 10), (set_aside.set_aside, 2)):
        day = study.day(number)
        study.do(store, change, "P0", exclusions.NewExclusion(first=day, last=day, reason=HOSTILE))
    later = corrections.Correction(since=study.day(90), dose_times="09:00")
    study.do(store, corrections.correct, "P0", later)
    upload_file(store, study.walks(study.at(3, 10), 25), "P0", HOSTILE)
    study.do(store, baselines.start_baseline, "P0", study.day(29), HOSTILE)
    study.do(store, leaving.withdraw, "P2", leaving.Leaving(reason=HOSTILE))
    settle(store, None)
    fit = FittingPlacement(1, "left", "-x,-y,z")
    turned = {"kind": "orientation", "message": "Turned round.", "corrections": (fit,)}
    hostile_study.put_alert(store, "P0", id="turned", **turned)
    hostile_study.put_alert(store, "P0", since=study.day(0))
    hostile_study.put_estimate(store, "P0", "baseline", 0, 12.4)
    return opened(store)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """For tests that change nothing."""
    with closing(Store.open(tmp_path_factory.mktemp("roles"), create=True)) as store:
        yield filled(store)


def post(http, path, **more):
    fields = {"reason": HOSTILE} | FORMS[path.replace("P5", "P0")] | more
    content = fields.pop("file", None)
    return send(http, path, files={"file": ("list.csv", content)} if content else None, **fields)


def changes(store):
    """The audit trail without its views and refusals."""
    with store.read() as db:
        entries = db.execute(select(audit).order_by(audit.c.number)).all()
    return [each for each in entries if not each.action.startswith(("access.", "arms.", "account"))]


def test_these_tables_hold_every_route():
    tested = [path.partition("?")[0] for path in PAGES], [*FORMS, "/downloads"]
    for module in pages.STAFF_PAGES:
        for route in module.router.routes:
            is_form = "POST" in route.methods and not route.path.endswith("/upload")
            assert any(map(route.path_regex.match, tested[is_form])), route.path


@pytest.mark.parametrize("path", PAGES)
def test_every_page_against_every_role(site, path):
    for role, http in site.visitors.items():
        response = http.get(path, follow_redirects=True)
        assert response.status_code == (200 if role in PAGES[path] else 403), role
        assert "Simulated study" in response.text
        assert "<img src=x" not in response.text
        assert HOSTILE in html.unescape(response.text)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        assert "unsafe" not in response.headers["content-security-policy"]
        assert response.headers["cache-control"] == "no-store"
        if role != "statistician":
            assert not any(arm in response.text for arm in ("verum", "placebo"))
        if role == "sponsor":
            assert "/participants/" not in response.text
        if role == "clinician":
            assert "P5" not in words(response)
        if role not in CARERS:
            forms = re.findall('method="post" action="(.*?)"', response.text)
            assert set(forms) <= {"/sign-out", "/downloads"}, role
    assert visitor(site.app).get(path).headers["location"] == "/sign-in"
    if path.startswith(P0):
        assert site.clinician.get(path.replace("P0", "P5")).status_code == 404


@pytest.mark.parametrize("path", FORMS)
def test_every_form_refuses_other_roles_other_sites_strangers_and_foreign_tokens(site, path):
    before = changes(site.store)
    for role in EVERYONE - CARERS:
        assert post(site.visitors[role], path).status_code == 403, role
    if path.startswith(P0):
        assert post(site.clinician, path.replace("P0", "P5")).status_code == 404
    foreign = csrf(site.administrator.get("/cohort"))
    assert post(site.clinician, path, csrf=foreign).status_code == 403
    assert visitor(site.app).post(path).headers["location"] == "/sign-in"
    assert changes(site.store) == before


def test_every_form_goes_on_record_with_its_reason_and_can_be_made_to_need_one(store):
    site = filled(store, access={"require_reason": True})
    for path in FORMS:
        role = "administrator" if path.endswith("/site") else "clinician"
        before = changes(store)
        has_own_note = path.endswith("/acknowledgement")
        if not has_own_note:
            assert post(site.visitors[role], path, reason="").status_code == 422, path
            assert changes(store) == before, path
        response = post(site.visitors[role], path)
        assert response.status_code in (200, 303), (path, words(response))
        assert "<img src=x" not in response.text
        own = [each for each in changes(store)[len(before) :] if each.actor == role]
        assert own, path
        assert all("onerror" in str(each) for each in own), path


def test_a_locked_study_says_so_offers_no_form_and_takes_none(own_store):
    site = filled(own_store)
    locking.lock(own_store, study.ADMIN, "Final analysis", settle=partial(settle, own_store, None))
    before = changes(own_store)
    for path in FORMS.keys() - {f"{P0}/phone-link/revocation"}:
        response = post(site.administrator, path)
        assert response.status_code == 423 or path.endswith("/acknowledgement"), path
        assert response.status_code >= 400
    assert changes(own_store) == before
    for path in PAGES.keys() - {"/cohort?by=arm", "/cohort?by=arm&group=placebo"}:
        response = site.administrator.get(path, follow_redirects=True)
        assert "The study is locked" in response.text
        forms = re.findall('method="post" action="(.*?)"', response.text)
        assert set(forms) <= {"/sign-out", "/downloads"}, path
    assert send(site.statistician, "/downloads", table="daily").status_code == 200


def test_values_are_kept_from_sites_sponsors_and_monitors_when_the_settings_say_so(own_store):
    site = filled(own_store, access={"hide_values_from": ["sites", "sponsors"]})
    a_value = r"\d°|data-chart|<circle|<polyline|% of the time at rest"
    seen = {
        role: {
            path.partition("?")[0]
            for path in PAGES.keys() - {"/oversight"}
            if re.search(a_value, http.get(path, follow_redirects=True).text)
        }
        for role, http in site.visitors.items()
    }
    assert seen["statistician"] >= {"/cohort", "/alerts", P0, f"{P0}/days", f"{P0}/summary"}
    assert seen["clinician"] == seen["monitor"] == seen["sponsor"] == set()
    for http in site.visitors.values():  # its charts are of wear and enrolment
        assert not re.search(r"\d°|Degrees|tremor", http.get("/oversight").text)
    day = words(site.clinician.get(f"{P0}/days/2025-03-04"))
    assert "Watch worn" in day
    assert "kept from your role" in day
    for role in ("clinician", "monitor", "sponsor"):
        assert 'value="daily"' not in site.visitors[role].get("/downloads").text
        for table in ("daily", "cohort"):
            assert send(site.visitors[role], "/downloads", table=table).status_code == 403


def test_arms_show_only_when_asked_for_and_each_view_is_on_record(site):
    def views():
        with site.store.read() as db:
            return len(db.execute(select(audit).filter_by(action="arms.view")).all())

    showing = set()
    for path in PAGES:
        before = views()
        page = site.statistician.get(path, follow_redirects=True).text
        if any(arm in html.unescape(page) for arm in ARMS):
            showing.add(path)
            assert "data-refresh-s" not in page
        assert views() == before + (path in showing), path
    assert showing == {
        *("/cohort?by=arm", "/cohort?by=arm&group=placebo"),
        *("/participants?arms=true", f"{P0}/record"),
    }


def test_each_role_downloads_every_table_that_it_is_offered(site):
    for role, http in site.visitors.items():
        offered = re.findall('name="table" value="(.*?)"', http.get("/downloads").text)
        assert ("daily" in offered) == (role != "sponsor")
        assert "cohort" in offered
        for table in offered:
            response = send(http, "/downloads", table=table, format="csv", first="", last="")
            assert response.headers["content-disposition"] == f'attachment; filename="{table}.csv"'
            assert role == "statistician" or "placebo" not in response.text
            assert role not in ("clinician", "sponsor") or "P5," not in response.text
    assert send(site.sponsor, "/downloads", table="daily").status_code == 403
    assert send(site.clinician, "/downloads", table="daily", participant="P5").status_code == 404
    chosen = {"participant": "P0", "format": "json", **DAYS}
    (row,) = send(site.clinician, "/downloads", table="daily", **chosen).json()
    assert (row["participant"], row["date"]) == ("P0", "2025-03-04")


def test_a_stranger_gets_only_the_sign_in_page_and_no_page_is_in_the_schema(site):
    stranger = visitor(site.app)
    assert stranger.get("/").headers["location"] == "/sign-in"
    assert "Simulated study" in stranger.get("/sign-in").text
    assert stranger.get("/static/site.py").status_code == 404
    paths = stranger.get("/openapi.json").json()["paths"]
    assert not paths.keys() & {"/", "/sign-in", "/sign-out", "/static/{name}", *PAGES, *FORMS}
