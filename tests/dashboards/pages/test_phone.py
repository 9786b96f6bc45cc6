"""The participant's page."""

import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from armswing.registry import phone_links
from armswing.registry.people import participants
from armswing.registry.staff import accounts
from armswing.registry.staff.access import RIGHTS
from armswing.service.demo.feed import serving
from armswing.store.database import Store
from armswing.trial.admin import corrections, locking
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose, list_doses
from tests.dashboards.browser import PHONE, check, tab_to, watched_page
from tests.dashboards.pages.hostile_study import HOSTILE, application, visitor
from tests.trial import study

STEADY_MS = 650
expect.set_options(timeout=30_000)


@pytest.fixture
def trial(tmp_path):
    """P1 lives where it is about noon, so that no test meets midnight."""
    with closing(Store.open(tmp_path, create=True)) as store:
        study.configure(store, alerts={"silent_hours": 48})
        zone = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
        device = study.enrol(store, timezone=zone, site="North", arm="verum")
        path = study.do(store, phone_links.issue, "P1")
        yield SimpleNamespace(store=store, path=path, secret=path.partition("#")[2], device=device)


@pytest.fixture
def url(trial):
    with serving(trial.store, 0) as served:
        yield served


def ages_s(store, name="P1"):
    with store.read() as db:
        doses = list_doses(db, participants.find(db, name))
    return [time.time() - dose.taken_at.timestamp() for dose in doses]


def bearing(secret):
    return {"Authorization": f"Bearer {secret}"}


def button(page, name):
    return page.get_by_role("button", name=name)


def expect_recorded(page, count):
    expect(page.locator("#today").get_by_text("Recorded")).to_have_count(count)


@pytest.mark.slow
def test_the_link_does_nothing_else_and_nothing_else_opens_the_page(trial):
    app = application(trial.store)
    http = visitor(app)
    state = http.get("/me/state", headers=bearing(trial.secret))
    assert state.json()["participant"] == "P1"
    assert not any(word in state.text for word in ("verum", "North", "deg"))
    assert state.headers["cache-control"] == "no-store"
    for route in ("GET /v1/me", "GET /v1/participants/P1", "POST /v1/doses", "POST /v1/samples"):
        assert http.request(*route.split(), headers=bearing(trial.secret)).status_code == 401
    others = [trial.device, ""]
    for role in RIGHTS:
        account = accounts.Account(
            name=role, role=role, site="North" if role == "clinician" else None
        )
        others.append(study.do(trial.store, accounts.create, account))
        assert visitor(app, others[-1]).get("/me/state").status_code == 401
    for token in others:
        assert http.get("/me/state", headers=bearing(token)).status_code == 401
        assert http.post("/me/taps", headers=bearing(token)).status_code == 401
    answers = [http.post("/me/taps", headers=bearing(trial.secret), json={}) for _ in range(65)]
    assert [answers[0].status_code, answers[-1].status_code] == [422, 429]


def test_a_shaking_hand_takes_a_dose_adds_an_earlier_one_and_undoes_it(each_screen, trial, url):
    page = each_screen
    now = datetime.now(UTC)
    study.do(trial.store, dose_log.add, "P1", Dose(taken_at=now - timedelta(hours=4), drug=HOSTILE))
    study.upload(trial.store, study.walks(now - timedelta(minutes=5), 20, bouts=1))
    sent = []
    page.context.on("request", lambda each: sent.append(each.url + each.headers.get("referer", "")))
    page.goto(url + trial.path)
    expect(page.get_by_text("Your watch is sending.")).to_be_visible()
    expect(page.get_by_text(HOSTILE)).to_be_visible()
    place = button(page, "I took my dose now").bounding_box()
    button(page, "I took my dose now").click(click_count=3, delay=400)
    expect_recorded(page, 1)
    assert button(page, "I took my dose now").bounding_box() == place
    assert len(ages_s(trial.store)) == 2

    button(page, "I took it earlier").dblclick()
    page.wait_for_timeout(STEADY_MS)
    button(page, "1 hour earlier").dblclick()
    check(page, "phone-earlier")
    page.wait_for_timeout(STEADY_MS)
    button(page, "Save this time").dblclick()
    expect_recorded(page, 2)
    assert ages_s(trial.store)[1] == pytest.approx(90 * 60, abs=300)
    check(page, "phone")
    for each in page.get_by_role("button").all():
        assert min(each.bounding_box()["height"], each.bounding_box()["width"]) >= 64

    assert button(page, "Undo").count() == 2, "what staff recorded cannot be undone here"
    page.wait_for_timeout(STEADY_MS)
    button(page, "Undo").first.dblclick()
    page.wait_for_timeout(STEADY_MS)
    check(page, "phone-undo")
    with page.expect_response("**/me/taps"):
        button(page, "Yes, remove it").dblclick()
    expect_recorded(page, 1)
    assert [round(age_s / 3600) for age_s in ages_s(trial.store)] == [4, 0]
    assert trial.secret not in str(sent)


def test_the_page_works_by_keyboard(each_screen, trial, url):
    page = each_screen
    page.goto(url + trial.path)
    expect(page.get_by_text("has not sent anything yet")).to_be_visible()
    earlier = "I took it earlier", "1 hour earlier", "Save this time"
    for name in ("I took my dose now", *earlier, "Undo", "Yes"):
        page.wait_for_timeout(STEADY_MS)
        tab_to(page, button(page, name).first)
        page.keyboard.press("Enter")
    expect_recorded(page, 1)
    page.reload()
    expect_recorded(page, 1)
    assert [age_s < 300 for age_s in ages_s(trial.store)] == [True]


def test_a_tap_without_a_connection_outlives_a_reload(browser, trial):
    """The server is really away, and the phone's clock is three hours slow."""
    context = browser.new_context(viewport=PHONE, has_touch=True)
    context.add_init_script("const now = Date.now; Date.now = () => now() - 3 * 3600e3")
    page = context.new_page()
    with serving(trial.store, 0) as url:
        page.goto(url + trial.path)
        expect(button(page, "I took my dose now")).to_be_visible()
        page.evaluate("navigator.serviceWorker.ready.then(() => true)")
    button(page, "I took my dose now").tap()
    page.close()
    page = context.new_page()
    page.goto(url + trial.path)
    page.reload()
    expect(page.get_by_text("No connection.")).to_be_visible()
    button(page, "I took my dose now").tap()
    button(page, "I took it earlier").tap()
    page.wait_for_timeout(STEADY_MS)
    button(page, "1 hour earlier").tap()
    page.wait_for_timeout(STEADY_MS)
    button(page, "Save this time").tap()
    expect(page.get_by_text("Not sent yet")).to_have_count(2)
    check(page, "phone-offline")
    assert ages_s(trial.store) == []
    with serving(trial.store, int(url.rpartition(":")[2])):
        page.reload()
        expect_recorded(page, 2)
    # The earlier time is rounded down to five minutes, so it lies 5400 to 5700 s back.
    assert ages_s(trial.store) == pytest.approx([5550, 0], abs=300)
    context.close()


def test_waiting_taps_go_with_the_same_participants_new_link_only(browser, trial, url):
    study.enrol(trial.store, "P2")
    with watched_page(browser, PHONE) as page:
        page.goto(url + trial.path)
        expect(button(page, "I took my dose now")).to_be_visible()
        study.do(trial.store, phone_links.revoke, "P1")
        button(page, "I took my dose now").click()
        expect(page.get_by_text("This link does not work.")).to_be_visible()
        assert page.get_by_role("button").count() == 0
        expect(page.get_by_text("Dose taken today at")).to_be_visible()
        page.reload()
        expect(page.get_by_text("Dose taken today at")).to_be_visible()
        check(page, "phone-revoked")
        page.goto(url + study.do(trial.store, phone_links.issue, "P2"))
        expect(page.get_by_text("None so far.")).to_be_visible()
        page.goto(url + study.do(trial.store, phone_links.issue, "P1"))
        expect_recorded(page, 1)
    assert (len(ages_s(trial.store)), ages_s(trial.store, "P2")) == (1, [])


@pytest.mark.slow
def test_one_tap_answers_a_prescribed_dose_and_a_near_one_is_asked_about(browser, trial, url):
    """It is between 12:00 and 13:00."""
    schedule = corrections.Correction(since=study.MONDAY, dose_times="7:00 10:00 20:00")
    study.do(trial.store, corrections.correct, "P1", schedule)

    def recorded():
        with trial.store.read() as db:
            return [dose.missed for dose in list_doses(db, participants.find(db, "P1"))]

    def press(name):
        page.wait_for_timeout(STEADY_MS)
        button(page, name).first.dblclick()

    with watched_page(browser, PHONE) as page:
        page.goto(url + trial.path)
        expect(page.get_by_text("Later today")).to_be_visible()
        check(page, "phone-prescribed")
        press("Taken on time")
        expect_recorded(page, 1)
        press("Missed")
        expect(page.get_by_text("Marked as missed")).to_be_visible()
        check(page, "phone-answered")
        assert recorded() == [False, True]
        press("was not missed")
        with page.expect_response("**/me/taps"):
            press("Yes, remove it")
        expect(button(page, "Missed the dose")).to_be_visible()
        assert recorded() == [False]

        study.take(trial.store, datetime.now(UTC) - timedelta(minutes=10))  # unknown to the page
        press("I took my dose now")
        expect(page.get_by_text("Did you take another")).to_be_visible()
        check(page, "phone-another")
        press("No, it is the same dose")
        expect_recorded(page, 2)
        assert len(recorded()) == 2
        press("I took my dose now")
        press("Yes, add another dose")
        expect_recorded(page, 3)


@pytest.mark.slow
def test_a_tap_that_has_waited_for_days_stays_in_view(browser, trial, url):
    locking.lock(trial.store, study.ADMIN, "Analysis", settle=lambda: None)
    tap = {"id": "from-last-week", "kind": "dose", "participant": "P1", "order": 1}
    tap["taken_s"] = int(time.time()) - 5 * 86_400
    with watched_page(browser, PHONE) as page:
        page.goto(url + trial.path)
        expect(button(page, "I took my dose now")).to_be_visible()
        page.evaluate("tap => localStorage['armswing-tap:' + tap.id] = JSON.stringify(tap)", tap)
        page.reload()
        expect(page.get_by_text("at least once a week")).to_be_visible()
        expect(page.get_by_text("Dose taken")).to_be_visible()
        check(page, "phone-waiting")


def test_a_tap_that_cannot_count_says_so_until_it_is_dismissed(browser, trial, url):
    with watched_page(browser, PHONE) as page:
        page.goto(url + trial.path)
        button(page, "I took my dose now").click()
        expect_recorded(page, 1)
        with trial.store.write() as db:
            (dose,) = list_doses(db, participants.find(db, "P1"))
            corrected = Dose(taken_at=dose.taken_at, drug="levodopa")
            dose_log.add(db, study.ADMIN, "P1", corrected)
        button(page, "Undo").click()
        page.wait_for_timeout(STEADY_MS)
        button(page, "Yes, remove it").click()
        expect(page.get_by_text("only the study team can remove")).to_be_visible()
        page.reload()
        button(page, "OK").last.wait_for()
        check(page, "phone-refused")
        page.get_by_role("button", name="OK", exact=True).click()
        expect(page.get_by_text("was not removed")).to_have_count(0)
        expect(page.get_by_text("levodopa")).to_be_visible()
