"""Add the study's lock and samples set aside, and recover dates from the audit trail.

Earlier records say neither whether an enrolment date was stated, nor when someone changed site.
"""

import json
import unicodedata
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

Record = dict[str, Any]
Change = tuple[datetime, Record | None, Record]
"""When, and a participant's record before and after."""

_PEOPLE = sa.text("SELECT document FROM participants ORDER BY id")
_SAVE = sa.text("UPDATE participants SET document = :document WHERE id = :id")
_CHANGES = sa.text(
    "SELECT at, change FROM audit WHERE participant = :id AND change IS NOT NULL "
    "AND action IN ('participant.enrol', 'participant.amend') ORDER BY number"
)
_DAYS = sa.text(
    "SELECT DISTINCT date FROM period_values WHERE participant = :id AND period = 'day'"
)
_COMPUTE_AGAIN = sa.text(
    "INSERT INTO tasks (participant, kind, key, due_at) VALUES (:id, 'day', :day, 0) "
    "ON CONFLICT DO NOTHING"
)


def upgrade() -> None:
    _create_tables()
    db = op.get_bind()
    people = [json.loads(document) for document in db.scalars(_PEOPLE)]
    spellings: dict[str, str] = {}
    for person in sorted(people, key=lambda person: person["enrolled"]):
        if person["status"] == "erased":
            continue
        changes = _changes(db, person["id"])
        person["enrolled_stated"] = any(_states_enrolment(*change) for change in changes)
        person["site"] = _spelled(person["site"], spellings)
        person["sites"] = _transfers(changes, spellings)
        db.execute(_SAVE, {"id": person["id"], "document": json.dumps(person)})
        _compute_days_outside_again(db, person)


def _create_tables() -> None:
    op.add_column("tokens", sa.Column("worn_from", sa.Double(), nullable=True))
    op.add_column("tokens", sa.Column("worn_until", sa.Double(), nullable=True))
    op.create_table(
        "frames_aside",
        sa.Column("participant", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("block", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("watch", sa.Integer(), nullable=False),
        sa.Column("extents", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("participant", "number", "block"),
    )
    op.create_table(
        "study_lock",
        sa.Column("locked_at", sa.Double(), autoincrement=False, nullable=False),
        sa.Column("locked_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("settled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("locked_at"),
    )


def _changes(db: sa.Connection, pseudonym: str) -> list[Change]:
    changes = []
    for at, text in db.execute(_CHANGES, {"id": pseudonym}):
        change = json.loads(text)
        changes.append((datetime.fromisoformat(at), change["old"], change["new"]))
    return changes


def _states_enrolment(at: datetime, old: Record | None, new: Record) -> bool:
    """A date that is the day of the entry cannot be told from the default, so it is not stated."""
    if old is not None:
        return bool(old["enrolled"] != new["enrolled"])
    moment_before = at - timedelta(minutes=1)  # midnight may fall inside the enrolment
    return new["enrolled"] not in (_local_date(at, new), _local_date(moment_before, new))


def _transfers(changes: list[Change], spellings: dict[str, str]) -> list[tuple[str, str | None]]:
    """The history of sites. A move from one to another counts from the day it was entered."""
    sites: dict[str, str | None] = {}
    for at, old, new in changes:
        before = _spelled(old["site"], spellings) if old else None
        after = _spelled(new["site"], spellings)
        if before is not None and before != after:
            sites.setdefault(str(date.min), before)
            sites[_local_date(at, new)] = after
    return sorted(sites.items())


def _spelled(site: str | None, spellings: dict[str, str]) -> str | None:
    if site is None:
        return None
    key = "".join(unicodedata.normalize("NFKC", site).casefold().split())
    return spellings.setdefault(key, site)


def _local_date(at: datetime, person: Record) -> str:
    begun = [zone for since, zone in person["zones"] if since <= str(at.date())]
    return str(at.astimezone(ZoneInfo(begun[-1])).date())


def _compute_days_outside_again(db: sa.Connection, person: Record) -> None:
    first = person["enrolled"] if person["enrolled_stated"] else str(date.min)
    last = person["withdrawn"] or str(date.max)
    for day in db.scalars(_DAYS, {"id": person["id"]}).all():
        if not first <= str(day) <= last:
            db.execute(_COMPUTE_AGAIN, {"id": person["id"], "day": str(day)})
