"""Accounts and the audit trail."""

import json

import pytest
from sqlalchemy import delete, exc, select, update

from armswing.errors import InputError
from armswing.registry import accounts, audit, audit_review
from armswing.registry.credentials import passwords
from armswing.store.schema.access_tables import accounts as account_table
from armswing.store.schema.access_tables import audit as trail
from armswing.trial.admin import roster
from tests.trial.study import ADMIN, STATISTICIAN, configure, do, enrol

PASSWORD = "correct horse battery"


def test_tokens_and_passwords_identify_until_they_are_replaced(store):
    token = do(
        store, accounts.create, accounts.Account(name="Cleo", role="clinician", site="North")
    )
    passwords.set_password(store, ADMIN, "cleo", PASSWORD)
    with store.read() as db:
        cleo = accounts.by_token(db, token)
        assert (cleo.name, cleo.role, cleo.site) == ("cleo", "clinician", "North")
        assert passwords.identify(store, "CLEO", PASSWORD) == cleo
        assert passwords.identify(store, "cleo", PASSWORD + "!") is None
        assert passwords.identify(store, "no\0body", "") is None
        stored = str([db.execute(select(each)).all() for each in (trail, account_table)])
    assert token not in stored
    assert PASSWORD not in stored
    new = do(store, accounts.rotate, "cleo", user=cleo)
    with store.read() as db:
        assert accounts.by_token(db, token) is None
        assert accounts.by_token(db, new).name == "cleo"
        assert passwords.identify(store, "cleo", PASSWORD) is None
    do(store, accounts.close, "cleo")
    with store.read() as db:
        assert (accounts.by_token(db, new), accounts.by_name(db, "cleo")) == (None, None)
    with pytest.raises(InputError, match="already an account"):
        do(store, accounts.create, accounts.Account(name="cleo", role="sponsor"))
    with pytest.raises(InputError, match="needs a site"):
        accounts.Account.checked(name="c", role="clinician")


def entries(store, user):
    with store.read() as db:
        return list(audit_review.entries(db, user))


def test_the_trail_has_old_and_new_values_but_no_arm_for_the_blinded(store):
    enrol(store, site="North", arm="verum")
    do(store, roster.amend, "P1", roster.Details(site="South"))
    last = entries(store, ADMIN)[-1]
    assert (last["actor"], last["old"]["site"], last["new"]["site"]) == ("ada", "North", "South")
    assert "verum" not in json.dumps(entries(store, ADMIN))
    assert "salt" not in json.dumps(entries(store, ADMIN))
    assert entries(store, STATISTICIAN)[-1]["new"]["arm"] == "verum"
    configure(store, blinded=False)
    *_, amended, unblinding = entries(store, ADMIN)
    assert (amended["new"]["arm"], unblinding["old"]["blinded"], unblinding["new"]["blinded"]) == (
        "verum",
        True,
        False,
    )


SECOND = trail.c.number == 2
TAMPERING = {
    "entry 2 has been altered": update(trail).where(SECOND).values(change="{}"),
    "entry 3 has been altered": update(trail).where(trail.c.number == 3).values(actor="eve"),
    "entry 2 is missing": delete(trail).where(SECOND),
    "no entry has that hash: the trail was replaced": delete(trail).where(trail.c.number == 4),
}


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
