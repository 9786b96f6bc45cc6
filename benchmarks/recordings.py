"""Days of the tiled recording, as the files that people bring."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from armswing.models.signal.samples import Samples
from armswing.recordings.formats.cwa import SECTOR
from benchmarks.common import Tiled
from tests.real import COLUMNS

START_S = 1_750_032_000  # midnight, 16 June 2025
_PART_S = 10_800
_SECTOR_ROWS = 40


def write_parquet(path: Path, source: Tiled, days: int) -> Path:
    schema = pa.schema(zip(COLUMNS, [pa.float64()] + [pa.float32()] * 6, strict=True))
    with parquet.ParquetWriter(path, schema) as writer:
        for part in _parts(source, days):
            columns = [part.time_us / 1e6, *part.acc_g.T, *part.gyro_dps.T]
            writer.write_table(pa.table(columns, schema=schema))
    return path


def write_csv(path: Path, source: Tiled) -> Path:
    """One day, with six decimals."""
    schema = pa.schema([(name, pa.float64()) for name in COLUMNS])
    with csv.CSVWriter(path, schema) as writer:
        for part in _parts(source, 1):
            values = np.hstack([part.acc_g, part.gyro_dps]).astype(np.float64).round(6)
            writer.write_table(pa.table([part.time_us / 1e6, *values.T], schema=schema))
    return path


def write_cwa(path: Path, source: Tiled) -> Path:
    """One day, as an Axivity AX6 at ±8 g and ±1,000 °/s would have stored it."""
    with path.open("wb") as file:
        file.write(b"MD\xfc\x03".ljust(1024, b"\0"))
        written = 0
        for part in _parts(source, 1):
            sectors = _sectors(part, first_number=written)
            file.write(sectors.tobytes())
            written += len(sectors)
    return path


def _parts(source: Tiled, days: int) -> Iterator[Samples]:
    for start_s in range(START_S, START_S + days * 86_400, _PART_S):
        yield source.between(start_s, start_s + _PART_S)


def _sectors(part: Samples, first_number: int) -> np.ndarray:
    count = len(part) // _SECTOR_ROWS
    part = part[: count * _SECTOR_ROWS]
    second, microsecond = np.divmod(part.time_us[::_SECTOR_ROWS] - START_S * 10**6, 10**6)
    fraction = microsecond * 32768 // 10**6
    date_bits = 25 << 26 | 6 << 22 | 16 << 17
    sectors = np.zeros(count, SECTOR)
    sectors["mark"] = b"AX"
    sectors["length"] = 508
    sectors["sequence"] = first_number + np.arange(count)
    sectors["stamp"] = date_bits | second // 3600 << 12 | second // 60 % 60 << 6 | second % 60
    sectors["fraction"] = 0x8000 | fraction
    sectors["stamped_sample"] = -(fraction * 100 // 32768)
    sectors["scales"] = 4 << 13 | 3 << 10
    sectors["rate"] = 0x4A
    sectors["packing"] = 0x62
    sectors["count"] = _SECTOR_ROWS
    counts = np.hstack([part.gyro_dps * 32.768, part.acc_g * 4096])
    sectors["values"] = np.rint(counts).clip(-32768, 32767).reshape(count, -1)
    sectors["checksum"] = -sectors.view("<u2").reshape(count, -1).sum(axis=1, dtype=np.uint16)
    return sectors
