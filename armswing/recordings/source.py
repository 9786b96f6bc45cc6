"""Bytes to read, again and again: a file, a member of a zip or an upload, gzipped or not."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO, Self, cast

from armswing.errors import InputError

ZIP_MARK = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_PIECE = 1 << 18


@dataclass(frozen=True)
class Source:
    """A file that can be opened any number of times."""

    name: str
    size: int
    """Bytes as stored."""
    open_stored: Callable[[], AbstractContextManager[IO[bytes]]]
    path: Path | None = None

    @classmethod
    def of(cls, file: str | PathLike[str] | bytes, name: str | None = None) -> Self:
        """From a path or from the content. `name` is what messages call it.

        Raises:
            InputError: The path is no regular file.
        """
        if isinstance(file, bytes):
            return cls(name or "the upload", len(file), lambda: io.BytesIO(file))
        path = Path(file)
        if not path.exists():
            raise InputError(f"{path} does not exist")
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device: save its content to a file first")
        return cls(name or path.name, path.stat().st_size, lambda: path.open("rb"), path)

    def check_size(self, size: int, max_bytes: int | None) -> None:
        """Raise InputError if `size`, the bytes unpacked so far, exceeds the limit."""
        if max_bytes is not None and size > max_bytes:
            raise InputError(f"{self.name} unpacks to more than the limit of {max_bytes} bytes")

    def is_gzipped(self) -> bool:
        """By its content, not its name."""
        with self.open_stored() as stored:
            return stored.read(2) == _GZIP

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, with any gzip undone."""
        with self.open_stored() as stored:
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stored)) if self.is_gzipped() else stored

    def pieces(self, on_cut: Callable[[], None] | None = None) -> Iterator[bytes]:
        """The content in pieces. `on_cut` is called if a gzip stops short.

        Raises:
            InputError: A gzip is damaged, or stops short and there is no `on_cut`.
        """
        with self.open() as stream:
            try:
                # Unlike read, read1 hands over all that precedes a cut before it fails.
                while piece := cast(io.BufferedIOBase, stream).read1(_PIECE):
                    yield piece
            except EOFError:
                if on_cut is None:
                    raise InputError(f"{self.name} is cut short: copy it again") from None
                on_cut()
            except (zlib.error, gzip.BadGzipFile) as error:
                raise InputError(f"{self.name} is damaged ({error}): copy it again") from None

    def head(self, size: int) -> bytes:
        """The first `size` bytes of the content, or all there are."""
        found = bytearray()
        for piece in self.pieces(on_cut=lambda: None):
            found += piece
            if len(found) >= size:
                break
        return bytes(found[:size])

    def content_size(self) -> int:
        """Bytes once unpacked: for a gzip, an estimate from its beginning."""
        if not self.is_gzipped():
            return self.size
        with self.open_stored() as stored:
            packed = stored.read(_PIECE)
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
        try:
            unpacked = len(unpacker.decompress(packed, 16 * _PIECE))
        except zlib.error:
            return self.size
        used = len(packed) - len(unpacker.unconsumed_tail) - len(unpacker.unused_data)
        return self.size * unpacked // max(used, 1)
