"""Whole small tables, as people save them: enrolment lists, diaries, labelled recordings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.names import ColumnName
from armswing.recordings.cells.numbers import CellError, to_numbers
from armswing.recordings.cells.time_units import holds_dates, time_unit
from armswing.recordings.cells.times import NO_TIME, stamps_of
from armswing.recordings.cells.zones import to_utc
from armswing.recordings.options import US_PER_TIME_UNIT
from armswing.recordings.source import Source
from armswing.recordings.tables.layout import LEGACY_ENCODING, decoded, find_layout, split_rows

Column = str | ColumnName
"""A name in any case and punctuation, with or without its unit, or one of `Table.columns`."""


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[ColumnName, ...]
    lines: Ints
    """(n,) the line of the file on which each row begins; in Parquet, the row's number."""
    warnings: tuple[str, ...]
    _cells: tuple[Any, ...]
    _decimal_marks: tuple[str | None, ...]

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> ColumnName | None:
        """The column with the first of these names that the table has."""
        for name in names:
            found = [column for column in self.columns if column.is_called(name)]
            if len(found) > 1:
                found = [column for column in found if column.text == name] or found
            if len(found) > 1:
                raise InputError(f"{self.name} has {len(found)} columns named {name}: keep one")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> ColumnName:
        if found := self.find(*names):
            return found
        raise InputError(f"{self.name} has no column {names[0]}; it has {listed(self.columns)}")

    def text(self, column: Column) -> list[str]:
        """Trimmed, and otherwise as written. Empty cells give ''."""
        cells = self._cells[self._index(column)].to_pylist()
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def numbers(self, column: Column) -> Floats:
        """(n,) float64 in the column's own unit. Empty cells give NaN."""
        at = self._index(column)
        with self._locating(at):
            return np.array(to_numbers(self._cells[at], self._decimal_marks[at]), np.float64)

    def seconds(
        self,
        column: Column,
        *,
        timezone: str | Sequence[str | None] | None = None,
        unit: str | None = None,
        date_order: str | None = None,
    ) -> Floats:
        """(n,) float64: Unix time for dates, else the column's own clock. Empty cells give NaN.

        `timezone` is for dates without an offset: one name, or one for each row.
        """
        at = self._index(column)
        cells = self._cells[at]
        with self._locating(at):
            if holds_dates(cells):
                time_us = to_utc(stamps_of(cells, date_order), timezone)
                return np.where(time_us == NO_TIME, np.nan, time_us / US_PER_S)
        values = self.numbers(column)
        if not np.isfinite(values).any():
            return values
        unit = time_unit(values, self.columns[at], unit)
        return values / (US_PER_S / US_PER_TIME_UNIT[unit])

    def where(self, row: int, column: Column | None = None) -> str:
        """`diary.csv, line 7, column dose`, to begin a message with."""
        place = f"{self.name}, line {self.lines[row]}"
        return f"{place}, column {self.columns[self._index(column)].text}" if column else place

    def _index(self, column: Column) -> int:
        return self.columns.index(self.require(column) if isinstance(column, str) else column)

    @contextmanager
    def _locating(self, at: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise InputError(f"{self.where(error.row, self.columns[at])}: {error}") from None


def read_table(
    file: str | PathLike[str] | bytes,
    *,
    expect: Sequence[str] = (),
    name: str | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
) -> Table:
    """Read CSV, TSV (gzipped or not) or Parquet, from a path or from its bytes.

    `expect` lists names that the header may hold, so that it is found under title rows; none is
    required. A table without a header has columns named 1, 2, 3… `name` is for messages.
    `max_bytes` limits the unpacked size.
    """
    source = Source.of(file, name)
    if source.head(4) == b"PAR1":
        from armswing.recordings.tables.parquet import whole_parquet

        columns, cells = whole_parquet(source, max_bytes)
        lines = np.arange(1, len(cells[0]) + 1 if cells else 1)
        return Table(source.name, columns, lines, (), cells, (None,) * len(columns))

    def score(row: Sequence[ColumnName]) -> int:
        wanted = sum(any(cell.is_called(each) for cell in row if cell.key) for each in expect)
        return 100 * wanted + sum(cell.sensor is not None for cell in row)

    layout = find_layout(source, score, encoding)
    text, warnings = _text(source, layout.encoding, encoding is None, max_bytes)
    width, header = len(layout.columns), [column.text for column in layout.columns]
    numbers, rows = [], []
    for line, row in split_rows(text, layout.delimiter):
        is_note = row[0].startswith("#") and width > 1 and not any(row[1:])
        if line <= layout.skip_lines or row == header or is_note:
            continue
        if any(row[width:]):
            raise too_many_cells(source.name, line, len(row), width)
        numbers.append(line)
        rows.append(row[:width] + [""] * (width - len(row)))
    cells = tuple(pa.array([row[at] or None for row in rows], pa.string()) for at in range(width))
    lines = np.array(numbers, np.int64)
    return Table(source.name, layout.columns, lines, warnings, cells, layout.decimal_marks)


def listed(columns: Sequence[ColumnName]) -> str:
    names = [column.text[:40] for column in columns if column.text]
    return ", ".join(names[:30]) + (", …" if len(names) > 30 else "")


def too_many_cells(name: str, line: int, cells: int, width: int) -> InputError:
    return InputError(
        f"{name}, line {line} has {cells} cells but the header has {width}: "
        "a cell that holds the delimiter, as a decimal comma does, needs quotation marks"
    )


def _text(
    source: Source, encoding: str, guessed: bool, max_bytes: int | None
) -> tuple[str, tuple[str, ...]]:
    content = bytearray()
    for piece in source.pieces():
        content += piece
        if max_bytes is not None and len(content) > max_bytes:
            raise InputError(f"{source.name} unpacks to more than the limit of {max_bytes} bytes")
    if not (guessed and encoding == LEGACY_ENCODING):
        try:
            return "".join(decoded([bytes(content)], encoding, "strict")), ()
        except UnicodeError:
            if not guessed or encoding != "utf-8":
                raise InputError(f"{source.name} is not valid {encoding}") from None
    warning = f"{source.name} is not UTF-8 and was read as Windows-1252: check accented letters"
    return "".join(decoded([bytes(content)], LEGACY_ENCODING)), (warning,)
