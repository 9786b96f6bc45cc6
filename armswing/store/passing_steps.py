"""Which revisions need not be kept: the steps by which a day grows while it is being recorded."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from sqlalchemy import Connection, bindparam, func, select

from armswing.models.period_values import Period
from armswing.store.schema.access_tables import audit

Rows = Sequence[Mapping[str, Any]]
"""A revision's values, one row for each class of gait."""

_LONGEST_STEP_S = 3600
_LONGEST_EXPORT_S = 900  # an export is put on record when it begins
_LAST_MIDNIGHT = timedelta(hours=12)  # after UTC's, in the westernmost zone
_UNCHANGED_BY_GROWTH = ("method", "settings_version", "valid")
_ENTRIES_READ = 500

_TAIL = select(*audit.c["at", "action", "participant"]).order_by(audit.c.number.desc())
_LATEST_ENTRIES = _TAIL.limit(_ENTRIES_READ).subquery()
_IS_RECENT = _LATEST_ENTRIES.c.at >= bindparam("export_began")
_CONCERNS_THEM = _LATEST_ENTRIES.c.participant == bindparam("participant")
_IS_EXPORT = (_LATEST_ENTRIES.c.action == "export") & (
    _LATEST_ENTRIES.c.participant.is_(None) | _CONCERNS_THEM
)
_IS_SINCE = _LATEST_ENTRIES.c.at >= bindparam("since")
_COUNTS = select(
    func.count().filter(_IS_RECENT),
    func.count().filter((_IS_RECENT & _IS_EXPORT) | (_IS_SINCE & _CONCERNS_THEM)),
)


def is_growth(
    period: Period, day: date, old: Rows, new: Rows, *, old_at: float, now: float
) -> bool:
    """Whether `old` stood only briefly, in an unfinished period, and `new` just has more of it.

    Args:
        old_at: When `old` was computed. Both times are Unix seconds.
    """
    length = timedelta(days=7 if period == "week" else 1)
    ends_at = datetime.combine(day, time(), UTC) + length + _LAST_MIDNIGHT
    if not (old and new and old_at < ends_at.timestamp() and 0 <= now - old_at < _LONGEST_STEP_S):
        return False
    before, after = old[0], new[0]
    is_alike = all(before[name] == after[name] for name in _UNCHANGED_BY_GROWTH)
    return is_alike and (before["recorded_s"] or 0) <= (after["recorded_s"] or 0)


def may_be_relied_on(db: Connection, participant: str, computed_at: float) -> bool:
    """Whether the audit trail shows an export of it, or anything done about that person since."""
    asked = {
        "participant": participant,
        "since": _as_stored(computed_at),
        "export_began": _as_stored(computed_at - _LONGEST_EXPORT_S),
    }
    recent, relevant = db.execute(_COUNTS, asked).one()
    return bool(relevant) or recent == _ENTRIES_READ  # then there may be more


def _as_stored(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")
