"""A text table's bytes to characters."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

from armswing.errors import InputError

LEGACY_ENCODING = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def find_encoding(name: str, head: bytes, given: str | None) -> str:
    """The encoding that a byte-order mark declares, else the `given` one, else the likeliest.

    Raises:
        InputError: The given encoding is unknown, or the file `name` does not begin as text.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        try:
            b" ".decode(given, "replace")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {given!r} is not known; try cp1252 or utf-8") from None
        return given
    start = head[:400]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 3 and min(even_zeros, odd_zeros) < len(start) / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(
            f"{name} is not a text table, nor in another format that armswing reads: export it "
            "as CSV (for TSDF, give the meta file or its folder)"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"


def decoded(pieces: Iterable[bytes], encoding: str, errors: str = "replace") -> Iterator[str]:
    """Text with `\\n` for every kind of line end, and without marks or padding.

    Raises:
        UnicodeError: `errors` is `strict`, and the bytes are not in this encoding.
    """
    characters = codecs.getincrementaldecoder(encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    for piece in pieces:
        yield decoder.decode(piece).replace("\ufeff", "").replace("\0", "").replace("\x1a", "")
    ends_inside_a_character = bool(decoder.getstate()[0])
    if errors == "strict" or not ends_inside_a_character:
        yield decoder.decode(b"", final=True)
