"""Write rows as CSV, Parquet, JSON or SAS transport."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, Any, Literal

from pydantic_core import to_json

from armswing.columns import ColumnEntry
from armswing.spreadsheet import write_csv
from armswing.trial.reports.transport_files import write_xpt

Format = Literal["csv", "parquet", "json", "xpt"]
Cells = Mapping[str, Any]
_PARQUET_BATCH_ROWS = 50_000


def write_table(
    file: IO[bytes],
    form: Format,
    columns: Sequence[ColumnEntry],
    rows: Iterable[Cells],
    about: Cells,
) -> None:
    """Write those columns of the rows, and leave the file open.

    Args:
        about: What a Parquet file holds under `armswing` in its metadata.
    """
    names = [column.name for column in columns]
    if form == "parquet":
        _write_parquet(file, columns, iter(rows), about)
    elif form == "xpt":
        write_xpt(file, columns, rows)
    elif form == "json":
        _write_json(file, names, rows)
    else:
        write_utf8_csv(file, names, rows)


def write_utf8_csv(file: IO[bytes], columns: Sequence[str], rows: Iterable[Cells]) -> None:
    """Write CSV in UTF-8, whatever the locale, and leave the file open."""
    text = io.TextIOWrapper(file, "utf-8", newline="")
    try:
        write_csv(text, columns, rows)
    finally:
        text.detach()  # flushes


def _write_json(file: IO[bytes], names: Sequence[str], rows: Iterable[Cells]) -> None:
    file.write(b"[")
    for index, row in enumerate(rows):
        if index:
            file.write(b",\n")
        file.write(to_json({name: row[name] for name in names}))
    file.write(b"]\n")


def _write_parquet(
    file: IO[bytes], columns: Sequence[ColumnEntry], rows: Iterator[Cells], about: Cells
) -> None:
    import pyarrow as pa  # slow to load
    from pyarrow import parquet

    types = {
        "text": pa.string(),
        "integer": pa.int64(),
        "number": pa.float64(),
        "boolean": pa.bool_(),
        "date": pa.date32(),
        "time": pa.timestamp("us", "UTC"),
    }
    fields = [
        pa.field(column.name, types[column.kind], metadata={"description": column.meaning})
        for column in columns
    ]
    schema = pa.schema(fields, {"armswing": json.dumps(about)})
    with parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        while batch := list(islice(rows, _PARQUET_BATCH_ROWS)):
            writer.write_table(pa.Table.from_pylist(batch, schema))
