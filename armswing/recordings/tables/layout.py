"""How a text table was saved: encoding, delimiter, title rows, units row and decimal mark."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from armswing.errors import InputError
from armswing.recordings.cells.names import ColumnName, column_name, unit_of
from armswing.recordings.cells.numbers import decimal_marks
from armswing.recordings.source import Source
from armswing.recordings.tables.encoding import decoded, find_encoding
from armswing.recordings.unread import refuse_known_content

HeaderScore = Callable[[Sequence[ColumnName]], int]
"""How much a row looks like the wanted header; 0 for not at all."""

_HEAD_BYTES = 1 << 18
_MOST_TITLE_ROWS = 100
_DELIMITERS = ",;\t| "
_STARTS_AS_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")
_UNIT_LIKE = re.compile(r"[(\[].*[)\]]")
_TERMINATORS = re.compile(r";+ *$", re.MULTILINE)


class Row(NamedTuple):
    """A row's trimmed cells, and the number of its first line."""

    line: int
    cells: list[str]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the beginning of a text table shows about all of it."""

    encoding: str
    delimiter: str
    has_terminators: bool
    """Each row ends in a `;` that is not the delimiter."""
    columns: tuple[ColumnName, ...]
    """Named 1, 2, 3… where the table has no header."""
    title: tuple[tuple[str, ...], ...]
    """The rows above the header."""
    skip_lines: int
    """Lines above the first row of data."""
    decimal_marks: tuple[str | None, ...]
    """For each column; None where the table's beginning does not tell."""
    bytes_per_row: float

    def without_terminators(self, text: str) -> str:
        """Whole lines of the table, without any closing `;`."""
        return _TERMINATORS.sub("", text) if self.has_terminators else text


class _Rank(NamedTuple):
    """How good a header a row makes under one delimiter. Earlier fields weigh more."""

    score: int
    fits_rows_below: bool
    is_whole_first_row: bool
    sure_delimiter: int
    width: int
    earliness: int


def find_layout(source: Source, score: HeaderScore, encoding: str | None = None) -> Layout:
    """Take the delimiter and the row that give the best header, the earliest among equals.

    Args:
        source: The file.
        score: Rates a row as the header.
        encoding: The code page that the user gave. A byte-order mark overrides it.

    Raises:
        InputError: The file is empty, or is no text table.
    """
    head = source.head(_HEAD_BYTES)
    refuse_known_content(source.name, head)
    encoding = find_encoding(source.name, head, encoding)
    text = "".join(decoded([head], encoding))
    if len(head) == _HEAD_BYTES:
        text = text[: text.rfind("\n") + 1] or text
    if not text.strip():
        raise InputError(f"{source.name} is empty")
    delimiter, at = _best_header(source.name, text, score)
    rows = _first_rows(text, delimiter, 2000)
    terminated = sum(row.cells[-1].endswith(";") for row in rows[at:])
    has_terminators = delimiter != ";" and terminated > 0.8 * len(rows[at + 1 :]) > 0
    if has_terminators:
        rows = [Row(line, [*cells[:-1], cells[-1].rstrip("; ")]) for line, cells in rows]

    names = [rows[at].cells[0].lstrip("#% "), *rows[at].cells[1:]]
    units = []
    first = at + 1
    if _is_data(names) and not score([column_name(name) for name in names]):
        names = [str(number + 1) for number in range(len(names))]
        if not any(row.cells[-1] for row in rows[at:]):
            names[-1] = ""  # Each row ends in the delimiter.
        first = at
    elif first < len(rows) and _is_units(rows[first], rows[first + 1 : first + 6]):
        units = rows[first].cells
        first += 1
    return Layout(
        encoding=encoding,
        delimiter=delimiter,
        has_terminators=has_terminators,
        columns=tuple(map(column_name, names, units + [""] * len(names))),
        title=tuple(tuple(row.cells) for row in rows[:at]),
        skip_lines=rows[first].line - 1 if first < len(rows) else text.count("\n") + 1,
        decimal_marks=decimal_marks([row.cells for row in rows[first:]], len(names), delimiter),
        bytes_per_row=len(head) / max(text.count("\n"), 1),
    )


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Each row of `text` that holds anything. `first_line` is the number of its first line.

    Raises:
        InputError: A quotation mark is never closed.
    """
    lines = list(io.StringIO(text))
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    # Only a row with an open quotation mark takes in this extra line.
    reader = csv.reader([*lines, ""], delimiter=delimiter, skipinitialspace=True)
    line = first_line
    with suppress(csv.Error):  # A cell of more than 128 kB.
        for row in reader:
            if row and reader.line_num > len(lines):
                break
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield Row(line, cells)
            line = first_line + reader.line_num
        else:
            return
    raise InputError(f"line {line} opens a quotation mark that is never closed")


def too_many_cells(name: str, row: Row, width: int) -> InputError:
    """The error for a row of the file `name` that is wider than the header's `width`."""
    return InputError(
        f"{name}, line {row.line} has {len(row.cells)} cells but the header has {width}: "
        "a cell that holds the delimiter, as a decimal comma does, needs quotation marks"
    )


def _best_header(name: str, text: str, score: HeaderScore) -> tuple[str, int]:
    """The delimiter, and the header's index among the rows."""
    ranks = {}
    for delimiter in _DELIMITERS:
        rows = _first_rows(text, delimiter, _MOST_TITLE_ROWS + 20)
        for at in range(min(len(rows), _MOST_TITLE_ROWS)):
            ranks[delimiter, at] = _rank(rows, at, delimiter, score)
    if not ranks:
        raise InputError(f"{name} holds no table")
    return max(ranks, key=lambda choice: ranks[choice])


def _first_rows(text: str, delimiter: str, count: int) -> list[Row]:
    rows = []
    with suppress(InputError):  # Perhaps the wrong delimiter. If not, reading the rows reports it.
        for row in islice(split_rows(text, delimiter), count):
            rows.append(row)
    return rows


def _rank(rows: list[Row], at: int, delimiter: str, score: HeaderScore) -> _Rank:
    cells = rows[at].cells
    width = sum(map(bool, cells))
    is_filled = len(cells) - width <= min(1, width - 2)
    is_narrower = all(len(row.cells) > len(cells) + 1 for row in rows[-10:])
    is_title = is_narrower or (delimiter == " " and any("," in cell for cell in cells))
    below = rows[at + 1 : at + 6]
    fits = all(width <= len(row.cells) <= len(cells) + 1 for row in below)
    points = score([column_name(cell) for cell in cells[:300]])
    follows_a_delimiter = any(cell.endswith((",", ";")) for cell in cells[:-1])
    if delimiter == " " and (follows_a_delimiter or not (fits and below)):
        points = -1  # Titles and names hold spaces too.
    # Commas and spaces also occur inside cells, so the other delimiters go first.
    surety = {" ": 0, ",": 1}.get(delimiter, 2)
    return _Rank(
        score=points,
        fits_rows_below=fits and width > 1,
        is_whole_first_row=fits and at == 0 and is_filled and not is_title,
        sure_delimiter=surety if width > 1 else 0,
        width=width,
        earliness=-at,
    )


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells)
    return 2 * numbers > sum(map(bool, cells))


def _is_units(row: Row, below: list[Row]) -> bool:
    """Whether a row gives the units of the numbers below it."""
    if any(_STARTS_AS_NUMBER.match(cell) for cell in row.cells):
        return False
    units = [at for at, cell in enumerate(row.cells) if unit_of(cell) or _UNIT_LIKE.fullmatch(cell)]
    under_units = [other.cells[at] for other in below for at in units if at < len(other.cells)]
    over_numbers = any(map(_STARTS_AS_NUMBER.match, under_units))
    filled = sum(cell not in ("", "-") for cell in row.cells)
    return len(units) >= 3 or (over_numbers and 2 * len(units) >= filled)
