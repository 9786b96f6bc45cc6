"""A large table, read a few columns and some rows at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints
from armswing.recordings.cells.names import ColumnName, unit_of
from armswing.recordings.cells.numbers import CellError, to_numbers
from armswing.recordings.reading import HEAD_ROWS, Notes

CHUNK_ROWS = 1 << 16
_MOST_OTHER_COLUMNS = 100


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows."""

    cells: Sequence[Any]
    """One Arrow array for each column asked for."""
    where: Callable[[int], str]
    """Names a row's place in the file, such as `line 12`."""

    def __len__(self) -> int:
        return len(self.cells[0])

    def take(self, rows: Ints) -> Self:
        """Only these rows, which still know their place in the file."""
        cells = [column.take(rows) for column in self.cells]
        return type(self)(cells, lambda row: self.where(int(rows[row])))


@dataclass(frozen=True)
class Sheet:
    """A table whose rows stay in the file until they are asked for."""

    name: str
    format: str
    columns: tuple[ColumnName, ...]
    rows: int
    """Estimated, for text."""
    batches: Callable[[Sequence[int], Notes], Iterator[Batch]]
    """Reads the columns at these positions, from the top."""
    decimal_marks: tuple[str | None, ...]
    title: tuple[tuple[str, ...], ...] = ()
    """The rows above the header."""

    def position(self, name: str) -> int | None:
        """Of the first column with this name, in any case and punctuation."""
        return next((at for at, c in enumerate(self.columns) if c.is_called(name)), None)

    def require(self, name: str, flag: str) -> int:
        """`column_position` in this table."""
        return column_position(self.name, self.columns, name, flag)

    def head(self, wanted: Sequence[int]) -> Batch:
        """The first rows of the `wanted` columns: the same ones, however the file is cut.

        Raises:
            InputError: The table has no rows.
        """
        parts: list[Batch] = []
        for batch in self.batches(wanted, Notes()):
            parts.append(batch)
            if sum(map(len, parts)) >= HEAD_ROWS:
                break
        if not parts:
            raise InputError(f"{self.name} has a header but no rows")
        cells = []
        for column in range(len(wanted)):
            pieces = [part.cells[column][:HEAD_ROWS] for part in parts]
            cells.append(pa.concat_arrays(pieces)[:HEAD_ROWS])
        return Batch(cells, partial(_where_among, parts))

    def first_numbers(self, wanted: Sequence[int]) -> Floats:
        """(n, columns) the `head`. Raises InputError for a cell that is no number."""
        head = self.head(wanted)
        columns = []
        for at, cells in zip(wanted, head.cells, strict=True):
            with self.locating(head, at):
                columns.append(to_numbers(cells, self.decimal_marks[at]))
        return np.column_stack(columns)

    @cached_property
    def other_columns(self) -> dict[int, Any]:
        """The first rows, as Arrow text, of the columns that are neither a time nor an axis."""
        names = Counter(column.text for column in self.columns)
        others = [
            at
            for at, column in enumerate(self.columns)
            if not (column.sensor or column.axis or unit_of(column.unit or ""))
            and (self.format != "parquet" or names[column.text] == 1)
        ][:_MOST_OTHER_COLUMNS]
        if not others:
            return {}
        found = {}
        for at, cells in zip(others, self.head(others).cells, strict=True):
            with suppress(pa.ArrowException):  # a list or a binary value
                found[at] = cells.cast(pa.string())
        return found

    @contextmanager
    def locating(self, batch: Batch, column: int) -> Iterator[None]:
        """Add the file, line and column to an error about a cell."""
        try:
            yield
        except CellError as error:
            place = f"{self.name}, {batch.where(error.row)}, column {self.columns[column].text}"
            raise InputError(f"{place}: {error}") from None


def column_position(table: str, columns: Sequence[ColumnName], name: str, flag: str) -> int:
    """The position of the column with this `name` or, failing that, this number from 1.

    Raises:
        InputError: There is none. The message names the `flag` and the `table`.
    """
    exact = [at for at, column in enumerate(columns) if column.text == name]
    found = exact or [at for at, column in enumerate(columns) if column.is_called(name)]
    if found:
        return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(columns):
        return int(name) - 1
    raise InputError(f"{flag}: {table} has no column {name}; it has {listed(columns)}")


def listed(columns: Sequence[ColumnName]) -> str:
    """The first 30 names, for a message."""
    names = [column.text[:40] for column in columns if column.text]
    return ", ".join(names[:30]) + (", …" if len(names) > 30 else "")


def _where_among(parts: list[Batch], row: int) -> str:
    for part in parts[:-1]:
        if row < len(part):
            return part.where(row)
        row -= len(part)
    return parts[-1].where(row)
