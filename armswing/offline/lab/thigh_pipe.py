"""The thigh generator on a pipe: each line of input is answered before the next is read."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from armswing.errors import InputError
from armswing.models.lab.signals import MAX_HOLE_S, NAN, Side, require_rate
from armswing.models.lab.thigh import ArmGenerator
from armswing.models.signal.samples import US_PER_S
from armswing.offline.lab.channels import time_column
from armswing.offline.lab.thighs import HEADER, no_thigh, row_text, velocity_columns
from armswing.offline.lab.units import FASTEST_DPS, dps_per_unit, radians_note, usual_peak
from armswing.recordings import ColumnName, ReadOptions, column_name
from armswing.recordings.cells.numbers import parse_number
from armswing.recordings.options import US_PER_TIME_UNIT
from armswing.recordings.tables.labels import labels_by_name
from armswing.recordings.tables.selection import RowFilter, rules_for

_NAME = "standard input"
_MOST_TITLE_LINES = 20
_ROWS_FOR_RATE = 6
_ROWS_FOR_UNIT = 500


def follow(
    lines: Iterable[str], options: ReadOptions, side: Side | None, warn: Callable[[str], None]
) -> Iterator[str]:
    """The output's header, then one row for each row of `lines`, as soon as that is read.

    Args:
        lines: A table with a header, as it arrives.
        options: Its units, its clock, and the rows to use.
        side: The one thigh to use, which is also that of a column without a side.
        warn: Receives each doubt about the unit.

    Raises:
        InputError: A line cannot be read or is another person's, or the rate or unit is wrong.
    """
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    delimiter, columns = _find_header(numbered, side)
    reader = _RowReader(columns, options, side)
    yield HEADER
    generator = ArmGenerator()
    opening = _Opening(warn)
    for number, line in numbered:
        try:
            cells = _cells(line, delimiter)
            if not reader.keeps(cells):
                continue
            time_s = reader.next_time_s(cells)
            left_dps = reader.velocity_dps(cells, "left")
            right_dps = reader.velocity_dps(cells, "right")
            angle_deg = generator.step(time_s, left_dps, right_dps)
        except InputError as error:
            raise InputError(f"{_NAME}, line {number}: {error}") from None
        opening.see(time_s, float(np.fmax(abs(left_dps), abs(right_dps))))
        yield row_text(time_s, angle_deg)
    reader.row_filter.finish()
    opening.finish()


class _RowReader:
    """Takes a row's time and velocities from its cells."""

    def __init__(self, columns: list[ColumnName], options: ReadOptions, side: Side | None) -> None:
        self._columns = columns
        self._thighs = velocity_columns(columns, side)
        self._scales = {
            each: dps_per_unit(column.text, options.gyro_unit or column.unit, peak=0)
            for each, column in self._thighs.items()
        }
        self._rate_hz = options.rate_hz
        self._rows = 0
        self._clock = None if options.rate_hz else time_column(columns, options)
        unit = options.time_unit or (self._clock and self._clock.unit) or "s"
        if unit not in US_PER_TIME_UNIT:
            raise InputError(f"time cannot be read in {unit}: add --time-unit")
        self._per_s = US_PER_S / US_PER_TIME_UNIT[unit]
        self._rules = rules_for(_NAME, columns, labels_by_name(columns), options)
        self.row_filter = RowFilter("the table", self._rules)

    def keeps(self, cells: list[str]) -> bool:
        if len(cells) != len(self._columns):
            raise InputError(f"it has {len(cells)} cells but the header has {len(self._columns)}")
        labels = [pa.array([cells[rule.position]]) for rule in self._rules]
        return not labels or bool(self.row_filter.keep(labels)[0])

    def next_time_s(self, cells: list[str]) -> float:
        self._rows += 1
        if self._clock is None:
            return (self._rows - 1) / (self._rate_hz or 1)
        return self._number(cells, self._clock) / self._per_s

    def velocity_dps(self, cells: list[str], side: Side) -> float:
        if side not in self._thighs:
            return NAN
        return self._number(cells, self._thighs[side]) * self._scales[side]

    def _number(self, cells: list[str], column: ColumnName) -> float:
        cell = cells[self._columns.index(column)]
        try:
            return parse_number(cell, "," if "," in cell else ".")
        except ValueError as problem:
            raise InputError(f"{cell[:60]!r} {problem}") from None


@dataclass
class _Opening:
    """Checks the rate and the unit, as soon as there are rows enough for each."""

    warn: Callable[[str], None]
    time_s: list[float] = field(default_factory=list)
    speed_dps: list[float] = field(default_factory=list)

    def see(self, time_s: float, speed_dps: float) -> None:
        if len(self.time_s) == _ROWS_FOR_UNIT:
            return
        self.time_s.append(time_s)
        self.speed_dps.append(speed_dps)
        if len(self.time_s) == _ROWS_FOR_RATE:
            step_s = np.diff(self.time_s).min()
            if step_s > MAX_HOLE_S:
                require_rate(1 / step_s)
        if len(self.time_s) == _ROWS_FOR_UNIT:
            self._check_unit()

    def finish(self) -> None:
        if 0 < len(self.time_s) < _ROWS_FOR_UNIT:
            self._check_unit()

    def _check_unit(self) -> None:
        peak = usual_peak(np.array(self.speed_dps))
        if peak > FASTEST_DPS:
            raise InputError(f"the thighs reach {peak:.0f} deg/s, too fast: check --gyro-unit")
        for note in radians_note(peak):
            self.warn(note)


def _find_header(
    lines: Iterator[tuple[int, str]], side: Side | None
) -> tuple[str, list[ColumnName]]:
    first: list[ColumnName] = []
    for number, line in lines:
        line = line.lstrip("\ufeff#")
        delimiter = next((mark for mark in "\t;," if mark in line), " ")
        columns = [column_name(cell) for cell in _cells(line, delimiter)]
        if velocity_columns(columns, side):
            return delimiter, columns
        first = first or columns
        if number > _MOST_TITLE_LINES:
            break
    raise no_thigh(_NAME, first)


def _cells(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line.rstrip("\r\n")
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
