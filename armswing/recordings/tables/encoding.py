"""A text table's bytes to characters."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator

from armswing.errors import InputError

_LEGACY_ENCODING = "cp1252"
_REPLACEMENT = "\N{REPLACEMENT CHARACTER}"
_NOT_TEXT = "\ufeff\0\x1a"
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
        return _LEGACY_ENCODING
    return "utf-8"


def decoded(pieces: Iterable[bytes], encoding: str, errors: str = "replace") -> Iterator[str]:
    """Text with `\\n` for every kind of line end, and without marks or padding.

    Raises:
        UnicodeError: `errors` is `strict`, and the bytes are not in this encoding.
    """
    characters = codecs.getincrementaldecoder(encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    for piece in pieces:
        text = decoder.decode(piece)
        for character in _NOT_TEXT:
            if character in text:  # which is much faster than replacing nothing
                text = text.replace(character, "")
        yield text
    ends_inside_a_character = bool(decoder.getstate()[0])
    if errors == "strict" or not ends_inside_a_character:
        yield decoder.decode(b"", final=True)


def whole_text(
    name: str, content: bytes, encoding: str, *, is_guess: bool
) -> tuple[str, tuple[str, ...]]:
    """A whole file's text, and a warning if it may be misread.

    Args:
        name: What messages call the file.
        content: The file.
        encoding: From `find_encoding`.
        is_guess: The user gave none.

    Raises:
        InputError: The file is not in the encoding that was given or declared.
    """
    if not (is_guess and encoding == _LEGACY_ENCODING):
        try:
            return "".join(decoded([content], encoding, "strict")), ()
        except UnicodeError:
            if not is_guess or encoding != "utf-8":
                raise InputError(f"{name} is not valid {encoding}") from None
    text = "".join(decoded([content], "utf-8"))
    damaged = text.count(_REPLACEMENT)
    sound = len(re.findall(r"[^\x00-\x7f]", text)) - damaged
    if sound > 2 * damaged > 0:
        line = text.count("\n", 0, text.index(_REPLACEMENT)) + 1
        return text, (f"{name}, line {line} has a damaged character: check it",)
    warning = (
        f"{name} is not UTF-8 and was read as Windows-1252: check accented letters, "
        "or give the code page with --encoding"
    )
    return "".join(decoded([content], _LEGACY_ENCODING)), (warning,)
