"""The tables of an offline analysis: days, weeks, bouts, swings and windows of tremor."""

from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from armswing.columns import cells_of, columns_of
from armswing.models.calendar import ONE_DAY, monday_of
from armswing.models.period_values import StrideValues, Values
from armswing.models.range_of_motion import Swings
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.stride_range import Strides
from armswing.offline.joined import JoinedRecording
from armswing.registry.validity import Validity
from armswing.streams.compute.bouts import strides_by_bout
from armswing.streams.compute.measures import DECIMALS, measures_in
from armswing.streams.compute.values import daily_values, weekly_values

_OF_TWO_WRISTS = ("asymmetry_percent", "regularity", "coordination")


def daily_rows(recording: JoinedRecording, validity: Validity) -> list[dict[str, Any]]:
    """The values of each day and class, labelled with `date` and the `day`'s number."""
    rows = []
    for day in recording.days:
        label = {
            "date": day.date.isoformat() if recording.timezone else None,
            "day": recording.day_number(day.date),
            "wrist": day.placement.wrist,
        }
        for values in daily_values(day, validity):
            rows.append(label | _cells(values, without=("days", *_OF_TWO_WRISTS)))
    return rows


def weekly_rows(recording: JoinedRecording, validity: Validity) -> list[dict[str, Any]]:
    """The values of each week and class, labelled with `week_start` and the `week`'s number."""
    rows = []
    first_start = _week_start(recording, recording.days[0].date)
    for start, days in groupby(recording.days, lambda day: _week_start(recording, day.date)):
        label = {
            "week_start": start.isoformat() if recording.timezone else None,
            "week": (start - first_start).days // 7 + 1,
            "wrist": recording.days[0].placement.wrist,
        }
        for values in weekly_values(list(days), validity):
            rows.append(label | _cells(values, without=_OF_TWO_WRISTS))
    return rows


def bout_table(recording: JoinedRecording) -> pa.Table:
    """All gait, with bouts numbered from 1."""
    bouts = recording.walking.bouts
    not_measured = np.full(len(bouts), not recording.has_swing_values)
    table = _table(
        bouts,
        bout=np.arange(1, len(bouts) + 1),
        duration_s=bouts["whole_ticks"] / RATE_HZ,
        free_swing_s=pa.array(bouts["free_ticks"] / RATE_HZ, mask=not_measured),
    )
    trusted = replace(recording.walking, strides=_in_whole_bouts(recording))
    strides = strides_by_bout(trusted)
    for column in columns_of(StrideValues):
        cells = [getattr(values, column.name) for values in strides]
        kind = pa.int64() if column.kind == "integer" else pa.float64()
        table = table.append_column(column.name, pa.array(cells, kind, mask=not_measured))
    return table


def _in_whole_bouts(recording: JoinedRecording) -> Strides:
    """The trusted strides, each with the start of its bout as that is uncut at midnight."""
    strides = recording.trusted.holding("stride_rom_deg", "filtered").copy()
    starts = recording.walking.bouts["start"]
    strides["bout"] = starts[np.searchsorted(starts, strides["bout"], side="right") - 1]
    return strides


def swing_table(recording: JoinedRecording, swings: Swings) -> pa.Table:
    """Swings of either kind or strides, each with the number of its bout in `bout_table`."""
    bout = np.searchsorted(recording.walking.bouts["start"], swings["bout"], side="right")
    names = measures_in(swings)
    return _table(swings, bout=bout, **{name: _rounded(swings[name]) for name in names})


def tremor_table(recording: JoinedRecording) -> pa.Table:
    """Each window's start, power and verdicts."""
    windows = recording.tremor
    verdicts = [name for name in windows.dtype.names or () if windows.dtype[name] == np.bool_]
    return pa.table(
        {
            "start_s": windows["start"] / RATE_HZ,
            "power": _rounded(windows["power"]),
            **{name: np.ascontiguousarray(windows[name]) for name in verdicts},
        }
    )


def _week_start(recording: JoinedRecording, day: date) -> date:
    """Without dates, weeks count from the first day."""
    if recording.timezone:
        return monday_of(day)
    return day - (recording.day_number(day) - 1) % 7 * ONE_DAY


def _cells(values: Values, *, without: tuple[str, ...]) -> dict[str, Any]:
    return {name: cell for name, cell in cells_of(values).items() if name not in without}


def _rounded(values: NDArray[Any]) -> pa.Array:
    rounded = values.astype(np.float64).round(DECIMALS)
    return pa.array(rounded, mask=np.isnan(rounded))


def _table(records: NDArray[Any], **columns: Any) -> pa.Table:
    return pa.table(
        {
            "start_s": records["start"] / RATE_HZ,
            "end_s": records["end"] / RATE_HZ,
            **columns,
            "bout_class": np.where(records["long"], "long", "short"),
        }
    )
