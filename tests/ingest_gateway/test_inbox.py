"""A dock or a vendor delivers simulated walks into a folder or a bucket."""

import json
import os
import sys
from datetime import UTC, date, datetime

import pytest
import time_machine
from click.testing import CliRunner

from armswing.cli import main
from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway.inbox import listing, records, taking
from armswing.registry.settings.inbox import Inbox
from armswing.service.background import all_background_work
from armswing.store.archive.s3 import Objects
from armswing.streams.work.scheduling import jobs
from armswing.trial.admin import erasure, locking
from armswing.trial.admin import uploads as upload_log
from tests.buckets import bucket, seaweedfs  # noqa: F401
from tests.dashboards.pages.hostile_study import NORTH, opened, send, words
from tests.recordings.files import PLAIN, UNIX_S, text, wrist
from tests.recordings.formats.test_empatica import avro
from tests.trial import study

pytestmark = pytest.mark.slow

ALL = ("waiting", "taken", "refused", "dismissed")
DAY_S = 86_400
NO_RECORDING = "name,note\na,b\n"


def rows(day=0, seconds=10):
    """On 4 March 2025 at 10:00 UTC, or that many days later."""
    return wrist(seconds, 64, start_s=UNIX_S + day * DAY_S, seed=day)


@pytest.fixture
def folder(store, tmp_path_factory):
    study.enrol(store, "P1", site=NORTH, timezone="Europe/Amsterdam")
    study.enrol(store, "P10", site="South")
    return tmp_path_factory.mktemp("inbox")


def deliver(folder, name, content):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def look(store, source, settle_s=0):
    taking.look(store, [str(source)], budget_s=600, settle_s=settle_s)
    return {file.path: file for file in study.do(store, records.listing, ALL)}


def states(files):
    return {path: file.state for path, file in files.items()}


def uploads(store):
    """Each recording that reached the intake: whose, and how many samples."""
    with store.read() as db:
        entries = db.exec_driver_sql(
            "SELECT participant, change FROM audit WHERE action = 'samples.upload' ORDER BY number"
        )
        return [(entry[0], json.loads(entry[1])["new"]["samples"]) for entry in entries]


def test_a_growing_file_waits_is_taken_once_and_is_left_as_it_was(store, folder):
    name = "P1/left/walk.csv"
    with time_machine.travel(datetime(2025, 3, 9, tzinfo=UTC), tick=False) as clock:
        for seconds in (4, 7, 10):
            deliver(folder, name, text(rows(seconds=seconds)))
            os.utime(folder / name, (UNIX_S, UNIX_S))  # as a copy that keeps the date leaves it
            assert states(look(store, folder, None)) == {name: "waiting"}
            clock.shift(400)
        assert states(look(store, folder, None)) == {name: "waiting"}
        clock.shift(201)
        assert states(look(store, folder, None)) == {name: "taken"}
    deliver(folder, "P1/left/copy of walk.csv", text(rows()))
    deliver(folder, "P1/left/.walk.csv.Xy12", "half")
    deliver(folder, "P1/left/next.csv.part", "half")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    for _ in range(2):
        assert list(states(look(store, folder)).values()) == ["taken"] * 2
    assert uploads(store) == [("P1", 640)]
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_a_file_that_changes_while_it_is_copied_waits(store, folder, monkeypatch):
    deliver(folder, "P1/left/walk.csv", text(rows(seconds=5)))
    copy = listing.shutil.copyfileobj

    def copy_while_it_grows(original, to):
        copy(original, to)
        deliver(folder, "P1/left/walk.csv", text(rows()))

    with monkeypatch.context() as patch:
        patch.setattr(listing.shutil, "copyfileobj", copy_while_it_grows)
        look(store, folder)
    assert uploads(store) == []
    look(store, folder)
    assert uploads(store) == [("P1", 640)]


def test_a_local_clock_is_read_in_the_participants_zone(store, folder):
    times = [datetime.fromtimestamp(s + 3600, UTC).isoformat()[:-6] for s in rows()[:, 0]]
    deliver(folder, "P1/L/walk.csv", text(rows(), ["time", *PLAIN[1:]], times=times))
    look(store, folder)
    (upload,) = study.do(store, upload_log.listing, "P1")
    assert upload.first.timestamp() == UNIX_S


def test_what_cannot_be_read_or_placed_says_why_and_stops_nothing_else(store, folder):
    causes = {
        "P1/left/notes.txt": "no accelerometer",
        "P1/right/walk.csv": "no watch on the right wrist",
        "P7/left/walk.csv": "no participant 'P7'",
        "walk.csv": "names no participant",
        "watch.avro": "3YK3K151 to nobody",
        "P1/left/link.csv": "is a link",
    }
    for name in (*causes, "P10/left/walk.csv"):
        deliver(
            folder,
            name,
            avro() if "avro" in name else NO_RECORDING if "txt" in name else text(rows()),
        )
    (folder / "P1/left/link.csv").unlink()
    (folder / "P1/left/link.csv").symlink_to(folder / "walk.csv")
    files = look(store, folder)
    for name, cause in causes.items():
        assert (files[name].state, cause in files[name].note) == ("refused", True), files[name]
    assert uploads(store) == [("P10", 640)]

    study.enrol(store, "P7")
    (folder / "walk.csv").unlink()
    files = look(store, folder)
    assert (files["P7/left/walk.csv"].state, "walk.csv" in files) == ("taken", False)


def test_a_device_is_its_wearers_on_the_date_of_the_recording(store, folder):
    loans = [
        {"serial": "3yk3k151", "participant": "P1", "last": date(2025, 3, 4)},
        {"serial": "3YK3K151", "participant": "P10", "first": date(2025, 3, 6)},
    ]
    study.configure(store, inbox={"devices": loans})
    for day in range(3):
        deliver(folder, f"{day}.avro", avro(rows(day)))
    deliver(folder, "P1/left/3.avro", avro(rows(3)))
    files = look(store, folder)
    assert uploads(store) == [("P1", 640), ("P10", 640)]
    assert "nobody on the date" in files["1.avro"].note
    assert "to another participant" in files["P1/left/3.avro"].note
    with pytest.raises(InputError, match="on the same day"):
        Inbox.checked(devices=[*loans, {"serial": "3YK3K151", "participant": "P2"}])


def test_patterns_name_files_pairs_and_folders(store, folder):
    study.enrol(store, "P1_2")
    paths = ["{participant}_*.csv", "visits/{participant}/*/", "dock/{serial}_*"]
    rules = {
        "paths": [{"pattern": pattern} for pattern in paths],
        "ignore": ["**/*.log"],
        "devices": [{"serial": 61, "participant": "P10"}],
    }
    study.configure(store, inbox=rules)
    for day, start in enumerate(("P10_monday_", "visits/P1/first/")):
        deliver(folder, f"{start}acc.csv", text(rows(day)[:, :4], PLAIN[:4]))
        deliver(folder, f"{start}gyro.csv", text(rows(day)[:, [0, 4, 5, 6]], PLAIN[:1] + PLAIN[4:]))
    for name in ("P1_2_a.csv", "dock/00061_1.csv", "dock/dock.log", "other/a.csv"):
        deliver(folder, name, text(rows(5)))
    notes = {path: (file.participant, file.note) for path, file in look(store, folder).items()}
    assert notes == {
        "P10_monday_acc.csv": ("P10", ""),
        "visits/P1/first/": ("P1", ""),
        "dock/00061_1.csv": ("P10", ""),
        "P1_2_a.csv": (None, "its path could name P1 or P1_2"),
        "other/a.csv": (None, "its path fits no pattern of the settings' [inbox]"),
    }
    with pytest.raises(InputError, match="P1 would match P10"):
        Inbox.checked(paths=[{"pattern": "{participant}*.csv"}])


def test_a_missing_folder_shows_and_an_empty_one_makes_nothing_new(store, folder):
    deliver(folder, "P1/left/walk.csv", text(rows()))
    first = look(store, folder)
    away = folder.rename(folder.with_name(f"{folder.name}-away"))
    assert "cannot be listed" in look(store, folder)[""].note
    folder.mkdir()
    assert look(store, folder) == first
    away.replace(folder)
    assert look(store, folder) == first


def test_files_wait_for_a_locked_study_and_for_the_archive(store, folder, monkeypatch):
    deliver(folder, "P1/left/walk.csv", text(rows()))
    locking.lock(store, study.ADMIN, "Interim analysis", settle=lambda: None)
    assert states(look(store, folder)) == {"P1/left/walk.csv": "waiting"}
    study.do(store, locking.unlock, "Done")

    def away(*_):
        raise UnavailableError("the archive is away")

    with monkeypatch.context() as patch:
        patch.setattr(taking.DirectIntake, "accept", away)
        for _ in range(4):
            with pytest.raises(UnavailableError):
                look(store, folder)
    assert states(look(store, folder)) == {"P1/left/walk.csv": "taken"}


def test_a_file_that_ends_the_process_is_given_up(store, folder, monkeypatch):
    deliver(folder, "P1/left/walk.csv", text(rows()))
    monkeypatch.setattr(taking, "take_file", lambda *_, **__: sys.exit())
    for _ in range(3):
        with pytest.raises(SystemExit):
            look(store, folder)
    assert "stopped each time" in look(store, folder)["P1/left/walk.csv"].note


def test_an_erased_participants_files_do_not_come_back(store, folder):
    deliver(folder, "P1/left/walk.csv", text(rows()))
    look(store, folder)
    erasure.erase(store, study.ADMIN, "P1")
    (file,) = look(store, folder).values()
    assert (file.state, file.participant) == ("refused", None)


def test_a_site_sees_and_handles_only_its_own_files(store, folder):
    rules = [{"pattern": "{participant}/{wrist}/*"}, {"pattern": "*", "site": NORTH}]
    study.configure(store, inbox={"paths": rules})
    for name in ("P1/left/<b>own.csv", "P10/left/other.csv", "unnamed.csv"):
        deliver(folder, name, NO_RECORDING)
    files = look(store, folder)
    site = opened(store)
    page = site.clinician.get("/inbox")
    assert "<b>own" not in page.text
    assert [name in words(page) for name in ("own.csv", "unnamed.csv", "other.csv")] == [1, 1, 0]
    assert "other.csv has no" in words(site.administrator.get("/operations"))
    assert site.sponsor.get("/inbox").status_code == 403
    own, other = ({"file-1": files[name].id} for name in ("unnamed.csv", "P10/left/other.csv"))
    assert send(site.monitor, "/inbox", choice="dismiss", **own).status_code == 403
    assert send(site.clinician, "/inbox", choice="dismiss", **other).status_code == 404
    for choice, state in (("dismiss", "dismissed"), ("retry", "refused")):
        assert send(site.clinician, "/inbox", choice=choice, **own).status_code == 303
        assert look(store, folder)["unnamed.csv"].state == state


def test_the_job_and_the_command_take_a_buckets_files(store, folder, bucket, monkeypatch, tmp_path):  # noqa: F811
    study.configure(store, inbox={"settle_minutes": 0})
    objects = Objects(bucket)
    objects.put("P1/left/2025/a b+c.avro", avro(rows()))
    objects.put("P1/left/cut.avro", avro(rows(1))[:-50])
    Objects(f"{bucket}0").put("P10/left/beside.avro", avro(rows()))
    deliver(folder, "P10/left/walk.csv", text(rows(2)))
    before = list(objects.list())
    monkeypatch.setattr(listing, "_PIECE_BYTES", 1000)
    monkeypatch.setenv("ARMSWING_INBOX", f"{bucket}, {folder}")
    (job,) = [job for job in all_background_work().jobs if job.name == "inbox"]
    jobs.run_now(store, job)
    assert sorted(uploads(store)) == [("P1", 640), ("P10", 640)]
    assert list(objects.list()) == before

    def run(*arguments):
        return CliRunner().invoke(main, ["inbox", *arguments, "--data", str(tmp_path)])

    assert run("check").exit_code == 1
    assert "damaged or unfinished" in run("list").output
    objects.put("P1/left/cut.avro", avro(rows(1)))
    assert "Taken: 3. Refused: 0." in run("check").output
    assert len(uploads(store)) == 3
