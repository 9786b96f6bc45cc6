"""The audit trail: its chain, its reasons, and what each reader is shown."""

import csv
import io
import json

import click
import pytest
from sqlalchemy import delete, exc, update

from armswing.cli import main
from armswing.registry import audit
from armswing.registry.reasons import because
from armswing.registry.staff import audit_review
from armswing.registry.staff.access import User
from armswing.registry.staff.audit_review import Search
from armswing.store.schema.access_tables import audit as trail
from armswing.trial.admin import erasure, roster
from tests.trial.study import ADMIN, STATISTICIAN, configure, do, enrol

MONITOR = User("mo", "monitor")


def entries(store, user=ADMIN, **search):
    with store.read() as db:
        return list(audit_review.entries(db, user, Search(**search)))


def test_the_trail_has_old_and_new_values_but_no_arm_for_the_blinded(store):
    enrol(store, site="North", arm="verum")
    with because(STATISTICIAN.name, "The list says placebo"):
        do(store, roster.allocate, "P1", "placebo", user=STATISTICIAN)
    do(store, roster.amend, "P1", roster.Details(site="South"))
    last = entries(store)[-1]
    assert (last["actor"], last["old"]["site"], last["new"]["site"]) == ("ada", "North", "South")
    for hidden in ("verum", "placebo", "salt"):
        assert hidden not in json.dumps(entries(store))
    assert entries(store, STATISTICIAN)[-2]["reason"] == "The list says placebo"
    configure(store, blinded=False)
    *_, amended, unblinding = entries(store)
    assert amended["new"]["arm"] == "placebo"
    assert (unblinding["old"]["blinded"], unblinding["new"]["blinded"]) == (True, False)
    assert "placebo" not in json.dumps(entries(store, MONITOR))


def test_a_monitor_gets_no_hidden_value_and_no_delivery_address(embedded):
    with embedded.write() as db:
        audit.record(db, "system:alerts", "alert.raised", new={"change_deg": -7.25})
    assert "-7.25" in json.dumps(entries(embedded, MONITOR))
    configure(embedded, access={"hide_values_from": ["sponsors"]})
    for hidden in ("-7.25", "delivery"):
        assert hidden not in json.dumps(entries(embedded, MONITOR))
        assert hidden in json.dumps(entries(embedded))


def test_paging_until_nothing_comes_ends(embedded):
    enrol(embedded, arm="verum")
    seen = []
    for _ in range(10):
        search = Search(after=len(seen))
        seen += audit_review.page(embedded, STATISTICIAN, search, 1)
    assert [entry["action"] for entry in seen][1:] == ["token.issue", "arms.view"]


def test_a_search_reads_across_batches_in_both_directions(store, monkeypatch):
    monkeypatch.setattr(audit_review, "_BATCH", 2)
    with store.write() as db:
        for number in range(1, 10):
            audit.record(db, "ada", "dose.record" if number % 2 else "d_se")

    def numbers(**search):
        return [entry["number"] for entry in entries(store, **search)]

    assert numbers(action="dose", after=1) == [3, 5, 7, 9]
    assert numbers(action="d_", before=8, newest_first=True) == [6, 4, 2]
    assert numbers(actor="eve") == numbers(actor="\0") == numbers(participant="\0") == []


SECOND = trail.c.number == 2
TAMPERING = {
    "entry 2 has been altered": update(trail).where(SECOND).values(change="{}"),
    "entry 3 has been altered": update(trail).where(trail.c.number == 3).values(actor="eve"),
    "entry 2 is missing": delete(trail).where(SECOND),
    "no entry has that hash: the trail was replaced": delete(trail).where(trail.c.number == 4),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", TAMPERING)
def test_the_database_refuses_tampering_and_verification_shows_it(store, fault):
    with store.write() as db:
        for number in range(4):
            audit.record(db, "ada", "test", participant="P1", new=number)
    head = do(store, audit_review.verify).head
    assert do(store, audit_review.verify, known_head=head).fault is None
    with pytest.raises(exc.DBAPIError, match="append-only"), store.write() as db:
        db.execute(TAMPERING[fault])
    with store.write() as db:
        for trigger in ("audit_no_update", "audit_no_delete"):
            db.exec_driver_sql(f"DROP TRIGGER {trigger}" + ("" if store.is_sqlite else " ON audit"))
        db.execute(TAMPERING[fault])
    assert do(store, audit_review.verify, known_head=head).fault == fault


def test_a_blanked_entry_needs_an_erasure(store):
    enrol(store)
    with store.write() as db:
        db.execute(update(trail).where(SECOND).values(change=None))
    assert do(store, audit_review.verify).fault == "entry 2 is blank without an erasure"


def test_a_reason_belongs_to_its_actor_and_goes_with_an_erasure(embedded):
    enrol(embedded)
    with because("ada", " Fell\nat home ", required=True), embedded.write() as db:
        audit.record(db, "ada", "test", participant="P1")
        audit.record(db, "system:alerts", "test", participant="P1")
    assert [entry["reason"] for entry in entries(embedded, action="test")] == ["Fell at home", None]
    erasure.erase(embedded, ADMIN, "P1")
    assert "Fell" not in json.dumps(entries(embedded))
    assert do(embedded, audit_review.verify).fault is None


def test_the_settings_can_require_a_reason_of_each_change(run, embedded):
    enrol(embedded, site="North")
    run("participant", "amend", "P1", "--site", "East")
    configure(embedded, access={"require_reason": True})
    amend = ("participant", "amend", "P1", "--site", "South")
    for without in (), ("--reason", "  "), ("--reason", "a\0b"):
        assert "reason" in run(*amend, *without, fails=True).stderr
    assert json.loads(run("participant", "show", "P1").stdout)["site"] == "East"
    run(*amend, "--reason", "Moved to Zürich")
    run("exclude", "P1", "--first", "2025-03-04", "--last", "2025-03-05", "--reason", "In hospital")
    run("export", "participants")
    listed = csv.DictReader(io.StringIO(run("audit", "list", "--participant", "P1").stdout))
    assert [row["reason"] for row in listed][-3:] == ["", "Moved to Zürich", "In hospital"]


def commands(group=main):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


def test_no_command_has_two_options_for_its_reason():
    counts = {sum(option.name == "reason" for option in each.params) for each in commands()}
    assert counts == {0, 1}
