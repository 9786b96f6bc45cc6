"""What the tables are built from."""

from typing import Any

from sqlalchemy import (
    Column,
    Index,
    MetaData,
    Text,
    text,
)

metadata = MetaData()


def key(name: str, kind: Any = Text) -> Column[Any]:
    """A column of the primary key."""
    return Column(name, kind, primary_key=True, autoincrement=False)


def required(name: str, kind: Any = Text) -> Column[Any]:
    """A column that cannot be null."""
    return Column(name, kind, nullable=False)


def partial_index(name: str, *columns: str, where: str) -> Index:
    """An index of only the rows for which the SQL condition `where` holds."""
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))
