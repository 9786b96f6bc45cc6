"""What a site's forms do to the record. test_roles.py has who may use them."""

import html
import re
from datetime import time

import pytest

from armswing.registry.people import participants
from armswing.service.maintenance import settle
from armswing.trial.admin import corrections
from armswing.trial.doses.records import list_doses
from tests.dashboards.pages.hostile_study import HOSTILE, NORTH, opened, send, words
from tests.trial import study

pytestmark = pytest.mark.slow

P1 = "/participants/P1"


@pytest.fixture
def http(own_store):
    study.configure(own_store)
    study.enrol(own_store, site=NORTH, timezone="America/New_York")
    return opened(own_store).clinician


def record(store, name="P1"):
    with store.read() as db:
        return participants.find(db, name)


def doses(store):
    with store.read() as db:
        found = list_doses(db, record(store))
    return [(each.taken_at, each.drug, each.amount_mg, each.missed) for each in found]


def tokens(response):
    return re.findall('class="token">(.*?)<', response.text)


def test_a_refused_form_keeps_what_was_typed_and_marks_each_field_at_fault(http, own_store):
    typed = {"participant": "P2", "wrist": "right", "timezone": HOSTILE, "dose_times": "8 am"}
    response = send(http, "/enrol", **typed, affected_side="left", enrolled="")
    assert response.status_code == 422
    assert record(own_store, "P2") is None
    page = html.unescape(response.text)
    assert all(f'value="{text}"' in page for text in typed.values())
    assert 'value="right" required checked' in page
    assert 'value="left" selected' in page
    assert re.findall(r'name="(\w+)"[^>]*aria-invalid', response.text) == ["timezone", "dose_times"]
    assert "Write times on the 24-hour clock" in page
    assert "<img src=x" not in response.text
    assert "data-from-browser" not in page  # or a field left empty would be filled in again


def test_only_the_refused_form_of_a_page_is_filled_and_unfolded(http):
    response = send(http, f"{P1}/exclusions", first="2025-03-09", last="2025-03-04", reason="Flu")
    assert response.text.count('value="Flu"') == response.text.count('"folded" open') == 1
    assert "2025-03-04 is before the first date" in words(response)


def test_a_change_is_confirmed_once(http):
    response = send(http, f"{P1}/schedule", dose_times="8:00 13:00")
    assert "prescribed times are saved" in http.get(response.headers["location"]).text
    assert "prescribed times are saved" not in http.get(response.headers["location"]).text


@pytest.mark.parametrize("content", [b"", b"\x00\xff" * 99, b"participant\nP2\n"])
def test_an_unusable_list_is_refused_on_its_own_page(http, content):
    for path in ("/enrol/list", "/diary"):
        response = send(http, path, files={"file": (HOSTILE, content)})
        assert response.status_code == 422
        assert "Nothing was changed" in response.text
        assert 'type="file"' in response.text


def test_a_list_gives_a_sheet_for_each_new_watch_and_one_phone_link_a_person(http):
    rows = "participant,wrist,timezone\nA,left,UTC\nA,right,UTC\nB,left,UTC\n"
    response = send(http, "/enrol/list", files={"file": ("list.csv", rows)})
    assert len(set(tokens(response))) == 3
    assert response.text.count('class="phone-link"') == 2
    again = send(http, "/enrol/list", files={"file": ("list.csv", rows)})
    assert "Watches enrolled: 0. Already enrolled: 3." in again.text
    assert not tokens(again)


def test_a_sheet_names_the_address_that_the_proxy_serves(http):
    http.headers["x-forwarded-proto"] = "https"
    http.cookies["__Host-armswing-session"] = http.cookies["armswing-session"]
    response = send(http, f"{P1}/watches/left/token")
    assert "https://testserver/v1/sensor-logger" in words(response)


def test_doses_are_typed_on_the_participants_clock_and_two_drugs_move_together(http, own_store):
    for drug in ("levodopa", HOSTILE):
        send(http, f"{P1}/doses", date="2025-03-08", time="23:30", drug=drug, amount_mg="100")
    assert {dose[0] for dose in doses(own_store)} == {study.at(6, 4, 30)}
    path = f"{P1}/doses/{study.at(6, 4, 30).timestamp():.0f}"
    # Summer time has begun by the next morning.
    send(http, f"{path}/move", date="2025-03-09", time="08:00", drug="levodopa", together="true")
    assert [dose[0] for dose in doses(own_store)] == [study.at(6, 12)] * 2
    path = f"{P1}/doses/{study.at(6, 12).timestamp():.0f}"
    send(http, f"{path}/removal", drug=HOSTILE)
    send(http, f"{path}/amount", drug="levodopa", amount_mg="62.5", missed="true")
    assert doses(own_store) == [(study.at(6, 12), "levodopa", 62.5, True)]


@pytest.mark.parametrize(
    "wrong",
    [
        {"date": "2199-01-01"},
        {"date": "0001-01-01"},
        {"time": "25:00"},
        {"time": ""},
        {"amount_mg": "1,000"},
        {"amount_mg": "nan"},
        {"drug": "a\x00b"},
    ],
)
def test_an_impossible_dose_is_refused(http, own_store, wrong):
    response = send(http, f"{P1}/doses", **({"date": "2025-03-08", "time": "08:00"} | wrong))
    assert response.status_code == 422
    assert 'action="/participants/P1/doses"' in response.text
    assert doses(own_store) == []


def test_a_dose_is_not_moved_onto_another(http, own_store):
    for clock in ("08:00", "12:00"):
        send(http, f"{P1}/doses", date="2025-03-04", time=clock)
    path = f"{P1}/doses/{study.at(1, 13).timestamp():.0f}/move"
    response = send(http, path, date="2025-03-04", time="12:00", drug="")
    assert "already has a dose" in words(response)
    assert len(doses(own_store)) == 2


def test_an_earlier_schedule_says_that_a_later_one_still_holds(http, own_store):
    send(http, f"{P1}/schedule", dose_times="", since="2025-04-01")
    response = send(http, f"{P1}/schedule", dose_times="09:00", since="")
    assert "still holds from 2025-04-01" in http.get(response.headers["location"]).text
    person = record(own_store)
    assert (person.dose_times(study.day(0)), person.dose_times(study.day(40))) == ((time(9),), ())


def test_an_emptied_detail_is_cleared_and_an_unstated_enrolment_stays_so(http, own_store):
    study.enrol(own_store, "P2", site=NORTH, enrolled=None, affected_side="left")
    page = http.get("/participants/P2/record").text
    assert re.search(r'name="enrolled"[^>]* value=""', page)
    send(http, "/participants/P2/details", enrolled="", randomised="", affected_side="")
    person = record(own_store, "P2")
    assert (person.enrolled_stated, person.affected_side) == (False, None)


def test_one_click_on_an_orientation_alert_gives_the_day_its_values(http, own_store):
    turned = corrections.Correction(axes="-x,-y,z")
    study.do(own_store, corrections.correct, "P1", turned)
    study.upload(own_store, study.walks(study.at(1, 15), 25, bouts=4))
    (alert,) = [each for each in study.listed(own_store) if each.kind == "orientation"]
    (action,) = re.findall(r'action="([^"]*/fit/\d)"', http.get(P1).text)
    assert send(http, action).status_code == 303
    settle(own_store, None)
    (day,) = study.table(own_store, "daily")
    assert (day["valid"], day["flags"]) == (True, "")
    assert {each.id: each.status for each in study.listed(own_store)}[alert.id] != "open"
    assert send(http, action).status_code == 404
