"""A diary's row as it was read, and what an import did or, in a dry run, would do."""

from dataclasses import dataclass
from datetime import datetime

from armswing.trial.doses.records import DiaryImport


@dataclass(frozen=True)
class DiaryRow:
    """One dose, as the file has it."""

    row: int
    """Its index in the diary's table."""
    participant: str
    moment: datetime
    """In UTC where the file states a zone or an offset, and otherwise naive."""
    zone: str
    """Of a naive moment. Empty is the participant's own."""
    drug: str | None
    amount_mg: float | None
    missed: bool


@dataclass(frozen=True)
class ColumnReading:
    """How one column was understood."""

    column: str
    meaning: str


@dataclass(frozen=True)
class RowReading:
    """How one line was understood."""

    line: int
    participant: str
    local_time: str
    """On the participant's clock, with its offset from UTC."""
    drug: str | None
    amount_mg: float | None
    missed: bool
    outcome: str
    """`recorded`, `corrected`, `known` or `overruled`."""


@dataclass(frozen=True)
class DiaryReport(DiaryImport):
    """The counts, and how the diary was understood."""

    dry_run: bool
    """Nothing was stored. The rest says what an import would do."""
    columns: list[ColumnReading]
    first_rows: list[RowReading]
    left_over: int
    """Doses that an earlier diary gave for these people and days, and this one does not."""
    removed: int
    """How many of those were removed: all, or none."""
