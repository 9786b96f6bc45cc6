"""Records that describe their own columns.

A record is a dataclass whose fields are `Annotated[type, Column("Meaning.")]`. Exports, the data
dictionary and the API's schemas all follow from that one definition.
"""

from dataclasses import dataclass, fields
from datetime import date, datetime, time
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

Kind = Literal["text", "integer", "number", "boolean", "date", "time"]
_KINDS: dict[type, Kind] = {
    str: "text",
    int: "integer",
    float: "number",
    bool: "boolean",
    date: "date",
    datetime: "time",
}


@dataclass(frozen=True)
class Column:
    """Marks a field as a column of its record's table."""

    meaning: str

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        """Puts the meaning into OpenAPI, without this module importing pydantic."""
        return handler(schema) | {"description": self.meaning}


class _WithoutOffset:
    """JSON Schema's format "time" demands an offset, which a time on a local clock has not."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {"type": "string", "pattern": "^([01][0-9]|2[0-3]):[0-5][0-9]"}


LocalTime = Annotated[time, _WithoutOffset()]


@dataclass(frozen=True)
class ColumnEntry:
    """What the data dictionary says about one column."""

    name: str
    kind: Kind
    meaning: str


@cache
def columns_of(record: type) -> tuple[ColumnEntry, ...]:
    """The fields of a dataclass that are marked with `Column`, in their order."""
    hints = get_type_hints(record, include_extras=True)
    entries = []
    for field in fields(record):
        hint = hints[field.name]
        for mark in getattr(hint, "__metadata__", ()):
            if isinstance(mark, Column):
                entries.append(ColumnEntry(field.name, _kind_of(hint.__origin__), mark.meaning))
    return tuple(entries)


def cells_of(record: Any) -> dict[str, Any]:
    """A record's values, by the names of its columns."""
    kind: type = type(record)
    return {column.name: getattr(record, column.name) for column in columns_of(kind)}


def _kind_of(hint: Any) -> Kind:
    if get_origin(hint) in (Union, UnionType):
        return _kind_of(next(each for each in get_args(hint) if each is not NoneType))
    if get_origin(hint) is Literal:
        return _KINDS[type(get_args(hint)[0])]
    return _KINDS[hint]
