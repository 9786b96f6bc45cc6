"""Replacing a watch."""

from datetime import UTC, datetime, timedelta

from armswing.models.signal.samples import Samples
from tests.trial.admin.helpers import send, valid_days
from tests.trial.study import at, configure, day, enrol, table, walks


def turned(samples):
    """As from a watch whose axes are x,-y,-z."""
    signs = samples.acc_g.dtype.type([1, -1, -1])
    return Samples(samples.time_us, samples.acc_g * signs, samples.gyro_dps * signs)


def test_the_old_watch_sends_its_backlog_and_the_new_one_no_earlier_wearer(embedded, run, api):
    configure(embedded)
    old = enrol(embedded)
    new = run("replace-watch", "P1", "--at", f"{day(1)} 12:00", "--axes", "x,-y,-z").stdout.strip()
    assert send(api, new, turned(walks(at(2, 9), 20))).status_code == 200
    assert send(api, old, walks(at(0, 9), 20)).status_code == 200
    assert send(api, old, walks(at(1, 9), 20)).status_code == 200
    assert "was replaced at" in send(api, old, walks(at(2, 10), 45)).json()["detail"]
    assert "was handed out at" in send(api, new, walks(at(0, 10), 45)).json()["detail"]
    assert valid_days(embedded) == [0, 2]
    assert "other axes" in table(embedded, "daily")[1]["reason"]

    rotated = run("token", "rotate", "P1").stdout.strip()
    earlier = walks(at(0, 11), 20)
    assert [send(api, t, earlier).status_code for t in (old, new, rotated)] == [200, 401, 403]
    run("token", "revoke", "P1")
    assert send(api, old, earlier).status_code == 401


def test_without_a_time_nothing_of_the_new_watch_is_refused(embedded, api):
    old = enrol(embedded)
    url = "/v1/participants/P1/replacements"
    assert api.post(url, json={"at": "2199-01-01 12:00"}).status_code == 422
    new = api.post(url, json={}).json()["token"]
    past = walks(at(0, 9), 20)
    future = walks(datetime.now(UTC) + timedelta(hours=1), 20)
    assert [send(api, new, samples).status_code for samples in (past, future)] == [200, 200]
    assert [send(api, old, samples).status_code for samples in (past, future)] == [200, 403]
