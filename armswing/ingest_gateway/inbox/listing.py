"""The recordings that lie in a folder or under a bucket's prefix."""

import os
import re
import shutil
import stat
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Protocol

from armswing.errors import InputError, UnavailableError
from armswing.recordings.formats.file_names import pairing_of
from armswing.registry import audit
from armswing.registry.settings.inbox import Inbox, PathRule, path_regex
from armswing.store.archive.s3 import SCHEME, Objects, RefusedError

_NEVER_A_RECORDING = re.compile(
    r"(^|/)(\.|~\$|__MACOSX/)|(\.(tmp|part|partial|filepart|crdownload)|thumbs\.db|desktop\.ini|/)$",
    re.IGNORECASE,
)
"""Hidden files, and the names under which programs write a file before they rename it."""
_PIECE_BYTES = 32 * 2**20


class File(NamedTuple):
    name: str
    """Within the source, with `/` between folders."""
    size: int
    version: str
    """Changes whenever the file does."""


@dataclass(frozen=True)
class Delivered:
    """One recording: a file, a file for each sensor, or a folder."""

    path: str
    """Of the file, of the accelerometer's file, or of the folder with a closing `/`."""
    rule: PathRule | None
    files: tuple[File, ...]

    @property
    def stamp(self) -> str:
        return audit.digest(repr(self.files))[:24]


class Source(Protocol):
    """A place that files are delivered to."""

    def files(self) -> Iterator[File]:
        """All of them, at any depth. Raises UnavailableError."""

    def copy(self, file: File, to: Path) -> bool:
        """Returns False if it changed since it was listed. Raises InputError if it is withheld."""


def source_at(address: str) -> Source:
    """A folder, or s3://bucket/prefix."""
    return _Bucket(Objects(address)) if address.startswith(SCHEME) else _Folder(Path(address))


def recordings(files: Iterable[File], inbox: Inbox) -> list[Delivered]:
    """The files as recordings, in the order of their paths."""
    groups: dict[object, list[File]] = defaultdict(list)
    matches: dict[str, tuple[str, PathRule | None]] = {}
    for file in sorted(files):
        is_ignored = any(_matched_part(pattern, file.name) for pattern in inbox.ignore)
        if is_ignored or _NEVER_A_RECORDING.search(file.name):
            continue
        path, _ = matches[file.name] = _first_match(inbox.paths, file.name)
        groups[path if path.endswith("/") else pairing_of(path) or path].append(file)
    return [Delivered(*matches[group[0].name], tuple(group)) for group in groups.values()]


def copy_of(source: Source, recording: Delivered, folder: Path) -> Path | None:
    """Copy it into an empty folder, so that nothing changes while it is read.

    Returns:
        What to read there; None if the recording is still changing.

    Raises:
        InputError: A file is withheld, or its name leads out of the folder.
    """
    path = PurePosixPath(recording.path)
    is_one_file = len(recording.files) == 1 and not recording.path.endswith("/")
    common = path if recording.path.endswith("/") else path.parent
    target = folder if is_one_file else folder / (path.name or "recording")
    for file in recording.files:
        within = PurePosixPath(file.name).relative_to(common)
        if within.is_absolute():
            raise InputError("its name begins with a slash: deliver it under another")
        (target / within).parent.mkdir(parents=True, exist_ok=True)
        if not source.copy(file, target / within):
            return None
    return target / path.name if is_one_file else target


def _first_match(rules: Iterable[PathRule], name: str) -> tuple[str, PathRule | None]:
    for rule in rules:
        if path := _matched_part(rule.pattern, name):
            return path, rule
    return name, None


def _matched_part(pattern: str, name: str) -> str | None:
    """The file's name if the pattern matches it or, for a folder's pattern, that folder's."""
    regex = path_regex(pattern)
    found = regex.match(name) if pattern.endswith("/") else regex.fullmatch(name)
    return found[0] if found else None


@dataclass(frozen=True)
class _Folder:
    root: Path

    def files(self) -> Iterator[File]:
        try:
            os.scandir(self.root).close()
        except OSError as error:
            raise UnavailableError(f"the folder cannot be listed: {error.strerror}") from error
        yield from self._within("")

    def _within(self, folder: str) -> Iterator[File]:
        try:
            with os.scandir(self.root / folder) as found:
                entries = {folder + e.name: e.stat(follow_symlinks=False) for e in found}
        except FileNotFoundError:
            return  # It is being moved, and the next look will find it.
        except OSError:
            yield File(folder.removesuffix("/"), 0, "closed")  # `copy` then names the cause
            return
        for name, status in entries.items():
            if stat.S_ISDIR(status.st_mode):
                yield from self._within(f"{name}/")
            else:
                yield File(name, status.st_size, _version(status))

    def copy(self, file: File, to: Path) -> bool:
        path = self.root / file.name
        try:
            # A link could lead to any file of the server, and an error would then quote it.
            if not (stat.S_ISREG(path.lstat().st_mode) or file.version == "closed"):
                raise InputError("it is a link or a device, which the inbox does not follow")
            original = path.open("rb")
        except FileNotFoundError:
            return False
        except OSError as error:
            raise InputError(f"it cannot be opened: {error.strerror}") from error
        with original, to.open("wb") as copy:
            shutil.copyfileobj(original, copy)
            return _version(os.fstat(original.fileno())) == file.version


def _version(status: os.stat_result) -> str:
    """With the mode, so that a file whose permissions are mended is tried again."""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_mode}"


@dataclass(frozen=True)
class _Bucket:
    objects: Objects

    def files(self) -> Iterator[File]:
        return (File(*listed) for listed in self.objects.list())

    def copy(self, file: File, to: Path) -> bool:
        """An object that is replaced meanwhile has a new version, and so is taken again."""
        try:
            with to.open("wb") as copy:
                for start in range(0, file.size, _PIECE_BYTES):
                    span = range(start, min(start + _PIECE_BYTES, file.size))
                    copy.write(self.objects.get(file.name, span) or b"")
        except RefusedError as error:
            raise InputError(f"the bucket does not hand it over: {error.code}") from error
        return to.stat().st_size == file.size
