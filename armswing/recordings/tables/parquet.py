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
    with _reader(source) as reader:
        names = reader.schema_arrow.names
        rows = reader.metadata.num_rows
        leaves = [path[0] for path in reader.column_paths]

    def batches(wanted: Sequence[int], notes: Notes) -> Iterator[Batch]:
        chosen = {names[at] for at in wanted}
        if twice := [name for name in chosen if names.count(name) > 1]:
            raise InputError(f"{source.name} has several columns named {twice[0]}: keep one")
        with _reader(source) as reader:
            row = 1
            for batch in reader.iter_batches(
                large_table.CHUNK_ROWS,
                range(reader.num_row_groups),
                column_indices=[at for at, name in enumerate(leaves) if name in chosen],
                use_threads=False,
            ):
                yield Batch([_plain(batch.column(names[at])) for at in wanted], partial(_row, row))
                row += len(batch)

    columns = tuple(map(column_name, names))
    return Sheet(source.name, "parquet", columns, rows, batches, (None,) * len(names))


def whole_parquet(
    source: Source, max_bytes: int | None
) -> tuple[tuple[ColumnName, ...], tuple[Any, ...]]:
    whole = parquet_sheet(source)
    parts, size = [], 0
    too_large = InputError(f"{source.name} unpacks to more than the limit of {max_bytes} bytes")
    with _reader(source) as reader:
        empty = [_plain(pa.array([], field.type)) for field in reader.schema_arrow]
        groups = map(reader.metadata.row_group, range(reader.num_row_groups))
        if max_bytes is not None and sum(group.total_byte_size for group in groups) > max_bytes:
            raise too_large
    for batch in whole.batches(range(len(whole.columns)), Notes()):
        parts.append(batch.cells)
        size += sum(cells.nbytes for cells in batch.cells)
        if max_bytes is not None and size > max_bytes:
            raise too_large
    return whole.columns, tuple(map(pa.concat_arrays, zip(empty, *parts, strict=True)))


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
