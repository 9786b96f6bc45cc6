"""Unblinding is an act of its own, which a locked study allows."""

from functools import partial

import pytest
from sqlalchemy import select

from armswing.registry.staff import audit_review
from armswing.registry.staff.access import ForbiddenError, User
from armswing.registry.study_lock import LockedError, current_lock
from armswing.service.maintenance import settle
from armswing.store.schema import metadata
from armswing.trial.admin import locking, unblinding
from tests.dashboards.pages.hostile_study import opened, send, words
from tests.trial.study import (
    ADMIN,
    STATISTICIAN,
    at,
    configure,
    do,
    dosed_day,
    enrol,
    table,
    upload,
    walks,
)


def rows_of_all_tables(store):
    with store.read() as db:
        return {each.name: db.execute(select(each)).all() for each in metadata.sorted_tables}


def test_a_locked_study_is_unblinded_on_record_and_no_data_changes(store):
    configure(store, access={"require_reason": True})
    enrol(store, arm="verum")
    dosed_day(store, 0)
    lock = locking.lock(store, ADMIN, "Final", settle=partial(settle, store, None))
    assert "arm" not in table(store, "participants")[0]
    before = rows_of_all_tables(store)

    do(store, unblinding.unblind, "The analysis plan is signed")

    after = rows_of_all_tables(store)
    changed = {name for name in before if before[name] != after[name]}
    assert changed - {"points"} == {"settings", "audit"}
    with store.read() as db:
        assert current_lock(db) == lock
        *_, entry = audit_review.entries(db, User("mo", "monitor"))
    assert (entry["action"], entry["reason"]) == ("study.unblind", "The analysis plan is signed")
    assert entry["new"] == {"blinded": False, "locked": True}
    assert table(store, "participants")[0]["arm"] == "verum"
    with pytest.raises(LockedError):
        upload(store, walks(at(1, 9), 20))


def test_only_an_administrator_unblinds_and_a_slip_can_be_undone(embedded, run):
    enrol(embedded, arm="verum")
    with pytest.raises(ForbiddenError):
        do(embedded, unblinding.unblind, "Curious", user=STATISTICIAN)
    assert "reason" in run("unblind", "--reason", " ", fails=True).stderr
    assert "blinded already" in run("unblind", "--undo", "--reason", "No", fails=True).stderr
    run("lock", "--reason", "Final")
    assert "is locked" in run("unblind", "--reason", "Too early").stdout
    assert "verum" in run("export", "participants").stdout
    assert "not blinded" in run("unblind", "--reason", "Twice", fails=True).stderr
    run("unblind", "--undo", "--reason", "A slip")
    assert "verum" not in run("export", "participants").stdout


@pytest.mark.slow
def test_the_page_asks_before_it_unblinds(embedded):
    enrol(embedded, arm="verum")
    http = opened(embedded).administrator
    send(http, "/admin/lock", reason="Final")
    assert "Tick the box" in words(send(http, "/admin/unblind", reason="Done"))
    assert "The study is blinded" in words(http.get("/admin/lock"))
    assert send(http, "/admin/unblind", reason="Done", confirmed="true").status_code == 303
    page = words(http.get("/admin/lock"))
    assert "The study is not blinded" in page
    assert "The study is locked" in page
