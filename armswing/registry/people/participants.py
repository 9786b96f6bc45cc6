"""Participants, and the lock that orders all writes about one of them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from sqlalchemy import Connection, bindparam, select

from armswing.columns import LocalTime
from armswing.errors import InputError
from armswing.models.calendar import Calendar, time_zone
from armswing.models.signal.placement import Placement, Wrist
from armswing.registry import audit, cautions
from armswing.registry.documents import Document
from armswing.registry.people.history import History, value_on
from armswing.registry.reasons import checked_reason
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import hold_lock, upsert
from armswing.store.schema.registry_tables import participants

_PSEUDONYM = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.-]{0,62}[A-Za-z0-9])?")


def is_pseudonym(text: str) -> bool:
    """Whether the text could name a participant, and so is safe in a path or a query."""
    return bool(_PSEUDONYM.fullmatch(text))


def _pseudonym(text: str) -> str:
    if not is_pseudonym(text):
        raise InputError(
            f"{text!r} is not a pseudonym: use up to 64 letters and digits, with . _ or - between"
        )
    return text


def _label(text: str) -> str:
    if not text.isprintable() or not 0 < len(text) <= 100:
        raise InputError("must be 1 to 100 printable characters")
    return text


def _local(clock: time) -> time:
    if clock.tzinfo:
        raise InputError("must be a local time, without an offset")
    return clock


def _clock_times(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    words = re.findall(r"[^\s,;|]+", given)
    if not all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", word) for word in words):
        raise InputError("write times on the 24-hour clock, as 08:00 13:00")
    return sorted({word if word[2] == ":" else f"0{word}" for word in words})


Label = Annotated[str, AfterValidator(_label)]
Reason = Annotated[str, AfterValidator(checked_reason)]
Day = Annotated[date, Field(ge=date(1970, 1, 1), lt=date(2200, 1, 1))]
ClockTime = Annotated[LocalTime, AfterValidator(_local)]
DoseTimes = Annotated[tuple[ClockTime, ...], BeforeValidator(_clock_times), Field(max_length=24)]
Zone = Annotated[str, AfterValidator(lambda name: time_zone(name).key)]
Status = Literal["active", "withdrawn", "completed", "erased"]
Backlog = Literal["accept", "refuse"]
"""What becomes of samples from before someone left that their watch sends afterwards."""


class Exclusion(Document):
    """Local dates, both included, that enter no value or alert. Their samples stay."""

    first: date
    last: date
    watch: int | None
    """None is every watch. By number, so that correcting a wrist does not move the exclusion."""
    reason: str
    recorded_by: str
    recorded_at: datetime

    def covers(self, day: date, watch: int | None) -> bool:
        return self.first <= day <= self.last and self.watch in (None, watch)


class SetAside(Document):
    """Samples of one watch that were taken out of use, so that others can take their place."""

    number: int
    first: date
    last: date
    watch: int
    first_block: int
    last_block: int
    """The dates as blocks of the clock, which a later change of time zone does not move."""
    reason: str
    recorded_by: str
    recorded_at: datetime
    upload: int | None = None
    """The number of the uploaded file, if only that one was undone."""


class Participant(Document):
    """Someone's record. Dates are local; `history.py` explains the histories."""

    format: Literal[1] = 1
    id: Annotated[str, AfterValidator(_pseudonym)]
    status: Status = "active"
    enrolled: Day
    enrolled_stated: bool = False
    """False if `enrolled` is only the day on which they were entered, which limits nothing."""
    randomised: Day | None = None
    withdrawn: date | None = None
    withdrawal_reason: str | None = None
    completed: date | None = None
    backlog: Backlog = "refuse"
    site: Label | None = None
    """Where they are now."""
    sites: History[Label | None] = ()
    """Empty for someone who never moved."""
    arm: Label | None = None
    affected_side: Wrist | None = None
    zones: History[Zone] = Field(min_length=1)
    watches: tuple[History[Placement], ...] = Field(max_length=2)
    schedules: History[tuple[ClockTime, ...]] = ()
    """The prescribed times of doses."""
    exclusions: tuple[Exclusion, ...] = ()
    set_aside: tuple[SetAside, ...] = ()

    @model_validator(mode="after")
    def _one_watch_a_wrist(self) -> Self:
        for day in {since for history in self.watches for since, _ in history}:
            wrists = [placement.wrist for placement in self.placements(day).values()]
            if len(set(wrists)) < len(wrists):
                raise InputError(f"{self.id} would have two watches on the {wrists[0]} wrist")
        return self

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.zones)

    @property
    def version(self) -> str:
        """It changes with all but the arm, which could be guessed from it."""
        return cautions.version_of(self.model_dump(mode="json", exclude={"arm"}))

    @property
    def today(self) -> date:
        return self.calendar.date_of(datetime.now(UTC).timestamp())

    @property
    def last_day(self) -> date | None:
        """The day of withdrawal or completion, which still counts. None while they take part."""
        return self.withdrawn or self.completed

    def clock_text(self, moment: datetime | float) -> str:
        """A time or Unix seconds on their own clock of that day, as 2025-03-31 14:30."""
        unix_s = moment.timestamp() if isinstance(moment, datetime) else moment
        zone = self.calendar.zone_on(self.calendar.date_of(unix_s))
        return f"{datetime.fromtimestamp(unix_s, zone):%Y-%m-%d %H:%M}"

    def site_on(self, day: date) -> str | None:
        return value_on(self.sites, day) if self.sites else self.site

    def dose_times(self, day: date) -> tuple[time, ...]:
        """The prescribed local times. There are none before the first schedule."""
        return value_on(((date.min, ()), *self.schedules), day)

    def placements(self, day: date) -> dict[int, Placement]:
        """By watch number, from 1."""
        return {number: value_on(history, day) for number, history in enumerate(self.watches, 1)}

    def watch_on(self, day: date, wrist: Wrist) -> int | None:
        """The number of the watch on that wrist, if there is one."""
        numbers = {worn.wrist: number for number, worn in self.placements(day).items()}
        return numbers.get(wrist)

    def why_left_out(self, day: date, wrist: Wrist) -> str | None:
        """Why that day enters no value, baseline or alert, for people to read. None if it does."""
        if self.enrolled_stated and day < self.enrolled:
            return f"before enrolment on {self.enrolled}"
        if self.withdrawn and day > self.withdrawn:
            return f"after withdrawal on {self.withdrawn}"
        if self.completed and day > self.completed:
            return f"after completion on {self.completed}"
        if not self.exclusions:
            return None
        watch = self.watch_on(day, wrist)
        reasons = [each.reason for each in self.exclusions if each.covers(day, watch)]
        return f"excluded: {'; '.join(reasons)}" if reasons else None


def check_dates(person: Participant) -> None:
    """Raises an InputError if the dates that were stated are out of order."""
    first = person.enrolled if person.enrolled_stated else date.min
    last = person.last_day or date.max
    if last < first:
        raise InputError(f"{person.id} would leave on {last}, before enrolment on {first}")
    if person.randomised is None:
        return
    randomised = f"{person.id} would be randomised on {person.randomised}"
    if person.randomised < first:
        raise InputError(f"{randomised}, before enrolment on {first}")
    if person.randomised > last:
        raise InputError(f"{randomised}, after leaving on {last}")


_ONE = select(participants.c.document).where(participants.c.id == bindparam("id"))
_LOCK = _ONE.with_for_update()
_SEVERAL = select(participants.c.document).where(
    participants.c.id.in_(bindparam("ids", expanding=True))
)
# The collation "C" sorts pseudonyms as Python does, whatever the server's language.
_LOCK_SEVERAL = _SEVERAL.order_by(participants.c.id.collate("C")).with_for_update()


def find(db: Connection, pseudonym: str) -> Participant | None:
    """None if nobody was ever enrolled under that pseudonym. The erased are found."""
    return parse(db.scalar(_ONE, {"id": pseudonym})) if is_pseudonym(pseudonym) else None


def lock(db: Connection, pseudonym: str) -> Participant | None:
    """Begin every write about a participant with this. None if nobody has that pseudonym."""
    return parse(db.scalar(_LOCK, {"id": pseudonym})) if is_pseudonym(pseudonym) else None


def lock_batch(db: Connection, pseudonyms: Iterable[str]) -> dict[str, Participant]:
    """As `lock`, for some dozens in one statement. Those that nobody has are left out."""
    query = _LOCK_SEVERAL if db.dialect.name == "postgresql" else _SEVERAL
    documents = db.scalars(query, {"ids": list(filter(is_pseudonym, set(pseudonyms)))})
    return {person.id: person for person in map(parse, documents) if person}


def lock_several(db: Connection, pseudonyms: Iterable[str]) -> None:
    """Begin a write about several participants with this, so that no two such writes deadlock."""
    hold_lock(db, "enrol")
    for pseudonym in sorted(set(pseudonyms)):
        lock(db, pseudonym)


def lock_everyone(db: Connection) -> None:
    """Begin a write about the whole study with this. It waits for all writes about anyone.

    Every write takes its locks in one order: "settings", "enrol", participants by pseudonym,
    any other rows, and last "audit".
    """
    hold_lock(db, "settings")
    hold_lock(db, "enrol")  # before the list is read, so that nobody joins it
    lock_several(db, db.scalars(select(participants.c.id)).all())


def everyone(db: Connection) -> list[Participant]:
    """All but the erased, by pseudonym."""
    found = map(parse, db.scalars(select(participants.c.document)))
    present = [person for person in found if person and person.status != "erased"]
    return sorted(present, key=lambda person: person.id)


def save(
    db: Connection, old: Participant | None, new: Participant, actor: str, action: str
) -> None:
    """Store the record, and enter the change in the audit trail. The caller holds its lock.

    Raises:
        LockedError: The study is locked.
    """
    require_unlocked(db)
    upsert(db, participants, [{"id": new.id, "document": new.model_dump_json()}])
    audit.record(db, actor, action, participant=new.id, old=old, new=new)


@lru_cache(maxsize=20_000)
def parse(document: str | None) -> Participant | None:
    """The record that a stored JSON document holds."""
    return Participant.model_validate_json(document) if document else None
