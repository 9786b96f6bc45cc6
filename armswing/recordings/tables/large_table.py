"""A large table, read a few columns and some rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from armswing.errors import InputError
from armswing.recordings.cells.names import ColumnName
from armswing.recordings.cells.numbers import CellError
from armswing.recordings.reading import HEAD_ROWS, Notes

CHUNK_ROWS = 1 << 17


@dataclass(frozen=True)
class Batch:
    cells: Sequence[Any]
    """One Arrow array for each column asked for."""
    where: Callable[[int], str]
    """Names a row's place in the file, such as `line 12`."""


@dataclass(frozen=True)
class Sheet:
    name: str
    format: str
    columns: tuple[ColumnName, ...]
    rows: int
    """Estimated, for text."""
    batches: Callable[[Sequence[int], Notes], Iterator[Batch]]
    """Reads the columns at these positions, from the top."""
    decimal_marks: tuple[str | None, ...]
    title: tuple[tuple[str, ...], ...] = ()

    def position(self, name: str) -> int | None:
        return next((at for at, c in enumerate(self.columns) if c.is_called(name)), None)

    def head(self, wanted: Sequence[int]) -> Batch:
        """The first rows: always the same ones, however the file is cut into batches."""
        parts: list[Batch] = []
        for batch in self.batches(wanted, Notes()):
            parts.append(batch)
            if sum(len(part.cells[0]) for part in parts) >= HEAD_ROWS:
                break
        if not parts:
            raise InputError(f"{self.name} has a header but no rows")

        def where(row: int) -> str:
            for part in parts:
                if row < len(part.cells[0]):
                    break
                row -= len(part.cells[0])
            return part.where(row)

        columns = zip(*([cells[:HEAD_ROWS] for cells in part.cells] for part in parts), strict=True)
        return Batch([pa.concat_arrays(column)[:HEAD_ROWS] for column in columns], where)

    @contextmanager
    def locating(self, batch: Batch, column: int) -> Iterator[None]:
        """Add the file, line and column to an error about a cell."""
        try:
            yield
        except CellError as error:
            place = f"{self.name}, {batch.where(error.row)}, column {self.columns[column].text}"
            raise InputError(f"{place}: {error}") from None
