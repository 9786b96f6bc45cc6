"""Failed sign-ins and refusals are on record, and cannot fill the disk."""

from datetime import date

import pytest
from sqlalchemy import event, update

from armswing.registry.staff import accounts, audit_review, refusals
from armswing.registry.staff.accounts import Account
from armswing.store.schema.access_tables import refusal_counts
from tests.trial.study import ADMIN, do, enrol


def recorded(store):
    return audit_review.page(store, ADMIN, audit_review.Search(action="access."), 1000)


@pytest.mark.slow
def test_a_flood_leaves_few_entries_and_then_costs_no_write(embedded):
    do(embedded, accounts.create, Account(name="sam", role="statistician"))
    writes = []
    event.listen(embedded.engine, "commit", writes.append)
    for number in range(1500):
        refusals.failed_sign_in(embedded, "password", f"address {number}", f"typed-{number}")
    assert len(writes) == 1280
    flood = [entry["new"] for entry in recorded(embedded)]
    assert [each["today"] for each in flood] == [*range(1, 11), 20, 40, 80, 160, 320, 640, 1280]
    assert sum(each["stands_for"] for each in flood) == 1280
    assert flood[-1]["last_today"]
    assert "typed" not in str(flood), "an unknown name may be a password"
    refusals.failed_sign_in(embedded, "password", "elsewhere", "SAM")
    assert recorded(embedded)[-1]["new"]["name"] == "sam", "the flood hides no real account"


def test_the_next_day_starts_afresh_and_counts_what_was_left(store):
    for _ in range(14):
        refusals.failed_sign_in(store, "token", "here")
    with store.write() as db:
        db.execute(update(refusal_counts).values(day=date(2025, 3, 3)))
    refusals.failed_sign_in(store, "token", "here")
    last = recorded(store)[-1]["new"]
    assert (last["today"], last["stands_for"]) == (1, 5)
    assert do(store, audit_review.verify).fault is None


def test_the_command_line_records_refusals_but_not_mistakes(run, embedded):
    enrol(embedded, site="South")
    token = do(embedded, accounts.create, Account(name="cleo", role="clinician", site="North"))
    as_cleo = {"env": {"ARMSWING_ACCOUNT_TOKEN": token}, "fails": True}
    run("account", "list", **as_cleo)
    elsewhere = run("participant", "show", "P1", **as_cleo).stderr
    absent = run("participant", "show", "P2", **as_cleo).stderr
    assert elsewhere.replace("P1", "P2") == absent
    run("account", "list", env={"ARMSWING_ACCOUNT_TOKEN": "asp_wrong"}, fails=True)
    role, site, stranger = recorded(embedded)
    assert (role["actor"], role["new"]["what"]) == ("cleo", "main account list")
    assert site["new"]["cause"] == "the participant is at another site"
    assert (stranger["action"], stranger["new"]["way"]) == ("access.failed_sign_in", "token")
