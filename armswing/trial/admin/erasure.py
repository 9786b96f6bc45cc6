"""Erase a participant. The store forgets in one transaction; a job finishes the rest."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlalchemy import Connection, delete, select, update

from armswing.config import InfluxConfig, configured
from armswing.errors import UnavailableError
from armswing.registry import audit
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.staff.access import NotFoundError, User
from armswing.registry.staff.audit_review import ERASE
from armswing.store import backup_layout
from armswing.store.database import Store, hold_lock, upsert
from armswing.store.influx.projection import erasure_is_pending, project_erasure
from armswing.store.schema import metadata, registry_tables
from armswing.store.schema.access_tables import audit as trail
from armswing.store.schema.registry_tables import erasures
from armswing.store.schema.work_tables import dead_letters
from armswing.trial.reports import cohort
from armswing.trial.reports.oversight import job as oversight

JOB = "erase"
EVERY_S = 60

# A message may fail after its sender's erasure.
_OF_THE_ERASED = dead_letters.c.participant.in_(select(erasures.c.pseudonym))


@dataclass(frozen=True)
class Erasure:
    finished: bool
    """False while the archive, the cohort's figures or InfluxDB may still hold something."""


def erase(store: Store, user: User, pseudonym: str) -> None:
    """Remove all but the pseudonym, by which whatever Kafka still holds is dropped.

    It works in a locked study too, and repeating it is harmless.
    """
    user.require("manage")
    store.label_archive()  # while the store still has the frames by which to know it
    with store.write() as db:
        hold_lock(db, "settings")  # the order of `participants.lock_everyone`
        if participants.lock(db, pseudonym) is None:
            raise NotFoundError(f"there is no participant {pseudonym[:64]!r}")
        _forget(db, pseudonym)
        upsert(db, erasures, [{"pseudonym": pseudonym, "finished": False}])
        hold_lock(db, "audit")
        theirs = trail.c.participant == pseudonym, trail.c.change.is_not(None)
        db.execute(update(trail).where(*theirs).values(change=None))
        audit.record(db, user.name, ERASE, participant=pseudonym)
    with store.exclusive(JOB, wait=True):
        try:
            finish_erasures(store)
        except UnavailableError as error:
            raise UnavailableError(
                f"the erasure is not finished: {error}. The store has forgotten {pseudonym}, and "
                "a running server deletes the rest once it can"
            ) from error


def progress(db: Connection, user: User, pseudonym: str) -> Erasure:
    """How far an erasure has come.

    Raises:
        NotFoundError: Nobody of that pseudonym was erased.
    """
    user.require("manage")
    person = participants.find(db, pseudonym)
    if person is None or person.status != "erased":
        raise NotFoundError(f"{pseudonym[:64]!r} has not been erased")
    finished = db.scalar(select(erasures.c.finished).where(erasures.c.pseudonym == pseudonym))
    in_influx = bool(configured(InfluxConfig).url) and erasure_is_pending(db, pseudonym)
    return Erasure(bool(finished) and not in_influx)


def finish_erasures(store: Store) -> None:
    """The job that clears the archive, the cohort's figures and SQLite's files of the erased."""
    with store.read() as db:
        erased = db.execute(select(erasures)).all()
        has_letters = db.scalar(select(select(dead_letters.c.id).where(_OF_THE_ERASED).exists()))
        if erased:  # the finished too: a worker that hung in an upload may have written since
            store.archive.remove(db, [row.pseudonym for row in erased])
    unfinished = [row.pseudonym for row in erased if not row.finished]
    if not (unfinished or has_letters):
        return
    with store.exclusive(cohort.JOB, wait=True):
        cohort.compute_cohort(store)
    with store.exclusive(oversight.JOB, wait=True):
        oversight.compute_oversight(store)
    with store.write() as db:
        db.execute(delete(dead_letters).where(_OF_THE_ERASED))
    if store.is_sqlite and not _scrub_sqlite(store):
        return  # the job tries again
    with store.write() as db:
        done = erasures.c.pseudonym.in_(unfinished)
        db.execute(update(erasures).where(done).values(finished=True))


def _forget(db: Connection, pseudonym: str) -> None:
    tombstone = Participant(
        id=pseudonym,
        status="erased",
        enrolled=date(1970, 1, 1),
        zones=((date.min, "UTC"),),
        watches=(),
    )
    row = {"id": pseudonym, "document": tombstone.model_dump_json()}
    upsert(db, registry_tables.participants, [row])
    for table in metadata.sorted_tables:
        if "participant" in table.c and table is not trail:
            db.execute(delete(table).where(table.c.participant == pseudonym))
    project_erasure(db, pseudonym)


def _scrub_sqlite(store: Store) -> bool:
    """Clear all that may still hold deleted rows. False if a long read is in the way."""
    backup_layout.drop_pieces(Path(str(store.url.database)).parent)
    with store.read() as db:
        if not _empty_log(db):
            return False
        db.exec_driver_sql("VACUUM")  # rows that moved between pages left copies in the free space
        return _empty_log(db)


def _empty_log(db: Connection) -> bool:
    return not db.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one().busy
