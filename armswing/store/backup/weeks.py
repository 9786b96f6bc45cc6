"""The tables that grow with every recorded day, cut into weeks of one participant."""

import hashlib
from collections import defaultdict
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, func, select

from armswing.models.calendar import ONE_DAY
from armswing.store.archive.extents import BLOCKS_A_DAY
from armswing.store.schema.registry_tables import frames_aside
from armswing.store.schema.value_tables import pairs, revisions, values
from armswing.store.schema.work_tables import blocks

_EPOCH = date(1970, 1, 1)

SIGNS_OF_CHANGE: dict[Table, tuple[ColumnElement[Any], ...]] = {
    blocks: (
        func.sum(blocks.c.revision),
        func.sum(blocks.c.result_revision),
        func.sum(func.length(blocks.c.extents)),
        func.count(blocks.c.due_at),
    ),
    frames_aside: (func.sum(frames_aside.c.number), func.sum(func.length(frames_aside.c.extents))),
    pairs: (func.sum(pairs.c.swings), func.sum(pairs.c.total)),
    revisions: (func.sum(revisions.c.revision), func.max(revisions.c.computed_at)),
    values: (func.sum(values.c.revision),),
}
"""With the number of rows, these move whenever a day's rows do. The database adds them up."""


class Week(NamedTuple):
    participant: str
    monday: date

    def rows_in(self, table: Table, watches: range) -> ColumnElement[bool]:
        """Selects its rows: blocks by their UTC day, and values by their date."""
        theirs = table.c.participant == self.participant
        if "date" in table.c:
            return theirs & table.c.date.between(self.monday, self.monday + 6 * ONE_DAY)
        first = (self.monday - _EPOCH).days * BLOCKS_A_DAY
        within = table.c.block.between(first, first + 7 * BLOCKS_A_DAY - 1)
        if table is blocks:  # so that the primary key finds the range
            return theirs & within & blocks.c.watch.in_(watches)
        return theirs & within


def watches_of(db: Connection, participant: str) -> range:
    """The numbers of the watches that have any block."""
    last = db.scalar(select(func.max(blocks.c.watch)).filter_by(participant=participant))
    return range(1, (last or 0) + 1)


def fingerprints(db: Connection) -> dict[Week, str]:
    """Of every week that has any row."""
    signs: dict[Week, list[str]] = defaultdict(list)
    for table, aggregates in SIGNS_OF_CHANGE.items():
        is_dated = "date" in table.c
        day = (table.c.date if is_dated else table.c.block // BLOCKS_A_DAY).label("day")
        query = select(table.c.participant, day, func.count(), *aggregates)
        for participant, when, *found in db.execute(query.group_by(table.c.participant, "day")):
            on = when if is_dated else _EPOCH + when * ONE_DAY
            week = Week(participant, on - on.weekday() * ONE_DAY)
            signs[week].append(f"{table.name} {on} {found}")
    return {week: _digest(signs[week]) for week in sorted(signs)}


def _digest(lines: list[str]) -> str:
    return hashlib.sha256("\n".join(sorted(lines)).encode()).hexdigest()[:32]
