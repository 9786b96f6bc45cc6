"""Which reader a file needs, by its content. A format's module loads only when it is needed."""

import codecs
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from armswing.recordings.cells.names import column_name
from armswing.recordings.formats.columns import header_score
from armswing.recordings.formats.devices import read_device_table
from armswing.recordings.formats.row_per_sensor import read_row_per_sensor, shared_axes
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading
from armswing.recordings.source import Source
from armswing.recordings.tables.labels import find_labels
from armswing.recordings.tables.large_table import Sheet
from armswing.recordings.tables.selection import filtered, rules_for

_WISDM_COLUMNS = ("user", "activity", "timestamp", "x", "y", "z")


def read_source(source: Source, beside: Callable[[str], Source], options: ReadOptions) -> Reading:
    """Read one file.

    Args:
        source: The file.
        beside: Finds another file of the same folder, by its name.
        options: What the file does not say about itself.

    Raises:
        InputError: The file is no recording that armswing reads.
    """
    head = source.head(1 << 16)
    if head.startswith(b"MD\xfc"):
        from armswing.recordings.formats.cwa import read_cwa

        return read_cwa(source, options)
    if head.startswith(b"Obj\x01") and b"empatica" in head.lower():
        from armswing.recordings.formats.empatica import read_empatica

        return read_empatica(source)
    is_json = head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")
    if is_json and any(key in head for key in (b'"file_name"', b'"start_iso8601"', b'"channels"')):
        from armswing.recordings.formats.tsdf import read_tsdf

        return read_tsdf(source, beside, options)
    return _read_table(open_sheet(source, options), options)


def open_sheet(source: Source, options: ReadOptions) -> Sheet:
    """Open a Parquet or text table. Raises InputError if the file is neither."""
    if source.head(4) == b"PAR1":
        from armswing.recordings.tables.parquet import parquet_sheet

        return parquet_sheet(source)
    from armswing.recordings.tables.delimited import text_sheet

    return text_sheet(source, partial(header_score, options), options.encoding)


def _read_table(sheet: Sheet, options: ReadOptions) -> Reading:
    """The rows of one person and one wrist, in whichever layout they have."""
    if _is_wisdm(sheet, options):
        sheet = replace(sheet, columns=tuple(map(column_name, _WISDM_COLUMNS)))
    labels = find_labels(sheet)
    chosen = filtered(sheet, rules_for(sheet.name, sheet.columns, labels, options))
    sensor_label = next((label.position for label in labels if label.kind == "sensor"), None)
    axes = () if sensor_label is None else shared_axes(sheet, options)
    if sensor_label is not None and axes:
        return read_row_per_sensor(chosen, sensor_label, axes, options)
    return read_device_table(chosen, options)


def _is_wisdm(sheet: Sheet, options: ReadOptions) -> bool:
    """The WISDM data sets have no header, and their first column is the person."""
    if [column.text for column in sheet.columns] != list("123456"):
        return False
    activities = sheet.other_columns[1].drop_null()[:100].to_pylist()
    is_named_so = options.time_column in (None, "3") and options.acc_columns in (
        None,
        ("4", "5", "6"),
    )
    return is_named_so and all(activity.isalpha() for activity in activities)
