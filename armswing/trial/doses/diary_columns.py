"""What each column of a diary means, by its name and its cells. A tie is left to the user."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table
from armswing.recordings.options import DiaryOptions
from armswing.recordings.tables.large_table import column_position, listed
from armswing.registry import lists
from armswing.trial.doses import missed
from armswing.trial.doses.diary_report import Meaning
from armswing.trial.doses.diary_times import (
    DATE_NAMES,
    DOSING,
    TIME_NAMES,
    any_word,
    date_column,
    holds_times,
    is_of_doses,
    meanings_of_times,
)
from armswing.trial.doses.drugs import UNRELATED

USUAL_NAMES = {
    "participant": lists.PARTICIPANT,
    "time": TIME_NAMES,
    "date": DATE_NAMES,
    "zone": ("timezone", "zone", "tz"),
    "drug": ("drug", "medication", "medicine"),
    "amount": ("amount_mg", "dose_mg", "mg"),
    "taken": missed.TAKEN,
    "missed": missed.MISSED,
}


_DRUG = any_word("drug medic meds?$ substance compound cmtrt$ what.*_t(ake|ook)")
_ABOUT_A_DRUG = any_word("unit class form route id$ code note comment freq status reason state")
_KNOWN_DRUG = re.compile("|".join(("dopa", "sinemet", "stalevo", "rytary", *UNRELATED)), re.I)
_AMOUNT = any_word("amount dose dosage strength")
_STATE = re.compile(
    r"(?:good |bad )?(?:on|off)\b(?! time).{0,40}|.{0,20}dyskines.*"
    r"|asleep|awake|mild|moderate|severe"
)
_SYMPTOM = any_word(
    "state$ on_off$ off$ asleep dyskines score rating severity updrs symptom",
    "tremor stiff rigid slowness bradykin freez pain$",
)
_BOOKKEEPING = any_word(
    "id$ no$ nr$ num count quantity qty amount instance complete row line index day week visit",
    "site cent[er] arm$ group event version unnamed",
)


@dataclass(frozen=True)
class Columns:
    """A diary's header, understood."""

    meanings: dict[ColumnName, Meaning]
    """Every column, in the file's order."""
    times_are_of_doses: bool
    """The name of the time's column says so, or the user did."""

    def all(self, *meanings: Meaning) -> list[ColumnName]:
        return [column for column, own in self.meanings.items() if own in meanings]

    def one(self, meaning: Meaning) -> ColumnName | None:
        return next(iter(self.all(meaning)), None)


def understand(table: Table, options: DiaryOptions) -> Columns:
    """Give each column its meaning.

    Raises:
        InputError: None holds the participant or the time, or several could be the time or drug.
    """
    found = {table.require(*lists.PARTICIPANT): Meaning.PARTICIPANT}

    def rest() -> list[ColumnName]:
        return [column for column in table.columns if column not in found]

    def mark(meaning: Meaning, columns: Iterable[ColumnName | None]) -> None:
        found.update({column: meaning for column in columns if column and column not in found})

    mark(Meaning.ZONE, [table.find(*USUAL_NAMES["zone"])])
    mark(Meaning.HALF, [c for c in lists.half_columns(table) if not holds_times(table, c)])
    mark(Meaning.AMOUNT, [_amount_column(table, rest())])
    named_time = (
        _named(table, options.time_column, "--time-column") if options.time_column else None
    )
    found |= meanings_of_times(table, rest(), named_time)
    time = next(column for column, meaning in found.items() if meaning is Meaning.TIME)
    mark(Meaning.DATE, [date_column(table, rest(), time)])
    mark(Meaning.STATE, [column for column in rest() if _holds_states(table, column)])
    mark(Meaning.ANSWER, [column for column in rest() if missed.is_answer(column)])
    mark(Meaning.DRUG, [_drug_column(table, rest(), options.drug_column)])
    mark(Meaning.STATE, [column for column in rest() if _holds_scores(table, column)])

    meanings = {column: found.get(column, Meaning.UNUSED) for column in table.columns}
    return Columns(meanings, times_are_of_doses=bool(named_time) or is_of_doses(table, time))


def _amount_column(table: Table, columns: list[ColumnName]) -> ColumnName | None:
    def is_in_mg(column: ColumnName) -> bool:
        cells = table.filled(column)
        unit = "(?:mg)?" if column.unit == "mg" else "mg"
        return bool(cells) and all(re.fullmatch(rf"[\d.,]+ ?{unit}", c.lower()) for c in cells)

    in_mg = [column for column in columns if _AMOUNT.search(column.key) and is_in_mg(column)]
    return table.find(*USUAL_NAMES["amount"]) or (in_mg[0] if len(in_mg) == 1 else None)


def _drug_column(table: Table, columns: list[ColumnName], named: str | None) -> ColumnName | None:
    if named:
        return None if named.lower() == "none" else _named(table, named, "--drug-column")
    texts = [c for c in columns if _holds_names(table, c) and not _ABOUT_A_DRUG.search(c.key)]
    by_name = [column for column in texts if _DRUG.search(column.key)]
    by_cells = [column for column in texts if _names_drugs(table, column)]
    rivals = by_name or by_cells
    if len({tuple(table.text(column)) for column in rivals}) > 1:
        raise InputError(
            f"{table.name}: each of {listed(rivals)} could be the drug. Name one with --drug-column"
        )
    if rivals:
        return rivals[0]
    coded = [column for column in columns if column.key in USUAL_NAMES["drug"]]  # as 1, 2 and 3
    return next((c for c in coded if not all(map(missed.is_yes_or_no, table.filled(c)))), None)


def _holds_names(table: Table, column: ColumnName) -> bool:
    cells = table.filled(column)
    return any(re.search(r"[^\W\d_]", cell) and not missed.is_yes_or_no(cell) for cell in cells)


def _names_drugs(table: Table, column: ColumnName) -> bool:
    """A mere `Name` is a drug's if one person has several. Otherwise it may be their own."""
    cells = table.filled(column)
    if 2 * sum(bool(_KNOWN_DRUG.search(cell)) for cell in cells) >= len(cells):
        return all(len(cell.split()) <= 5 for cell in cells)
    people = lists.texts(table, lists.PARTICIPANT)
    pairs = {pair for pair in zip(people, table.text(column), strict=True) if pair[1]}
    return column.key == "name" and len(pairs) > len({person for person, _ in pairs})


def _holds_states(table: Table, column: ColumnName) -> bool:
    cells = table.filled(column)
    return 2 * sum(bool(_STATE.fullmatch(cell.lower())) for cell in cells) > len(cells)


def _holds_scores(table: Table, column: ColumnName) -> bool:
    """By its name, or because it holds small numbers that count neither tablets nor rows."""
    cells = table.filled(column)
    if not cells or _SYMPTOM.search(column.key):
        return bool(cells)
    if not column.key or DOSING.search(column.key) or _BOOKKEEPING.search(column.key):
        return False
    return len(set(cells)) > 1 and all(re.fullmatch(r"-?\d\d?([.,]\d+)?|100", c) for c in cells)


def _named(table: Table, name: str, flag: str) -> ColumnName:
    return table.columns[column_position(table.name, table.columns, name, flag)]
