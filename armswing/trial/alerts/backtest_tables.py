"""Read a backtest's table of bouts, which may have tens of millions of rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.response.diary import Diary
from armswing.models.response.evidence import BOUT, Measure
from armswing.models.response.runs import WristBouts
from armswing.models.signal.placement import WRISTS, Wrist
from armswing.recordings import ColumnName
from armswing.recordings.cells.numbers import CellError, to_numbers
from armswing.recordings.reading import Notes
from armswing.recordings.source import Source
from armswing.recordings.tables.delimited import text_sheet
from armswing.recordings.tables.large_table import Batch, Sheet
from armswing.recordings.tables.parquet import parquet_sheet

_LABELS = ("participant", "wrist", "method")
_MEDIANS: dict[Measure, str] = {
    "rom_deg": "rom_median_deg",
    "rom_calibrated_deg": "rom_calibrated_median_deg",
    "stride_rom_deg": "stride_rom_median_deg",
}
_YEARS_2000_TO_2200_S = (946_684_800, 7_258_118_400)
_LIMITS = {
    "start_s": (*_YEARS_2000_TO_2200_S, "Unix time in seconds"),
    "duration_s": (0, 86_400, "a duration in seconds"),
    "swings": (0, 1e6, "a number of swings"),
    "strides": (0, 1e6, "a number of strides"),
    **dict.fromkeys(_MEDIANS.values(), (0, 360, "an angle in degrees")),
}
_ROW = np.dtype(
    [(name, "i4") for name in _LABELS]
    + [(name, "f8" if name == "start_s" else "f4") for name in _LIMITS]
)
_Rows = NDArray[Any]


@dataclass(frozen=True)
class BoutTable:
    rows: _Rows
    """Each label is an index into its `texts`."""
    texts: Mapping[str, Sequence[str]]
    warnings: list[str]

    def by_wrist(self, diary_of: Callable[[str], Diary]) -> Iterator[tuple[str, WristBouts]]:
        """Each participant's wrists."""
        owners = self.rows["participant"] * len(WRISTS) + self.rows["wrist"]
        order = np.argsort(owners, kind="stable")
        for indexes in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            rows = self.rows[indexes]
            participant = self.texts["participant"][rows["participant"][0]]
            yield participant, self._wrist_bouts(rows, diary_of(participant))

    def _wrist_bouts(self, rows: _Rows, diary: Diary) -> WristBouts:
        wrist: Wrist = WRISTS[rows["wrist"][0]]
        calendar = diary.calendar
        rows = rows[np.unique(rows["start_s"], return_index=True)[1]]  # in order, and each once
        first = calendar.date_of(rows["start_s"][0]).toordinal()
        last = calendar.date_of(rows["start_s"][-1]).toordinal()
        midnights_s = np.array(
            [calendar.instant_s(date.fromordinal(day)) for day in range(first, last + 2)]
        )
        day_of = np.searchsorted(midnights_s, rows["start_s"], side="right") - 1
        bouts = np.zeros(len(rows), BOUT)
        bouts["day"] = first + day_of
        bouts["hour"] = (rows["start_s"] - midnights_s[day_of]) / 3600
        bouts["start_s"] = rows["start_s"]
        bouts["duration_s"] = rows["duration_s"]
        for count in ("swings", "strides"):
            bouts[count] = np.nan_to_num(rows[count])
        for measure, column in _MEDIANS.items():
            bouts[measure] = rows[column]
        days, firsts = np.unique(bouts["day"], return_index=True)
        methods = [self.texts["method"][code] for code in rows["method"][firsts]]
        return WristBouts(wrist, bouts, dict(zip(days.tolist(), methods, strict=True)), diary)


def read_bouts(file: Path, measure: Measure, encoding: str | None) -> BoutTable:
    """Read CSV or Parquet with the columns of `export bouts`. Bouts without a range are dropped.

    Raises:
        InputError: A column that the measure needs is missing, or a cell cannot be right.
    """
    source = Source.of(file)
    is_parquet = source.head(4) == b"PAR1"
    sheet = parquet_sheet(source) if is_parquet else text_sheet(source, _header_score, encoding)
    sought = {name: sheet.position(name) for name in (*_LABELS, *_LIMITS)}
    positions = {name: position for name, position in sought.items() if position is not None}
    if _MEDIANS["stride_rom_deg"] not in positions:
        positions.pop("strides", None)  # or they would pass for strides without any swing
    count = "strides" if measure == "stride_rom_deg" else "swings"
    for name in ("participant", "wrist", "start_s", "duration_s", _MEDIANS[measure], count):
        if name not in positions:
            has = ", ".join(column.text for column in sheet.columns[:30])
            raise InputError(f"{sheet.name} has no column {name}; it has {has}")
    codes: dict[str, dict[str, int]] = {
        "participant": {},
        "wrist": {wrist: code for code, wrist in enumerate(WRISTS)},
        "method": {"": 0},
    }
    notes = Notes()
    parts = [np.empty(0, _ROW)]
    for batch in sheet.batches(list(positions.values()), notes):
        rows = _rows_of(sheet, batch, positions, codes)
        parts.append(rows[(rows["swings"] > 0) | (rows["strides"] > 0)])
    rows = np.concatenate(parts)
    if not np.any((rows[count] > 0) & (rows[_MEDIANS[measure]] > 0)):
        raise InputError(f"{sheet.name} has no bout with {count} and a {_MEDIANS[measure]}")
    return BoutTable(rows, {name: list(own) for name, own in codes.items()}, notes.messages())


def _header_score(row: Sequence[ColumnName]) -> int:
    return sum(cell.is_called(name) for cell in row for name in (*_LABELS, *_LIMITS))


def _rows_of(
    sheet: Sheet, batch: Batch, positions: Mapping[str, int], codes: Mapping[str, dict[str, int]]
) -> _Rows:
    """`codes` numbers each label's texts, and grows as new ones appear."""
    rows = np.zeros(len(batch.cells[0]), _ROW)
    blanks = [cells.is_null().to_numpy(zero_copy_only=False) for cells in batch.cells]
    filled = ~np.logical_and.reduce(blanks)  # spreadsheets leave rows of empty cells
    for (name, position), cells in zip(positions.items(), batch.cells, strict=True):
        with sheet.locating(batch, position):
            if name in codes:
                rows[name] = _coded(name, cells, codes[name], filled)
            else:
                values = to_numbers(cells, sheet.decimal_marks[position])
                rows[name] = _checked(name, values, filled)
    return rows


def _coded(name: str, cells: Any, codes: dict[str, int], filled: Mask) -> Ints:
    encoded = cells.cast(pa.string()).fill_null("").dictionary_encode()
    indexes = encoded.indices.to_numpy()
    own = []
    for index, cell in enumerate(encoded.dictionary.to_pylist()):
        text = cell.strip().lower() if name == "wrist" else cell.strip()
        unknown_wrist = name == "wrist" and text not in codes
        if unknown_wrist or (name == "participant" and not text):
            wrong = (indexes == index) & filled
            problem = "is neither left nor right" if unknown_wrist else "names no participant"
            if wrong.any():
                raise CellError(_first(wrong), cell, problem)
            own.append(0)
        else:
            own.append(codes.setdefault(text, len(codes)))
    coded: Ints = np.array(own, np.int64)[indexes]
    return coded


def _checked(name: str, values: Floats, filled: Mask) -> Floats:
    lowest, highest, meaning = _LIMITS[name]
    wrong = (values < lowest) | (values > highest)
    if name in ("start_s", "duration_s"):
        wrong |= np.isnan(values) & filled
    if wrong.any():
        raise CellError(_first(wrong), values[_first(wrong)], f"is not {meaning}")
    return values


def _first(rows: Mask) -> int:
    return int(rows.argmax())
