"""The raw archive: for each watch and UTC day, one file to which frames are appended.

The SQL store says where each block's frames lie. Bytes that a crash left half written are never
pointed to, so they do no harm.
"""

import errno
import io
import os
import shutil
import tempfile
from contextlib import suppress
from datetime import date
from pathlib import Path

from armswing.errors import ArmswingError, InputError, UnavailableError
from armswing.models.signal.samples import Samples
from armswing.store.archive import frames

_WHOLE_SYSTEM = {
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EROFS,
    errno.EMFILE,
    errno.ENFILE,
    errno.ENOMEM,
}


class ArchiveFileError(ArmswingError):
    """One file is damaged, or cannot be read or written. The rest of the archive can be used."""


class Archive:
    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, participant: str, watch: int, day: date) -> Path:
        """The file of that UTC day."""
        return self.root.joinpath(participant, f"watch{watch}", f"{day}.frames")

    def append(self, path: Path, content: bytes) -> int:
        """Make `content` durable and return its offset. The caller holds the participant's lock.

        Raises:
            UnavailableError: The disk is full or away.
            ArchiveFileError: Only this file cannot be written.
        """
        try:
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab", buffering=0) as file:
                return _append_durably(file, path, content)
        except OSError as error:
            raise self._explained(error, path, "written") from error

    def read(self, path: Path, offset: int, length: int) -> Samples:
        """The samples of the frame that lies there.

        Raises:
            UnavailableError: The whole archive is away.
            ArchiveFileError: This file is missing, damaged or unreadable.
        """
        return self.read_frame(path, offset, length)[1]

    def read_frame(self, path: Path, offset: int, length: int) -> tuple[bytes, Samples]:
        """As `read`, with the frame as it is stored."""
        try:
            with path.open("rb", buffering=0) as file:
                file.seek(offset)
                frame = file.read(length)
            return frame, frames.decode(frame)
        except (InputError, FileNotFoundError) as error:
            raise ArchiveFileError(f"{path} is damaged at byte {offset}: {error}") from error
        except OSError as error:
            raise self._explained(error, path, "read") from error

    def remove(self, participant: str) -> None:
        """Delete all of that participant's files."""
        with suppress(FileNotFoundError):
            shutil.rmtree(self.root / participant)

    def _explained(self, error: OSError, path: Path, verb: str) -> ArmswingError:
        if error.errno in _WHOLE_SYSTEM or not self._takes_a_file():
            return UnavailableError(f"the archive cannot be {verb}: {error.strerror}")
        return ArchiveFileError(f"an archive file cannot be {verb}: {path}: {error.strerror}")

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
            _sync_folders(path)
        os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            if os.fstat(file.fileno()).st_size == end:
                file.truncate(offset)  # or each retry would fill the disk further
        raise
    return offset


def _sync_folders(path: Path) -> None:
    """A new file survives a power cut only once its folders do."""
    if os.name == "posix":
        for folder in path.parents[:4]:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
