"""Enrol many from a table with one row for each watch: all of them, or none."""

from collections import defaultdict
from datetime import date

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Placement
from armswing.recordings import Table
from armswing.registry import cautions, lists
from armswing.registry.bad_rows import BadRows
from armswing.registry.people import participants
from armswing.registry.people.participants import Participant
from armswing.registry.people.sites import Spellings
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import Store
from armswing.trial.enrolment import enrolling, new_watch
from armswing.trial.enrolment.import_results import ListImport, NewToken
from armswing.trial.enrolment.new_watch import NewWatch
from armswing.trial.enrolment.randomisation_list import ARM, RANDOMISED, warn_of_similar_arms

NAMES = {
    "participant": lists.PARTICIPANT,
    "wrist": ("wrist",),
    "timezone": ("timezone", "zone", "tz"),
    "axes": ("axes",),
    "site": ("site",),
    "arm": ARM,
    "affected_side": ("affected_side", "most_affected_side"),
    "enrolled": ("enrolled", "enrolment_date", "enrollment_date"),
    "randomised": RANDOMISED,
    "dose_times": ("dose_times", "schedule"),
    "language": ("language", "locale"),
}
REQUIRED = ("participant", "wrist", "timezone")
_SIDES = {"l": "left", "r": "right"}


def import_list(
    store: Store, user: User, file: lists.File, options: lists.ListOptions | None = None
) -> ListImport:
    """Enrol the watches of a list that are not enrolled yet.

    Args:
        options: The date order and encoding, where the file does not show them.

    Raises:
        InputError: Some lines cannot be used. They are named, and nobody was enrolled.
    """
    user.require("care")
    table, warnings = lists.read_list(file, NAMES, options)
    bad_rows = BadRows(table)
    by_row = _read_watches(table, bad_rows)
    watches = list(by_row.values())
    wrists_listed = defaultdict(set)
    for watch in watches:
        wrists_listed[watch.participant].add(watch.wrist)

    tokens = []
    # A list is not asked about row by row: its doubts join its warnings.
    with cautions.heeding(warnings.append), store.write() as db:
        participants.lock_several(db, wrists_listed)
        require_unlocked(db)
        before = {person.id: person for person in participants.everyone(db)}
        spellings = Spellings(before.values())
        for row, watch in by_row.items():
            with bad_rows.at(row):
                listed = len(wrists_listed[watch.participant])
                if is_new(db, user, watch, listed, spellings):
                    token = enrolling.enrol(db, user, watch, spellings).token
                    tokens.append(NewToken(watch.participant, watch.wrist, token))
        bad_rows.refuse()
        warnings += warn_of_ignored(db, user, watches, before)
    warnings += warn_of_similar_arms(watch.arm for watch in watches)
    return ListImport(tokens, len(watches) - len(tokens), warnings)


def _read_watches(table: Table, bad_rows: BadRows) -> dict[int, NewWatch]:
    """By row. Someone's arm holds for both of their rows, on whichever it is written."""
    for name in REQUIRED:
        table.require(*NAMES[name])
    watches = {}
    arms: dict[str, str] = {}
    for row, cells in enumerate(read_cells(table)):
        with bad_rows.at(row):
            watch = NewWatch.checked(**cells)
            if watch.arm and arms.setdefault(watch.participant, watch.arm) != watch.arm:
                raise InputError(f"an earlier line gives {watch.participant} another arm")
            watches[row] = watch
    return {row: watch.changed(arm=arms.get(watch.participant)) for row, watch in watches.items()}


def read_cells(table: Table) -> list[dict[str, str | date]]:
    """For each row, the cells that are filled in."""
    rows: list[dict[str, str | date]] = [{} for _ in range(len(table))]
    for name, spellings in NAMES.items():
        for row, cell in zip(rows, _read_column(table, name, spellings), strict=True):
            if cell:
                row[name] = cell
    return rows


def _read_column(
    table: Table, name: str, spellings: tuple[str, ...]
) -> list[str] | list[date | None]:
    if name in ("enrolled", "randomised"):
        return lists.dates(table, spellings)
    cells = lists.texts(table, spellings)
    if name in ("wrist", "affected_side"):
        return [_SIDES.get(cell.lower(), cell.lower()) for cell in cells]
    return cells


def is_new(db: Connection, user: User, watch: NewWatch, listed: int, spellings: Spellings) -> bool:
    """A watch is known if it was ever worn so: later changes leave an old list harmless.

    Args:
        listed: How many watches the list gives that participant.

    Raises:
        InputError: The watch contradicts what is on record.
    """
    old = participants.find(db, watch.participant)
    if old is None or old.status == "erased":
        return True
    details = new_watch.details_for(db, user, watch, old, spellings)
    placements = {placement for history in old.watches for _, placement in history}
    zones = {zone for _, zone in old.zones}
    if Placement(watch.wrist, watch.axes) in placements and watch.timezone in zones:
        details.pop("schedules", None)
        if details.get("site") in {site for _, site in old.sites}:
            details.pop("site", None)
        new_watch.check_details(old, details)
        return False
    if len(old.watches) >= listed:
        raise InputError(
            f"{old.id} is already enrolled with another wrist, axes or time zone; "
            "list both watches to add one, or correct their record"
        )
    return True


def warn_of_ignored(
    db: Connection, user: User, watches: list[NewWatch], before: dict[str, Participant]
) -> list[str]:
    """What the list says about people who were already enrolled, and their record still lacks."""
    blinded = not access.sees_arms(db, user)
    arms = set()
    others = set()
    for watch in watches:
        if watch.participant not in before:
            continue
        person = access.participant(db, user, watch.participant)
        if watch.arm and (blinded or person.arm is None):
            arms.add(person.id)
        for name in ("site", "affected_side", "randomised"):
            if getattr(watch, name) and getattr(person, name) is None:
                others.add(f"{name} of {person.id}")
        if watch.enrolled and not person.enrolled_stated:
            others.add(f"enrolled of {person.id}")
        schedules = [times for _, times in person.schedules]
        if watch.dose_times and watch.dose_times not in schedules:
            others.add(f"dose_times of {person.id}")
    warnings = []
    if arms:
        warnings.append(enrolling.arm_ignored(", ".join(sorted(arms))))
    if others:
        warnings.append(
            f"ignored for those already enrolled: {', '.join(sorted(others))}. "
            "Change these in their records"
        )
    return warnings
