"""An .xlsx workbook's sheets as tab-separated text, for the one table reader."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from armswing.errors import InputError

_MOST_BYTES = 64 * 2**20
_MOST_CELLS = 2_000_000
_XML_BYTES_PER_BYTE = 4
"""A workbook's markup may be this many times the limit for a text table."""
_NO_PART_OF_A_DATE = re.compile(r'\[(?![hms]+\])[^\]]*\]|"[^"]*"|\\.')
"""A tag such as `[$-en-US]` and literal text, in which openpyxl takes an s or h for a time."""
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")
_UNCALCULATED = re.compile(
    rb"""<c r="([A-Z]+\d+)"(?![^>]*t="str")[^<>]*><f[ >][^<]*</f>(?:<v ?/>|<v></v>)?</c>"""
)


@dataclass(frozen=True)
class Worksheet:
    """One visible sheet."""

    title: str
    text: str
    """One line for each row, so that a line's number is the row's."""
    uncalculated: str | None
    """The first cell, such as `C2`, that holds a formula but not its result."""


def worksheets(name: str, content: bytes, max_bytes: int | None) -> list[Worksheet]:
    """The visible sheets that hold anything.

    Args:
        name: The file's name, for messages.
        content: The file.
        max_bytes: The limit that a text table would have, if any.

    Raises:
        InputError: The file is no workbook, is damaged, or is too large.
    """
    limit = _MOST_BYTES if max_bytes is None else max_bytes * _XML_BYTES_PER_BYTE
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_members(name, archive, limit)
            with warnings.catch_warnings(action="ignore"):  # about styles and drop-down lists
                sheets = _read_sheets(name, content, archive, limit)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{name} is a damaged workbook ({error}): save it again") from None
    return [sheet for sheet in sheets if sheet.text.strip()]


def _check_members(name: str, archive: zipfile.ZipFile, limit: int) -> None:
    if not any(member.endswith("workbook.xml") for member in archive.namelist()):
        raise InputError(
            f"{name} is an archive or a document, but no .xlsx workbook: "
            "save the table as .xlsx or CSV"
        )
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise _too_large(name)


def _read_sheets(
    name: str, content: bytes, archive: zipfile.ZipFile, limit: int
) -> list[Worksheet]:
    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    reader.read()
    members = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    sheets = []
    for sheet in reader.wb.worksheets:
        if sheet.sheet_state != "visible":
            continue
        markup = archive.read(members[sheet.title])
        rows = _rows(name, sheet)
        _fill_merged(name, rows, markup)
        limit -= len(markup) + sum(len(cell) for row in rows for cell in row)
        if limit < 0:
            raise _too_large(name)
        formula = _UNCALCULATED.search(markup)
        sheets.append(
            Worksheet(sheet.title, _as_text(rows), formula[1].decode() if formula else None)
        )
    return sheets


def _rows(name: str, sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    rows = []
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > _MOST_CELLS:
            raise _too_large(name)
        rows.append([_cell_text(cell) for cell in row])
    return rows


def _cell_text(cell: Any) -> str:
    """What the cell shows, with dates and times in ISO 8601."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return _date_text(value, cell.number_format, cell.parent.parent.epoch)
    if isinstance(value, timedelta):
        return _hours_text(value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # participant 007
    text = str(value)
    return " ".join(text.splitlines()) if "\n" in text or "\r" in text else text


def _date_text(value: datetime, number_format: str, epoch: datetime) -> str:
    shown = is_datetime(_NO_PART_OF_A_DATE.sub("", number_format).lower())
    days = to_excel(value, epoch)  # type: ignore[no-untyped-call]
    if shown == "time" and days < 2:  # a time from 24:00 on, which is stored as the first day
        return _hours_text(timedelta(days=days))
    return str(value.date() if shown == "date" and value.time() == time() else value)


def _hours_text(duration: timedelta) -> str:
    minutes, seconds = divmod(round(duration.total_seconds(), 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{hours:02}:{minutes:02}:{seconds:06.3f}".removesuffix(".000")


def _fill_merged(name: str, rows: list[list[str]], markup: bytes) -> None:
    """A cell that is merged down several rows, as a participant's often is, holds for each."""
    filled = 0
    for merged in _MERGED.findall(markup):
        left, top, _, bottom = (edge or 1 for edge in range_boundaries(merged.decode()))
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        for row in rows[top:bottom]:
            filled += left
            if filled > _MOST_CELLS:
                raise _too_large(name)
            if any(row):
                row += [""] * (left - len(row))
                row[left - 1] = rows[top - 1][left - 1]


def _as_text(rows: list[list[str]]) -> str:
    """Rows of equal width, without the empty columns that formatting leaves at the right."""
    width = max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=0)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        writer.writerow(row[:width] + [""] * (width - len(row)) if any(row) else [])
    return text.getvalue()


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is too large a workbook: save the table alone, or as CSV")
