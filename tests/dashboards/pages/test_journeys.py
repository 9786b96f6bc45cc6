"""A site's work in Chromium, at the width of a phone and of a desktop, with the keyboard alone."""

import io
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import numpy as np
import pypdf
import pytest
import zxingcpp
from matplotlib.image import imread

from armswing.ingest_gateway.client import send
from armswing.ingest_gateway.sensor_logger import configuration_link
from armswing.registry.people import participants
from armswing.service.maintenance import settle
from armswing.simulation.signals import Episode, simulate
from armswing.trial.alerts import lifecycle
from armswing.trial.alerts.records import KINDS
from tests.dashboards.browser import check, tab_to
from tests.dashboards.pages import hostile_study
from tests.dashboards.pages.hostile_study import HOSTILE, NORTH
from tests.real import to_parquet
from tests.trial import study


@pytest.fixture
def nurse(each_screen, own_store):
    """A clinician, signed in to a study with one participant."""
    study.configure(own_store, name=HOSTILE, simulated=True)
    study.enrol(own_store, site=NORTH)
    token = hostile_study.open_accounts(own_store)["clinician"]
    with hostile_study.served(own_store) as url:
        each_screen.goto(f"{url}/sign-in?token={token}")
        yield SimpleNamespace(page=each_screen, url=url, store=own_store, token=token)
        each_screen.goto("about:blank")  # or a live page would miss its server


def visible(locator):
    return locator.filter(visible=True).first


def follow(page, name, role="link"):
    """Reach a link or a button by Tab, press Enter, and wait for the next page."""
    tab_to(page, visible(page.get_by_role(role, name=name)))
    with page.expect_navigation():
        page.keyboard.press("Enter")


def submit(page, name):
    follow(page, name, "button")


def unfold(page, summary):
    tab_to(page, page.locator("summary", has_text=summary))
    page.keyboard.press("Enter")


def fill(page, label, text):
    field = visible(page.get_by_label(label))
    tab_to(page, field)
    field.fill(text)  # the order of keys in a date or a time depends on the locale


def tick(page, label):
    tab_to(page, visible(page.get_by_label(label)))
    page.keyboard.press("Space")


def choose_file(page, name, content):
    with page.expect_file_chooser() as chooser:
        tab_to(page, page.locator("[type=file]"))
        page.keyboard.press("Space")
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})


def says(page, text):
    visible(page.get_by_text(text)).wait_for()


def scanned(page):
    """The text of each QR code, read from a picture of it."""
    texts = []
    for code in page.locator(".qr").all():
        grey = 255 * imread(io.BytesIO(code.screenshot()))[:, :, 0]
        (found,) = zxingcpp.read_barcodes(grey.astype(np.uint8))
        texts.append(found.text)
    return texts


def printed(page):
    """The text of each page, for each size of paper."""
    for paper in ("A4", "Letter"):
        pages = pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages
        yield [each.extract_text() for each in pages]


def walk_now(ago_s=0, seconds=60):
    episodes = [Episode("walk", seconds)]
    return simulate(episodes, start_s=time.time() - ago_s - seconds, seed=0)


def post_samples(url, token, samples):
    with httpx.Client(base_url=url) as watch:
        send(watch, token, samples, patience_s=1)


def record(store, name="P1"):
    with store.read() as db:
        return participants.find(db, name)


def test_enrol_print_the_sheet_and_check_the_watch(nurse):
    page = nurse.page
    follow(page, "Participants")
    follow(page, "Enrol")
    fill(page, "Pseudonym", pseudonym := "W" * 64)
    tick(page, "Left wrist")
    assert page.get_by_label("Time zone").input_value()
    assert page.get_by_label("Date of enrolment").input_value()
    fill(page, "Time zone", "Amsterdam")
    fill(page, "Date of enrolment", "2015-03-03")
    fill(page, "Prescribed dose times", "8:00 13:00")
    submit(page, "Enrol")
    check(page, "enrol-refused")
    assert "unknown time zone" in page.evaluate("document.activeElement.innerText").lower()
    assert page.get_by_label("Prescribed dose times").input_value() == "8:00 13:00"
    fill(page, "Time zone", "Europe/Amsterdam")
    submit(page, "Enrol")
    says(page, "is dated 2015-03-03")
    check(page, "enrol-question")
    tick(page, "I have checked it")
    submit(page, "Enrol")

    check(page, "sheet")
    settings, address, token, phone_link = scanned(page)
    assert settings == configuration_link(address, token)
    assert address == f"{nurse.url}/v1/sensor-logger"
    assert phone_link == page.locator(".phone-link").inner_text()
    for (text,) in printed(page):
        assert token in text
    assert page.url.endswith(f"/{pseudonym}/watches")  # so that a reload enrols nobody

    page.goto(nurse.url + page.get_by_role("link", name="in a new tab").get_attribute("href"))
    says(page, "Waiting for samples")
    post_samples(nurse.url, token, walk_now(ago_s=-60))
    says(page, "The watch is the right way round")  # with no reload
    check(page, "check")


def test_enrol_a_list_and_print_a_page_for_each(nurse):
    page = nurse.page
    page.goto(f"{nurse.url}/enrol")
    choose_file(page, "list.csv", b"participant,wrist,timezone\nA,left,UTC\nB,right,UTC\n")
    submit(page, "Enrol the list")
    for first, second in printed(page):
        assert "sheet for A, left wrist" in first
        assert "sheet for B, right wrist" in second


def test_add_move_remove_and_import_doses_and_change_the_prescription(nurse):
    page = nurse.page
    page.goto(f"{nurse.url}/participants/P1")
    follow(page, "Doses")
    fill(page, "Date", "2025-03-04")
    fill(page, "Time", "08:00")
    fill(page, "Drug", HOSTILE)
    submit(page, "Add the dose")
    says(page, "The dose is recorded.")
    unfold(page, "Change the prescribed times")
    check(page, "doses")
    follow(page, "Change the dose of 2025-03-04 08:00")
    check(page, "dose")
    fill(page, "Time", "08:30")
    submit(page, "Move the dose")
    assert [dose["taken_at"] for dose in study.table(nurse.store, "doses")] == [
        "2025-03-04T08:30:00Z"
    ]
    follow(page, "Change the dose of 2025-03-04 08:30")
    unfold(page, "Remove it")
    submit(page, "Remove the dose")
    assert study.table(nurse.store, "doses") == []

    unfold(page, "Change the prescribed times")
    fill(page, "Times", "07:00 12:00")
    submit(page, "Save the times")
    says(page, "Doses at 07:00, 12:00")
    unfold(page, "Start a new baseline")
    fill(page, "Reason", "Entacapone added")
    submit(page, "Start the baseline")
    says(page, "Entacapone added")

    follow(page, "Import a diary")
    choose_file(page, "diary.csv", b"participant,date,time\nP1,01/04/2025,08:15\n")
    submit(page, "Check the diary")
    says(page, "Nothing was changed")
    choose_file(page, "diary.csv", b"participant,date,time\nP1,01/04/2025,08:15\n")
    tab_to(page, page.get_by_label("How to read"))
    page.keyboard.type("Day")
    submit(page, "Check the diary")
    check(page, "diary-preview")
    submit(page, "Import the diary")
    check(page, "diary")
    assert [dose["date"] for dose in study.table(nurse.store, "doses")] == ["2025-04-01"]


def test_correct_exclude_and_withdraw(nurse):
    page = nurse.page
    page.goto(f"{nurse.url}/participants/P1/days/2025-03-05")
    follow(page, "Exclude this day")
    fill(page, "Reason", HOSTILE)
    submit(page, "Exclude the days")
    assert record(nurse.store).why_left_out(study.day(2), "left") == f"excluded: {HOSTILE}"
    unfold(page, "Change the time zone")
    fill(page, "Time zone", "Asia/Tokyo")
    fill(page, "From", "2025-04-01")
    submit(page, "Save the time zone")
    says(page, "From 2025-04-01: Asia/Tokyo")
    unfold(page, "Withdraw")
    check(page, "record")
    fill(page, "Last day that counts", "2025-05-01")
    tick(page, "Accept it")
    fill(page, "Reason", "Moved house")
    submit(page, "Record the withdrawal")
    says(page, "Withdrew on 2025-05-01: Moved house")
    assert record(nurse.store).backlog == "accept"
    unfold(page, "Undo")
    submit(page, "Reinstate")
    submit(page, "Count them again")
    assert (record(nurse.store).status, record(nurse.store).exclusions) == ("active", ())


def test_replace_a_watch_while_the_old_one_holds_a_backlog(nurse):
    page = nurse.page
    old_token = study.enrol(nurse.store, "P2", site=NORTH)
    page.goto(f"{nurse.url}/participants/P2/watches")
    unfold(page, "Replace the watch")
    check(page, "watches")
    swapped = datetime.now(UTC) - timedelta(minutes=10)
    fill(page, "Swapped at", f"{swapped:%Y-%m-%dT%H:%M}")
    submit(page, "Make the new watch's sheet")
    _, _, new_token = scanned(page)
    post_samples(nurse.url, old_token, walk_now(ago_s=1200))
    post_samples(nurse.url, new_token, walk_now())
    days = study.settled(nurse.store, "daily")
    assert sum(day["recorded_s"] for day in days) == pytest.approx(120, abs=1)

    follow(page, "Done")
    unfold(page, "Correct the date of this swap")
    check(page, "devices")
    unfold(page, "Correct the wrist or the axes")
    tab_to(page, visible(page.get_by_label("Wrist")))
    page.keyboard.type("Right")
    submit(page, "Save the correction")
    says(page, "Watch 1, on the right wrist")


def test_upload_a_file_with_progress_and_download_its_values(nurse, tmp_path):
    page = nurse.page
    page.goto(f"{nurse.url}/participants/P1/watches")
    follow(page, "Upload a file")
    page.evaluate("""() => {
      window.seen = new Set();
      const line = document.querySelector(".upload-state p");
      new MutationObserver(() => seen.add(line.textContent)).observe(line, {childList: true});
    }""")
    walks = to_parquet(study.walks(study.at(1, 10), 25), tmp_path / "walks.parquet")
    for content, said in ((b"a,b\n1,2\n", "column"), (walks.read_bytes(), "Stored 10,000 samples")):
        choose_file(page, "watch.dat", content)
        tab_to(page, page.get_by_role("button", name="Upload", exact=True))
        page.keyboard.press("Enter")
        page.locator(".upload-state").get_by_text(said).wait_for()
    assert "Sending the file." in page.evaluate("[...seen]")
    unfold(page, "If a message asks")
    check(page, "upload")
    follow(page, "See the uploaded files")
    unfold(page, "Undo upload 1")
    check(page, "uploads")

    settle(nurse.store, None)
    follow(page, "Downloads")
    check(page, "downloads")
    tab_to(page, page.get_by_role("button", name="Download"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "daily.csv"
    assert download.value.path().read_text().splitlines()[1].startswith("P1,2025-03-04,left")


def test_check_an_alert_on_its_day_before_the_call(nurse):
    page = nurse.page
    study.dosed_day(nurse.store, 1)
    settle(nurse.store, None)
    hostile_study.put_estimate(nurse.store, "P1", "baseline", -14, 12.4)
    hostile_study.put_alert(nurse.store, "P1", since=study.day(0), date=study.day(1))
    follow(page, "Alerts")
    follow(page, "2025-03-04")
    assert page.locator(".timeline circle").count() == 4
    assert page.locator(".timeline polyline").is_visible()
    unfold(page, "bouts with swings")
    check(page, "day")
    follow(page, "Day before")
    says(page, "has sent nothing for this day")
    fill(page, "Note", "Called.")
    submit(page, "Acknowledge")
    assert hostile_study.alert_of(nurse.store, "P1").note == "Called."

    chart = page.locator("section", has_text="Daily range of motion").locator(".u-over").first
    width = chart.bounding_box()["width"]
    chart.click(position={"x": 1.5 * width / 16, "y": 50})  # the second of 16 days
    page.wait_for_url("**/days/2025-03-04?wrist=left")
    page.go_back()
    page.get_by_title("2025-03-05: No data").click()
    page.wait_for_url("**/days/2025-03-05?wrist=left")


def test_a_typed_note_outlives_another_alerts_form_and_the_end_of_the_session(nurse):
    page = nurse.page
    for name in ("first", "second"):
        hostile_study.put_alert(nurse.store, "P1", id=name)
    first, second = (page.locator(f"[action*={name}]") for name in ("first", "second"))
    page.goto(f"{nurse.url}/alerts")
    first.get_by_label("Note").fill("No answer, try tomorrow")
    second.get_by_label("Note").fill("Half written")
    first.get_by_role("button", name="No answer").click()
    says(page, "P1 is on the call list")
    check(page, "alerts")
    page.context.clear_cookies()
    second.get_by_role("button", name="Acknowledge").click()
    page.wait_for_url("**/sign-in")
    page.goto(f"{nurse.url}/sign-in?token={nurse.token}")
    drafts = [form.get_by_label("Note").input_value() for form in (first, second)]
    assert drafts == ["", "Half written"]


def test_the_fullest_visit_summary_prints_on_one_page(nurse):
    page = nurse.page
    name = "W" * 64
    for wrist in ("left", "right"):
        schedule = " ".join(f"{hour}:00" for hour in range(6, 22, 2))
        study.enrol(nurse.store, name, wrist, site=NORTH, dose_times=schedule)
    first = datetime.now(UTC).date() - timedelta(90)
    tremor = {"rest_tremor_daytime_percent": 16.5, "gait_tremor_percent": 4.5}
    study.put_values(nurse.store, name, [20, 23, 21] * 30, period="day", first=first, **tremor)
    for period, response_deg in (("baseline", 12.4), ("recent", 3.7)):
        hostile_study.put_estimate(nurse.store, name, period, 0, response_deg)
    found = {"smallest_change_deg": 2.6, "smallest_change_min": 45}
    hostile_study.put_readiness(nurse.store, name, active=True, **found)
    for kind in KINDS:
        hostile_study.put_alert(nurse.store, name, id=kind.replace("_", ""), kind=kind)
        for text in ("A long call. " * 150, "No answer."):
            study.do(nurse.store, lifecycle.acknowledge, kind.replace("_", ""), text)
    page.goto(f"{nurse.url}/participants/{name}")
    follow(page, "Visit summary")
    check(page, "summary")
    assert page.locator("canvas").count() == 3
    for (text,) in printed(page):
        assert "12.4°" in text
        assert "Simulated study" in text
        assert "not a medical device" in text
