import json
import tempfile

import numpy as np
import pytest

from armswing.dashboards.pages.care import upload as upload_page
from armswing.models.signal.samples import Samples
from armswing.trial.admin import corrections, leaving
from tests.dashboards.pages.hostile_study import NORTH, ROLES, csrf, opened, visitor, words
from tests.dashboards.pages.slips import submit
from tests.real import to_parquet
from tests.trial import study

pytestmark = pytest.mark.slow

PATH = "/participants/P1/watches/left/upload"
LIST = "/participants/P1/uploads"
WALKS = study.walks(study.at(1, 10), 25)


@pytest.fixture
def site(own_store, tmp_path, monkeypatch):
    """Fails if an upload leaves a file behind."""
    study.configure(own_store)
    study.enrol(own_store, site=NORTH)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield opened(own_store)
    assert list(scratch.iterdir()) == []


def post(http, files, path=PATH, token=None, **fields):
    headers = {"Armswing-Form-Token": token or csrf(http.get("/downloads"))}
    parts = [("files", each) for each in files.items()]
    return http.post(path, headers=headers, data={"timezone": "UTC"} | fields, files=parts)


def outcome(response):
    return json.loads(response.text.splitlines()[-1])


def as_csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in np.column_stack(columns))])


def parquet(samples, folder):
    return to_parquet(samples, folder / "walk.parquet").read_bytes()


def test_an_uploaded_file_gives_the_values_of_a_watch_however_often_it_comes(site, tmp_path):
    for name in ("walk.parquet", "..\\../walk.parquet"):
        last = outcome(post(site.clinician, {name: parquet(WALKS, tmp_path)}))
        assert (last["state"], last["warnings"]) == ("done", [])
        assert "10,000 samples, from 2025-03-04 10:00 to 2025-03-04 10:02" in last["text"]
    study.enrol(site.store, "P2")
    study.upload(site.store, WALKS, "P2")
    uploaded, sent = study.settled(site.store, "daily")
    assert uploaded["swings"] > 50
    assert uploaded | {"participant": "P2"} == sent


def test_a_recording_in_two_files_with_an_option(site):
    time_s = WALKS.time_us / 1e6
    files = {
        "accelerometer.csv": as_csv("time,x,y,z", time_s, WALKS.acc_g),
        "gyroscope.csv": as_csv("time,x,y,z", time_s, np.radians(WALKS.gyro_dps)),
    }
    assert outcome(post(site.clinician, files, gyro_unit="rad/s"))["state"] == "done"
    (day,) = study.settled(site.store, "daily")
    assert day["rom_calibrated_median_deg"] == pytest.approx(25, abs=2)


@pytest.mark.parametrize(
    ("files", "fields", "said"),
    [
        ({"empty.csv": ""}, {}, "not empty"),
        ({"..": "a"}, {}, "name must be"),
        ({"notes.csv": "a,b\n1,2\n"}, {}, "column"),
        ({"a.csv": "a"}, {"rate_hz": "fast"}, "must be a number"),
        ({"a.csv": "a"}, {"timezone": "Mars"}, "Mars"),
    ],
)
def test_an_unusable_upload_says_why_and_stores_nothing(site, files, fields, said):
    last = outcome(post(site.clinician, files, **fields))
    assert last["state"] == "failed"
    assert said in last["text"]
    assert study.settled(site.store, "daily") == []


def test_only_carers_of_that_site_may_upload(site, tmp_path, monkeypatch):
    files = {"walk.parquet": parquet(WALKS, tmp_path)}
    study.enrol(site.store, "P5", site="South")
    for role in set(ROLES) - {"administrator", "clinician"}:
        assert post(site.visitors[role], files).status_code == 403
    assert post(site.clinician, files, PATH.replace("P1", "P5")).status_code == 404
    assert post(site.clinician, files, token="0").status_code == 403
    assert post(visitor(site.app), files, token="0").headers["location"] == "/sign-in"
    assert (
        "no watch on the right" in post(site.clinician, files, PATH.replace("left", "right")).text
    )
    monkeypatch.setattr(upload_page, "MAX_UPLOAD_BYTES", 1000)
    assert post(site.clinician, files).status_code == 413
    assert study.settled(site.store, "daily") == []


def test_a_required_reason_is_required_of_an_upload_too(site, tmp_path):
    study.configure(site.store, access={"require_reason": True})
    files = {"walk.parquet": parquet(WALKS, tmp_path)}
    assert outcome(post(site.clinician, files))["state"] == "failed"
    assert study.settled(site.store, "daily") == []
    assert outcome(post(site.clinician, files, reason="Visit 2"))["state"] == "done"


def test_after_a_withdrawal_only_the_allowed_backlog_is_stored(site, tmp_path):
    both = Samples.concat([WALKS, study.walks(study.at(2, 10), 25)])
    files = {"walk.parquet": parquet(both, tmp_path)}
    study.do(site.store, leaving.withdraw, "P1", leaving.Leaving(date=study.day(1)))
    assert "has withdrawn" in outcome(post(site.clinician, files))["text"]
    study.do(site.store, leaving.withdraw, "P1", leaving.Leaving(backlog="accept"))
    last = outcome(post(site.clinician, files))
    assert "10,000 later samples were not collected" in last["warnings"][-1]
    assert [day["date"] for day in study.settled(site.store, "daily")] == ["2025-03-04"]


def test_anothers_file_is_warned_of_and_undone_without_the_persons_own_day(site, tmp_path):
    http = site.clinician
    study.upload(site.store, WALKS)
    (own_day,) = study.settled(site.store, "daily")
    study.enrol(site.store, "P2", site=NORTH)
    theirs = Samples.concat([study.walks(study.at(1, hour), 45) for hour in (10, 14)])
    files = {"of P2.parquet": parquet(theirs, tmp_path)}
    post(http, files, PATH.replace("P1", "P2"))
    taken_twice, clash = outcome(post(http, files))["warnings"]
    assert "also taken for P2" in taken_twice
    assert "clashes with other samples that P1 has for the same minutes, on 2025-03-04" in clash
    mixed = study.settled(site.store, "daily", participant="P1")[0]["rom_median_deg"]
    assert mixed != own_day["rom_median_deg"]

    shown = words(submit(http, LIST, f"{LIST}/1/undoing", reason="Wrong person"))
    assert "Upload 1: of P2.parquet Undone" in shown
    (day,) = study.settled(site.store, "daily", participant="P1")
    assert day | {"revision": 0} == own_day | {"revision": 0}
    assert outcome(post(http, files, PATH.replace("P1", "P2")))["warnings"] == []
    submit(http, LIST, f"{LIST}/set-aside/1/return")
    assert study.settled(site.store, "daily", participant="P1")[0]["rom_median_deg"] == mixed


def test_what_a_watch_of_another_site_has_sent_is_recognised_but_not_named(site, tmp_path):
    study.enrol(site.store, "P5", site="South")
    study.upload(site.store, WALKS, "P5")
    (warning,) = outcome(post(site.clinician, {"a.parquet": parquet(WALKS, tmp_path)}))["warnings"]
    assert "also taken for another participant" in warning


def test_undoing_a_file_keeps_what_another_brought_too(site, tmp_path):
    longer = Samples.concat([WALKS, study.walks(study.at(2, 10), 25)])
    files = {"longer.parquet": parquet(longer, tmp_path)}
    post(site.clinician, {"first.parquet": parquet(WALKS, tmp_path)})
    post(site.clinician, files)
    submit(site.clinician, LIST, f"{LIST}/2/undoing", reason="Wrong")
    assert [day["date"] for day in study.settled(site.store, "daily") if day["valid"]] == [
        "2025-03-04"
    ]
    assert "in use again" in outcome(post(site.clinician, files))["warnings"][0]
    assert [day["valid"] for day in study.settled(site.store, "daily")] == [True, True]


def test_a_clock_without_a_zone_is_read_in_the_zone_of_its_own_day(site):
    for number, zone in ((1, "America/New_York"), (5, "UTC")):
        journey = corrections.Correction(since=study.day(number), timezone=zone)
        study.do(site.store, corrections.correct, "P1", journey)
    clock = np.datetime_as_string(WALKS.time_us.astype("datetime64[us]"))
    header = "time,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z"
    files = {"away.csv": as_csv(header, clock, WALKS.acc_g, WALKS.gyro_dps)}
    assert "from 2025-03-04 10:00" in outcome(post(site.clinician, files, timezone=""))["text"]


def test_a_message_names_the_forms_field_and_no_flag(site):
    rows = as_csv("acc_x,acc_y,acc_z", WALKS.acc_g)
    said = outcome(post(site.clinician, {"a.csv": rows}))["text"]
    assert "“Time column”" in said
    assert "--" not in said
