"""The archive in a folder. Bytes that a crash left half written are never pointed to."""

import errno
import io
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from armswing.errors import UnavailableError
from armswing.store.archive.place import LABEL, ArchiveFileError

_WHOLE_SYSTEM = {
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EROFS,
    errno.EMFILE,
    errno.ENFILE,
    errno.ENOMEM,
}


@dataclass(frozen=True)
class Folder:
    """A `Place`, in which a key is a path."""

    root: Path

    def name(self, key: str = "") -> str:
        return str(self.root / key)

    def read_label(self) -> bytes | None:
        with self._explained("read"), suppress(FileNotFoundError):
            return (self.root / LABEL).read_bytes()
        return None

    def write_label(self, content: bytes) -> None:
        draft = self.root / f"{LABEL}.new"
        with self._explained("written"):
            self.root.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.root / LABEL)
            _sync_folders([self.root, self.root.parent])

    def append(self, key: str, content: bytes) -> int:
        path = self.root / key
        with self._explained("written", key):
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab", buffering=0) as file:
                return _append_durably(file, path, content)

    def append_in_bulk(self, key: str, content: bytes) -> None:
        self.append(key, content)

    def read(self, key: str, offset: int, length: int) -> bytes:
        with (
            self._explained("read", key),
            suppress(FileNotFoundError),
            (self.root / key).open("rb") as file,
        ):
            file.seek(offset)
            return file.read(length)
        return b""

    def size(self, key: str) -> int:
        with self._explained("read", key), suppress(FileNotFoundError):
            return (self.root / key).stat().st_size
        return 0

    def sizes(self, participant: str) -> dict[str, int]:
        found = {}
        with self._explained("read"):
            for path in sorted((self.root / participant).glob("*/*.frames")):
                with suppress(FileNotFoundError):  # erased meanwhile
                    found[path.relative_to(self.root).as_posix()] = path.stat().st_size
        return found

    def participants(self) -> list[str]:
        with self._explained("read"):
            return sorted(path.name for path in self.root.glob("*") if any(path.glob("*/*.frames")))

    def delete(self, key: str) -> None:
        with self._explained("written", key):
            (self.root / key).unlink(missing_ok=True)

    def erase(self, participants: Collection[str]) -> None:
        for participant in participants:
            with self._explained("written", participant), suppress(FileNotFoundError):
                shutil.rmtree(self.root / participant)

    def take_stock(self) -> None:
        """A folder is its own list."""

    @contextmanager
    def _explained(self, verb: str, key: str | None = None) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror
            if key is None or error.errno in _WHOLE_SYSTEM or not self._takes_a_file():
                raise UnavailableError(f"the archive cannot be {verb}: {cause}") from error
            fault = f"an archive file cannot be {verb}: {self.name(key)}: {cause}"
            raise ArchiveFileError(fault) from error

    def _takes_a_file(self) -> bool:
        try:
            with tempfile.TemporaryFile(dir=self.root, buffering=0) as probe:
                probe.write(b"?")
                os.fsync(probe.fileno())
        except OSError:
            return False
        return True


def _append_durably(file: io.FileIO, path: Path, content: bytes) -> int:
    """A frozen process that thaws may append too, though it has lost the lock.

    So the offset is asked for after the write, and only this call's own bytes are ever cut off.
    """
    written = file.write(content)
    end = file.tell()
    offset = end - written
    try:
        if written < len(content):
            file.write(content[written:])  # which raises the reason
            raise OSError(errno.ENOSPC, "a write was cut short")
        if offset == 0:
            _sync_folders(path.parents[:3])
        os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            if os.fstat(file.fileno()).st_size == end:
                file.truncate(offset)  # or each retry would fill the disk further
        raise
    return offset


def _sync_folders(folders: Iterable[Path]) -> None:
    """A new file survives a power cut only once its folders do."""
    if os.name == "posix":
        for folder in folders:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
