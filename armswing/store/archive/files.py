"""The raw archive: for each watch and UTC day, one file to which frames are appended.

The SQL store says where each block's frames lie. Bytes that a crash left half written are never
pointed to, so they do no harm.
"""

import os
import shutil
from contextlib import suppress
from datetime import date
from pathlib import Path

from armswing.errors import ArmswingError, InputError, UnavailableError
from armswing.models.signal.samples import Samples
from armswing.store.archive import frames


class Archive:
    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, participant: str, watch: int, day: date) -> Path:
        return self.root / participant / f"watch{watch}" / f"{day}.frames"

    def append(self, path: Path, content: bytes) -> int:
        """Make `content` durable and return its offset. The caller holds the participant's lock."""
        try:
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab", buffering=0) as file:
                offset = file.seek(0, os.SEEK_END)
                try:
                    rest = memoryview(content)
                    while rest:
                        rest = rest[file.write(rest) :]
                    if offset == 0:
                        _sync_folders(path)
                    os.fsync(file.fileno())
                except OSError:
                    with suppress(OSError):  # or each retry would fill the disk further
                        file.truncate(offset)
                    raise
        except OSError as error:
            raise UnavailableError(f"the archive cannot be written: {error.strerror}") from error
        return offset

    def read(self, path: Path, offset: int, length: int) -> Samples:
        try:
            with path.open("rb", buffering=0) as file:
                file.seek(offset)
                return frames.decode(file.read(length))
        except (InputError, FileNotFoundError) as error:
            raise ArmswingError(f"{path} is damaged at byte {offset}: {error}") from error
        except OSError as error:
            raise UnavailableError(f"the archive cannot be read: {error.strerror}") from error

    def remove(self, participant: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.root / participant)


def _sync_folders(path: Path) -> None:
    """A new file survives a power cut only once its folders do."""
    if os.name == "posix":
        for folder in path.parents[:4]:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
