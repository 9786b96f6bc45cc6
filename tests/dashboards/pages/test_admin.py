"""The administrators' pages and the page of one's own account."""

import html
import re
import time
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import urljoin

import pyotp
import pytest

from armswing.dashboards.pages import admin
from armswing.registry import settings
from armswing.registry.staff import accounts, audit_review
from armswing.registry.staff.access import RIGHTS
from armswing.registry.staff.credentials import codes, passwords
from armswing.registry.study_lock import current_lock
from armswing.service.demo.feed import serving
from armswing.store import dead_letters
from armswing.store.database import Store
from tests.dashboards.browser import check, tab_to
from tests.dashboards.pages.hostile_study import (
    HOSTILE,
    NORTH,
    PASSWORD,
    application,
    csrf,
    sign_in,
    visitor,
)
from tests.trial import study

EVERYONE = set(RIGHTS)
AUDITORS = {"administrator", "monitor", "statistician"}
ADMINISTRATOR = {"administrator"}
CONFIRMED = {"confirmed": "true"}

# Who is let through, and the form. They run in this order.
PAGES = {
    "GET /admin": (AUDITORS, None),
    "GET /admin/audit": (AUDITORS, None),
    "GET /admin/audit/verification": (AUDITORS, None),
    "GET /admin/accounts": (ADMINISTRATOR, None),
    "POST /admin/accounts": (
        ADMINISTRATOR,
        {"name": "spare", "role": "clinician", f"site.{NORTH}": "true"},
    ),
    "GET /admin/accounts/{name}": (ADMINISTRATOR, None),
    "POST /admin/accounts/{name}/sites": (ADMINISTRATOR, {f"site.{NORTH}": "true"}),
    "POST /admin/accounts/{name}/invitation": (ADMINISTRATOR, CONFIRMED),
    "POST /admin/accounts/{name}/close": (ADMINISTRATOR, CONFIRMED),
    "GET /admin/settings": (ADMINISTRATOR, None),
    "GET /admin/settings/history": (ADMINISTRATOR, None),
    "POST /admin/settings": (ADMINISTRATOR, {"text": "name = 'New'"}),
    "POST /admin/settings/apply": (ADMINISTRATOR, {"text": "name = 'New'", "version": "1"}),
    "GET /admin/dead-letters": (ADMINISTRATOR, None),
    "POST /admin/dead-letters": (ADMINISTRATOR, {"choice": "discard", "letter-1": HOSTILE}),
    "GET /admin/lock": (ADMINISTRATOR, None),
    "POST /admin/lock": (ADMINISTRATOR, {"reason": "Analysis"}),
    "POST /admin/unlock": (ADMINISTRATOR, {"reason": "More data"}),
    "POST /admin/unblind": (ADMINISTRATOR, {"reason": "Final"} | CONFIRMED),
    "POST /admin/blind": (ADMINISTRATOR, {"reason": "Too early"}),
    "GET /account": (EVERYONE, None),
    "GET /account/codes": (EVERYONE, None),
    "POST /account/token": (EVERYONE, {}),
    "POST /account/codes/off": (EVERYONE, {}),
    "POST /account/codes": (EVERYONE, {"secret": "A" * 32}),
    "POST /account/password": (EVERYONE, {"password": PASSWORD, "repeated": PASSWORD}),
}


@pytest.fixture
def team(tmp_path):
    """A blinded study with a participant, a dead letter, and an account named after each role."""
    with closing(Store.open(tmp_path, create=True)) as store:
        study.configure(store, name=HOSTILE, simulated=True)
        study.enrol(store, site=NORTH, arm="verum")
        with store.write() as db:
            dead_letters.keep(
                db, HOSTILE, source=dead_letters.LOSS, participant="P1", reason=HOSTILE, payload=b""
            )
        tokens = {}
        for role in RIGHTS:
            site = NORTH if role == "clinician" else None
            account = accounts.Account(name=role, role=role, site=site)
            tokens[role] = study.do(store, accounts.create, account)
        yield SimpleNamespace(store=store, tokens=tokens)


def trail(store, action):
    return audit_review.page(store, study.ADMIN, audit_review.Search(action=action), 1000)


@pytest.mark.slow
def test_every_page_against_every_role(team):
    routers = [admin.accounts, admin.audit, admin.dead_letters, admin.lock, admin.own_account]
    routes = [route for module in (*routers, admin.settings) for route in module.router.routes]
    assert {f"{min(route.methods)} {route.path}" for route in routes} == set(PAGES) - {"GET /admin"}
    app = application(team.store)
    visitors = {role: visitor(app, team.tokens[role]) for role in sorted(RIGHTS, reverse=True)}
    form_tokens = {role: csrf(http.get("/account")) for role, http in visitors.items()}
    refused = 0
    for route, (allowed, form) in PAGES.items():
        method, path = route.format(name="spare").split()
        assert visitor(app).request(method, path).headers["location"] == "/sign-in", route
        for role, http in visitors.items():
            data = None
            if form is not None:
                assert http.post(path, data=form).status_code == 403, "it lacks the form's token"
                data = form | {"csrf": form_tokens[role], "code": pyotp.TOTP("A" * 32).now()}
            answer = http.request(method, path, params={"version": 1}, data=data)
            assert answer.status_code in ((200, 303) if role in allowed else (403,)), (role, route)
            assert "<img src=x" not in answer.text, (role, route)
            assert ("verum" in answer.text) == ((role, path) == ("statistician", "/admin/audit"))
            refused += role not in allowed
    assert len(trail(team.store, "access.refused")) == refused
    assert [entry["actor"] for entry in trail(team.store, "arms")] == ["statistician"]


@pytest.mark.slow
def test_every_page_that_shows_an_arm_puts_the_view_on_record(team):
    http = visitor(application(team.store), team.tokens["statistician"])
    paths = ["/"]
    with_arm = []
    for path in paths:  # it grows: one link of each kind that any page has
        views = len(trail(team.store, "arms"))
        text = http.get(path, follow_redirects=True).text
        if "verum" in text:
            with_arm.append(path)
            assert len(trail(team.store, "arms")) > views, path
        for link in re.findall(r'<a [^>]*href="([/?][^"#]*)', text):
            target = urljoin(path, html.unescape(link))
            if kind_of(target) not in map(kind_of, paths):
                paths.append(target)
    assert {"/admin", "/participants/P1/record"} <= set(with_arm)


def kind_of(path):
    return re.sub(r"\d+", "", path)


@pytest.mark.slow
def test_settings_that_changed_since_the_preview_are_not_overwritten(team):
    http = visitor(application(team.store), team.tokens["administrator"])
    form = {"csrf": csrf(http.get("/account")), "text": "name = 'Mine'", "version": "1"}
    study.configure(team.store, name="Theirs")
    answer = http.post("/admin/settings/apply", data=form)
    assert (answer.status_code, "meanwhile" in answer.text, "Theirs" in answer.text) == (
        422,
        True,
        True,
    )


@pytest.mark.slow
def test_a_token_does_not_get_round_the_second_factor(team):
    secret = codes.new_secret()
    token = team.tokens["sponsor"]
    with team.store.write() as db:
        sponsor = accounts.by_token(db, token)
        codes.turn_on(db, sponsor, secret, pyotp.TOTP(secret).now())
    http = visitor(application(team.store))
    assert http.get(f"/sign-in?token={token}").headers["location"] == "/sign-in?refused"
    assert sign_in(http, token=token).status_code == 401
    assert sign_in(http, token=token, code=next_code(secret)).status_code == 303
    guesses = [sign_in(http, token=token, code="1").status_code for _ in range(9)]
    assert guesses[-1] == 429
    assert trail(team.store, "access.failed")[0]["new"]["way"] == "one-time code"


@pytest.mark.slow
def test_a_new_token_keeps_only_a_password_that_nobody_else_knows(team):
    passwords.set_password(team.store, study.ADMIN, "sponsor", PASSWORD)
    http = visitor(application(team.store), team.tokens["sponsor"])
    form = {"csrf": csrf(http.get("/account")), "present": PASSWORD}
    assert http.post("/account/token", data=form | {"present": "wrong"}).status_code == 422
    assert "password has ended" in http.post("/account/token", data=form).text
    assert passwords.identify(team.store, "sponsor", PASSWORD) is None
    http.post("/account/password", data=form | {"password": PASSWORD, "repeated": PASSWORD})
    assert http.post("/account/token", data=form).status_code == 200
    assert passwords.identify(team.store, "sponsor", PASSWORD).known_to is None


def next_code(secret):
    return pyotp.TOTP(secret).at(int(time.time()) + codes.STEP_S)


@pytest.fixture
def url(team):
    with serving(team.store, 0) as served:
        yield served


def type_into(page, label, text):
    tab_to(page, page.get_by_label(label).first)
    page.keyboard.press("Control+A")
    page.keyboard.insert_text(text)


def press(page, name, role="button"):
    tab_to(page, page.get_by_role(role, name=name, exact=True).first)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_someone_is_invited_and_turns_codes_on_by_keyboard(each_screen, team, url):
    page = each_screen
    page.goto(f"{url}/sign-in?token={team.tokens['administrator']}")
    press(page, "Administration", "link")
    type_into(page, "Name", "Cleo")
    tab_to(page, page.get_by_label("Clinician:"))
    page.keyboard.press("Space")
    press(page, "Make the invitation")
    assert "needs a site" in page.get_by_role("alert").inner_text()
    assert page.get_by_label("Name").input_value() == "Cleo"
    check(page, "admin-accounts")
    type_into(page, "New sites", "South")
    press(page, "Make the invitation")
    check(page, "admin-accounts-question")
    tab_to(page, page.get_by_label("I have checked it"))
    page.keyboard.press("Space")
    press(page, "Make the invitation")
    check(page, "admin-invited")
    link = page.get_by_label("Link").input_value()
    press(page, "Sign out")

    addresses = []
    page.on("request", lambda sent: addresses.append(sent.url + sent.headers.get("referer", "")))
    page.goto(link)
    type_into(page, "Password", PASSWORD)
    type_into(page, "Type it again", "something different")
    press(page, "Set the password and sign in")
    assert "differ" in page.get_by_role("alert").inner_text()
    check(page, "invitation")
    type_into(page, "Password", PASSWORD)
    type_into(page, "Type it again", PASSWORD)
    press(page, "Set the password and sign in")
    assert "clinician at South" in page.locator("main").inner_text()
    assert "asi_" not in str(addresses)
    check(page, "account")

    press(page, "Set up codes", "link")
    secret = page.locator("#key").inner_text().replace(" ", "")
    type_into(page, "Code from the app", pyotp.TOTP(secret).now())
    type_into(page, "Present password", "not the password")
    press(page, "Turn codes on")
    assert page.locator("#key").inner_text().replace(" ", "") == secret
    check(page, "account-codes")
    type_into(page, "Present password", PASSWORD)
    press(page, "Turn codes on")
    page.get_by_role("heading", name="One-time codes are on").wait_for()
    press(page, "Sign out")
    type_into(page, "Name", "cleo")
    type_into(page, "Password", PASSWORD)
    press(page, "Sign in")
    check(page, "sign-in-refused")
    type_into(page, "Password", PASSWORD)
    type_into(page, "One-time code", next_code(secret))
    press(page, "Sign in")
    assert page.url == f"{url}/alerts"


def test_settings_dead_letters_lock_and_trail_by_keyboard(each_screen, team, url):
    page = each_screen
    page.goto(f"{url}/sign-in?token={team.tokens['administrator']}")
    page.goto(f"{url}/admin/accounts/clinician")
    check(page, "admin-account")
    press(page, "Settings", "link")
    text = page.get_by_label("Settings file").input_value()
    type_into(page, "Settings file", text.replace("blinded = true", "blinded = 'perhaps'"))
    press(page, "Show what would change")
    assert "linded" in page.get_by_role("alert").inner_text()
    assert "perhaps" in page.get_by_label("Settings file").input_value()
    check(page, "admin-settings")
    text = re.sub("min_worn_hours = .*", "min_worn_hours = 6", text)
    type_into(page, "Settings file", text.replace("reason = false", "reason = true"))
    press(page, "Show what would change")
    assert page.locator(".differences code").all_inner_texts() == [
        "validity.min_worn_hours",
        "access.require_reason",
    ]
    check(page, "admin-settings-preview")
    type_into(page, "Reason", "Amendment 2")
    press(page, "Apply these changes")
    press(page, "Version 2", "link")
    assert page.locator(".differences code").count() == 2

    press(page, "Dead letters", "link")
    check(page, "admin-dead-letters")
    tab_to(page, page.get_by_role("checkbox"))
    page.keyboard.press("Space")
    tab_to(page, page.get_by_label("Try the ticked"))
    page.keyboard.press("ArrowUp")
    type_into(page, "Reason", "The watch sent it again")
    press(page, "Go ahead")
    page.get_by_text("Discarded 1.").wait_for()

    press(page, "Lock", "link")
    type_into(page, "Reason", HOSTILE)
    press(page, "Lock the study")
    check(page, "admin-lock")
    with team.store.read() as db:
        assert current_lock(db).reason == HOSTILE
        assert settings.current(db)[1].validity.min_worn_hours == 6
    type_into(page, "Reason", "A late diary")
    press(page, "Unlock the study")

    press(page, "Audit trail", "link")
    check(page, "admin-audit")
    assert page.locator("main img").count() == 0
    type_into(page, "Action begins with", "settings")
    press(page, "Find")
    assert "Amendment 2" in page.locator("tbody tr").first.inner_text()
    press(page, "Verify the trail", "link")
    page.get_by_role("heading", name=re.compile(r"All \d+ entries hold")).wait_for()
    check(page, "admin-verification")


def test_a_statistician_sees_who_has_viewed_arms_and_replaces_the_token(each_screen, team, url):
    page = each_screen
    page.goto(f"{url}/sign-in?token={team.tokens['statistician']}")
    page.goto(f"{url}/admin/audit")
    page.goto(f"{url}/account")
    assert "ada has seen" in page.locator("main").inner_text()
    assert "audit trail" in page.get_by_role("region", name="Views of arms").inner_text()
    check(page, "account-statistician")
    press(page, "Make a new token")
    check(page, "account-token")
    with team.store.read() as db:
        assert accounts.by_token(db, page.get_by_label("Token").input_value()).known_to is None
    press(page, "Back to your account", "link")
    assert "ada has seen" not in page.locator("main").inner_text()
