"""Whole small tables, as people save them: enrolment lists, diaries, labelled recordings."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any, Self
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.cells.names import ColumnName, unit_of
from armswing.recordings.cells.numbers import CellError, to_numbers
from armswing.recordings.cells.time_units import holds_dates, time_unit
from armswing.recordings.cells.times import NO_TIME, stamps_of
from armswing.recordings.cells.zones import to_utc
from armswing.recordings.options import US_PER_TIME_UNIT
from armswing.recordings.reading import Notes
from armswing.recordings.source import ZIP_MARK, Source
from armswing.recordings.tables.encoding import whole_text
from armswing.recordings.tables.large_table import Batch, Sheet, listed
from armswing.recordings.tables.layout import HeaderScore, find_layout, split_rows, too_many_cells

Column = str | ColumnName
"""A name in any case and punctuation, with or without its unit, or one of `Table.columns`."""


@dataclass(frozen=True)
class Table:
    """A table in memory. A method that is given an unknown column raises InputError."""

    name: str
    columns: tuple[ColumnName, ...]
    lines: Ints
    """(n,) the line of the file on which each row begins; in Parquet, the row's number."""
    warnings: tuple[str, ...]
    cells: tuple[Any, ...]
    """One Arrow array for each column."""
    decimal_marks: tuple[str | None, ...]
    date_order: str | None = None
    """`dmy` or `mdy`, if the user said which."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> ColumnName | None:
        """The column with the first of these names that the table has.

        Raises:
            InputError: Several columns have that name.
        """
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
        """Like `find`, but raises InputError if the table has none of the names."""
        found = self.find(*names)
        if found is None:
            raise InputError(f"{self.name} has no column {names[0]}; it has {listed(self.columns)}")
        return found

    def text(self, column: Column) -> list[str]:
        """Trimmed, with accents composed, and otherwise as written. Empty cells give ''."""
        cells = self.cells[self._index(column)].to_pylist()
        return ["" if cell is None else normalize("NFC", str(cell).strip()) for cell in cells]

    def filled(self, column: Column) -> list[str]:
        """As `text`, without the empty cells."""
        return [cell for cell in self.text(column) if cell]

    def numbers(self, column: Column, unit: str | None = None) -> Floats:
        """(n,) float64 in `unit` or the column's own, which a cell may repeat. Empty cells: NaN.

        Raises:
            InputError: A cell is no number.
        """
        at = self._index(column)
        with suppress(CellError):
            return np.array(to_numbers(self.cells[at], self.decimal_marks[at]), np.float64)
        unit = unit or self.columns[at].unit or unit_of(self.columns[at].key)
        cells = pa.array([_without_unit(text, unit) for text in self.text(column)], pa.string())
        with self.locating(column):
            return np.array(to_numbers(cells, self.decimal_marks[at]), np.float64)

    def seconds(
        self,
        column: Column,
        *,
        timezone: str | Sequence[str | None] | None = None,
        unit: str | None = None,
        date_order: str | None = None,
    ) -> Floats:
        """(n,) float64: Unix time for dates, else the column's own clock. Empty cells give NaN.

        Args:
            column: The column.
            timezone: For dates without an offset: one name, or one for each row.
            unit: For numbers: a key of `US_PER_TIME_UNIT`. Else the name or the values tell.
            date_order: `dmy` or `mdy`, in place of the table's.

        Raises:
            InputError: A cell is no time, or the unit or the zone is in doubt.
        """
        at = self._index(column)
        if holds_dates(self.cells[at]):
            with self.locating(column):
                stamps = stamps_of(self.cells[at], date_order or self.date_order)
                time_us = to_utc(stamps, self.columns[at].zone or timezone)
            return np.where(time_us == NO_TIME, np.nan, time_us / US_PER_S)
        values = self.numbers(column)
        if not np.isfinite(values).any():
            return values
        unit = time_unit(values, self.columns[at], unit)
        return values / (US_PER_S / US_PER_TIME_UNIT[unit])

    def take(self, rows: Ints) -> Self:
        """Only these rows, which keep their lines."""
        cells = tuple(column.take(rows) for column in self.cells)
        return replace(self, lines=self.lines[rows], cells=cells)

    def as_sheet(self) -> Sheet:
        """The same rows, for what is written for large tables."""
        return Sheet(self.name, "table", self.columns, len(self), self._batches, self.decimal_marks)

    def where(self, row: int, column: Column | None = None) -> str:
        """`diary.csv, line 7, column dose`, to begin a message with."""
        place = f"{self.name}, line {self.lines[row]}"
        return f"{place}, column {self.columns[self._index(column)].text}" if column else place

    @contextmanager
    def locating(self, column: Column | None) -> Iterator[None]:
        """Add the file, line and column to an error about a cell."""
        try:
            yield
        except CellError as error:
            raise InputError(f"{self.where(error.row, column)}: {error}") from None

    def _index(self, column: Column) -> int:
        return self.columns.index(self.require(column) if isinstance(column, str) else column)

    def _batches(self, wanted: Sequence[int], notes: Notes) -> Iterator[Batch]:
        yield Batch([self.cells[at] for at in wanted], lambda row: f"line {self.lines[row]}")


def read_table(
    file: str | PathLike[str] | bytes,
    *,
    expect: Sequence[str] = (),
    name: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    max_bytes: int | None = None,
) -> Table:
    """Read CSV, TSV (gzipped or not), Parquet or an .xlsx workbook, from a path or from its bytes.

    A table without a header has columns named 1, 2, 3…

    Args:
        file: The path, or the content.
        expect: Names that the header may hold, so that it is found under title rows or among
            several sheets. None is required.
        name: What messages call the file.
        encoding: The code page of a text file that is not Unicode.
        date_order: `dmy` or `mdy`, for dates such as 01/02/2025.
        max_bytes: The limit on the unpacked size.

    Raises:
        InputError: The file holds no table, or is too large.
    """
    source = Source.of(file, name)
    score = partial(_header_score, expect)
    mark = source.head(4)
    if mark == b"PAR1":
        table = _from_parquet(source, max_bytes)
    elif mark == ZIP_MARK:
        table = _from_workbook(source, score, max_bytes)
    else:
        table = _from_text(source, score, encoding, max_bytes)
    return replace(table, date_order=date_order)


def _without_unit(text: str, unit: str | None) -> str:
    found = re.fullmatch(r"(.*\d) ?([^\d\s]+)", text)
    return found[1] if found and unit and unit_of(found[2]) == unit else text


def _header_score(expect: Sequence[str], row: Sequence[ColumnName]) -> int:
    named = [cell for cell in row if cell.key]
    expected = sum(any(cell.is_called(name) for cell in named) for name in expect)
    return 100 * expected + sum(cell.sensor is not None for cell in row)


def _from_parquet(source: Source, max_bytes: int | None) -> Table:
    from armswing.recordings.tables.parquet import whole_parquet

    columns, cells = whole_parquet(source, max_bytes)
    rows = len(cells[0]) if cells else 0
    return Table(source.name, columns, np.arange(1, rows + 1), (), cells, (None,) * len(columns))


def _from_workbook(source: Source, score: HeaderScore, max_bytes: int | None) -> Table:
    """The sheet with the best header. Instructions and lists of choices often have their own."""
    from armswing.recordings.tables.workbook import worksheets

    sheets = worksheets(source.name, _content(source, max_bytes), max_bytes)
    if not sheets:
        raise InputError(f"{source.name} is empty")
    texts = {sheet: Source.of(sheet.text.encode(), source.name) for sheet in sheets}
    scores = {sheet: score(find_layout(texts[sheet], score).columns) for sheet in sheets}
    best = [sheet for sheet in sheets if scores[sheet] == max(scores.values())]
    if len(best) > 1:
        titles = ", ".join(sheet.title for sheet in best[:10])
        raise InputError(
            f"{source.name} has several sheets that could be meant ({titles}): "
            "put all rows on one sheet, or hide the others"
        )
    sheet = best[0]
    if sheet.uncalculated:
        raise InputError(
            f"{source.name}, cell {sheet.uncalculated} holds a formula without its result: "
            "open the workbook in a spreadsheet program and save it"
        )
    table = _from_text(texts[sheet], score, "utf-8", None)
    others = ", ".join(other.title for other in sheets if other is not sheet)
    warnings = (f"only the sheet {sheet.title} was read, not {others}",) if others else ()
    # A number's cell always has a point, whatever mark was typed into a cell of text.
    return replace(table, warnings=warnings, decimal_marks=(None,) * len(table.columns))


def _from_text(
    source: Source, score: HeaderScore, encoding: str | None, max_bytes: int | None
) -> Table:
    layout = find_layout(source, score, encoding)
    content = _content(source, max_bytes)
    text, warnings = whole_text(source.name, content, layout.encoding, is_guess=encoding is None)
    header = [column.text for column in layout.columns]
    width = len(header)
    lines = []
    rows = []
    for row in split_rows(layout.without_terminators(text), layout.delimiter):
        is_comment = row.cells[0].startswith("#") and width > 1 and not any(row.cells[1:])
        if row.line <= layout.skip_lines or row.cells == header or is_comment:
            continue
        if any(row.cells[width:]):
            raise too_many_cells(source.name, row, width)
        lines.append(row.line)
        rows.append(row.cells[:width] + [""] * (width - len(row.cells)))
    cells = tuple(pa.array([row[at] or None for row in rows], pa.string()) for at in range(width))
    return Table(
        source.name,
        layout.columns,
        np.array(lines, np.int64),
        warnings,
        cells,
        layout.decimal_marks,
    )


def _content(source: Source, max_bytes: int | None) -> bytes:
    content = bytearray()
    for piece in source.pieces():
        content += piece
        source.check_size(len(content), max_bytes)
    return bytes(content)
