"""What became of each delivered recording, and who may see that."""

import time
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, func, select, update

from armswing.registry import audit
from armswing.registry.people import participants
from armswing.registry.staff.access import NotFoundError, User
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import Store
from armswing.store.schema.operations_tables import inbox_files

State = Literal["waiting", "taken", "refused", "dismissed"]
AGAIN = "again"
"""The `basis` of a file that staff have asked to be read again."""
WHOLE_SOURCE = ""
"""The `path` under which a folder or bucket that cannot be listed is shown."""


@dataclass(frozen=True, kw_only=True)
class InboxFile:
    """A row of the table `inbox_files`."""

    source: str
    path: str
    state: State = "waiting"
    since: float
    """When it came into that state, in Unix seconds."""
    stamp: str = ""
    """Changes whenever the file does."""
    basis: str = ""
    """Of the settings and records under which it was refused. It is tried again if they change."""
    attempts: int = 0
    """Readings that were begun and did not end."""
    participant: str | None = None
    site: str | None = None
    """As its path says, for a file that names no participant."""
    note: str = ""
    """Why it was refused, or the warnings with which it was taken."""

    @property
    def id(self) -> str:
        """For a form, since a path may hold anything."""
        return audit.digest(f"{self.source}\n{self.path}")[:20]


def listing(db: Connection, user: User, states: Collection[State]) -> list[InboxFile]:
    """The files in those states, newest first. A clinician gets those of their own sites."""
    user.require("read")
    query = select(inbox_files).where(inbox_files.c.state.in_(states))
    rows = db.execute(query.order_by(inbox_files.c.since.desc(), inbox_files.c.path)).mappings()
    files = [InboxFile(**row) for row in rows]
    if not files or not user.sites:
        return files
    sites = {person.id: person.site for person in participants.everyone(db)}
    return [file for file in files if user.covers(sites.get(file.participant or "", file.site))]


def counts(db: Connection) -> dict[str, int]:
    """How many files of the whole study are in each state."""
    query = select(inbox_files.c.state, func.count()).group_by(inbox_files.c.state)
    return dict(db.execute(query).all())


def retry(store: Store, user: User, names: Collection[str]) -> int:
    """Have files read again, even if they were taken. Each name is a path or an `id`."""
    return _change(store, user, names, "inbox.retry", ("refused", "dismissed", "taken"), "waiting")


def dismiss(store: Store, user: User, names: Collection[str]) -> int:
    """Stop showing refused files, until they change. `retry` undoes it."""
    return _change(store, user, names, "inbox.dismiss", ["refused"], "dismissed")


def _change(
    store: Store,
    user: User,
    names: Collection[str],
    action: str,
    old: Collection[State],
    new: State,
) -> int:
    user.require("care")
    with store.read() as db:
        files = [f for f in listing(db, user, old) if f.path and (f.path in names or f.id in names)]
    if unknown := set(names) - {name for file in files for name in (file.path, file.id)}:
        raise NotFoundError(f"no file {min(unknown)[:200]!r} is {' or '.join(old)}")
    with store.write() as db:
        participants.lock_several(db, filter(None, (file.participant for file in files)))
        require_unlocked(db)
        for file in files:
            own = inbox_files.c.source == file.source, inbox_files.c.path == file.path
            changes = {"state": new, "since": time.time(), "basis": AGAIN, "attempts": 0}
            db.execute(update(inbox_files).where(*own).values(changes))
        for file in files:
            audit.record(db, user.name, action, participant=file.participant, new=file.path)
    return len(files)
