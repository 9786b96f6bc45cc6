import json
import tempfile

import numpy as np
import pytest

from armswing.dashboards.pages.care import upload as upload_page
from armswing.models.signal.samples import Samples
from armswing.trial.admin import leaving
from tests.dashboards.pages.hostile_study import NORTH, ROLES, csrf, opened, visitor
from tests.real import to_parquet
from tests.trial import study

PATH = "/participants/P1/watches/left/upload"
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
    study.enrol(site.store, "P2")
    study.upload(site.store, WALKS, "P2")
    for name in ("walk.parquet", "..\\../walk.parquet"):
        last = outcome(post(site.clinician, {name: parquet(WALKS, tmp_path)}))
        assert (last["state"], last["warnings"]) == ("done", [])
        assert "10,000 samples, from 2025-03-04 10:00 to 2025-03-04 10:02" in last["text"]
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
