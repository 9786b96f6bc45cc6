"""Files as devices and people write them, read into samples."""

from armswing.recordings.cells.names import ColumnName, column_name
from armswing.recordings.cells.zones import parse_time
from armswing.recordings.options import ReadOptions
from armswing.recordings.recording import Recording, open_recording
from armswing.recordings.tables.small_table import Table, read_table

__all__ = [
    "ColumnName",
    "ReadOptions",
    "Recording",
    "Table",
    "column_name",
    "open_recording",
    "parse_time",
    "read_table",
]
