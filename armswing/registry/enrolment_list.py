"""Enrol many from a table with one row for each watch: all of them, or none."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.models.signal.placement import Placement
from armswing.registry import enrolment, lists, participants
from armswing.registry.access import User
from armswing.registry.enrolment import check_details
from armswing.store.database import Store, hold_lock

_NAMES = {
    "participant": lists.PARTICIPANT,
    "wrist": ("wrist",),
    "timezone": ("timezone", "zone", "tz"),
    "axes": ("axes",),
    "site": ("site",),
    "arm": ("arm", "study_arm", "treatment_arm", "treatment", "group"),
    "affected_side": ("affected_side", "most_affected_side"),
    "enrolled": ("enrolled", "enrolment_date", "enrollment_date"),
    "dose_times": ("dose_times", "schedule"),
}
_SIDES = {"l": "left", "r": "right"}


@dataclass(frozen=True)
class ListImport:
    tokens: list[dict[str, str]]
    """Participant, wrist and token of each new watch."""
    already_enrolled: int
    warnings: list[str]


def import_list(store: Store, user: User, file: lists.File) -> ListImport:
    user.require("care")
    table, warnings = lists.read_list(file, _NAMES)
    for name in ("participant", "wrist", "timezone"):
        table.require(*_NAMES[name])
    columns: dict[str, list[Any]] = {name: lists.texts(table, _NAMES[name]) for name in _NAMES}
    columns["enrolled"] = lists.dates(table, _NAMES["enrolled"])
    for name in ("wrist", "affected_side"):
        columns[name] = [_SIDES.get(cell.lower(), cell.lower()) for cell in columns[name]]
    watches = Counter(
        name for name, _ in set(zip(columns["participant"], columns["wrist"], strict=True))
    )
    tokens: list[dict[str, str]] = []
    arms: dict[str, str] = {}
    with store.write() as db:
        hold_lock(db, "enrol")
        for name in sorted(watches):  # in one order, and before the audit trail's lock
            participants.lock(db, name)
        for row in range(len(table)):
            with lists.at_line(table, row):
                watch = enrolment.NewWatch.checked(
                    **{n: c[row] for n, c in columns.items() if c[row]}
                )
                if watch.arm and arms.setdefault(watch.participant, watch.arm) != watch.arm:
                    raise InputError(f"an earlier line gives {watch.participant} another arm")
                if _is_new(db, user, watch, watches[watch.participant]):
                    token = enrolment.enrol_watch(db, user, watch)
                    tokens.append(
                        watch.model_dump(include={"participant", "wrist"}) | {"token": token}
                    )
        if arms and len(tokens) < len(table):
            warnings.append("an import does not change the arm of someone already enrolled")
    for name in ("site", "arm"):
        if len({cell.casefold() for cell in columns[name]}) < len(set(columns[name])):
            warnings.append(f"some values of {name} differ only in letter case, and count apart")
    return ListImport(tokens, len(table) - len(tokens), warnings)


def _is_new(db: Connection, user: User, watch: enrolment.NewWatch, listed: int) -> bool:
    """A watch is known if it was ever worn so: later changes leave an old list harmless."""
    old = participants.find(db, watch.participant)
    if old is None or old.status == "erased":
        return True
    details = enrolment.details_for(db, user, watch, old)
    worn = {placement for history in old.watches for _, placement in history}
    if Placement(watch.wrist, watch.axes) in worn and watch.timezone in dict(old.zones).values():
        check_details(old, {name: v for name, v in details.items() if name != "schedules"})
        return False
    if len(old.watches) >= listed:
        raise InputError(
            f"{old.id} is already enrolled with another wrist, axes or time zone; "
            "list both watches to add one, or use `armswing participant correct`"
        )
    return True
