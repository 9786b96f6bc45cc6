"""Erase a participant. The store forgets in one transaction; a job finishes the rest."""

from datetime import date

from sqlalchemy import delete, select, update

from armswing.registry import audit, participants
from armswing.registry.access import NotFoundError, User
from armswing.registry.audit_review import ERASE
from armswing.registry.participants import Participant
from armswing.store.database import Store, hold_lock, upsert
from armswing.store.influx.projection import project_erasure
from armswing.store.schema import metadata
from armswing.store.schema.access_tables import audit as trail
from armswing.store.schema.registry_tables import erasures
from armswing.store.schema.registry_tables import participants as table
from armswing.store.schema.work_tables import dead_letters
from armswing.trial.reports import cohort

JOB, EVERY_S = "erase", 60


def erase(store: Store, user: User, pseudonym: str) -> None:
    """Only the pseudonym stays, so that what Kafka holds is dropped. Repeating is harmless."""
    user.require("manage")
    with store.write() as db:
        if participants.lock(db, pseudonym) is None:
            raise NotFoundError(f"there is no participant {pseudonym[:64]!r}")
        nothing = {"enrolled": date(1970, 1, 1), "zones": ((date.min, "UTC"),), "watches": ()}
        tombstone = Participant.checked(id=pseudonym, status="erased", **nothing)
        upsert(db, table, [{"id": pseudonym, "document": tombstone.model_dump_json()}])
        for each in metadata.sorted_tables:
            if "participant" in each.c and each is not trail:
                db.execute(delete(each).where(each.c.participant == pseudonym))
        project_erasure(db, pseudonym)
        upsert(db, erasures, [{"pseudonym": pseudonym, "finished": False}])
        hold_lock(db, "audit")
        theirs = trail.c.participant == pseudonym, trail.c.change.is_not(None)
        db.execute(update(trail).where(*theirs).values(change=None))
        audit.record(db, user.name, ERASE, participant=pseudonym)
    with store.exclusive(JOB, wait=True):
        finish_erasures(store)


def finish_erasures(store: Store) -> None:
    late = dead_letters.c.participant.in_(select(erasures.c.pseudonym))
    with store.read() as db:
        unfinished = db.scalars(select(erasures.c.pseudonym).where(~erasures.c.finished)).all()
        if not (unfinished or db.execute(select(dead_letters.c.id).where(late).limit(1)).first()):
            return
    for pseudonym in unfinished:
        store.archive.remove(pseudonym)
    with store.exclusive(cohort.JOB, wait=True):
        cohort.compute_cohort(store)
    with store.write() as db:
        db.execute(
            delete(dead_letters).where(late)
        )  # a message may fail after its sender's erasure
    if store.is_sqlite:  # its log still holds the old pages
        with store.read() as db:
            if db.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one()[0]:
                return  # a long read is in the way: the job tries again
    with store.write() as db:
        db.execute(
            update(erasures).where(erasures.c.pseudonym.in_(unfinished)).values(finished=True)
        )
