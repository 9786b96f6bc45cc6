"""What the archive needs of the place where it lies: files that only grow, named by keys.

A key is `PARTICIPANT/watchN/NAME.frames`. Any call raises UnavailableError while the whole place
is away.
"""

from collections.abc import Collection
from typing import Protocol

from armswing.errors import ArmswingError

LABEL = "_armswing-archive.json"
"""No pseudonym begins with an underscore."""


class ArchiveFileError(ArmswingError):
    """One file is damaged, or cannot be read or written. The rest of the archive can be used."""


class Place(Protocol):
    def name(self, key: str = "") -> str:
        """Where a person finds that file, or the whole archive."""

    def read_label(self) -> bytes | None:
        """What says whose archive this is. None if there is no label."""

    def write_label(self, content: bytes) -> None:
        """Durably, and whole or not at all."""

    def append(self, key: str, content: bytes) -> int:
        """Returns the offset. It is durable once the write ends, which holds the owner's lock."""

    def append_in_bulk(self, key: str, content: bytes) -> None:
        """As `append`, for megabytes at a time."""

    def read(self, key: str, offset: int, length: int) -> bytes:
        """Fewer bytes if the file ends sooner, or is missing. May raise ArchiveFileError."""

    def size(self, key: str) -> int:
        """Zero if there is no such file."""

    def sizes(self, participant: str) -> dict[str, int]:
        """The bytes in each of their files, by key."""

    def participants(self) -> list[str]:
        """Those who have any file."""

    def delete(self, key: str) -> None:
        """Delete a file to which nothing points any more."""

    def erase(self, participants: Collection[str]) -> None:
        """Delete all that is theirs, for good."""

    def take_stock(self) -> None:
        """Learn of files that were put here for another store."""


def owner_of(key: str) -> str:
    """The participant whose file that is."""
    return key.partition("/")[0]
