"""Which rows of a diary say that the dose was not taken."""

import re

from armswing.errors import InputError
from armswing.recordings import ColumnName, Table

TAKEN = ("taken", "dose_taken", "was_taken", "took", "given", "administered", "status", "adherence")
MISSED = ("missed", "dose_missed", "missed_dose", "skipped", "not_taken", "omitted", "forgot")

_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "ja", "oui", "si", "sí"}
_NO = {"no", "n", "false", "f", "0", "0.0", "nee", "nein", "non"}
_WAS_TAKEN = {"taken", "given", "administered", "done", "ok", "on time", "late", "early"}
_NOT_TAKEN = r"missed|skipped|omitted|forgot(ten)?|refused|withheld|not[ _](taken|given)"
_DID_NOT = re.compile(rf"\b({_NOT_TAKEN}|(did not|didn.t) take)\b", re.IGNORECASE)
_ABOUT_TAKING = re.compile(r"take|took|miss|skip|omit|given|administ|adher|complian", re.IGNORECASE)
_ADVICE = "say yes or no for each row, in a column named `taken`"


def holds_times(table: Table, column: ColumnName) -> bool:
    """Whether a column, such as one named `taken`, says when and not whether."""
    return any(re.search(r"\d:\d\d|\d{4}", cell) for cell in table.text(column))


def missed_rows(table: Table) -> list[bool]:
    """For each row, whether the dose was missed.

    Raises:
        InputError: An answer is unclear, or a column that is not understood may hold one.
    """
    answers = [
        _answers(table, column, yes_is_missed=name in MISSED)
        for name in (*TAKEN, *MISSED)
        if (column := table.find(name)) and not holds_times(table, column)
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
        is_yes_or_no = {cell.casefold() for cell in cells} <= _YES | _NO | {""}
        if is_yes_or_no and any(cells) and _ABOUT_TAKING.search(column.text):
            raise InputError(f"the column {column.text!r} may mark doses not taken: {_ADVICE}")
        for row, cell in enumerate(cells):
            if _DID_NOT.search(cell):
                raise InputError(
                    f"{table.where(row, column)}: {cell[:40]!r} may mark a dose that was not "
                    f"taken: {_ADVICE}"
                )
