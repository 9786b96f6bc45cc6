"""Accounts, their credentials, and keeping the statistician's name from everyone else."""

import csv
import hashlib
import io
import time
from urllib.parse import parse_qs

import pyotp
import pytest
from sqlalchemy import select, update

from armswing.errors import InputError
from armswing.registry.reasons import because
from armswing.registry.staff import access, accounts, audit_review
from armswing.registry.staff.access import ForbiddenError, User
from armswing.registry.staff.accounts import Account
from armswing.registry.staff.credentials import codes, invitations, notices, passwords
from armswing.store.schema.access_tables import accounts as account_table
from armswing.store.schema.access_tables import audit as trail
from tests.trial.study import ADMIN, configure, do, enrol

PASSWORD = "correct horse battery"
SAM = Account(name="sam", role="statistician")


@pytest.fixture
def hashes(monkeypatch):
    """Makes hashing quick, and lists the calls."""
    calls = []

    def quick(secret, *, salt, **_):
        calls.append(secret)
        return hashlib.sha256(salt + secret).digest()

    monkeypatch.setattr(hashlib, "scrypt", quick)
    return calls


def by_token(store, token):
    with store.read() as db:
        return accounts.by_token(db, token)


def secret_of(invitation):
    return parse_qs(invitation.path.partition("#")[2])["invitation"][0]


def invited(store, account=SAM):
    return invitations.accept(store, secret_of(do(store, invitations.invite, account)), PASSWORD)


def sees_arms(store, name):
    with store.read() as db:
        return access.sees_arms(db, accounts.by_name(db, name))


@pytest.mark.slow
def test_tokens_and_passwords_identify_until_they_are_replaced(store):
    token = do(store, accounts.create, Account(name="Cleo", role="clinician", site="North"))
    passwords.set_password(store, ADMIN, "cleo", PASSWORD)
    cleo = by_token(store, token)
    assert (cleo.name, cleo.role, cleo.site) == ("cleo", "clinician", "North")
    assert passwords.identify(store, "CLEO", PASSWORD) == cleo
    assert passwords.identify(store, "cleo", PASSWORD + "!") is None
    assert passwords.identify(store, "no\0body", "") is None
    with store.read() as db:
        stored = str([db.execute(select(each)).all() for each in (trail, account_table)])
    assert token not in stored
    assert PASSWORD not in stored
    new = do(store, accounts.rotate, "cleo", user=cleo)
    assert by_token(store, token) is None
    assert by_token(store, new).name == "cleo"
    assert passwords.identify(store, "cleo", PASSWORD) is None
    do(store, accounts.close, "cleo")
    assert by_token(store, new) is None
    with pytest.raises(InputError, match="already an account"):
        do(store, accounts.create, Account(name="cleo", role="sponsor"))
    with pytest.raises(InputError, match="needs a site"):
        Account.checked(name="c", role="clinician")


def test_a_refused_password_is_not_hashed(embedded, hashes):
    do(embedded, accounts.create, SAM)
    do(embedded, accounts.create, Account(name="sue", role="sponsor"))
    for user, name in (User("sue", "sponsor"), "sam"), (ADMIN, "sam"), (ADMIN, "nobody"):
        with pytest.raises((ForbiddenError, access.NotFoundError)):
            passwords.set_password(embedded, user, name, PASSWORD)
    with because(ADMIN.name, None, required=True), pytest.raises(InputError, match="reason"):
        passwords.set_password(embedded, ADMIN, "sue", PASSWORD)
    with pytest.raises(invitations.InvitationError):
        invitations.accept(embedded, "asi_unknown", PASSWORD)
    assert hashes == []


def test_others_can_write_during_the_hashing_and_a_new_token_wins(store, monkeypatch):
    sam = by_token(store, do(store, accounts.create, SAM))

    def rotate_meanwhile(*_, **__):
        assert store.engine.pool.checkedout() == 0
        do(store, accounts.rotate, "sam", user=sam)
        return b"key"

    monkeypatch.setattr(hashlib, "scrypt", rotate_meanwhile)
    with pytest.raises(ForbiddenError, match="just changed"):
        passwords.set_password(store, sam, "sam", PASSWORD)
    assert not do(store, accounts.own, user=sam).has_password


def by_rotation(store):
    return by_token(store, do(store, accounts.rotate, "sam"))


def by_invitation(store):
    return invitations.accept(
        store, secret_of(do(store, invitations.invite_again, "sam")), "x" * 12
    )


def by_inviting_twice(store):
    do(store, invitations.invite_again, "sam")
    return by_invitation(store)


def by_a_password_while_unblinded(store):
    configure(store, blinded=False)
    passwords.set_password(store, ADMIN, "sam", "x" * 12)
    configure(store, blinded=True)
    return passwords.identify(store, "sam", "x" * 12)


@pytest.mark.parametrize(
    "take_over", [by_rotation, by_invitation, by_inviting_twice, by_a_password_while_unblinded]
)
def test_a_statisticians_account_that_was_taken_over_sees_no_arms(embedded, hashes, take_over):
    invited(embedded)
    assert sees_arms(embedded, "sam")
    borrowed = take_over(embedded)
    assert not sees_arms(embedded, "sam")
    borrowed = by_token(embedded, do(embedded, accounts.rotate, "sam", user=borrowed))
    passwords.set_password(embedded, borrowed, "sam", PASSWORD)
    assert not sees_arms(embedded, "sam"), "changing the credentials as their owner clears nothing"
    assert "ada replaced" in do(embedded, notices.for_user, user=borrowed)[0]
    configure(embedded, blinded=False)
    assert sees_arms(embedded, "sam")


def test_a_token_that_someone_else_saw_marks_each_view_until_it_is_replaced(embedded, hashes):
    enrol(embedded, arm="verum")
    real = invited(embedded, Account(name="stella", role="statistician"))
    sam = by_token(embedded, do(embedded, accounts.create, SAM))
    assert do(embedded, notices.for_user, user=real) == ["Other accounts that see arms: sam."]
    assert "ada has seen" in do(embedded, notices.for_user, user=sam)[0]
    passwords.set_password(embedded, sam, "sam", PASSWORD)
    assert access.view_arms(embedded, passwords.identify(embedded, "sam", PASSWORD), "a list")
    sam = by_token(embedded, do(embedded, accounts.rotate, "sam", user=sam))
    assert access.view_arms(embedded, sam, "a list")
    assert not access.view_arms(embedded, ADMIN, "a list")
    views = audit_review.page(embedded, ADMIN, audit_review.Search(action="arms"), 10)
    assert [view["new"]["credentials_known_to"] for view in views] == ["ada", None]


def test_an_invitation_works_once_and_until_it_expires(store, hashes):
    first = do(store, invitations.invite, SAM)
    with store.write() as db:
        db.execute(update(account_table).values(invitation_expires_at=time.time() - 1))
    with pytest.raises(invitations.InvitationError):
        invitations.accept(store, secret_of(first), PASSWORD)
    second = secret_of(do(store, invitations.invite_again, "sam"))
    assert by_token(store, second) is None
    with pytest.raises(InputError, match="12 to 1000"):
        invitations.accept(store, second, "short")
    assert invitations.accept(store, second, PASSWORD).name == "sam"
    assert sees_arms(store, "sam"), "renewing an unused invitation is no reset"
    with pytest.raises(invitations.InvitationError):
        invitations.accept(store, second, "another password")
    assert passwords.identify(store, "sam", PASSWORD).known_to is None


@pytest.mark.parametrize("end", [accounts.close, accounts.rotate])
def test_an_invitation_ends_with_the_accounts_token(embedded, end):
    secret = secret_of(do(embedded, invitations.invite, SAM))
    do(embedded, end, "sam")
    with pytest.raises(invitations.InvitationError):
        invitations.accept(embedded, secret, PASSWORD)


def test_a_code_works_once_within_a_step_of_its_time(store, hashes, monkeypatch):
    sam = invited(store)
    now_s = time.time()
    monkeypatch.setattr(time, "time", lambda: now_s)
    secret = codes.new_secret()

    def code(steps):
        return pyotp.TOTP(secret).at(int(now_s) + steps * codes.STEP_S)

    for wrong_secret, wrong_code in (secret, code(-2)), (secret, "é"), ("short", code(0)):
        with pytest.raises(InputError, match="code"):
            do(store, codes.turn_on, wrong_secret, wrong_code, user=sam)
    do(store, codes.turn_on, secret, code(-1), user=sam)
    tried = ["", code(2), code(-1), f"{code(0)[:3]} {code(0)[3:]}", code(0)]
    passed = [do(store, codes.passes, each, user=sam) for each in tried]
    assert passed == [False, False, False, True, False]
    do(store, accounts.rotate, "sam")
    assert not do(store, codes.passes, "", user=sam), "a new token leaves the second factor on"
    do(store, codes.turn_off, code(1), user=sam)
    assert do(store, codes.passes, "", user=sam)


def test_a_clinician_reaches_each_of_their_sites(run, embedded):
    for name, site in ("P1", "St Mary"), ("P2", "North"), ("P3", "South"):
        enrol(embedded, name, site=site)
    sites = ("--site", "st  mary", "--site", "North", "--site", "NORTH")
    token = run("account", "add", "cleo", "--role", "clinician", *sites).stdout.strip()

    def reached():
        return [p.id for p in do(embedded, access.visible, user=by_token(embedded, token))]

    assert reached() == ["P1", "P2"]
    (listed,) = csv.DictReader(io.StringIO(run("account", "list").stdout))
    assert (listed["site"], listed["sites"]) == ("St Mary", "St Mary; North")
    run("account", "sites", "cleo", "South")
    assert reached() == ["P3"]
    run("account", "sites", "cleo", "North", env={"ARMSWING_ACCOUNT_TOKEN": token}, fails=True)


def test_the_shell_is_told_what_a_reset_does(run):
    link = run("account", "invite", "sam", "--role", "statistician", "--url", "https://trial.test/")
    assert link.stdout.startswith("https://trial.test/invitation#name=sam&invitation=asi_")
    assert "only sam may" in run("account", "password", "sam", fails=True).stderr
    rotated = run("account", "rotate", "sam")
    assert "sees no arms" in rotated.stderr
    as_sam = {"ARMSWING_ACCOUNT_TOKEN": rotated.stdout.strip()}
    assert "sees no arms" in run("audit", "list", env=as_sam).stderr
