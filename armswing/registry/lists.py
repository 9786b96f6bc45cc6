"""What imports of enrolment lists and dose diaries share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from armswing.errors import InputError
from armswing.models.calendar import ONE_DAY
from armswing.recordings import Table, parse_times, read_table
from armswing.recordings.cells.numbers import CellError

File = Path | bytes
MAX_BYTES = 8 * 2**20
"""Of a list that is sent over HTTP, once unpacked."""
PARTICIPANT = ("participant", "participant_id", "pseudonym", "id", "subject", "subject_id")


def read_list(file: File, names: Mapping[str, Sequence[str]]) -> tuple[Table, list[str]]:
    """The table, and warnings. `names` has the spellings of each column that is understood."""
    known = [name for spellings in names.values() for name in spellings]
    if isinstance(file, bytes):
        table = read_table(file, expect=known, name="the file", max_bytes=MAX_BYTES)
    else:
        table = read_table(file, expect=known)
    used = {table.find(*spellings) for spellings in names.values()}
    unused = [column.text for column in table.columns if column.text and column not in used]
    notes = [f"these columns were not used: {', '.join(unused)}"] if unused else []
    return table, [*table.warnings, *notes]


def texts(table: Table, spellings: Sequence[str]) -> list[str]:
    """Empty cells if the table has no such column."""
    return table.text(column) if (column := table.find(*spellings)) else [""] * len(table)


def dates(table: Table, spellings: Sequence[str]) -> list[date | None]:
    """Calendar dates, as written: a time of day or an offset after one is ignored."""
    cells = [re.sub(r"[\sT,]+\d\d?:\d\d.*", "", cell) for cell in texts(table, spellings)]
    cells = [re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell) for cell in cells]
    rows = [row for row, cell in enumerate(cells) if cell]
    try:
        seconds = parse_times([cells[row] for row in rows], "UTC") if rows else []
    except CellError as error:
        raise InputError(
            f"{table.where(rows[error.row], table.find(*spellings))}: {error}"
        ) from None
    found = {
        r: date(1970, 1, 1) + s // 86_400 * ONE_DAY for r, s in zip(rows, seconds, strict=True)
    }
    return [found.get(row) for row in range(len(table))]


@contextmanager
def at_line(table: Table, row: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{table.where(row)}: {error}. Nothing was imported") from None
