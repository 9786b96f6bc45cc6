"""Accounts and an audit trail that the first release stored."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from armswing.registry import audit
from armswing.registry.staff import accounts, audit_review
from armswing.store.database import Store
from tests.trial.study import STATISTICIAN, do

RELEASED = Path(__file__).parent.parent / "store" / "released" / "0004.zip"
HISTORY = [
    ("ada", "account.create", "kept"),
    ("ada", "account.create", "rotated"),
    ("rotated", "account.rotate", "rotated"),
    ("ada", "account.create", "planted"),
    ("planted", "account.rotate", "planted"),
    ("eve", "account.password", "planted"),
]


def add_as_released(db):
    for actor, action, name in HISTORY:
        if action == "account.create":
            row = name, audit.digest(name)
            db.execute("INSERT INTO accounts VALUES (?, 'statistician', NULL, ?, NULL)", row)
        number, head = db.execute("SELECT number, hash FROM audit ORDER BY 1 DESC").fetchone()
        change = json.dumps({"old": None, "new": {"name": name}, "salt": ""})
        entry = {"number": number + 1, "at": "", "actor": actor, "action": action}
        entry |= {"participant": None, "change": change, "change_hash": audit.digest(change)}
        db.execute(
            f"INSERT INTO audit VALUES ({'?, ' * 7}?)",
            [*entry.values(), audit.chained(entry, head)],
        )


def test_accounts_keep_working_and_say_who_else_knows_their_credentials(tmp_path):
    shutil.unpack_archive(RELEASED, tmp_path)
    with closing(sqlite3.connect(tmp_path / "armswing.sqlite")) as db, db:
        add_as_released(db)
    with closing(Store.open(tmp_path)) as store:
        head = do(store, audit_review.verify).head
        with store.read() as db:
            users = [accounts.by_token(db, token) for token in ("kept", "rotated", "planted")]
        assert [user.known_to for user in users] == ["ada", None, "eve"]
        assert [user.reset_by for user in users] == [None] * 3
        do(store, accounts.rotate, "kept", user=users[0])
        assert do(store, audit_review.verify, known_head=head, user=STATISTICIAN).fault is None
