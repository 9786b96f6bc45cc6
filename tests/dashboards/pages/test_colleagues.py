"""Several people at work at once: nobody's note, setting or access is lost."""

import re

import pytest

from armswing.registry import settings
from armswing.registry.settings import Settings
from armswing.registry.settings.meanings import MEANINGS
from armswing.registry.staff import accounts
from tests.dashboards.pages.hostile_study import NORTH, opened, put_alert, visitor, words
from tests.dashboards.pages.slips import confirm, fields_of, submit
from tests.trial import study

pytestmark = pytest.mark.slow

SETTINGS = "/admin/settings"
ACCOUNTS = "/admin/accounts"
NOTE = "/alerts/first/acknowledgement"


@pytest.fixture
def site(own_store):
    study.configure(own_store)
    study.enrol(own_store, site=NORTH, timezone="Asia/Tokyo")
    study.enrol(own_store, "P2", site="South")
    put_alert(own_store, "P1", id="first")
    return opened(own_store)


def in_force(site):
    with site.store.read() as db:
        return settings.current(db)[1]


def sites_of(site, name):
    return {each.name: each.sites for each in study.do(site.store, accounts.listing)}.get(name)


def previewed(http, page, old, new):
    text = fields_of(page, SETTINGS)["text"]
    assert old in text
    return submit(http, page, SETTINGS, text=text.replace(old, new))


def test_two_administrators_edit_the_settings_and_both_changes_stay(site):
    http = site.administrator
    one, other, third = (http.get(SETTINGS) for _ in range(3))
    late = previewed(http, third, "smallest_group = 5", "smallest_group = 7")
    submit(http, previewed(http, one, "min_bouts = 2", "min_bouts = 3"), f"{SETTINGS}/apply")
    preview = previewed(http, other, "min_swings = 20", "min_swings = 30")
    assert "Someone changed the settings meanwhile" in words(preview)
    submit(http, preview, f"{SETTINGS}/apply")
    stale = submit(http, late, f"{SETTINGS}/apply")
    assert (stale.status_code, in_force(site).access.smallest_group) == (422, 5)
    submit(http, stale, f"{SETTINGS}/apply")
    now = in_force(site)
    assert (now.doses.min_bouts, now.doses.min_swings, now.access.smallest_group) == (3, 30, 7)


def test_every_setting_is_explained_beside_the_editor(site):
    def keys(section, prefix=""):
        for name, value in section.items():
            if isinstance(value, dict) and value:
                yield from keys(value, f"{prefix}{name}.")
            else:
                yield prefix + name

    assert set(MEANINGS) == set(keys(Settings().model_dump(mode="json")))
    assert MEANINGS["validity.min_worn_hours"] in words(site.administrator.get(SETTINGS))


def test_notes_are_a_log_and_no_answer_keeps_someone_on_the_call_list(site):
    both_open = site.administrator.get("/alerts")
    tried = submit(site.clinician, "/alerts", NOTE, note="No answer.", keep_waiting="true")
    assert "Need a call 1" in words(tried)
    assert "Next step: Call the participant" in words(tried)
    submit(site.clinician, "/alerts", NOTE, note="Reached her.")
    shown = words(submit(site.administrator, both_open, NOTE, note="Told the doctor."))
    assert "Need a call 0" in shown
    rows = study.table(site.store, "alert-notes")
    assert [(row["alert"], row["by"], row["note"]) for row in rows] == [
        ("first", "clinician", "No answer."),
        ("first", "clinician", "Reached her."),
        ("first", "administrator", "Told the doctor."),
    ]
    hours = re.findall(r"(?:clinician|administrator), \d{4}-\d\d-\d\d (\d\d):", shown)
    assert list(map(int, hours)) == [(int(row["at"][11:13]) + 9) % 24 for row in rows]


def test_the_summary_prints_whole_signed_notes_and_a_time_that_holds_on_paper(site):
    note = "She takes the second dose with lunch now, and feels slow by three. " * 9
    study.upload(site.store, study.walks(study.at(1, 10), 25))
    for text in ("An old and very long account. " * 60, note):
        submit(site.clinician, "/alerts", NOTE, note=text)
    shown = words(site.clinician.get("/participants/P1/summary"))
    assert re.search(rf"Note by clinician, [\d :-]{{16}}: {note}More notes are on", shown)
    assert "long account. […]" in shown
    assert "Latest data 2025-03-04 19:03" in shown
    assert "Tremor after a dose" in shown


def test_sending_an_invitation_or_a_token_form_again_resets_nothing(site):
    http = site.administrator
    page = http.get(f"{ACCOUNTS}/monitor")
    sent = [submit(http, page, f"{ACCOUNTS}/monitor/invitation", confirmed="true") for _ in "12"]
    assert [each.status_code for each in sent] == [200, 422]
    page = http.get("/account")
    first, second = (submit(http, page, "/account/token") for _ in "12")
    assert second.status_code == 422
    assert visitor(site.app, re.search(r"asp_[\w-]+", first.text)[0]).get("/account").is_success


@pytest.mark.parametrize("action", ["close", "invitation"])
def test_the_last_administrator_keeps_their_access(site, action):
    http = site.administrator
    own = f"{ACCOUNTS}/administrator"
    submit(http, ACCOUNTS, ACCOUNTS, name="invited", role="administrator")
    assert "last administrator" in words(submit(http, own, f"{own}/{action}", confirmed="true"))
    study.do(site.store, accounts.create, accounts.Account(name="second", role="administrator"))
    submit(http, own, f"{own}/{action}", confirmed="true")
    assert http.get(ACCOUNTS).headers["location"] == "/sign-in"


def test_sites_are_ticked_and_a_new_one_is_asked_about(site):
    http = site.administrator
    ticked = {"site.South": "true", f"site.{NORTH}": "true"}
    submit(http, ACCOUNTS, ACCOUNTS, name="both", role="clinician", **ticked)
    assert set(sites_of(site, "both")) == {NORTH, "South"}
    for typed in ("Suoth", "North, South"):
        question = submit(http, ACCOUNTS, ACCOUNTS, name="new", role="clinician", sites=typed)
        assert (question.status_code, sites_of(site, "new")) == (422, None)
    confirm(http, question, ACCOUNTS)
    assert sites_of(site, "new") == ("North, South",)


def test_a_clinician_at_an_empty_site_is_not_told_that_nobody_needs_a_call(site):
    study.do(site.store, accounts.set_sites, "clinician", ["Nroth"])
    shown = words(site.clinician.get("/alerts"))
    assert "Nobody is enrolled at Nroth" in shown
    assert "Nobody needs a call" not in shown
