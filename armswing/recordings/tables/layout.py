"""How a text table was saved: encoding, delimiter, title rows, units row and decimal mark."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from armswing.errors import InputError
from armswing.recordings.cells.names import ColumnName, column_name, unit_of
from armswing.recordings.cells.numbers import decimal_marks
from armswing.recordings.source import ZIP_MARK, Source

HeaderScore = Callable[[Sequence[ColumnName]], int]
"""How much a row looks like the wanted header; 0 for not at all."""

LEGACY_ENCODING = "cp1252"
_HEAD_BYTES = 1 << 18
_MAX_TITLE_ROWS = 100
_DELIMITERS = ",;\t| "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
_STARTS_AS_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")
_UNIT_LIKE = re.compile(r"[(\[].*[)\]]")


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str
    columns: tuple[ColumnName, ...]
    """Named 1, 2, 3… where the table has no header."""
    title: tuple[tuple[str, ...], ...]
    """The rows above the header."""
    skip_lines: int
    """Lines above the first row of data."""
    decimal_marks: tuple[str | None, ...]
    """For each column; None where the table's beginning does not tell."""
    bytes_per_row: float


def decoded(pieces: Iterable[bytes], encoding: str, errors: str = "replace") -> Iterator[str]:
    """Text with `\\n` for every kind of line end, and without marks or padding."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for piece in pieces:
        yield decoder.decode(piece).replace("\ufeff", "").replace("\0", "").replace("\x1a", "")
    if errors == "strict" or not decoder.getstate()[0]:
        yield decoder.decode(b"", final=True)


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, trimmed, with the number of its first line."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        for text_line in io.StringIO(text):
            yield text_line.strip() if delimiter == " " else text_line
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    with suppress(csv.Error):  # A cell of more than 128 kB.
        for row in reader:
            if ended:  # The reader looks past a row's end only from inside quotation marks.
                break
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = first_line + reader.line_num
        else:
            return
    raise InputError(f"line {line} opens a quotation mark that is never closed")


def find_layout(source: Source, score: HeaderScore, encoding: str | None = None) -> Layout:
    """Take the delimiter and the row that give the best header, the earliest among equals."""
    head = source.head(_HEAD_BYTES)
    encoding = _encoding(source.name, head, encoding)
    text = "".join(decoded([head], encoding))
    if len(head) == _HEAD_BYTES:
        text = text[: text.rfind("\n") + 1] or text
    if not text.strip():
        raise InputError(f"{source.name} is empty")
    splits = {delimiter: _first_rows(text, delimiter) for delimiter in _DELIMITERS}
    _, delimiter, at = max(
        (
            (_rank(rows, at, delimiter, score), delimiter, at)
            for delimiter, rows in splits.items()
            for at in range(min(len(rows), _MAX_TITLE_ROWS))
        ),
        key=lambda candidate: candidate[0],
        default=((), "", 0),
    )
    if not delimiter:
        raise InputError(f"{source.name} holds no table")
    rows = _first_rows(text, delimiter, 2000)
    names, units, first = [rows[at][1][0].lstrip("#% "), *rows[at][1][1:]], [], at + 1
    if _is_data(names) and not score([column_name(name) for name in names]):
        names, first = [str(number + 1) for number in range(len(names))], at
    elif first < len(rows) and _is_units([cells for _, cells in rows[first : first + 6]]):
        units, first = rows[first][1], first + 1
    units += [""] * len(names)
    return Layout(
        encoding,
        delimiter,
        tuple(map(column_name, names, units)),
        tuple(tuple(cells) for _, cells in rows[:at]),
        rows[first][0] - 1 if first < len(rows) else text.count("\n") + 1,
        decimal_marks([cells for _, cells in rows[first:]], len(names), delimiter),
        len(head) / max(text.count("\n"), 1),
    )


def _first_rows(text: str, delimiter: str, count: int = 120) -> list[tuple[int, list[str]]]:
    rows = []
    try:
        for row in islice(split_rows(text, delimiter), count):
            rows.append(row)
    except InputError:
        pass  # Perhaps the wrong delimiter. If not, reading the rows reports it.
    return rows


def _rank(
    rows: list[tuple[int, list[str]]], at: int, delimiter: str, score: HeaderScore
) -> tuple[int, ...]:
    cells = rows[at][1]
    width = sum(map(bool, cells))
    below = [len(row) for _, row in rows[at + 1 : at + 6]]
    fits = all(width <= length <= len(cells) + 1 for length in below)
    points = score([column_name(cell) for cell in cells[:300]])
    if delimiter == " " and not (fits and below):
        points = -1  # Titles and names hold spaces too.
    # Commas and spaces also occur inside cells, so the other delimiters go first.
    surety = {" ": 0, ",": 1}.get(delimiter, 2)
    from_top = at == 0 and width >= len(cells) - 1 and len(cells) - width < width - 1
    return points, fits and width > 1, fits and from_top, surety * (width > 1), width, -at


def _is_data(cells: list[str]) -> bool:
    return sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells) * 2 > sum(map(bool, cells))


def _is_units(rows: list[list[str]]) -> bool:
    """Whether the first of these rows gives the units of the numbers in the others."""
    cells, *below = rows
    if any(_STARTS_AS_NUMBER.match(cell) for cell in cells):
        return False
    units = [at for at, cell in enumerate(cells) if unit_of(cell) or _UNIT_LIKE.fullmatch(cell)]
    over_numbers = any(
        _STARTS_AS_NUMBER.match(row[at]) for row in below for at in units if row[at:]
    )
    filled = sum(cell not in ("", "-") for cell in cells)
    return len(units) >= 3 or (over_numbers and 2 * len(units) >= filled)


def _encoding(name: str, head: bytes, given: str | None) -> str:
    if head.startswith(ZIP_MARK):
        raise InputError(f"{name} is a workbook or an archive: save the table as CSV")
    if head.startswith(_OLD_WORKBOOK_MARK):
        raise InputError(
            f"{name} is an old .xls workbook, or one with a password: save the table as CSV"
        )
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
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(
            f"{name} is not a text table, nor in another format that armswing reads "
            "(for TSDF, give the meta file or its folder)"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"
