"""The tables of an offline analysis, and their files."""

import json
import os
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from armswing.errors import InputError
from armswing.models.calendar import Calendar, monday_of
from armswing.models.range_of_motion import Swings
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.offline.overview import Observed, Overview, overview_of
from armswing.registry.validity import Validity
from armswing.spreadsheet import write_csv
from armswing.streams.compute.blocks import BLOCK_S
from armswing.streams.compute.days import Day, blocks_needed, join_day, join_gait
from armswing.streams.compute.measures import DAMAGE, Measures
from armswing.streams.compute.quality import DISQUALIFYING, find_flags
from armswing.streams.compute.values import (
    CLASSES,
    Row,
    daily_values,
    day_flags,
    swing_values,
    weekly_values,
)

FORMAT = 1
_FIRST_REAL_CLOCK_S = 946_684_800  # the year 2000


@dataclass(frozen=True)
class Analysis:
    """Times are seconds on the file's clock. None is "not measured"."""

    summary: dict[str, Any]
    swings: pa.Table
    """The swings of filtered gait."""
    swings_unfiltered: pa.Table
    bouts: pa.Table
    """All gait."""
    daily: list[Row]
    """Six rows a day: filtered and unfiltered `gait`, by all, short and long `bouts`."""
    weekly: list[Row]
    overview: Overview = field(repr=False, compare=False)
    """What report.html draws. Not part of the public interface."""

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the CSV files and summary.json, replacing any that are there."""
        out = Path(folder)
        out.mkdir(parents=True, exist_ok=True)
        plain = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
        for name in ("swings", "swings_unfiltered", "bouts"):
            pyarrow.csv.write_csv(getattr(self, name), out / f"{name}.csv", plain)
        for name, rows in (("daily", self.daily), ("weekly", self.weekly)):
            for suffix, step in (("", len(CLASSES)), ("_by_class", 1)):
                with (out / f"{name}{suffix}.csv").open("w", encoding="utf-8", newline="") as file:
                    write_csv(file, list(rows[0]), rows[::step])
        (out / "summary.json").write_text(json.dumps(self.summary, indent=2) + "\n")


def collect(
    observed: Sequence[Observed],
    placement: Placement,
    calendar: Calendar,
    validity: Validity,
    method: str,
    warnings: Sequence[str],
) -> Analysis:
    blocks = [each.measures for each in observed]
    measures = Measures.concat(blocks)
    _refuse_unusable(measures, warnings)
    numbers = measures.tallies["block"].tolist()
    dated = numbers[-1] * BLOCK_S >= _FIRST_REAL_CLOCK_S
    if not dated:
        calendar = Calendar.of("UTC")

    days: dict[date, Day] = {}
    for day in sorted({calendar.date_of(number * BLOCK_S) for number in numbers}):
        needed = blocks_needed(day, calendar)
        near = blocks[bisect_left(numbers, needed.start) : bisect_left(numbers, needed.stop)]
        days[day] = join_day(Measures.concat(near), day, calendar, validity)
    first = min(days)

    def labelled(key: str, day: date, rows: list[Row]) -> list[Row]:
        count, days = ("day", 1) if key == "date" else ("week", 7)
        label = {key: day.isoformat() if dated else None, count: -((first - day).days // days) + 1}
        return [label | {"wrist": placement.wrist} | row | {"method": method} for row in rows]

    daily, weekly = [], []
    for day, joined in days.items():
        daily += labelled("date", day, daily_values(joined, placement, validity))
    week_of = monday_of if dated else lambda day: day - (day - first) % (7 * date.resolution)
    for monday, week in groupby(days, week_of):
        rows = weekly_values([(days[day], placement) for day in week], validity)
        weekly += labelled("week_start", monday, rows)

    bouts, unfiltered, filtered = join_gait(measures, -(2**61), 2**61)
    gait_ticks = int((bouts["end"] - bouts["start"]).sum())
    flags = find_flags(measures.tallies, gait_ticks, placement)
    notes = [*warnings, *flags.values()]
    if dated and numbers[0] * BLOCK_S < _FIRST_REAL_CLOCK_S:
        notes.append(
            f"the clock jumps: part of the recording is dated {first}, as before it was set"
        )
    for day, joined in days.items():  # one bad day in a long file does not show in the totals
        own = day_flags(joined, placement)
        label = day if dated else f"day {(day - first).days + 1}"
        notes += [f"{label}: {own[f]}" for f in DISQUALIFYING if f in own and f not in flags]
    measured = "no_gyroscope" not in flags
    summary = {
        "format": FORMAT,
        "method": method,
        "wrist": placement.wrist,
        "axes": placement.axes,
        "timezone": calendar.zones[0][1] if dated else None,
        "recorded_s": int(measures.tallies["recorded_ticks"].sum()) / RATE_HZ,
        "worn_s": round(sum(day.worn_s for day in days.values()), 2),
        "gait_s": gait_ticks / RATE_HZ,
        "free_swing_s": int(bouts["free_ticks"].sum()) / RATE_HZ if measured else None,
        **swing_values(filtered),
        **({} if measured else {"swings": None}),
        "unfiltered": swing_values(unfiltered) if measured else None,
        **{name: int(measures.tallies[name].sum()) for name in DAMAGE},
    }
    summary["warnings"] = notes + _remarks(summary)
    starts = bouts["start"]
    return Analysis(
        summary,
        _swing_table(filtered, starts),
        _swing_table(unfiltered, starts),
        _table(
            bouts,
            bout=np.arange(1, len(bouts) + 1),
            duration_s=(bouts["end"] - starts) / RATE_HZ,
            free_swing_s=pa.array(
                bouts["free_ticks"] / RATE_HZ, mask=np.full(len(bouts), not measured)
            ),
        ),
        daily,
        weekly,
        overview_of(observed, measures),
    )


def _refuse_unusable(measures: Measures, warnings: Sequence[str]) -> None:
    tallies = measures.tallies
    if not len(tallies):
        raise InputError("; ".join(["the recording holds no samples", *warnings]))
    if tallies["slow_ticks"].sum() > tallies["recorded_ticks"].sum():
        raise InputError(
            f"the sampling rate is under {MIN_RATE_HZ} Hz, too low for the classifiers, which read "
            "the spectrum up to 25 Hz: record at 50 Hz or more"
        )
    if not tallies["recorded_ticks"].any():
        causes = find_flags(tallies, 0, Placement("left")).values() or [
            f"no two samples lie close enough together for a rate of {MIN_RATE_HZ} Hz; "
            "check the sampling rate and the unit of time"
        ]
        raise InputError("; ".join(["the recording holds no usable stretch", *causes]))


def _remarks(summary: dict[str, Any]) -> list[str]:
    remarks = []
    if (off_s := summary["recorded_s"] - summary["worn_s"]) >= 1:
        remarks.append(f"the watch was not worn for {off_s / 60:.0f} min (non-wear)")
    if not summary["gait_s"]:
        remarks.append("no gait was found, so there is no range of motion")
    elif summary["free_swing_s"] == 0:
        remarks.append("gait was found, but none of it without other arm activity")
    elif summary["swings"] == 0:
        remarks.append("no swing of 2° or more was found")
    return remarks


def _swing_table(swings: Swings, bout_starts: Any) -> pa.Table:
    names = ("rom_deg", "rom_calibrated_deg", "peak_velocity_dps")
    return _table(
        swings,
        bout=np.searchsorted(bout_starts, swings["bout"]) + 1,
        **{name: swings[name].astype(np.float64).round(4) for name in names},
    )


def _table(records: Any, **columns: Any) -> pa.Table:
    times = {"start_s": records["start"] / RATE_HZ, "end_s": records["end"] / RATE_HZ}
    kind = np.where(records["long"], "long", "short")
    return pa.table(times | columns | {"bout_class": kind})
