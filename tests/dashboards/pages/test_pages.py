import html
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from armswing.service.maintenance import settle
from armswing.store import operations_history
from armswing.store.database import Store
from armswing.trial.admin import roster
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import (
    ARMS,
    HOSTILE,
    NORTH,
    ROLES,
    SIGNED_IN,
    charts,
    csrf,
    visitor,
)
from tests.trial import study

EVERYONE, TEAM = set(ROLES), set(ROLES) - {"sponsor"}
ALLOWED = {
    "/cohort": EVERYONE,
    "/cohort?by=site": EVERYONE,
    "/cohort?by=site&group=South": EVERYONE,
    "/cohort?by=arm": {"statistician"},
    "/cohort?by=arm&group=placebo": {"statistician"},
    "/participants": TEAM,
    "/participants/P0": TEAM,
    "/participants/P5": TEAM - {"clinician"},
    "/alerts": TEAM,
    "/operations": {"administrator"},
}


def opened(store):
    app = hostile_study.application(store)
    visitors = {
        role: visitor(app, token) for role, token in hostile_study.open_accounts(store).items()
    }
    return SimpleNamespace(store=store, app=app, visitors=visitors, **visitors)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """For tests that change nothing."""
    with closing(Store.open(tmp_path_factory.mktemp("pages"), create=True)) as store:
        hostile_study.fill(store, simulated=True)
        yield opened(store)


@pytest.mark.parametrize("path", ALLOWED)
@pytest.mark.parametrize("role", ROLES)
def test_every_page_against_every_role(site, role, path):
    response = site.visitors[role].get(path)
    refusal = 404 if (role, path) == ("clinician", "/participants/P5") else 403
    assert response.status_code == (200 if role in ALLOWED[path] else refusal)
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
        assert "/participants/P5" not in response.text


def test_a_stranger_gets_only_the_sign_in_page_and_no_page_is_in_the_schema(site):
    stranger = visitor(site.app)
    for path in ("/", *ALLOWED):
        assert stranger.get(path).headers["location"] == "/sign-in"
    assert stranger.post("/alerts/a/acknowledgement").headers["location"] == "/sign-in"
    assert "Simulated study" in stranger.get("/sign-in").text
    assert stranger.get("/static/site.py").status_code == 404
    paths = stranger.get("/openapi.json").json()["paths"]
    assert not paths.keys() & {"/", "/sign-in", "/sign-out", "/static/{name}", *ALLOWED}


def test_a_session_does_not_open_the_api(site):
    assert site.administrator.get("/v1/me").status_code == 401


def test_the_first_page_suits_the_role(site):
    assert site.clinician.get("/").headers["location"] == "/alerts"
    assert site.sponsor.get("/").headers["location"] == "/cohort"


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/cohort?by=%00", 422),
        ("/cohort?by=site&group=%00%3Cimg src=x", 404),
        ("/participants/%00%ff", 404),
        ("/participants/P0?days=99999999999", 422),
        ("/participants/P0?wrist=right", 200),
        ("/participants?find=%22%3E%3Cimg src=x", 200),
        ("/operations?hours=0", 422),
        ("/operations?hours=168", 200),
    ],
)
def test_an_odd_address_gets_a_page(site, path, status):
    response = site.administrator.get(path)
    assert response.status_code == status
    assert "Simulated study" in response.text
    assert "<img src=x" not in response.text


def test_the_cohort_charts_hold_median_quartiles_and_n(site):
    everyone = charts(site.sponsor.get("/cohort"))
    median = everyone["Median range of motion"]["Everyone"]
    assert [median[part][0] for part in ("low", "values", "high", "n")] == [22.25, 24.5, 26.75, 10]
    assert everyone["Change in the 95th percentile"]["Everyone"]["values"] == [0, 4]
    assert "Medication response" not in everyone  # three participants have one
    by_site = charts(site.sponsor.get("/cohort?by=site"))["Median range of motion"]
    assert (by_site[NORTH]["values"], by_site["South"]["values"]) == ([22, 24], [27, 29])
    by_arm = charts(site.statistician.get("/cohort?by=arm"))["Median range of motion"]
    assert by_arm[ARMS[0]]["values"] == [24, 26]


def test_the_participant_charts_set_invalid_days_apart_and_mark_the_alert(site):
    response = site.clinician.get("/participants/P0")
    found, alert = charts(response), hostile_study.alert_of(site.store, "P0")
    daily = found["Daily range of motion"]
    assert daily["Median"]["values"][:5] == [21, 22, None, None, None]
    assert daily["Invalid day"]["values"][:5] == [None, None, None, 9, None]
    assert daily["remarks"][:4] == ["", "", "no data", HOSTILE]
    assert daily["x"].index(daily["marks"][0]["x"]) == (alert["date"] - study.MONDAY).days
    assert len(daily["x"]) == 28 + 14  # and not the years of silence since
    assert found["Weekly range of motion"]["95th percentile"]["values"][:3] == [40, 44, None]
    assert found["Filtered and unfiltered gait"]["Unfiltered"]["values"][:2] == [17, 18]
    assert found["Before and after doses"]["After"]["values"][18:21] == [32, 33, 23]
    assert found["Time since a dose"]["Latest 14 days"]["values"][:3] == [None, 31, None]
    assert 'title="2025-03-03: Valid">11 h<' in response.text
    assert 'title="2025-03-05: No data"' in response.text
    assert not charts(site.clinician.get("/participants/P0?days=28"))


def test_acknowledging_moves_an_alert_off_the_call_list(store):
    hostile_study.fill(store)
    site = opened(store)

    def acknowledge(http, name, **fields):
        form = {"csrf": csrf(http.get("/cohort")), "note": "Called.\r\nAll well."} | fields
        path = f"/alerts/{hostile_study.alert_of(store, name)['id']}/acknowledgement"
        return http.post(path, data=form).status_code

    assert site.clinician.get("/alerts").text.count("<textarea") == 1
    assert "<textarea" not in site.statistician.get("/alerts").text
    assert acknowledge(site.sponsor, "P0") == acknowledge(site.statistician, "P0") == 403
    assert acknowledge(site.clinician, "P5") == 404
    assert acknowledge(site.clinician, "P0", csrf=csrf(site.administrator.get("/cohort"))) == 403
    assert acknowledge(site.clinician, "P0", note=" ") == 422
    assert acknowledge(site.clinician, "P0", note="x" * 40_000) == 413
    assert hostile_study.alert_of(store, "P0")["note"] is None
    assert acknowledge(site.clinician, "P0") == 303
    alert = hostile_study.alert_of(store, "P0")
    assert (alert["acknowledged_by"], alert["note"]) == ("clinician", "Called.\nAll well.")
    after = site.clinician.get("/alerts").text
    assert "Nobody needs a call" in after
    assert "All well." in after
    assert "Simulated study" not in after
    assert acknowledge(site.administrator, "P5", note="\N{GRINNING FACE}" * 2000) == 303


def test_an_empty_study_says_what_to_do_next(store):
    http = opened(store).administrator
    assert "no figures yet" in http.get("/cohort").text
    assert "armswing enroll" in http.get("/participants").text
    assert "Nobody needs a call" in http.get("/alerts").text
    assert "is a worker running?" in http.get("/operations").text
    tomorrow = datetime.now(UTC).date() + timedelta(1)
    study.enrol(store, "P0", enrolled=tomorrow)
    settle(store, None)
    assert "No swings have been measured" in http.get("/participants/P0").text
    assert "withheld" in http.get("/cohort").text
    study.do(store, roster.withdraw, "P0")
    assert [http.get(path).status_code for path in SIGNED_IN] == [200] * len(SIGNED_IN)


def test_each_wrist_has_its_own_values_and_the_affected_one_comes_first(store):
    for wrist, median in (("left", 30), ("right", 12)):
        study.enrol(store, "P0", wrist, affected_side="right")
        study.put_values(store, "P0", [median], period="day", wrist=wrist)
    http = opened(store).administrator
    for query, median in (("", 12), ("?wrist=left", 30)):
        daily = charts(http.get(f"/participants/P0{query}"))["Daily range of motion"]
        assert daily["Median"]["values"][0] == median


def test_adherence_counts_whole_days_since_enrolment(store):
    today = datetime.now(UTC).date()
    for name, days in (("NEW", 2), ("LAX", 30)):
        study.enrol(store, name, enrolled=today - timedelta(days))
        study.put_values(store, name, [20] * 3, period="day", first=today - timedelta(2))
    http = opened(store).administrator
    listed, called = http.get("/participants").text, http.get("/alerts").text
    assert listed.index("2 of 7") < listed.index("2 of 2")
    assert "/participants/LAX" in called
    assert "/participants/NEW" not in called


def test_operations_shows_the_history(store):
    with store.write() as db:
        figures = {"samples": 90_000, "rejected": 3, "consumer_lag": 41, "data_age_s": 7.0}
        operations_history.record(db, datetime.now(UTC).timestamp() - 60, figures)
    found = charts(opened(store).administrator.get("/operations"))
    shown = {title: set(chart[title]["values"]) - {None} for title, chart in found.items()}
    expected = {"Intake rate": 90_000, "Rejected uploads": 3, "Consumer lag": 41, "Data age": 7}
    assert shown == {title: {value} for title, value in expected.items()}
