"""Rows from one database into another."""

from sqlalchemy import ColumnElement, Connection, Table, insert, select, true

from armswing.store.schema import metadata
from armswing.store.schema.work_tables import archive_identity, archive_parts, verified

_OF_ONE_ARCHIVE = (archive_identity, archive_parts, verified)


def tables_of_the_study() -> list[Table]:
    """All but those about the store's own archive, which a copy does not share."""
    return [table for table in metadata.sorted_tables if table not in _OF_ONE_ARCHIVE]


def copy_rows(
    source: Connection, target: Connection, table: Table, which: ColumnElement[bool] | None = None
) -> None:
    """All, or those that `which` selects."""
    query = select(table).where(true() if which is None else which)
    for batch in source.execute(query.execution_options(yield_per=500)).mappings().partitions():
        target.execute(insert(table), [dict(row) for row in batch])
