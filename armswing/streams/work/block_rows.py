"""Rows of the table `blocks`, read for many watches in one statement."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Select, bindparam, select

from armswing.store.schema.work_tables import blocks


class BlockKey(NamedTuple):
    participant: str
    watch: int
    block: int


def select_by_keys(*columns: Any) -> Select[Any]:
    """The query that `read_by_keys` takes: a block's key, and those columns."""
    # A list for each column, since a list of whole keys takes long to plan.
    lists = (column.in_(bindparam(column.name, expanding=True)) for column in blocks.primary_key)
    return select(*blocks.primary_key, *columns).where(*lists)


def read_by_keys(
    db: Connection, query: Select[Any], keys: Collection[BlockKey]
) -> dict[BlockKey, Row[*tuple[Any, ...]]]:
    """The rows of those that exist."""
    lists = {name: list({getattr(key, name) for key in keys}) for name in BlockKey._fields}
    rows = {BlockKey._make(row[:3]): row for row in db.execute(query, lists)}
    return {key: rows[key] for key in keys if key in rows}
