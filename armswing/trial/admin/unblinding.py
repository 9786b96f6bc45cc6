"""Unblind the study. It changes no data and schedules no work, so a locked study stays locked."""

from sqlalchemy import Connection, insert

from armswing.errors import InputError
from armswing.registry import audit, settings
from armswing.registry.people import participants
from armswing.registry.reasons import because, checked_reason
from armswing.registry.staff.access import User
from armswing.registry.study_lock import current_lock
from armswing.store.schema import registry_tables
from armswing.trial.reports import cohort_points


def unblind(db: Connection, user: User, reason: str) -> None:
    """Show arms to the roles that may see them in an open-label study.

    Raises:
        InputError: The study is not blinded, or the reason is blank.
    """
    _set_blinding(db, user, reason, blinded=False, action="study.unblind")


def blind_again(db: Connection, user: User, reason: str) -> None:
    """Undo `unblind`. The audit trail says who saw arms in between.

    Raises:
        InputError: The study is blinded, or the reason is blank.
    """
    _set_blinding(db, user, reason, blinded=True, action="study.blind_again")


def _set_blinding(db: Connection, user: User, reason: str, *, blinded: bool, action: str) -> None:
    user.require("manage")
    reason = checked_reason(reason)
    participants.lock_everyone(db)
    version, study = settings.current(db)
    if study.blinded == blinded:
        raise InputError("the study is blinded already" if blinded else "the study is not blinded")
    document = study.changed(blinded=blinded).model_dump_json()
    db.execute(insert(registry_tables.settings), {"version": version + 1, "document": document})
    cohort_points.project_figures(db)
    old = {"blinded": study.blinded}
    new = {"blinded": blinded, "locked": current_lock(db) is not None}
    with because(user.name, reason):
        audit.record(db, user.name, action, old=old, new=new)
