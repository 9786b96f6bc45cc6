"""The rows of one person and one wrist, out of a table that may hold several."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.arrays import Ints, Mask
from armswing.recordings.cells.names import ColumnName
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Notes
from armswing.recordings.tables.labels import Label, LabelKind, labels_of, place_called
from armswing.recordings.tables.large_table import Batch, Sheet, column_position
from armswing.recordings.tables.small_table import Table

_LISTED_VALUES = 8


@dataclass(frozen=True)
class Rule:
    """What one column must hold for a row to be kept."""

    position: int
    column: ColumnName
    kind: LabelKind | None = None
    values: tuple[str, ...] = ()
    """Those that were selected. Without any, the column must hold one value throughout."""
    wrist: str | None = None
    """Without selected values, rows that name another wrist or body part are passed over."""

    def admits(self, value: str) -> bool:
        """Whether a row with this value is kept."""
        if self.values:
            return value.casefold() in (each.casefold() for each in self.values)
        return self.wrist is None or not place_called(value).is_off_wrist(self.wrist)


@dataclass
class _Check:
    """One rule over one pass. An empty cell repeats the one above, as people leave them."""

    rule: Rule
    seen: dict[str, None] = field(default_factory=dict)
    kept: dict[str, str] = field(default_factory=dict)
    """A value as written, by what it means."""
    values: list[str] = field(default_factory=list)
    """The distinct values of the latest batch."""
    codes: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """(n,) each row's index into `values`."""

    def admitted(self, cells: Any) -> Mask:
        """Take the next batch, and say which of its rows the rule keeps."""
        above = self.values[self.codes[-1]] if self.values else ""
        encoded = cells.cast(pa.string()).fill_null("").dictionary_encode()
        self.values = [above, *(value.strip() for value in encoded.dictionary.to_pylist())]
        codes = np.insert(encoded.indices.to_numpy() + 1, 0, 0)
        is_filled = np.array([bool(value) for value in self.values])[codes]
        last_filled = np.maximum.accumulate(np.arange(len(codes)) * is_filled)
        self.codes = codes[last_filled][1:]
        if len(self.seen) <= _LISTED_VALUES:
            self.seen.update(dict.fromkeys(filter(None, self.values)))
        return np.array([self.rule.admits(value) for value in self.values])[self.codes]

    def require_one(self, name: str, rows: Mask) -> None:
        """Raise InputError once these rows and those kept before have more than one value."""
        if self.rule.values:
            return
        for code in np.flatnonzero(np.bincount(self.codes[rows])):
            if self.values[code]:
                self.kept.setdefault(self._meaning(self.values[code]), self.values[code])
        if len(self.kept) < 2:
            return
        column = self.rule.column.text
        found = list(self.kept.values())
        what = "people" if self.rule.kind == "person" else "wrists or sensors"
        choice = _quoted(f"{column}={found[0]}")
        raise InputError(
            f"{name} holds the rows of several {what}: its column {column} has {_some(found)}. "
            f"Choose one with --select {choice}"
        )

    def _meaning(self, value: str) -> str:
        """`L` and `left` are one wrist, but `left watch` and `left phone` are two devices."""
        place = place_called(value)
        is_only_a_side = set(place.key.split("_")) <= {"left", "right", "l", "r", "wrist"}
        if self.rule.kind == "source" and place.side and is_only_a_side:
            return place.side
        return value.casefold()


class RowFilter:
    """Applies rules to the batches of one pass over the table `name`."""

    def __init__(self, name: str, rules: Sequence[Rule]) -> None:
        self._name = name
        self._checks = [_Check(rule) for rule in rules]
        self._rows_seen = 0
        self._rows_kept = 0

    def keep(self, columns: Sequence[Any]) -> Mask:
        """(n,) which rows to keep, given one Arrow array for each rule.

        Raises:
            InputError: The kept rows are of more than one person, wrist or device.
        """
        pairs = zip(self._checks, columns, strict=True)
        kept = np.all([check.admitted(cells) for check, cells in pairs], axis=0)
        for check in self._checks:
            check.require_one(self._name, kept)
        self._rows_seen += len(kept)
        self._rows_kept += int(kept.sum())
        return np.asarray(kept)

    def finish(self) -> None:
        """Raise InputError if the table has rows, but none was kept."""
        if self._rows_kept or not self._rows_seen:
            return
        problems = []
        for check in self._checks:
            rule = check.rule
            has = f"its column {rule.column.text} has {_some(list(check.seen))}"
            if rule.values:
                problems.append(f"with {rule.column.text} {' or '.join(rule.values)} ({has})")
            elif not all(map(rule.admits, check.seen)):
                problems.append(f"of the {rule.wrist} wrist ({has}; --select overrides it)")
        raise InputError(f"{self._name} has no rows {' and '.join(problems)}")


def rules_for(
    table: str, columns: Sequence[ColumnName], labels: Sequence[Label], options: ReadOptions
) -> list[Rule]:
    """A rule for each column in `options.select`, and for each other label of a person or source.

    Raises:
        InputError: A selected column is not among the `columns` of the `table`.
    """
    selected: dict[int, list[str]] = {}
    for choice in options.select:
        name, _, value = choice.partition("=")
        at = column_position(table, columns, name.strip(), "--select")
        selected.setdefault(at, []).append(value.strip())
    rules = [Rule(at, columns[at], values=tuple(each)) for at, each in selected.items()]
    for label in labels:
        if label.kind != "sensor" and label.position not in selected:
            wrist = options.wrist if label.kind == "source" else None
            rules.append(Rule(label.position, label.column, label.kind, wrist=wrist))
    return rules


def filtered(sheet: Sheet, rules: Sequence[Rule]) -> Sheet:
    """The sheet with only the rows that the rules keep. Reading it raises as `RowFilter` does."""
    return replace(sheet, batches=partial(_kept_batches, sheet, rules)) if rules else sheet


def chosen_rows(table: Table, options: ReadOptions, *, using: Collection[ColumnName] = ()) -> Table:
    """The rows of a whole table that `options.select` and `options.wrist` choose.

    Args:
        table: The table.
        options: The choice.
        using: Label columns that the caller tells apart itself.

    Raises:
        InputError: The rows are of several people, wrists or devices, or there are none.
    """
    if not len(table):
        return table
    labels = [label for label in labels_of(table) if label.column not in using]
    rules = rules_for(table.name, table.columns, labels, options)
    if not rules:
        return table
    row_filter = RowFilter(table.name, rules)
    kept = row_filter.keep([table.cells[rule.position] for rule in rules])
    row_filter.finish()
    return table.take(np.flatnonzero(kept))


def _kept_batches(
    sheet: Sheet, rules: Sequence[Rule], wanted: Sequence[int], notes: Notes
) -> Iterator[Batch]:
    row_filter = RowFilter(sheet.name, rules)
    for batch in filter(len, sheet.batches([*wanted, *(rule.position for rule in rules)], notes)):
        kept = row_filter.keep(batch.cells[len(wanted) :])
        batch = replace(batch, cells=batch.cells[: len(wanted)])
        if kept.all():
            yield batch
        elif kept.any():
            yield batch.take(np.flatnonzero(kept))
    row_filter.finish()


def _some(values: list[str]) -> str:
    shown = ", ".join(value[:40] for value in values[:_LISTED_VALUES])
    return f"{shown}, …" if len(values) > _LISTED_VALUES else shown or "only empty cells"


def _quoted(text: str) -> str:
    return f'"{text}"' if " " in text else text
