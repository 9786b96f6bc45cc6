"""Cells to numbers, with either decimal mark."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Floats

MISSING = frozenset(("", "-", "--", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"))
_SPACES = re.compile("(?<=\\d)[ \u00a0\u202f'\u2019](?=\\d{3})")
_GROUPED = {m: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{m}]\d{{3}})+(?:[^\d{m}]\d*)?") for m in ".,"}
_FULL_WIDTH = 0xFEE0  # how far the forms of East Asian keyboards lie from ASCII's
_TO_ASCII = {ord(sign) + _FULL_WIDTH: sign for sign in "0123456789+-.,"}
_TO_ASCII[ord("\N{MINUS SIGN}")] = "-"
_OTHER = {".": ",", ",": "."}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)", re.I | re.A)


class CellError(InputError):
    """A cell that cannot be read. Whoever knows the file adds its line and column."""

    def __init__(self, row: int, value: object, problem: str) -> None:
        super().__init__(f"{str(value)[:60]!r} {problem}")
        self.row = row


def decimal_marks(
    rows: Sequence[Sequence[str]], width: int, delimiter: str
) -> tuple[str | None, ...]:
    """Each column's mark: by its own cells, else by the other columns', else by the delimiter."""
    own = [{_mark(row[at]) for row in rows if at < len(row)} - {None} for at in range(width)]
    seen = set().union(*own)
    usual = seen.pop() if len(seen) == 1 else None
    if usual is None and delimiter == ",":
        usual = None if any(_GROUPED[","].fullmatch(c) for row in rows for c in row) else "."
    return tuple(marks.pop() if len(marks) == 1 else usual for marks in own)


def _mark(cell: str) -> str | None:
    """The decimal mark that a cell proves. `1,234` proves none."""
    if not re.fullmatch(r"[-+\N{MINUS SIGN}]?[\d.,]+(?:[eE][-+]?\d+)?", cell):
        return None
    last = max(".,", key=cell.rfind)
    if cell.count(last) != 1 or _GROUPED[last].fullmatch(cell):
        return None
    return last


def parse_number(text: str, mark: str | None = None) -> float:
    """One cell as a number, NaN if it is missing. `mark` is the column's decimal mark, if known.

    Raises:
        ValueError: With the problem, worded to follow the value.
    """
    text = _SPACES.sub("", text.strip().removeprefix("'").translate(_TO_ASCII))
    if text.lower() in MISSING:
        return np.nan
    if mark is None:
        mark = _mark(text)
        if mark is None and text.count(",") == 1 and _GROUPED[","].fullmatch(text):
            raise ValueError("may hold a decimal comma or a thousands separator: write it plainly")
        mark = mark or ("," if text.count(".") > 1 else ".")
    if _GROUPED[_OTHER[mark]].fullmatch(text):
        text = text.replace(_OTHER[mark], "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError("is not a number")
    return float(text)


def is_text(cells: Any) -> bool:
    """Whether an Arrow array holds strings."""
    types = pa.types
    kind = cells.type
    return bool(types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind))


def to_numbers(cells: Any, mark: str | None = None) -> Floats:
    """An Arrow array as (n,) floats, without a copy where it holds floats. Missing: NaN.

    Raises:
        CellError: A cell is no number, or is ambiguous without the decimal `mark`.
    """
    if pa.types.is_floating(cells.type):
        values: Floats = cells.to_numpy(zero_copy_only=False)
        return values
    if pa.types.is_duration(cells.type):
        return to_numbers(cells.view(pa.int64()))
    if pa.types.is_integer(cells.type):
        return np.asarray(cells.to_numpy(zero_copy_only=False), np.float64)
    if not is_text(cells):
        if pa.types.is_decimal(cells.type) or pa.types.is_null(cells.type):
            return to_numbers(cells.cast(pa.float64()))
        raise CellError(0, cells[0] if len(cells) else cells.type, "is not a number")
    quick = _cast(cells.cast(pa.string()), mark)
    if quick is not None:
        return quick
    values = np.empty(len(cells))
    for row, text in enumerate(cells.to_pylist()):
        try:
            values[row] = parse_number(text or "", mark)
        except ValueError as problem:
            raise CellError(row, text, str(problem)) from None
    return values


def _cast(cells: Any, mark: str | None) -> Floats | None:
    """The usual spellings, at Arrow's speed."""
    import pyarrow.compute as pc  # 40 ms that a Parquet file of floats never needs

    if mark == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    if len(cells) and " " in (cells[0].as_py() or ""):
        cells = pc.ascii_trim_whitespace(cells)
    try:
        return to_numbers(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def is_number(text: str) -> bool:
    """Whether a cell is empty or a plain number, with either decimal mark."""
    return not text or bool(_NUMBER.fullmatch(text.replace(",", ".")))
