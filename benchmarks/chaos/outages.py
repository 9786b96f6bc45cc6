"""Outages of a service that still seems to be there, and those of a bucket."""

import time
from contextlib import suppress

import psycopg

from armswing.errors import UnavailableError
from armswing.streams.work.archiving import upkeep
from benchmarks.chaos.stack import Stack
from benchmarks.chaos.study import Upload
from scripts.services import database_url

BUCKET = "chaos"
ARCHIVE_URL = f"s3://{BUCKET}/study"


def read_only_postgresql(stack: Stack) -> None:
    """As on a managed server whose disk is full. No process may exit over it."""
    stack.catch_up()
    exits = stack.exits
    with psycopg.connect(database_url(stack.services.postgres), autocommit=True) as db:
        _set_read_only(db, "on")
        try:
            stack.load.begin_half()
            for process in (stack.server, *stack.workers):
                stack.expect_unready(process, saying="read-only")
            time.sleep(stack.outage_s)
        finally:
            _set_read_only(db, "off")
    stack.wait_for(lambda: _is_writable(stack))
    stack.catch_up()
    if stack.exits > exits:
        stack.problems.append("a process exited while PostgreSQL was read-only")


def cut_postgresql_off(stack: Stack) -> None:
    """Nothing is refused and nothing is answered, as when a cable is pulled."""
    stack.catch_up()
    stack.load.begin_half()
    time.sleep(0.5)
    with stack.relay.silent():
        cut_at = time.monotonic()
        for process in (stack.server, *stack.workers):
            stack.expect_unready(process, saying="database")
        stack.report("Three processes said that PostgreSQL is cut off", cut_at, limit_s=30)
        time.sleep(stack.outage_s)
    back_at = time.monotonic()
    stack.catch_up()
    stack.report("All values current after PostgreSQL came back", back_at, limit_s=90)


def bucket_away(stack: Stack) -> None:
    """It is killed while a `reprocess` reads from it, and more uploads come."""
    stack.catch_up()
    upkeep.seal_all(stack.deployment.store)
    stack.deployment.run("reprocess")
    stack.s3.stop(kill=True)
    stack.load.begin_half()
    stack.wait_for(lambda: '"archive"' in stack.deployment.http.get("/readyz").text)
    stack.s3.start()
    back_at = time.monotonic()
    stack.catch_up()
    stack.report("All values current after the bucket came back", back_at, limit_s=150)


def move_to_a_bucket(stack: Stack) -> None:
    """With uploads under way, and no restart. The folder is then deleted."""
    stack.catch_up()
    move = stack.deployment.start("move-archive", ARCHIVE_URL)
    stack.load.begin_half()
    first = 0
    while move.alive:  # new frames, of samples that are sent anyway
        stack.send(Upload("P0", stack.sent["P0"][(first := first + 1) : first + 500]))
        time.sleep(1)
    if move.child.returncode:
        stack.problems.append(f"the move failed: {move.log.read_text()}")
    root = stack.deployment.store.archive.root
    root.rename(root.with_name("deleted"))


def _set_read_only(db: psycopg.Connection, state: str) -> None:
    db.execute(f"ALTER SYSTEM SET default_transaction_read_only = {state}")
    db.execute("SELECT pg_reload_conf()")


def _is_writable(stack: Stack) -> bool:
    with suppress(UnavailableError):
        stack.deployment.store.require_writable()
        return True
    return False
