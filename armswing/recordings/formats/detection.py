"""Which reader a file needs, by its content."""

import codecs
from collections.abc import Callable
from functools import partial

from armswing.recordings.formats.columns import header_score
from armswing.recordings.formats.devices import read_device_table
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Reading
from armswing.recordings.source import Source
from armswing.recordings.tables.large_table import Sheet


def read_source(source: Source, beside: Callable[[str], Source], options: ReadOptions) -> Reading:
    """`beside` finds another file of the same folder. A format's module loads when it is needed."""
    head = source.head(64)
    if head.startswith(b"MD\xfc"):
        from armswing.recordings.formats.cwa import read_cwa

        return read_cwa(source, options)
    if head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{"):
        from armswing.recordings.formats.tsdf import read_tsdf

        return read_tsdf(source, beside, options)
    return read_device_table(open_sheet(source, options), options)


def open_sheet(source: Source, options: ReadOptions) -> Sheet:
    if source.head(4) == b"PAR1":
        from armswing.recordings.tables.parquet import parquet_sheet

        return parquet_sheet(source)
    from armswing.recordings.tables.delimited import text_sheet

    return text_sheet(source, partial(header_score, options), options.encoding)
