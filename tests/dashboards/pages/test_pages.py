from datetime import UTC, datetime, timedelta

import pytest

from armswing.service.maintenance import settle
from armswing.store import operations_history
from armswing.trial.admin import exclusions, leaving
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import (
    HOSTILE,
    SIGNED_IN,
    charts,
    csrf,
    opened,
    words,
)
from tests.trial import study


@pytest.mark.slow
def test_a_session_does_not_open_the_api(site):
    assert site.administrator.get("/v1/me").status_code == 401


def test_the_first_page_suits_the_role(site):
    assert site.clinician.get("/").headers["location"] == "/alerts"
    assert site.sponsor.get("/").headers["location"] == "/oversight"


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/cohort?by=%00", 422),
        ("/cohort?by=site&group=%00%3Cimg src=x", 404),
        ("/participants/%00%ff", 404),
        ("/participants/P0?days=99999999999", 422),
        ("/participants/P0?wrist=right", 200),
        ("/participants?find=%22%3E%3Cimg src=x", 200),
        ("/participants/P0/days/2025-02-30", 422),
        ("/participants/P0/days/0001-01-01", 422),
        ("/participants/P0/days/1970-01-01", 200),
        ("/participants/P0/days/2199-12-31?wrist=right", 200),
        ("/participants/P0/doses?on=1970-01-01", 200),
        ("/participants/P0/doses/0?drug=%3Cimg src=x", 404),
        ("/participants/P0/doses/99999999999999999999", 422),
        ("/participants/P0/watches/2/check", 404),
        ("/participants/P0/watches/1/check?since=99999999999999999999", 422),
        ("/participants/P0/record?exclude=%22%3E%3Cimg src=x", 422),
        ("/operations?hours=0", 422),
        ("/operations?hours=168", 200),
    ],
)
def test_an_odd_address_gets_a_page(site, path, status):
    response = site.administrator.get(path)
    assert response.status_code == status
    assert "Simulated study" in response.text
    assert "<img src=x" not in response.text


def test_the_participant_charts_set_invalid_days_apart_and_mark_the_alert(site):
    response = site.clinician.get("/participants/P0")
    found, alert = charts(response), hostile_study.alert_of(site.store, "P0")
    daily = found["Daily range of motion"]
    assert daily["Median"]["values"][:5] == [21, 22, None, None, None]
    assert daily["Invalid day"]["values"][:5] == [None, None, None, 9, None]
    assert daily["remarks"][:4] == ["", "", "No data arrived", HOSTILE]
    assert daily["x"]["values"].index(daily["marks"][0]["x"]) == (alert.date - study.MONDAY).days
    assert len(daily["x"]["values"]) == 28 + 14  # and not the years of silence since
    assert found["Weekly range of motion"]["95th percentile"]["values"][:3] == [40, 44, None]
    assert found["Filtered and unfiltered gait"]["Unfiltered"]["values"][:2] == [17, 18]
    assert found["Before and after doses"]["After"]["values"][18:21] == [32, 33, 23]
    assert found["Time since a dose"]["Latest 14 days"]["values"][:3] == [None, 31, None]
    assert daily["x"]["link"] == "/participants/P0/days/DATE?wrist=left"
    assert found["Tremor by day"]["At rest"]["values"][:3] == [16.5, 16.5, None]
    assert found["Tremor by day"]["In gait (unvalidated)"]["values"][0] == 4.5
    assert 'title="2025-03-03: Valid" tabindex="-1">11 h<' in response.text
    assert 'title="2025-03-05: No data"' in response.text
    assert list(charts(site.clinician.get("/participants/P0?days=28"))) == ["After a dose"]


@pytest.mark.slow
def test_acknowledging_moves_an_alert_off_the_call_list(store):
    hostile_study.fill(store)
    site = opened(store)

    def acknowledge(http, name, **fields):
        form = {"csrf": csrf(http.get("/cohort")), "note": "Called.\r\nAll well."} | fields
        path = f"/alerts/{hostile_study.alert_of(store, name).id}/acknowledgement"
        return http.post(path, data=form).status_code

    assert site.clinician.get("/alerts").text.count(">Acknowledge</button>") == 1
    assert "<textarea" not in site.statistician.get("/alerts").text
    assert acknowledge(site.sponsor, "P0") == acknowledge(site.statistician, "P0") == 403
    assert acknowledge(site.clinician, "P5") == 404
    assert acknowledge(site.clinician, "P0", csrf=csrf(site.administrator.get("/cohort"))) == 403
    assert acknowledge(site.clinician, "P0", note=" ") == 422
    assert acknowledge(site.clinician, "P0", note="x" * 40_000) == 413
    assert hostile_study.alert_of(store, "P0").note is None
    assert acknowledge(site.clinician, "P0") == 303
    alert = hostile_study.alert_of(store, "P0")
    assert (alert.acknowledged_by, alert.note) == ("clinician", "Called.\nAll well.")
    after = site.clinician.get("/alerts").text
    assert "Nobody needs a call" in after
    assert "All well." in after
    assert "Simulated study" not in after
    assert acknowledge(site.administrator, "P5", note="\N{GRINNING FACE}" * 2000) == 303


@pytest.mark.slow
def test_an_empty_study_says_what_to_do_next(store):
    http = opened(store).administrator
    assert "no figures yet" in http.get("/cohort").text
    assert "Enrol the first participant" in http.get("/participants").text
    assert "Nobody needs a call" in http.get("/alerts").text
    assert "is a worker running?" in http.get("/operations").text
    tomorrow = datetime.now(UTC).date() + timedelta(1)
    study.enrol(store, "P0", enrolled=tomorrow)
    settle(store, None)
    assert "No swings have been measured" in http.get("/participants/P0").text
    assert "withheld" in http.get("/cohort").text
    study.do(store, leaving.withdraw, "P0")
    assert [http.get(path).status_code for path in SIGNED_IN] == [200] * len(SIGNED_IN)


@pytest.mark.slow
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


@pytest.mark.slow
def test_operations_shows_the_history(store):
    with store.write() as db:
        figures = {"samples": 90_000, "rejected": 3, "consumer_lag": 41, "data_age_s": 7.0}
        operations_history.record(db, datetime.now(UTC).timestamp() - 60, figures)
    found = charts(opened(store).administrator.get("/operations"))
    shown = {title: set(chart[title]["values"]) - {None} for title, chart in found.items()}
    expected = {"Intake rate": 90_000, "Rejected uploads": 3, "Consumer lag": 41, "Data age": 7}
    assert shown == {title: {value} for title, value in expected.items()}


@pytest.mark.slow
def test_operations_names_stalled_work_first(own_store):
    with own_store.write() as db:
        operations_history.record(db, datetime.now(UTC).timestamp() - 900, {"samples": 1})
    shown = words(opened(own_store).administrator.get("/operations"))
    assert shown.index("No worker reports") < shown.index("Intake")


def test_the_estimates_come_with_intervals_and_what_alerts_could_find(site):
    for path in ("/participants/P0", "/participants/P0/summary"):
        response = site.clinician.get(path)
        shown = words(response)
        assert "Response 12.4° (10.9 to 13.9) 3.7° (2.2 to 5.2)" in shown
        assert "Wearing off 210 min (190 to 230)" in shown
        assert "Change alerts are active" in shown
        assert "about 2.6° in the response, or 45 min in wearing off" in shown
        assert "Tremor in gait is unvalidated" in shown
        curves = charts(response)["After a dose"]
        assert (max(curves["Usual"]["values"]), max(curves["Latest"]["values"])) == (30.4, 21.7)
    weekly = charts(site.clinician.get("/participants/P0"))["Response and trough by week"]
    assert [weekly["Response"][part][1] for part in ("low", "values", "high")] == [10.4, 11.9, 13.4]


@pytest.mark.slow
def test_too_little_gait_is_stated_and_so_are_inactive_alerts(own_store):
    study.enrol(own_store, "P0")
    http = opened(own_store).administrator
    assert "Too little gait" in words(http.get("/participants/P0"))
    reason = "too little gait: 9 bouts"
    hostile_study.put_estimate(own_store, "P0", "recent", 0, None, valid=False, reason=reason)
    hostile_study.put_readiness(own_store, "P0", active=False, reason="3 of 14 days")
    shown = words(http.get("/participants/P0"))
    assert f"Latest response: {reason}." in shown
    assert "Change alerts are not active: 3 of 14 days." in shown


@pytest.mark.slow
def test_no_chart_holds_a_day_that_is_excluded_or_outside_enrolment(own_store):
    """Not even before its stored value has been computed again."""
    study.enrol(own_store, "P0", enrolled=study.day(2))
    study.put_values(own_store, "P0", [50, 51, 20, 21, 52, 23, 53], period="day")
    ill = exclusions.NewExclusion(first=study.day(4), last=study.day(4), reason=HOSTILE)
    study.do(own_store, exclusions.exclude, "P0", ill)
    study.do(own_store, leaving.withdraw, "P0", leaving.Leaving(date=study.day(5)))
    response = opened(own_store).administrator.get("/participants/P0")
    daily = charts(response)["Daily range of motion"]
    assert daily["Median"]["values"] == [20, 21, None, 23]
    assert set(daily["Invalid day"]["values"]) == {None}
    assert f"2025-03-07 Excluded: {HOSTILE}" in words(response)
    assert "Valid days 3 of 3" in words(response)


@pytest.mark.slow
def test_an_excluded_day_is_not_a_day_lost(own_store):
    today = datetime.now(UTC).date()
    study.enrol(own_store, "P0")
    study.put_values(own_store, "P0", [20] * 2, period="day", first=today - timedelta(2))
    away = exclusions.NewExclusion(first=study.MONDAY, last=today - timedelta(3), reason="Ward")
    study.do(own_store, exclusions.exclude, "P0", away)
    http = opened(own_store).administrator
    assert "2 of 2" in words(http.get("/participants"))
    assert "/participants/P0" not in http.get("/alerts").text
