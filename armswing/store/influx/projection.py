"""What InfluxDB should hold, written in the same transaction as the values it shows.

Points come in groups that are replaced whole: those of one measurement at one time that share
some tags. `publisher` carries pending groups over.
"""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import product
from typing import Any

from sqlalchemy import Connection, bindparam, delete, select, update

from armswing.store.database import upsert
from armswing.store.schema.work_tables import points

Point = tuple[Mapping[str, str], Mapping[str, Any]]
"""Further tags, and fields. A field that is None is left out; keep each field to one type."""

ERASURE = ""
"""In place of a measurement: remove all of a participant's series."""

WRITE, REPLACE, REFUSED = "write", "replace", "refused"
"""What is pending for a group. A refused one waits for new content or a replay."""

_GROUP = select(points).where(*(column == bindparam(column.name) for column in points.primary_key))


def date_time_s(day: date) -> int:
    """A local date stands at its midnight in UTC, so a change of zone does not move it."""
    return (day - date(1970, 1, 1)).days * 86_400


def project(
    db: Connection,
    measurement: str,
    tags: Mapping[str, str],
    time_s: int,
    group: Sequence[Point],
    *,
    cohort: bool = False,
) -> None:
    """Replace a group of points; an empty one removes it.

    Args:
        tags: Those that the group shares. Erasure goes by the tag `participant`.
        time_s: Unix seconds.
        cohort: Whether it goes to the sponsors' database.
    """
    identity = {
        "participant": tags.get("participant", ""),
        "measurement": measurement,
        "series": json.dumps(tags, sort_keys=True),
        "time_s": time_s,
    }
    content = [
        [dict(own), {name: value for name, value in fields.items() if value is not None}]
        for own, fields in group
    ]
    old = db.execute(_GROUP, identity).first()
    if content == (old.content if old else []) and measurement != ERASURE:
        return
    # InfluxDB merges an overwrite with what it has, so a field that is gone needs a delete first.
    stale = old and (old.pending in (REPLACE, REFUSED) or _fields(old.content) - _fields(content))
    row = {
        "cohort": cohort,
        "content": content,
        "version": old.version + 1 if old else 1,
        "pending": REPLACE if stale or not content else WRITE,
    }
    upsert(db, points, [identity | row])


def project_erasure(db: Connection, participant: str) -> None:
    """Forget a participant's points, and have InfluxDB delete them."""
    db.execute(delete(points).where(points.c.participant == participant))
    project(db, ERASURE, {"participant": participant}, 0, [])


def erasure_is_pending(db: Connection, participant: str) -> bool:
    """Whether InfluxDB has yet to delete an erased participant. Without InfluxDB, it stays so."""
    marker = select(points.c.participant).where(
        points.c.participant == participant, points.c.measurement == ERASURE
    )
    return db.execute(marker).first() is not None


def send_again(db: Connection, key: Mapping[str, Any]) -> None:
    """Have the group with that primary key replaced in InfluxDB, if it still exists."""
    this = [column == key[column.name] for column in points.primary_key]
    db.execute(update(points).where(*this).values(pending=REPLACE, version=points.c.version + 1))


def _fields(content: Sequence[Any]) -> set[tuple[str, str]]:
    """Each field's name, with the further tags of its point."""
    found: set[tuple[str, str]] = set()
    for own, fields in content:
        found.update(product([str(sorted(own.items()))], fields))
    return found
