"""Import the statistician's list of arms and randomisation dates: all of it, or none."""

from collections.abc import Iterable

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry import lists
from armswing.registry.bad_rows import BadRows
from armswing.registry.documents import Document
from armswing.registry.people import participants
from armswing.registry.people.participants import Day, Label
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.trial.admin.roster import require_may_allocate
from armswing.trial.admin.saving import save_change
from armswing.trial.enrolment.import_results import RandomisationImport

ARM = ("arm", "study_arm", "treatment_arm", "treatment", "group", "allocation")
RANDOMISED = (
    "randomised",
    "randomized",
    "randomisation_date",
    "randomization_date",
    "date_of_randomisation",
    "date_of_randomization",
    "randdt",
)
_NAMES = {"participant": lists.PARTICIPANT, "arm": ARM, "randomised": (*RANDOMISED, "date")}


class _Allocation(Document):
    arm: Label
    randomised: Day | None


def import_randomisation(
    store: Store,
    user: User,
    file: lists.File,
    options: lists.ListOptions | None = None,
    *,
    replace: bool = False,
) -> RandomisationImport:
    """Set the arm of each participant in a list, and their date of randomisation if it has one.

    Args:
        options: The date order and encoding, where the file does not show them.
        replace: Overwrite an arm or a date on record that differs from the list's.

    Raises:
        InputError: Some lines cannot be used. They are named, and nothing was imported.
    """
    with store.read() as db:
        require_may_allocate(db, user)
    table, warnings = lists.read_list(file, _NAMES, options)
    table.require(*lists.PARTICIPANT)
    table.require(*ARM)
    pseudonyms = lists.texts(table, lists.PARTICIPANT)
    arms = lists.texts(table, ARM)
    dates = lists.dates(table, _NAMES["randomised"])

    listed: dict[str, _Allocation] = {}
    changed = 0
    bad_rows = BadRows(table)
    with store.write() as db:
        participants.lock_several(db, pseudonyms)
        for row, pseudonym in enumerate(pseudonyms):
            with bad_rows.at(row):
                allocation = _Allocation.checked(arm=arms[row], randomised=dates[row])
                if listed.setdefault(pseudonym, allocation) != allocation:
                    raise InputError(f"an earlier line gives {pseudonym} another arm or date")
                changed += _allocate(db, user, pseudonym, allocation, replace=replace)
        bad_rows.refuse()
    warnings += warn_of_similar_arms(arms)
    return RandomisationImport(changed, len(listed) - changed, warnings)


def warn_of_similar_arms(arms: Iterable[str | None]) -> list[str]:
    """A warning if a slip of the keyboard may have made two arms of one."""
    names = {arm for arm in arms if arm}
    if len({name.casefold() for name in names}) == len(names):
        return []
    return ["some values of arm differ only in letter case, and count apart"]


def _allocate(
    db: Connection, user: User, pseudonym: str, allocation: _Allocation, *, replace: bool
) -> bool:
    """Whether it changed anything."""
    old = access.locked(db, user, pseudonym, "review")
    new = old.changed(arm=allocation.arm, randomised=allocation.randomised or old.randomised)
    if not replace:
        if old.arm not in (None, new.arm):
            raise InputError(f"{old.id} has another arm on record; --replace overwrites it")
        if old.randomised not in (None, new.randomised):
            raise InputError(
                f"{old.id} is on record as randomised on {old.randomised}; --replace overwrites it"
            )
    participants.check_dates(new)
    save_change(db, user, old, new, "participant.randomise")
    return new != old
