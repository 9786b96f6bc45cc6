"""A slip in the record can be seen and mended, and a confirmation says what happened."""

import re
import time

import pytest

from armswing.registry.people import participants
from armswing.trial.admin import corrections, leaving
from armswing.trial.doses.records import list_doses
from tests.dashboards.pages.care.test_live_check import turned_round, walk
from tests.dashboards.pages.hostile_study import NORTH, opened, send, words
from tests.dashboards.pages.slips import confirm, fields_of, submit
from tests.trial import study
from tests.trial.admin import helpers

pytestmark = pytest.mark.slow

P1 = "/participants/P1"
DOSES = f"{P1}/doses"
WATCHES = f"{P1}/watches"
RECORD = f"{P1}/record"
EIGHT = {"date": "2025-03-04", "time": "08:00"}
DOSE = f"{DOSES}/{study.at(1, 8).timestamp():.0f}"


@pytest.fixture
def site(own_store):
    study.configure(own_store)
    first_token = study.enrol(own_store, site=NORTH)
    visitors = opened(own_store)
    visitors.first_token = first_token
    return visitors


@pytest.fixture
def http(site):
    return site.clinician


def record(site, name="P1"):
    with site.store.read() as db:
        return participants.find(db, name)


def doses(site):
    with site.store.read() as db:
        found = list_doses(db, record(site))
    return [(each.taken_at, each.amount_mg, each.missed) for each in found]


def token_on(sheet):
    return re.search(r"asw_[\w-]+", sheet.text)[0]


def status_of(http, token, day):
    return helpers.send(http, token, study.walks(study.at(day, 9), 20, bouts=1)).status_code


def test_fields_keep_their_attributes(http):
    assert re.search(r'name="files"[^>]* multiple', http.get(f"{WATCHES}/left/upload").text)
    enrol = http.get("/enrol").text
    assert re.findall(r'data-from-browser="(\w+)"', enrol) == ["zone", "today"]
    withdrawal = http.get(RECORD).text
    assert re.search(r'withdrawal-reason" name="reason"[^>]* required', withdrawal)


def test_a_withdrawal_needs_its_reason(site, http):
    refused = submit(http, RECORD, f"{P1}/withdrawal", backlog="accept", reason=" ")
    assert (refused.status_code, record(site).status) == (422, "active")


@pytest.mark.parametrize("mistyped", ["2025-03-05T12:00", "2025-03-25T12:00"])
def test_the_date_of_a_swap_is_listed_and_corrected(site, http, mistyped):
    new = token_on(submit(http, WATCHES, f"{WATCHES}/left/replacement", at=mistyped))
    again = submit(http, WATCHES, f"{WATCHES}/left/replacement", at="2025-03-15T12:00")
    assert again.status_code == 422
    assert f"The last swap is dated {mistyped.replace('T', ' ')}" in words(again)

    shown = words(submit(http, WATCHES, f"{WATCHES}/1/devices/2/swap", at="2025-03-15T12:00"))
    assert "Device 2 : worn now From 2025-03-15 12:00" in shown
    assert "From the start to 2025-03-15 12:00" in shown
    assert [status_of(http, site.first_token, day) for day in (7, 17)] == [200, 403]
    assert [status_of(http, new, day) for day in (7, 17)] == [403, 200]


def test_one_device_is_refused_without_the_other_and_accepted_again(site, http):
    new = token_on(submit(http, WATCHES, f"{WATCHES}/left/replacement", at="2025-03-15T12:00"))
    assert "its data is refused" in words(submit(http, WATCHES, f"{WATCHES}/1/devices/1/refusal"))
    assert (status_of(http, site.first_token, 7), status_of(http, new, 17)) == (401, 200)
    submit(http, WATCHES, f"{WATCHES}/1/devices/1/refusal")
    submit(http, WATCHES, f"{WATCHES}/1/devices/2/refusal")
    assert (status_of(http, site.first_token, 7), status_of(http, new, 17)) == (200, 401)


@pytest.mark.parametrize("action", [f"{WATCHES}/left/token", f"{P1}/phone-link"])
def test_a_sheet_that_is_sent_again_makes_no_second_one(http, action):
    page = http.get(WATCHES)
    assert [submit(http, page, action).status_code for _ in range(2)] == [200, 422]


def test_a_pseudonym_in_use_is_not_enrolled_with_the_other_wrist(site, http):
    refused = submit(http, "/enrol", "/enrol", participant="P1", wrist="right", timezone="UTC")
    assert refused.status_code == 422
    assert "under Watches" in words(refused)
    assert len(record(site).watches) == 1


@pytest.mark.parametrize(
    ("page", "action", "typed", "asked"),
    [
        (DOSES, DOSES, {"date": "2024-03-04", "time": "08:00"}, "long before P1 was enrolled"),
        (DOSES, f"{P1}/schedule", {"dose_times": "9:00", "since": "2162-03-04"}, "in the future"),
        (WATCHES, f"{WATCHES}/left/replacement", {"at": "2015-03-04T08:00"}, "long before"),
        (RECORD, f"{P1}/details", {"enrolled": "2015-03-03"}, "enrolment of P1 is dated 2015"),
        (RECORD, f"{P1}/details", {"randomised": "2125-03-03"}, "far in the future"),
        (
            "/enrol",
            "/enrol",
            {"participant": "P2", "wrist": "left", "timezone": "UTC", "enrolled": "2162-01-01"},
            "enrolment of P2 is dated 2162",
        ),
    ],
)
def test_a_date_far_outside_enrolment_is_asked_about(site, http, page, action, typed, asked):
    before = record(site)
    question = submit(http, page, action, **typed)
    assert (question.status_code, asked in words(question)) == (422, True)
    assert (record(site), record(site, "P2"), doses(site)) == (before, None, [])
    assert submit(http, question, action).status_code == 422  # the box was not ticked
    assert confirm(http, question, action).status_code == 200


def test_a_confirmation_holds_only_for_the_date_that_was_asked_about(http):
    question = submit(http, DOSES, DOSES, date="2024-03-04", time="08:00")
    answers = re.search(r'name="answers" value="(\w+)"', question.text)[1]
    assert submit(http, question, DOSES, answers=answers, date="2023-03-04").status_code == 422


def test_a_prescription_from_a_mistyped_year_is_removed(site, http):
    for since in ("", "2062-03-04"):
        change = corrections.Correction.checked(since=since or None, dose_times="08:00")
        study.do(site.store, corrections.correct, "P1", change)
    shown = words(submit(http, DOSES, f"{P1}/schedule/2062-03-04/removal"))
    assert "From 2062" not in shown
    assert len(record(site).schedules) == 1


def test_the_live_check_mends_every_day_on_which_the_watch_was_turned(site, http):
    study.upload(site.store, study.walks(study.at(0, 10), 25, bouts=4))
    for day in (1, 3):
        study.upload(site.store, turned_round(study.walks(study.at(day, 10), 25, bouts=4)))
    assert [row["valid"] for row in study.settled(site.store, "daily")] == [True, False, False]
    since_s = int(time.time()) - 600
    study.upload(site.store, turned_round(walk()))
    check = http.get(f"{WATCHES}/1/check?since={since_s}")
    assert "mends every day from 2025-03-04" in words(check)
    submit(http, check, f"{WATCHES}/1/placement")
    assert [row["valid"] for row in study.settled(site.store, "daily")[:3]] == [True] * 3


def test_a_second_amount_at_the_time_of_a_dose_is_asked_about(site, http):
    submit(http, DOSES, DOSES, **EIGHT, amount_mg="100")
    question = submit(http, DOSES, DOSES, **EIGHT, amount_mg="62,5")
    assert "(100 mg, taken) with another (62.5 mg, taken)" in words(question)
    assert doses(site) == [(study.at(1, 8), 100, False)]
    assert "at that time is changed" in words(confirm(http, question, DOSES))
    assert doses(site) == [(study.at(1, 8), 62.5, False)]


def test_an_unnamed_missed_dose_does_not_silently_undo_a_taken_one(site, http):
    submit(http, DOSES, DOSES, **EIGHT, drug="levodopa")
    assert submit(http, DOSES, DOSES, **EIGHT, missed="true").status_code == 422
    assert doses(site) == [(study.at(1, 8), None, False)]


def test_an_amount_is_emptied_and_a_move_to_the_same_time_is_not_confirmed(site, http):
    submit(http, DOSES, DOSES, **EIGHT, amount_mg="100")
    assert "is corrected" in words(submit(http, DOSE, f"{DOSE}/amount", amount_mg=""))
    assert doses(site) == [(study.at(1, 8), None, False)]
    assert "Nothing was changed" in words(submit(http, DOSE, f"{DOSE}/amount"))
    assert "at that time already" in words(submit(http, DOSE, f"{DOSE}/move"))


def test_a_page_left_open_neither_brings_a_dose_back_nor_undoes_a_correction(site, http):
    submit(http, DOSES, DOSES, **EIGHT, amount_mg="100")
    left_open = http.get(DOSE)
    submit(site.administrator, DOSE, f"{DOSE}/amount", amount_mg="50")
    stale = submit(http, left_open, f"{DOSE}/amount", missed="true")
    assert stale.status_code == 422
    submit(http, stale, f"{DOSE}/amount")
    assert doses(site) == [(study.at(1, 8), 50, True)]

    left_open = http.get(DOSE)
    submit(site.administrator, DOSE, f"{DOSE}/move", time="09:00")
    assert "moved or removed" in words(submit(http, left_open, f"{DOSE}/amount", amount_mg="75"))
    assert doses(site) == [(study.at(1, 9), 50, True)]


def test_two_people_change_one_record_and_both_changes_stay(site, http):
    left_open = http.get(RECORD)
    submit(site.administrator, RECORD, f"{P1}/details", randomised="2025-03-10")
    mistyped = submit(http, left_open, f"{P1}/details", affected_side="right", enrolled="3 March")
    assert mistyped.status_code == 422
    stale = submit(http, mistyped, f"{P1}/details", enrolled="2025-03-03")
    assert "Someone has changed the record of P1" in words(stale)
    assert fields_of(stale, f"{P1}/details")["randomised"] == "2025-03-10"
    submit(http, stale, f"{P1}/details")
    assert (record(site).randomised, record(site).affected_side) == (study.day(7), "right")


def test_a_records_version_does_not_tell_its_arm(site):
    assert record(site).changed(arm="verum").version == record(site).changed(arm="placebo").version


def test_doses_after_a_withdrawal_leave_the_page_and_the_download_together(site, http):
    for day in (1, 5):
        study.take(site.store, study.at(day, 8))
    study.do(site.store, leaving.withdraw, "P1", leaving.Leaving(date=study.day(2)))
    assert [row["date"] for row in study.table(site.store, "doses")] == ["2025-03-04"]
    assert "are in no list, value or download: 1" in words(http.get(DOSES))
    study.do(site.store, leaving.reinstate, "P1")
    assert len(study.table(site.store, "doses")) == 2


def test_a_list_names_all_its_bad_rows_and_the_dose_times_that_it_ignores(site, http):
    rows = "participant,wrist,timezone\nA,lfet,UTC\nB,left,UTC\nP1,right,UTC\nC,left,Mars\n"
    refused = words(send(http, "/enrol/list", files={"file": ("list.csv", rows)}))
    assert re.findall(r"[Ll]ine (\d)", refused) == ["2", "4", "5"]
    assert "`" not in refused
    assert record(site, "B") is None
    rows = "participant,wrist,timezone,dose_times\nP1,left,UTC,08:00\n"
    assert "dose_times of P1" in words(send(http, "/enrol/list", files={"file": ("a.csv", rows)}))


def test_a_refusal_is_in_plain_words(site):
    for action, typed, said in [
        (DOSES, EIGHT | {"amount_mg": "a lot"}, "Must be a number, such as 62.5."),
        (DOSES, EIGHT | {"amount_mg": "-1"}, "Must be more than 0."),
        (DOSES, EIGHT | {"time": "8 am"}, "Must be a time on the 24-hour clock"),
        (DOSES, EIGHT | {"date": ""}, "Must be filled in."),
        ("/admin/accounts", {"name": "two words", "role": "monitor"}, "check it for spaces"),
        ("/admin/settings", {"text": "[alerts]\nsilent = 3"}, "is not a name that armswing knows"),
    ]:
        assert said in words(send(site.administrator, action, **typed))
