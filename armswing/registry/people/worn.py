"""The devices that have served in turn as one of a participant's watches.

They are read from the tokens: all tokens of one device have the same span of wear.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from typing import Annotated, Any, Literal

from sqlalchemy import Connection, Row, select, update

from armswing.columns import Column
from armswing.registry import audit, cautions
from armswing.store.schema.registry_tables import tokens

_Tokens = list[Row[Any]]


@dataclass(frozen=True, kw_only=True)
class WornDevice:
    watch: Annotated[int, Column("The watch's number, which a replacement keeps.")]
    device: Annotated[int, Column("From 1 for each watch, in the order in which they were worn.")]
    entered_at: Annotated[datetime, Column("When it got its first token.")]
    swapped_in: Annotated[datetime | None, Column("When it replaced the one before it.")]
    swapped_out: Annotated[datetime | None, Column("When it was replaced. Null: it is worn now.")]
    state: Annotated[
        Literal["worn", "replaced", "refused"],
        Column("A replaced one may still send what it recorded. A refused one may send nothing."),
    ]


def devices(db: Connection, participant: str, watch: int) -> list[WornDevice]:
    """The first one first."""
    found: list[WornDevice] = []
    for number, own in enumerate(_by_device(db, participant, watch), 1):
        until_s = own[-1].worn_until
        is_refused = own[-1].revoked_at is not None
        device = WornDevice(
            watch=watch,
            device=number,
            entered_at=datetime.fromtimestamp(own[0].created_at, UTC),
            swapped_in=found[-1].swapped_out if found else None,
            swapped_out=datetime.fromtimestamp(until_s, UTC) if until_s else None,
            state="refused" if is_refused else "replaced" if until_s else "worn",
        )
        found.append(device)
    return found


def version(db: Connection, participant: str) -> str:
    """It changes with any token of the participant's watches."""
    query = select(tokens).filter_by(participant=participant).order_by(tokens.c.hash)
    return cautions.version_of([tuple(row) for row in db.execute(query)])


def move_swap(db: Connection, participant: str, new: WornDevice, at: datetime, actor: str) -> None:
    """Let that device take over from the one before it at another time."""
    by_device = _by_device(db, participant, new.watch)
    _set(db, by_device[new.device - 2], worn_until=at.timestamp())
    _set(db, by_device[new.device - 1], worn_from=at.timestamp())
    old = {"watch": new.watch, "device": new.device, "swapped_in": new.swapped_in}
    moved = old | {"swapped_in": at}
    audit.record(db, actor, "token.redate", participant=participant, old=old, new=moved)


def set_refused(
    db: Connection, participant: str, device: WornDevice, actor: str, *, refused: bool
) -> None:
    """End the latest token of that device alone, or let it work again."""
    latest = _by_device(db, participant, device.watch)[device.device - 1][-1]
    _set(db, [latest], revoked_at=datetime.now(UTC).timestamp() if refused else None)
    which = {"watch": device.watch, "device": device.device}
    action = "token.revoke" if refused else "token.restore"
    audit.record(db, actor, action, participant=participant, new=which)


def _by_device(db: Connection, participant: str, watch: int) -> list[_Tokens]:
    query = select(tokens).filter_by(participant=participant, watch=watch)
    in_order = query.order_by(
        tokens.c.created_at, tokens.c.worn_until.nulls_last(), tokens.c.revoked_at.nulls_last()
    )
    spans = groupby(db.execute(in_order), key=lambda row: (row.worn_from, row.worn_until))
    return [list(own) for _, own in spans]


def _set(db: Connection, which: _Tokens, **columns: float | None) -> None:
    hashes = [row.hash for row in which]
    db.execute(update(tokens).where(tokens.c.hash.in_(hashes)).values(columns))
