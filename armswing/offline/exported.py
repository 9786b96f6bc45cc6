"""The axes that a file from `armswing export samples` states on each row."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from armswing.errors import InputError
from armswing.models.signal.placement import Wrist

_WORN = ["wrist", "axes"]
_CSV_START = b'"time_us","acc_x_g",'
_CSV_HEADER_END = b',"wrist","axes"'


def stated_axes(path: Path, wrist: Wrist) -> str | None:
    """Those of that wrist's rows. None for any other file, and for a damaged one.

    Raises:
        InputError: They change within the file.
    """
    found: set[str] = set()
    try:
        for batch in _worn(path):
            kinds = pa.table(batch).group_by(_WORN).aggregate([]).to_pylist()
            found.update(kind["axes"] for kind in kinds if kind["wrist"] == wrist)
    except (pa.ArrowException, OSError):
        return None  # the reader says what is wrong with it
    if len(found) > 1:
        raise InputError(
            f"the axes in {path.name} change from day to day: export the days of each apart"
        )
    return found.pop() if found else None


def _worn(path: Path) -> Iterable[pa.RecordBatch]:
    if not path.is_file():
        return ()
    with path.open("rb") as file:
        head = file.readline(200).rstrip()
    batches: Iterable[pa.RecordBatch] = ()
    if head.startswith(b"PAR1"):
        from pyarrow import parquet

        opened = parquet.ParquetFile(path)
        if opened.schema_arrow.names[-2:] == _WORN:
            batches = opened.iter_batches(columns=_WORN)
    elif head.startswith(_CSV_START) and head.endswith(_CSV_HEADER_END):
        from pyarrow import csv

        batches = csv.open_csv(path, convert_options=csv.ConvertOptions(include_columns=_WORN))
    return batches
