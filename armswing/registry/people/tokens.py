"""Watches' tokens. Only their hashes are stored; they are random, so a fast hash is enough."""

import math
import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Connection, and_, bindparam, exists, insert, select, update

from armswing.errors import InputError
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.registry import audit
from armswing.registry.people.participants import Participant, parse
from armswing.store.schema.registry_tables import participants, study_lock, tokens


class NotCollectedError(InputError):
    """The study does not collect that from this watch. Sending it again will not help."""


@dataclass(frozen=True)
class Device:
    """The holder of a token, and the span of Unix seconds in which the participant wore it."""

    participant: Participant
    watch: int
    worn_from_s: float = -math.inf
    worn_until_s: float = math.inf
    study_is_locked: bool = False

    def require_collecting(self) -> None:
        """Raises NotCollectedError if the participant has left, and their backlog is refused."""
        person = self.participant
        if person.status != "active" and person.backlog == "refuse":
            raise NotCollectedError(f"{self._has_left}, and no more data is collected")

    def require_collected_at(self, unix_s: float) -> None:
        """Raises NotCollectedError unless what happened at that time is collected."""
        if unix_s < self.worn_from_s:
            raise NotCollectedError(f"this watch was handed out at {self._when(self.worn_from_s)}")
        if unix_s >= self.worn_until_s:
            raise NotCollectedError(f"this watch was replaced at {self._when(self.worn_until_s)}")
        if unix_s >= self._last_day_end_s:
            last_day = self.participant.last_day
            raise NotCollectedError(f"{self._has_left}, and nothing after {last_day} is collected")

    def collected(self, samples: Samples) -> Samples:
        """The part of an upload that is collected.

        Args:
            samples: In time order, and not empty.

        Raises:
            NotCollectedError: None of it is.
        """
        end_s = min(self.worn_until_s, self._last_day_end_s)
        span_us = [self.worn_from_s * US_PER_S, end_s * US_PER_S]
        if span_us == [-math.inf, math.inf]:
            return samples
        first, stop = samples.time_us.searchsorted(span_us)
        if first >= stop:
            self.require_collected_at(samples.time_us[0] / US_PER_S)
        return samples[first:stop]

    def _when(self, unix_s: float) -> str:
        return f"{self.participant.clock_text(unix_s)} on the participant's clock"

    @property
    def _last_day_end_s(self) -> float:
        last_day = self.participant.last_day
        return self.participant.calendar.span_s(last_day)[1] if last_day else math.inf

    @property
    def _has_left(self) -> str:
        done = self.participant.status == "completed"
        return f"this participant has {'completed the study' if done else 'withdrawn'}"


_BY_HASH = (
    select(participants.c.document, *tokens.c["watch", "worn_from", "worn_until"])
    .add_columns(exists(select(study_lock)).label("study_is_locked"))  # spares each upload a query
    .join_from(tokens, participants, tokens.c.participant == participants.c.id)
    .where(tokens.c.hash == bindparam("hash"), tokens.c.revoked_at.is_(None))
)


def was_issued(db: Connection, token: str) -> bool:
    """Whether it is a watch's token, revoked or not."""
    query = select(tokens.c.hash).where(tokens.c.hash == audit.digest(token))
    return db.scalar(query) is not None


def device_of(db: Connection, token: str) -> Device | None:
    """None if the token is unknown or revoked."""
    row = db.execute(_BY_HASH, {"hash": audit.digest(token)}).first()
    owner = parse(row.document) if row else None
    if row is None or owner is None:
        return None
    return Device(
        owner,
        row.watch,
        worn_from_s=row.worn_from or -math.inf,
        worn_until_s=row.worn_until or math.inf,
        study_is_locked=row.study_is_locked,
    )


def issue(
    db: Connection, participant: str, watch: int, actor: str, *, worn_from_s: float | None = None
) -> str:
    """A new token, which is known only to the caller.

    Args:
        worn_from_s: Unix seconds. Nothing earlier is collected with this token.
    """
    token = f"asw_{secrets.token_urlsafe(32)}"
    row = {
        "hash": audit.digest(token),
        "participant": participant,
        "watch": watch,
        "created_at": time.time(),
        "worn_from": worn_from_s,
    }
    db.execute(insert(tokens), row)
    audit.record(db, actor, "token.issue", participant=participant, new={"watch": watch})
    return token


def rotate(db: Connection, participant: str, watch: int, actor: str) -> str:
    """A new token for the watch that is worn now. Those that it replaced keep theirs."""
    worn_now = and_(_of_watch(participant, watch), tokens.c.worn_until.is_(None))
    latest = select(tokens.c.worn_from).where(worn_now).order_by(tokens.c.created_at.desc())
    worn_from_s = db.scalar(latest.limit(1))
    _revoke(db, worn_now, participant, watch, actor)
    return issue(db, participant, watch, actor, worn_from_s=worn_from_s)


def retire(db: Connection, participant: str, watch: int, actor: str, *, until_s: float) -> None:
    """Let the watch that was worn until then, in Unix seconds, send only its backlog."""
    worn_now = and_(_of_watch(participant, watch), tokens.c.worn_until.is_(None))
    db.execute(update(tokens).where(worn_now).values(worn_until=until_s))
    change = {"watch": watch, "worn_until": datetime.fromtimestamp(until_s, UTC)}
    audit.record(db, actor, "token.retire", participant=participant, new=change)


def revoke(db: Connection, participant: str, watch: int, actor: str) -> None:
    """End the token of that watch, and of every one that it replaced."""
    _revoke(db, _of_watch(participant, watch), participant, watch, actor)


def _revoke(
    db: Connection, which: ColumnElement[bool], participant: str, watch: int, actor: str
) -> None:
    live = update(tokens).where(which, tokens.c.revoked_at.is_(None))
    if db.execute(live.values(revoked_at=time.time())).rowcount:
        audit.record(db, actor, "token.revoke", participant=participant, old={"watch": watch})


def _of_watch(participant: str, watch: int) -> ColumnElement[bool]:
    return and_(tokens.c.participant == participant, tokens.c.watch == watch)
