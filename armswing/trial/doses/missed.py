"""Which rows of a diary say that the dose was not taken."""

import re
from collections.abc import Sequence

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table

TAKEN = ("taken", "dose_taken", "was_taken", "took", "given", "administered", "status", "adherence")
MISSED = ("missed", "dose_missed", "missed_dose", "skipped", "not_taken", "omitted", "forgot")

_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "ja", "oui", "si", "sí", "checked"}
_NO = {"no", "n", "false", "f", "0", "0.0", "nee", "nein", "non", "unchecked"}
_WAS_TAKEN = {"taken", "given", "administered", "done", "ok", "on time", "late", "early"}
_NOT_TAKEN = r"missed|skipped|omitted|forgot(ten)?|refused|withheld|not[ _](taken|given)"
_DID_NOT = re.compile(rf"\b({_NOT_TAKEN}|(did not|didn.t) take)\b", re.IGNORECASE)
_ABOUT_TAKING = re.compile(r"take|took|miss|skip|omit|given|administ|adher|complian", re.IGNORECASE)
_ABOUT_A_DRUG = re.compile(r"(drug|dose|med|medication|medicine|pill|tablet|levodopa)s?")
_ADVICE = "say yes or no for each row, in a column named `taken`"


def is_answer(column: ColumnName) -> bool:
    """Whether its name says that it tells whether each dose was taken."""
    return any(map(column.is_called, (*TAKEN, *MISSED)))


def is_yes_or_no(cell: str) -> bool:
    return cell.casefold() in _YES | _NO


def missed_rows(table: Table, columns: Sequence[ColumnName]) -> list[bool]:
    """For each row, whether the dose was missed, by the answers in those columns.

    Raises:
        InputError: An answer is unclear, or a column that is not understood may hold one.
    """
    answers = [
        _answers(table, column, yes_is_missed=any(map(column.is_called, MISSED)))
        for column in columns
    ]
    if not answers:
        _refuse_hidden_answers(table)
        return [False] * len(table)
    for row, cells in enumerate(zip(*answers, strict=True)):
        if len(set(cells)) > 1:
            raise InputError(f"{table.where(row)} says both that it was taken and that it was not")
    return answers[0]


def _answers(table: Table, column: ColumnName, *, yes_is_missed: bool) -> list[bool]:
    missed = []
    for row, cell in enumerate(table.text(column)):
        word = " ".join(cell.casefold().split())
        if word in _YES or word in _NO:
            missed.append((word in _YES) == yes_is_missed)
        elif re.fullmatch(_NOT_TAKEN, word):
            missed.append(True)
        elif word in _WAS_TAKEN or (yes_is_missed and not word):
            missed.append(False)
        else:
            raise InputError(
                f"{table.where(row, column)}: {cell[:40]!r} does not tell whether the dose was "
                f"taken: {_ADVICE}"
            )
    return missed


def _refuse_hidden_answers(table: Table) -> None:
    for column in table.columns:
        cells = table.text(column)
        holds_answers = any(cells) and all(map(is_yes_or_no, filter(None, cells)))
        says_no = any(cell.casefold() in _NO for cell in cells)
        is_about_taking = _ABOUT_TAKING.search(column.text) or (
            says_no and _ABOUT_A_DRUG.fullmatch(column.key)
        )
        if holds_answers and is_about_taking:
            raise InputError(f"the column {column.text!r} may mark doses not taken: {_ADVICE}")
        for row, cell in enumerate(cells):
            if _DID_NOT.search(cell):
                raise InputError(
                    f"{table.where(row, column)}: {cell[:40]!r} may mark a dose that was not "
                    f"taken: {_ADVICE}"
                )
