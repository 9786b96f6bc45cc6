"""Enrol one watch, as the command line, the API and the forms do."""

from dataclasses import dataclass

from sqlalchemy import Connection

from armswing.registry import languages
from armswing.registry.people import participants
from armswing.registry.people.sites import Spellings
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.trial.admin.saving import recompute_days_left_out
from armswing.trial.enrolment import new_watch
from armswing.trial.enrolment.new_watch import NewWatch


@dataclass(frozen=True)
class Enrolled:
    token: str
    """Shown only now."""
    warnings: list[str]


def enrol(
    db: Connection, user: User, watch: NewWatch, spellings: Spellings | None = None
) -> Enrolled:
    """Enrol someone, or add the watch of their other wrist.

    Args:
        spellings: The study's sites, from a caller who enrols many and has read them already.

    Raises:
        InputError: The watch contradicts what is on record.
    """
    participants.lock_several(db, [watch.participant])
    old = participants.find(db, watch.participant)
    token = new_watch.enrol_watch(db, user, watch, spellings)
    if watch.language:
        languages.choose(db, user, watch.participant, watch.language)
    if old is None:
        return Enrolled(token, [])
    recompute_days_left_out(db, old, access.participant(db, user, old.id))
    if watch.arm and not access.sees_arms(db, user):
        return Enrolled(token, [arm_ignored(old.id)])
    return Enrolled(token, [])


def arm_ignored(pseudonyms: str) -> str:
    """The warning. It is the same whatever arm is on record, so it gives none away."""
    return (
        f"the arm of {pseudonyms} was ignored: enrolling does not change the arm of someone "
        "already enrolled. The statistician sets it by importing the randomisation list"
    )
