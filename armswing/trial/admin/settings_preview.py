"""What a change of settings would do: which keys change, and how many stored values follow."""

from dataclasses import dataclass
from typing import Any

from pydantic import JsonValue
from sqlalchemy import ColumnElement, Connection, Table, func, select

from armswing.registry.settings import Settings
from armswing.store.schema.response_tables import alerts, responses
from armswing.store.schema.value_tables import values


@dataclass(frozen=True)
class Change:
    key: str
    """As in the settings file, with dots: `validity.min_worn_hours`."""
    old: JsonValue
    new: JsonValue


@dataclass(frozen=True)
class Preview:
    changes: list[Change]
    affected: dict[str, int]
    """By kind, how many stored values are computed or judged again. Some may come out the same."""


def preview_of(db: Connection, old: Settings, new: Settings) -> Preview:
    """Compare two versions, against what the store holds now."""
    changes = changes_between(old.model_dump(mode="json"), new.model_dump(mode="json"))
    sections = {change.key.partition(".")[0] for change in changes}
    return Preview(changes, _affected(db, sections))


def changes_between(old: dict[str, Any], new: dict[str, Any]) -> list[Change]:
    """The keys, at any depth, in which two JSON objects differ. An absent key counts as null."""
    before = _flattened(old)
    after = _flattened(new)
    return [
        Change(key, before.get(key), after.get(key))
        for key in before | after
        if before.get(key) != after.get(key)
    ]


def carried_over(edited: Settings, base: Settings, current: Settings) -> Settings:
    """Make to the `current` settings the changes that lead from `base` to `edited`.

    Raises:
        InputError: The changes of the two authors do not go together.
    """
    versions = (each.model_dump(mode="json") for each in (edited, base, current))
    return Settings.checked(**_merged(*versions))


def _merged(edited: Any, base: Any, current: Any) -> Any:
    """None is an absent key, which takes its default."""
    if not all(isinstance(each, dict) for each in (edited, base, current)):
        return current if edited == base else edited
    merged = {
        name: _merged(edited.get(name), base.get(name), current.get(name))
        for name in current | edited
    }
    return {name: value for name, value in merged.items() if value is not None}


def _flattened(fields: dict[str, Any], prefix: str = "") -> dict[str, JsonValue]:
    flat = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            flat.update(_flattened(value, f"{prefix}{name}."))
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _affected(db: Connection, sections: set[str]) -> dict[str, int]:
    """Daily and weekly values count once for each wrist, as in their exports."""
    main_class = (values.c.gait == "filtered") & (values.c.bouts == "all")
    counts = {}
    if sections & {"validity", "visits"}:
        counts["daily values"] = _count(db, values, main_class, values.c.period == "day")
    if sections & {"validity", "endpoint"}:
        counts["weekly values"] = _count(db, values, main_class, values.c.period == "week")
    if sections & {"validity", "endpoint", "doses"}:
        counts["responses"] = _count(db, responses)
    if sections & {"validity", "endpoint", "doses", "alerts"}:
        counts["alerts"] = _count(db, alerts, alerts.c.status != "retracted")
    return counts


def _count(db: Connection, table: Table, *conditions: ColumnElement[bool]) -> int:
    return db.execute(select(func.count()).select_from(table).where(*conditions)).scalar_one()
