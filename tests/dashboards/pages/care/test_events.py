"""A participant's events and scores, on their page and over the API."""

import pytest

from armswing.registry.clinical import imports
from tests.dashboards.browser import PHONE, check, watched_page
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import NORTH, opened, words
from tests.trial import study
from tests.trial.conftest import api, embedded  # noqa: F401

SCORES = b"participant,date,name,value\nP1,2025-03-04,<i>UPDRS III</i>,42.5\n"


def recorded(store):
    return [(row["event"], row["date"]) for row in study.table(store, "events")]


@pytest.mark.slow
def test_a_nurse_mistypes_the_year_is_asked_and_takes_it_back(browser, own_store):
    study.configure(own_store, simulated=True)
    study.enrol(own_store, site=NORTH)
    imports.import_scores(own_store, study.ADMIN, SCORES)
    token = hostile_study.open_accounts(own_store)["clinician"]
    with hostile_study.served(own_store) as url, watched_page(browser, PHONE) as page:
        page.goto(f"{url}/sign-in?token={token}")
        page.goto(f"{url}/participants/P1/events")
        page.get_by_label("Event", exact=True).select_option("symptomatic_therapy")
        page.get_by_label("First day").fill("2024-06-02")
        page.get_by_label("Note").fill("<b>levodopa</b>")
        page.get_by_role("button", name="Record the event").click()
        page.get_by_label("I have checked it").check()
        assert "before enrolment" in page.inner_text("main")
        assert recorded(own_store) == []

        page.get_by_role("button", name="Record the event").click()
        page.get_by_text("(<b>levodopa</b>)").wait_for()
        assert "<i>UPDRS III</i>" in page.inner_text("main")
        assert recorded(own_store) == [("symptomatic_therapy", "2024-06-02")]
        check(page, "events")

        page.get_by_role("button", name="Remove").click()
        page.get_by_text("No event is on record").wait_for()
        assert recorded(own_store) == []


@pytest.mark.slow
def test_a_site_that_may_not_see_values_sees_no_score(own_store):
    study.configure(own_store, access={"hide_values_from": ["sites"]})
    study.enrol(own_store, site=NORTH)
    imports.import_scores(own_store, study.ADMIN, SCORES)
    site = opened(own_store)
    path = "/participants/P1/events"
    assert "42.5" in words(site.statistician.get(path))
    shown = words(site.clinician.get(path))
    assert ("Record an event" in shown, "42.5" in shown) == (True, False)
    assert site.sponsor.get(path).status_code == 403


def test_the_api_records_lists_imports_and_removes(api, embedded):  # noqa: F811
    study.enrol(embedded)
    path = "/v1/participants/P1/events"
    event = {"event": "walking_aid", "date": "2025-04-01"}
    assert [api.post(path, json=event).json()["new"] for _ in range(2)] == [True, False]
    assert api.post(path, json=event | {"event": "cane"}).status_code == 422
    table = b"participant,date,event\nP1,2025-05-01,dyskinesia\n"
    assert api.post("/v1/imports/events", content=table).json()["recorded"] == 1
    assert [api.delete(path, params=event).status_code for _ in range(2)] == [204, 404]
    assert [each["event"] for each in api.get(path).json()] == ["dyskinesia"]

    assert api.post("/v1/imports/scores", content=SCORES).json()["recorded"] == 1
    score = {"name": "<i>updrs iii</i>", "date": "2025-03-04"}
    assert api.delete("/v1/participants/P1/scores", params=score).status_code == 204
    assert api.get("/v1/exports/scores?format=json").json() == []
    assert api.get("/v1/exports/subjects?format=xpt").content.startswith(b"HEADER RECORD")
