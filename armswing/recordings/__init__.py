"""Files as devices and people write them, read into samples."""

from armswing.recordings.names import ColumnName, column_name
from armswing.recordings.options import ReadOptions
from armswing.recordings.recording import Recording, open_recording
from armswing.recordings.table import Table, read_table
from armswing.recordings.zones import parse_time, parse_times

__all__ = [
    "ColumnName",
    "ReadOptions",
    "Recording",
    "Table",
    "column_name",
    "open_recording",
    "parse_time",
    "parse_times",
    "read_table",
]
