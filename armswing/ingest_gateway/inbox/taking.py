"""The job that looks at each inbox, and takes in what has stopped changing."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, bindparam, delete, select

from armswing.config import StreamConfig, configured
from armswing.errors import ArmswingError, InputError, UnavailableError
from armswing.ingest_gateway.files import take_file
from armswing.ingest_gateway.inbox import listing, placing
from armswing.ingest_gateway.inbox.listing import Delivered, Source
from armswing.ingest_gateway.inbox.records import AGAIN, WHOLE_SOURCE, InboxFile
from armswing.registry import audit, settings
from armswing.registry.people import participants
from armswing.registry.settings.inbox import Inbox
from armswing.registry.staff.access import User
from armswing.registry.study_lock import LockedError, current_lock
from armswing.store.database import Store, upsert
from armswing.store.schema.operations_tables import inbox_files
from armswing.streams.embedded import DirectIntake

log = logging.getLogger(__name__)
_USER = User("inbox", "administrator")
_MOST_ATTEMPTS = 3
_FORGET = delete(inbox_files).where(
    inbox_files.c.source == bindparam("own_source"), inbox_files.c.path == bindparam("own_path")
)


@dataclass(frozen=True)
class _Study:
    """What decides whose a file is, as it stood when a look began."""

    inbox: Inbox
    people: placing.People
    basis: str


@dataclass(frozen=True)
class _Due:
    source: Source
    recording: Delivered
    file: InboxFile


def look(
    store: Store, addresses: Sequence[str], *, budget_s: float, settle_s: float | None = None
) -> None:
    """Note what lies in each inbox, and take in what is due, longest waiting first.

    The caller holds the job's lock. While the study is locked, files are noted and wait.

    Args:
        addresses: Folders, and s3://bucket/prefix.
        budget_s: No file is begun after this long. The next look goes on.
        settle_s: In place of the settings' time for which a file must not have changed.

    Raises:
        UnavailableError: The store or the archive cannot take it now.
    """
    with store.read() as db:
        study = _study(db)
        is_locked = current_lock(db) is not None
        others = db.execute(select(inbox_files).where(inbox_files.c.source.not_in(addresses)))
        retired = [InboxFile(**row) for row in others.mappings()]
    _save(store, [], forgotten=retired)
    settle_s = 60 * study.inbox.settle_minutes if settle_s is None else settle_s
    due = [each for address in addresses for each in _survey(store, address, study, settle_s)]
    deadline = time.monotonic() + budget_s
    for each in () if is_locked else sorted(due, key=lambda each: each.file.since):
        try:
            _take(store, each, study)
        except LockedError:
            return
        if time.monotonic() > deadline:
            return


def _study(db: Connection) -> _Study:
    inbox = settings.current(db)[1].inbox
    people = {person.id: person for person in participants.everyone(db)}
    watches = [(p.id, p.last_day, p.backlog, p.watches, p.zones) for p in people.values()]
    return _Study(inbox, people, audit.digest(repr((inbox, watches)))[:24])


def _survey(store: Store, address: str, study: _Study, settle_s: float) -> list[_Due]:
    """Bring one inbox's rows up to date, and return what is due in it."""
    with store.read() as db:
        rows = db.execute(select(inbox_files).where(inbox_files.c.source == address)).mappings()
        known = {row["path"]: InboxFile(**row) for row in rows}
    try:
        source = listing.source_at(address)
        recordings = listing.recordings(source.files(), study.inbox)
    except (InputError, UnavailableError) as error:
        since = known[WHOLE_SOURCE].since if WHOLE_SOURCE in known else time.time()
        away = InboxFile(source=address, path=WHOLE_SOURCE, state="refused", since=since)
        _save(store, [replace(away, note=_printable(str(error)))])
        return []

    now = time.time()
    new = []
    due = []
    for recording in recordings:
        path = _printable(recording.path)
        file = known.pop(path, None)
        if file is None or file.stamp != recording.stamp:
            file = InboxFile(source=address, path=path, since=now, stamp=recording.stamp)
            new.append(file := _with_owner(file, recording, study))
        if _is_due(file, study, settled_before=now - settle_s):
            due.append(_Due(source, recording, file))
    # A disk that is not mounted looks empty. Its files need not be read again when it returns.
    gone = [file for file in known.values() if recordings or file.state in ("waiting", "refused")]
    _save(store, new, forgotten=gone)
    return due


def _is_due(file: InboxFile, study: _Study, *, settled_before: float) -> bool:
    if file.state == "waiting":
        return file.basis == AGAIN or file.since <= settled_before
    return file.state == "refused" and file.basis != study.basis


def _with_owner(file: InboxFile, recording: Delivered, study: _Study) -> InboxFile:
    """With the participant and the site, as far as its path tells them."""
    try:
        named = placing.named_by_path(recording, study.people)
    except InputError:
        return file
    participant = named.participant if named.participant in study.people else None
    return replace(file, participant=participant, site=named.site and _printable(named.site))


def _take(store: Store, due: _Due, study: _Study) -> None:
    file = _with_owner(due.file, due.recording, study)
    try:
        if file.attempts >= _MOST_ATTEMPTS:
            raise InputError("armswing stopped each time that it read it, perhaps out of memory")
        named = placing.named_by_path(due.recording, study.people)
        _save(store, [replace(file, attempts=file.attempts + 1)])
        with TemporaryDirectory(prefix="armswing-inbox-") as folder:
            path = listing.copy_of(due.source, due.recording, Path(folder))
            if path is None:
                _save(store, [replace(file, state="waiting", since=time.time())])
                return
            own = placing.placed(path, named, study.inbox, study.people)
            file = replace(file, participant=own.participant)
            intake = DirectIntake(store, configured(StreamConfig))
            taken = take_file(store, intake, _USER, own, again=file.basis == AGAIN)
        note = " ".join(taken.warnings) if taken.is_new else "The study already had this recording."
        ended = replace(file, state="taken", note=note, attempts=0)
    except LockedError:
        _save(store, [file])
        raise
    except (InputError, OSError) as error:
        ended = replace(file, state="refused", note=str(error))
    except ArmswingError:  # It is no fault of the file, which waits behind the others.
        _save(store, [replace(file, state="waiting", since=time.time())])
        raise
    except Exception as error:  # A fault in a reader must not stop the other files.
        log.exception("reading a delivered file failed")
        ended = replace(file, state="refused", note=f"armswing failed to read it: {error!r}")
    _save(
        store, [replace(ended, since=time.time(), basis=study.basis, note=_printable(ended.note))]
    )


def _save(store: Store, files: Sequence[InboxFile], forgotten: Iterable[InboxFile] = ()) -> None:
    keys = [{"own_source": file.source, "own_path": file.path} for file in forgotten]
    if not (files or keys):
        return
    with store.write() as db:
        if files:
            upsert(db, inbox_files, [asdict(file) for file in files])
        if keys:
            db.execute(_FORGET, keys)


def _printable(text: str) -> str:
    """A file's name or cell may hold bytes that no database takes."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "")
