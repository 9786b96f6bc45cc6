"""The audit trail's old and new values, as people write them."""

import json
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import IO, Any

from armswing.registry.people import participants
from armswing.registry.staff import access, audit_review
from armswing.registry.staff.access import User
from armswing.registry.staff.audit_review import Entry, Search
from armswing.store.database import Store
from armswing.trial.admin.settings_preview import changes_between
from armswing.trial.reports.table_files import write_utf8_csv

_NAMES = {
    "zones": "time zone",
    "schedules": "prescribed times",
    "taken_s": "taken at",
    "id": "identifier",
}
_SAYING_WHICH = {
    "account": ("name",),
    "alert": ("kind", "date"),
    "dose": ("taken_s", "drug"),
    "score": ("name", "date"),
    "token": ("watch",),
}
"""By an action's first word: the keys that are shown even where they have not changed."""
_BOOKKEEPING = (
    *("format", "participant", "drug_key", "clock"),
    *("first_block", "last_block", "recorded_by", "recorded_at"),
)
_UNIX_TIMES = ("taken_s", "worn_from", "worn_until")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)")
_CLOCK = re.compile(r"\d\d:\d\d:00")
_YEAR_2200_S = 7_258_118_400


@dataclass(frozen=True)
class WordedChange:
    """One value. A side is empty where there was none, or is none."""

    name: str
    old: str
    new: str

    def __str__(self) -> str:
        if self.old and self.new:
            return f"{self.name}: {self.old} → {self.new}"
        return f"{self.name}: {self.new or f'was {self.old}'}"


def worded_changes(entry: Entry) -> list[WordedChange]:
    """The values in which the entry's two sides differ, after any that say what it is about."""
    old = _as_object(entry["old"])
    new = _as_object(entry["new"])
    subject = entry["action"].partition(".")[0]
    found = [
        WordedChange(_name(key), "", _words(key, old[key]))
        for key in _SAYING_WHICH.get(subject, ())
        if old.get(key) is not None and old[key] == new.get(key)
    ]
    is_setting = subject == "settings"  # named as in the settings file
    for change in changes_between(old, new):
        before, after = _without_shared_records(change.old, change.new)
        name = change.key if is_setting else _name(change.key)
        worded = WordedChange(name, _words(change.key, before), _words(change.key, after))
        if (worded.old or worded.new) and change.key not in _BOOKKEEPING:
            found.append(worded)
    return found


def write_trail(store: Store, user: User, search: Search, file: IO[bytes]) -> None:
    """Write CSV: `old` and `new` are whole and in JSON, and `changes` is what the page shows.

    Raises as `audit_review.check_search` does.
    """
    with store.read() as db:
        audit_review.check_search(db, user, search)
        person = participants.find(db, search.participant or "")  # none in another letter case
    access.view_arms(store, user, "audit trail", participant=person.id if person else None)
    with store.read() as db:
        found = audit_review.entries(db, user, search)
        write_utf8_csv(file, (*audit_review.COLUMNS, "changes"), map(_cells, found))


def _cells(entry: Entry) -> dict[str, Any]:
    return {
        **entry,
        "old": None if entry["old"] is None else json.dumps(entry["old"]),
        "new": None if entry["new"] is None else json.dumps(entry["new"]),
        "changes": "; ".join(map(str, worded_changes(entry))),
    }


def _as_object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {"value": value}


def _without_shared_records(old: Any, new: Any) -> tuple[Any, Any]:
    """Of a list of records, such as exclusions, only those that came or went are news."""
    if not (isinstance(old, list) and isinstance(new, list)):
        return old, new
    shared = [item for item in old if isinstance(item, dict) and item in new]
    return (
        [item for item in old if item not in shared],
        [item for item in new if item not in shared],
    )


def _name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def _words(key: str, value: Any) -> str:
    """Empty for no value."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return _number(key, value)
        case str():
            return _text(value)
        case dict():
            return _record(value)
        case [[str(since), _], *_] if _DATE.fullmatch(since):
            return _history(key, value)
        case [list(), *_] if key == "watches":
            return "; ".join(f"watch {n}: {_words(key, own)}" for n, own in enumerate(value, 1))
        case [dict(), *_]:
            return "; ".join(_words(key, item) for item in value)
        case _:
            return ", ".join(_words(key, item) for item in value)


def _number(key: str, value: float) -> str:
    is_time = key in _UNIX_TIMES or key.endswith("_at")
    if is_time and 0 <= value < _YEAR_2200_S:
        return _instant(datetime.fromtimestamp(value, UTC))
    return str(value).removesuffix(".0")


def _text(text: str) -> str:
    if _CLOCK.fullmatch(text):
        return text.removesuffix(":00")
    try:
        return _instant(datetime.fromisoformat(text)) if _INSTANT.fullmatch(text) else text
    except (ValueError, OverflowError):  # someone's own text that only looks like a time
        return text


def _instant(at: datetime) -> str:
    return f"{at.astimezone(UTC):%Y-%m-%d %H:%M:%S}".removesuffix(":00") + " UTC"


def _record(fields: dict[str, Any]) -> str:
    worded = {key: _words(key, value) for key, value in fields.items() if key not in _BOOKKEEPING}
    return ", ".join(f"{_name(key)} {words}" for key, words in worded.items() if words)


def _history(key: str, history: list[Any]) -> str:
    """As "Europe/Amsterdam, then America/New_York from 2025-03-10"."""
    steps = []
    for since, value in history:
        words = _words(key, value) or "none"
        steps.append(words if since == date.min.isoformat() else f"{words} from {since}")
    return ", then ".join(steps)
