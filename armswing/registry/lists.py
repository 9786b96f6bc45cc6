"""What the imports of diaries, enrolment lists and other lists share."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table, read_table
from armswing.recordings.cells import day_halves
from armswing.recordings.cells.times import NO_TIME, ZERO_DATE, Stamps, stamps_of
from armswing.recordings.cells.zones import to_utc
from armswing.recordings.options import ListOptions as ListOptions

File = Path | bytes
MAX_BYTES = 8 * 2**20
"""Of a list that is sent over HTTP, once unpacked."""
PARTICIPANT = (
    *("participant", "participant_id", "pseudonym", "id", "subject", "subject_id"),
    *("patient_id", "usubjid", "record_id", "user_id"),
)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_CLOCK = re.compile(r"\d:\d\d|T\d{6}")
_CLOCK_ALONE = re.compile(r"\d\d?:\d\d")
_SMALL_HOURS = re.compile(r"0?[0-4]:[\d:.]+$|(12|0?[1-4]):[\d:.]+ ?AM")
_AFTER_THE_DATE = re.compile(r"[\sT,]+\d\d?:\d\d.*")
# A spreadsheet's date (2009 to 2064) or time of day that lost its format, as a count of days.
_SERIAL_DATE = re.compile(r"[45]\d{4}(?:[.,]\d+)?")
_SERIAL_TIME = re.compile(r"0[.,]\d{3,}")
_UNIX_TIME = re.compile(r"(\d{10})(?:\d{3})?(?:\.\d+)?")


def read_list(
    file: File, names: Mapping[str, Sequence[str]], options: ListOptions | None = None
) -> tuple[Table, list[str]]:
    """Read a CSV, TSV, Parquet or .xlsx file, and return its table and warnings.

    Args:
        file: A path, or uploaded content of at most `MAX_BYTES`.
        names: The spellings of each column that the caller uses. Others are named in a warning.
        options: The date order, which `dates` and `moments_in` then follow, and the encoding.

    Raises:
        InputError: The file holds no table, or is too large.
    """
    table = open_list(file, names, options)
    used = {table.find(*spellings) for spellings in names.values()}
    used.update(half_columns(table))
    unused = [column.text for column in table.columns if column.text and column not in used]
    warnings = list(table.warnings)
    if unused:
        warnings.append(f"these columns were not used: {', '.join(unused)}")
    return table, warnings


def open_list(
    file: File, names: Mapping[str, Sequence[str]], options: ListOptions | None = None
) -> Table:
    """As `read_list`, for a caller that judges the columns itself. `names` only find the header."""
    options = options or ListOptions()
    is_upload = isinstance(file, bytes)
    return read_table(
        file,
        expect=[name for spellings in names.values() for name in spellings],
        name="the file" if is_upload else None,
        encoding=options.encoding or None,
        date_order=options.date_order or None,
        max_bytes=MAX_BYTES if is_upload else None,
    )


def texts(table: Table, spellings: Sequence[str]) -> list[str]:
    """The cells of the column with one of these names; empty ones if there is no such column."""
    column = table.find(*spellings)
    return table.text(column) if column else [""] * len(table)


def dates(table: Table, spellings: Sequence[str]) -> list[date | None]:
    """Calendar dates as written, and None for empty cells. A time of day after one is ignored.

    Raises:
        InputError: A cell is no date, or could have either the day or the month first.
    """
    column = table.find(*spellings)
    return dates_in(table, column) if column else [None] * len(table)


def dates_in(table: Table, column: ColumnName) -> list[date | None]:
    """As `dates`, of that column."""
    stamps = _stamps(table, column, [_date_text(cell) for cell in table.text(column)])
    return [moment.date() if moment else None for moment in _as_datetimes(stamps)]


def moments_in(
    table: Table, column: ColumnName, date_column: ColumnName | None
) -> list[datetime | None]:
    """Each row's date and time, from one column or two, with AM or PM from any column.

    Returns:
        A naive datetime for a time on the participant's own clock; one in UTC for Unix time, or
        where the cell or the header states an offset or a zone; None for an empty time.

    Raises:
        InputError: A cell is unreadable, ambiguous or only half there.
    """
    cells = _on_24_hours(table, column)
    zone = column.zone
    if date_column and any(_CLOCK_ALONE.match(cell) for cell in cells):
        days = dates_in(table, date_column)
        cells = [_with_date(cell, day) for cell, day in zip(cells, days, strict=True)]
        zone = zone or date_column.zone
    stamps = _stamps(table, column, cells)
    if zone:
        with table.locating(column):
            stamps = Stamps(to_utc(stamps, zone), np.zeros(len(table), bool))
    found = _as_datetimes(stamps)
    for row, cell in enumerate(cells):
        if found[row] and not _CLOCK.search(cell):
            raise InputError(f"{table.where(row, column)}: {cell[:60]!r} has no time of day")
    return found


def _date_text(cell: str) -> str:
    cell = _AFTER_THE_DATE.sub("", cell)
    if _SERIAL_DATE.fullmatch(cell):
        return str(_from_serial(cell).date())
    return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell)


def time_text(cell: str) -> str:
    """`8 pm`, `8.30`, `8h30` and `0830` with a colon, and counts of days or seconds as dates."""
    unix = _UNIX_TIME.fullmatch(cell)
    if unix:
        return datetime.fromtimestamp(int(unix[1]), UTC).isoformat()
    if _SERIAL_DATE.fullmatch(cell) and not cell.isdecimal():
        return str(_from_serial(cell))
    if _SERIAL_TIME.fullmatch(cell):
        return str(_from_serial(cell).time())
    if re.fullmatch(r"0\.\d\d", cell):
        return cell  # 0.25 may be 00:25 or a quarter of a day, so it is to be refused.
    cell = re.sub(r"(?i)(^|\s)(\d\d?)[.h](\d\d)(?=\s*[ap]\.?m|$)", r"\1\2:\3", cell)
    cell = re.sub(r"(?i)(^|\s)(\d\d?)(?=\s*[ap]\.?m\b)", r"\1\2:00", cell)
    return re.sub(r"^([01]\d|2[0-3])([0-5]\d)$", r"\1:\2", cell)


def _from_serial(cell: str) -> datetime:
    seconds = round(float(cell.replace(",", ".")) * 86_400)
    return datetime.combine(_SPREADSHEET_EPOCH, time()) + timedelta(seconds=seconds)


def _with_date(cell: str, day: date | None) -> str:
    return f"{day} {cell}" if day and _CLOCK_ALONE.match(cell) else cell


def half_columns(table: Table) -> list[ColumnName]:
    """Those that say AM or PM, or morning or evening."""
    return [c for c in table.columns if day_halves.tells_half(c, table.text(c))]


def _without_zero_dates(table: Table, column: ColumnName) -> list[str]:
    """Times of day, without the date that a spreadsheet counts from."""
    cells = table.text(column)
    bare = [re.sub(ZERO_DATE, "", cell) for cell in cells]
    zero_dates = [cell.removesuffix(own) for cell, own in zip(cells, bare, strict=True)]
    if len({zero for zero, cell in zip(zero_dates, cells, strict=True) if cell}) > 1:
        for row, zero in enumerate(zero_dates):
            if zero and _SMALL_HOURS.match(bare[row]):  # It may be the day after the others' zero.
                problem = "may lie on its date or the next, as 00:00 or 24:00: write it plainly"
                raise InputError(f"{table.where(row, column)}: {cells[row][:60]!r} {problem}")
    return bare


def _on_24_hours(table: Table, column: ColumnName) -> list[str]:
    """The column's times. Once a table uses AM and PM, a bare `8:00` in it is refused."""
    cells = [time_text(cell) for cell in _without_zero_dates(table, column)]
    others = [other for other in half_columns(table) if other != column]
    if others:
        position = table.columns.index(column)
        following = [other for other in others if table.columns.index(other) > position]
        halves = table.text(following[0] if following else others[-1])
    elif any(day_halves.is_marked(cell) for cell in cells):
        halves = [""] * len(cells)
    else:
        return cells
    with table.locating(column):
        return day_halves.on_24_hours(cells, halves)


def _stamps(table: Table, column: ColumnName, cells: list[str]) -> Stamps:
    filled = pa.array([cell or None for cell in cells], pa.string())
    with table.locating(column):
        return stamps_of(filled, table.date_order)


def _as_datetimes(stamps: Stamps) -> list[datetime | None]:
    return list(map(_as_datetime, stamps.time_us.tolist(), stamps.local.tolist()))


def _as_datetime(time_us: int, is_local: bool) -> datetime | None:
    if time_us == NO_TIME:
        return None
    moment = _EPOCH + timedelta(microseconds=time_us)
    return moment.replace(tzinfo=None) if is_local else moment
