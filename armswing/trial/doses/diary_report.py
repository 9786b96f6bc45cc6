"""A diary's columns and rows as they were read, and what an import did or would do."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum

from armswing.trial.doses.records import DiaryImport


class Meaning(Enum):
    """Each value is how a dry run says it."""

    PARTICIPANT = "the participant"
    TIME = "when the dose was taken"
    DUE = "when the dose was due, used for one that was missed"
    DATE = "the date of the dose"
    HALF = "the half of the day"
    ZONE = "the time zone"
    DRUG = "the drug"
    AMOUNT = "the amount in mg"
    ANSWER = "whether the dose was taken"
    SAME_TIME = "not used: the same time, written another way"
    ENTRY = "not used: when the row was entered"
    OTHER_TIME = "not used: another time"
    STATE = "not used: a state or a score"
    UNUSED = "not used"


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
