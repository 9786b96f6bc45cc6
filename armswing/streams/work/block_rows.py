"""Rows of the table `blocks`: those of many watches in one statement, and the results in them."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Select, bindparam, func, select

from armswing.store.schema.work_tables import blocks
from armswing.streams.compute import packing
from armswing.streams.compute.measures import COLUMNS, Measures

RESULT = blocks.c[("packed", *COLUMNS)]
"""The columns that hold a block's result, as `read_results` takes them."""
HAS_SAMPLES = blocks.c.packed.is_not(None) | (func.length(blocks.c.tallies) > 0)
"""Whether a block has a result, and one of samples that are in use."""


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


def result_columns(measures: Measures) -> dict[str, bytes | None]:
    """What to store in RESULT for one block."""
    if packing.can_pack(measures):
        return {"packed": packing.pack(measures), **dict.fromkeys(COLUMNS)}
    return {"packed": None, **measures.to_bytes()}


def read_results(results: Sequence[Sequence[Any]]) -> Measures:
    """Join blocks that are in time order, each given as its values of RESULT in any format."""
    joined = []
    for is_packed, alike in groupby(results, lambda result: result[0] is not None):
        if is_packed:
            joined.append(packing.unpack([result[0] for result in alike]))
        else:
            joined.append(Measures.from_bytes([result[1:] for result in alike]))
    return joined[0] if len(joined) == 1 else Measures.concat(joined)
