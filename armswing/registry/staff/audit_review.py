"""Read the audit trail, and check that nobody has altered it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Annotated, Any

from sqlalchemy import Connection, RowMapping, Select, false, func, select
from typing_extensions import TypedDict  # pydantic cannot describe typing's before Python 3.12

from armswing.columns import Column
from armswing.errors import InputError
from armswing.registry.audit import chained, digest
from armswing.registry.people.participants import is_pseudonym
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.store.database import Store
from armswing.store.schema.access_tables import audit
from armswing.store.schema.registry_tables import participants

ERASE = "participant.erase"
_BATCH = 1000
_CHANGING_NOTHING = ("access.", "account.sign_in", "arms.view", "backup", "export")
"""The beginnings of actions that only look at the study, or were refused."""


class Entry(TypedDict):
    """An entry, less what its reader may not see."""

    number: Annotated[int, Column("From 1, without gaps.")]
    at: Annotated[str, Column("In UTC, as ISO 8601.")]
    actor: Annotated[str, Column("An account's name. Any other actor's has a colon.")]
    action: Annotated[str, Column("What was done.")]
    participant: Annotated[str | None, Column("Whom it concerns.")]
    old: Annotated[Any, Column("The value before. Null if none, erased or withheld.")]
    new: Annotated[Any, Column("The value after. Null if none, erased or withheld.")]
    hash: Annotated[str, Column("Covers this entry and all before it.")]
    reason: Annotated[str | None, Column("As the actor gave it.")]


COLUMNS = tuple(Entry.__annotations__)


@dataclass(frozen=True)
class Search:
    """Which entries to read. None matches all, and letter case does not matter."""

    participant: str | None = None
    actor: str | None = None
    action: str | None = None
    """Its beginning: "dose" finds "dose.record" and "dose.remove"."""
    after: int = 0
    before: int | None = None
    newest_first: bool = False
    first: date | None = None
    """In UTC, as is `last`. Both are included."""
    last: date | None = None
    changes_only: bool = False


@dataclass(frozen=True)
class Verdict:
    entries: Annotated[int, Column("How many hold, from the first on.")]
    head: Annotated[str, Column("The last hash. Kept elsewhere, it shows a later cut or rewrite.")]
    fault: Annotated[str | None, Column("What is wrong. Null if the whole trail holds.")]


_ALL = Search()


def entries(db: Connection, user: User, search: Search = _ALL) -> Iterator[Entry]:
    """The entries found. They may hold arms: call `access.view_arms` first, or use `page`.

    Raises:
        ForbiddenError: The role may not see the trail.
    """
    user.require("audit")
    hidden_keys = set()
    if not access.sees_arms(db, user):
        hidden_keys.add("arm")
    if not user.may("review"):
        hidden_keys.add("delivery")  # the settings' addresses, which may hold secrets
    with_values = access.sees_values(db, user)
    found = (_entry(row, hidden_keys, with_values) for row in _rows(db, search))
    return _without_reasons_for_arms(db, found) if "arm" in hidden_keys else found


def check_search(db: Connection, user: User, search: Search) -> None:
    """Refuse a search whose empty answer would read as "nothing happened".

    Raises:
        ForbiddenError: The role may not see the trail.
        NotFoundError: Nobody was ever enrolled under that pseudonym.
        InputError: The dates are out of order.
    """
    user.require("audit")
    if search.participant is not None and not _spellings(db, search.participant):
        raise NotFoundError(f"there is no participant {search.participant[:64]!r}")
    if search.first and search.last and search.last < search.first:
        raise InputError(f"last: {search.last} is before the first date, {search.first}")


def page(store: Store, user: User, search: Search, limit: int) -> list[Entry]:
    """Up to `limit` of `entries`. If any holds an arm, the view is on record.

    Raises as `check_search` does.
    """
    with store.read() as db:
        check_search(db, user, search)
        found = list(islice(entries(db, user, search), limit))
    # Only then, or a reader who pages until nothing comes would chase their own views for ever.
    if any(_arm(entry["old"]) or _arm(entry["new"]) for entry in found):
        access.record_view(store, user, "audit trail")
    return found


def verify(db: Connection, user: User, *, known_head: str | None = None) -> Verdict:
    """Check every hash, and that only an erasure has blanked a change.

    Args:
        known_head: A last hash from earlier, which must still be in the trail.

    Raises:
        ForbiddenError: The role may not see the trail.
    """
    user.require("audit")
    count = 0
    head = ""
    has_known_head = known_head is None
    first_blank: dict[str | None, int] = {}
    for row in _rows(db, _ALL):
        if row["number"] != count + 1:
            return Verdict(count, head, f"entry {count + 1} is missing")
        if _is_altered(row, head):
            return Verdict(count, head, f"entry {row['number']} has been altered")
        count += 1
        head = row["hash"]
        if head == known_head:
            has_known_head = True
        if row["change"] is None:
            first_blank.setdefault(row["participant"], count)
        if row["action"] == ERASE:
            first_blank.pop(row["participant"], None)
    if first_blank:
        number = min(first_blank.values())
        return Verdict(count, head, f"entry {number} is blank without an erasure")
    if not has_known_head:
        return Verdict(count, head, "no entry has that hash: the trail was replaced")
    return Verdict(count, head, None)


def _is_altered(row: RowMapping, previous_hash: str) -> bool:
    if row["change"] is not None and digest(row["change"]) != row["change_hash"]:
        return True
    return bool(chained(row, previous_hash) != row["hash"])


def _entry(row: RowMapping, hidden_keys: set[str], with_values: bool) -> Entry:
    """The salt is always withheld: with it, a hidden arm could be guessed from the hash."""
    change = json.loads(row["change"] or "{}")
    old = change.get("old")
    new = change.get("new")
    if not with_values and row["action"].startswith(("alert.", "score.")):
        old = new = None
    return Entry(
        number=row["number"],
        at=row["at"],
        actor=row["actor"],
        action=row["action"],
        participant=row["participant"],
        old=_without(old, hidden_keys),
        new=_without(new, hidden_keys),
        hash=row["hash"],
        reason=change.get("reason"),
    )


def _without_reasons_for_arms(db: Connection, found: Iterator[Entry]) -> Iterator[Entry]:
    """Why an arm was given may well name it, and one command gives all its entries that reason."""
    known: dict[str, set[tuple[str, str]]] = {}
    for entry in found:
        pseudonym = entry["participant"]
        if entry["reason"] and pseudonym:
            if pseudonym not in known:
                known[pseudonym] = set(_reasons_for_arms(db, pseudonym))
            if (entry["actor"], entry["reason"]) in known[pseudonym]:
                entry["reason"] = None
        yield entry


def _reasons_for_arms(db: Connection, pseudonym: str) -> Iterator[tuple[str, str]]:
    """The actor and the reason of each act that gave this person an arm, new or the same again."""
    query = select(*audit.c["actor", "action", "change"]).where(
        audit.c.participant == pseudonym, audit.c.action.startswith("participant.")
    )
    for actor, action, text in db.execute(query).all():
        change = json.loads(text or "{}")
        old = change.get("old")
        new = change.get("new")
        # Only the setting of an arm saves a record that has not changed.
        is_about_arms = action in ("participant.enrol", "participant.randomise") or old == new
        if _arm(old) != _arm(new) or (is_about_arms and _arm(new)):
            yield actor, change.get("reason")


def _arm(value: Any) -> Any:
    return value.get("arm") if isinstance(value, dict) else None


def _without(value: Any, keys: set[str]) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: item for key, item in value.items() if key not in keys}


def _rows(db: Connection, search: Search) -> Iterator[RowMapping]:
    """In batches, so that a long trail holds neither memory nor a cursor."""
    number = audit.c.number
    query = _matching(db, search).order_by(number.desc() if search.newest_first else number)
    rest = query
    while batch := db.execute(rest.limit(_BATCH)).mappings().all():
        yield from batch
        last = batch[-1]["number"]
        rest = query.where(number < last if search.newest_first else number > last)


def _matching(db: Connection, search: Search) -> Select[*tuple[Any, ...]]:
    query = select(audit).where(audit.c.number > search.after)
    texts = (search.participant, search.actor, search.action)
    if not all(text.isprintable() for text in texts if text):  # PostgreSQL refuses NUL
        return query.where(false())
    if search.before is not None:
        query = query.where(audit.c.number < search.before)
    if search.participant is not None:
        query = query.where(audit.c.participant.in_(_spellings(db, search.participant)))
    if search.actor is not None:
        query = query.where(func.lower(audit.c.actor) == func.lower(search.actor))
    if search.action is not None:
        query = query.where(audit.c.action.startswith(search.action.lower(), autoescape=True))
    day = func.substr(audit.c.at, 1, len("2025-03-31"))
    if search.first is not None:
        query = query.where(day >= search.first.isoformat())
    if search.last is not None:
        query = query.where(day <= search.last.isoformat())
    if search.changes_only:
        query = query.where(*(~audit.c.action.startswith(each) for each in _CHANGING_NOTHING))
    return query


def _spellings(db: Connection, typed: str) -> list[str]:
    """The pseudonym that was typed, or else those that differ from it only in letter case."""
    if not is_pseudonym(typed):
        return []
    alike = select(participants.c.id).where(func.lower(participants.c.id) == typed.lower())
    found = list(db.scalars(alike))
    in_trail = select(audit.c.number).where(audit.c.participant == typed).exists()
    return [typed] if typed in found or db.scalar(select(in_trail)) else found
