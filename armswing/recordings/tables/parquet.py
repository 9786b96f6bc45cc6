"""Parquet, in the memory of a few pages however large its row groups are."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyarrow as pa

# The public pyarrow.parquet also loads every cloud file system, and pyarrow.compute.
from pyarrow._parquet import ParquetReader

from armswing.errors import InputError
from armswing.recordings.cells.names import ColumnName, column_name
from armswing.recordings.reading import Notes
from armswing.recordings.source import Source
from armswing.recordings.tables import large_table
from armswing.recordings.tables.large_table import Batch, Sheet

_BUFFER_BYTES = 1 << 18


def parquet_sheet(source: Source) -> Sheet:
    """Open a Parquet file. Raises InputError if it is damaged."""
    with _reader(source) as reader:
        names = reader.schema_arrow.names
        rows = reader.metadata.num_rows
    return Sheet(
        name=source.name,
        format="parquet",
        columns=tuple(map(column_name, names)),
        rows=rows,
        batches=partial(_batches, source, names),
        decimal_marks=(None,) * len(names),
    )


def whole_parquet(
    source: Source, max_bytes: int | None
) -> tuple[tuple[ColumnName, ...], tuple[Any, ...]]:
    """The names of all columns, and an Arrow array for each.

    Raises:
        InputError: The file is damaged, or unpacks to more than `max_bytes`.
    """
    sheet = parquet_sheet(source)
    with _reader(source) as reader:
        parts = [[_plain(pa.array([], field.type)) for field in reader.schema_arrow]]
        groups = map(reader.metadata.row_group, range(reader.num_row_groups))
        source.check_size(sum(group.total_byte_size for group in groups), max_bytes)
    size = 0
    for batch in sheet.batches(range(len(sheet.columns)), Notes()):
        parts.append(list(batch.cells))
        size += sum(cells.nbytes for cells in batch.cells)
        source.check_size(size, max_bytes)
    return sheet.columns, tuple(map(pa.concat_arrays, zip(*parts, strict=True)))


def _batches(
    source: Source, names: list[str], wanted: Sequence[int], notes: Notes
) -> Iterator[Batch]:
    chosen = {names[at] for at in wanted}
    for name in chosen:
        if names.count(name) > 1:
            raise InputError(f"{source.name} has several columns named {name}: keep one")
    with _reader(source) as reader:
        leaves = [at for at, path in enumerate(reader.column_paths) if path[0] in chosen]
        groups = range(reader.num_row_groups)
        row = 1
        for batch in reader.iter_batches(
            large_table.CHUNK_ROWS, groups, column_indices=leaves, use_threads=False
        ):
            yield Batch([_plain(batch.column(names[at])) for at in wanted], partial(_row, row))
            row += len(batch)


def _row(first: int, row: int) -> str:
    return f"row {first + row}"


def _plain(cells: Any) -> Any:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


@contextmanager
def _reader(source: Source) -> Iterator[Any]:
    with source.open() as stream:
        on_disk = source.path and isinstance(stream, io.BufferedReader)
        reader = ParquetReader()
        try:
            reader.open(
                str(source.path) if on_disk else stream, buffer_size=_BUFFER_BYTES, pre_buffer=False
            )
            yield reader
            reader.close()
        except (pa.ArrowException, OSError, EOFError, UnicodeError) as error:
            raise InputError(
                f"{source.name} is a damaged or unfinished Parquet file: {error}"
            ) from None
