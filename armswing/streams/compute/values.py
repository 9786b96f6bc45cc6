"""Daily and weekly values: exact percentiles over the swings, and whether they are valid."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from armswing.models.arrays import Floats
from armswing.models.range_of_motion import Swings
from armswing.models.signal.placement import Placement
from armswing.models.signal.resampling import RATE_HZ
from armswing.registry.validity import Validity
from armswing.streams.compute.days import Bouts, Day
from armswing.streams.compute.measures import DAMAGE
from armswing.streams.compute.quality import DISQUALIFYING, find_flags

Row = dict[str, Any]
CLASSES = [
    (gait, bouts) for gait in ("filtered", "unfiltered") for bouts in ("all", "short", "long")
]
"""The rows of a day or week, in order. The first is the default everywhere."""

_PERCENTILES = {
    "rom_deg": ("rom_median_deg", "rom_p95_deg"),
    "rom_calibrated_deg": ("rom_calibrated_median_deg", "rom_calibrated_p95_deg"),
    "peak_velocity_dps": ("peak_velocity_median_dps", "peak_velocity_p95_dps"),
}
_FEWEST_FOR_VARIABILITY = 4


def day_flags(day: Day, placement: Placement) -> dict[str, str]:
    gait_ticks = int((day.bouts["end"] - day.bouts["start"]).sum())
    return find_flags(day.tallies, gait_ticks, placement)


def daily_values(day: Day, placement: Placement, validity: Validity) -> list[Row]:
    flags = day_flags(day, placement)
    reasons = [text for flag, text in flags.items() if flag in DISQUALIFYING]
    if not _worn_enough(day, validity):
        reasons.append(
            f"worn {day.worn_daytime_s // 36 / 100:g} h of the {validity.min_worn_hours:g} h "
            f"needed between {validity.daytime_from:%H:%M} and {validity.daytime_to:%H:%M}"
        )
    if not _swung_enough(day, validity):
        reasons.append(
            f"{_free_s(day.bouts):g} s of free swing, of the {validity.min_free_swing_s:g} s needed"
        )
    return _rows([day], [day], reasons, list(flags), measured="no_gyroscope" not in flags)


def weekly_values(days: Sequence[tuple[Day, Placement]], validity: Validity) -> list[Row]:
    """Pools the swings of all days but those that a flag disqualifies."""
    flags = [day_flags(*day) for day in days]
    pooled = [d for (d, _), own in zip(days, flags, strict=True) if not own.keys() & DISQUALIFYING]
    worn = sum(_worn_enough(day, validity) for day in pooled)
    swung = sum(_swung_enough(day, validity) for day in pooled)
    reasons = []
    if worn < validity.week_min_worn_days:
        reasons.append(f"{worn} of the {validity.week_min_worn_days} days needed with enough wear")
    if swung < validity.week_min_swing_days:
        reasons.append(
            f"{swung} of the {validity.week_min_swing_days} days needed with enough free swing"
        )
    names = sorted({name for own in flags for name in own})
    rows = _rows([day for day, _ in days], pooled, reasons, names, measured=bool(pooled))
    return [row | {"days": len(pooled)} for row in rows]


def swing_values(swings: Swings) -> Row:
    """Null where there are too few swings."""
    values: Row = {"swings": len(swings)}
    for source, names in _PERCENTILES.items():
        ordered = np.sort(swings[source]).astype(np.float64)
        values |= {name: _quantile(ordered, q) for name, q in zip(names, (0.5, 0.95), strict=True)}
    return values | {"rom_cv_percent": _variability(swings), "swing_rate_hz": _rate(swings)}


def _rows(
    days: Sequence[Day], pooled: Sequence[Day], reasons: list[str], flags: list[str], measured: bool
) -> list[Row]:
    def gathered(name: str) -> Any:
        content = b"".join(getattr(day, name).data for day in pooled)  # far faster for records
        return np.frombuffer(content, getattr(days[0], name).dtype)

    def total(name: str) -> int:
        return sum(int(day.tallies[name].sum()) for day in days)

    shared = {
        "recorded_s": total("recorded_ticks") / RATE_HZ,
        "worn_s": round(sum(day.worn_s for day in days), 2),
        "worn_daytime_s": round(sum(day.worn_daytime_s for day in days), 2),
        "flags": " ".join(flags),
        **{name: total(name) for name in DAMAGE},
    }
    tables = {name: gathered(name) for name in ("bouts", "filtered", "unfiltered")}
    rows = []
    for gait, kind in CLASSES:
        bouts, swings = tables["bouts"], tables[gait]
        if kind != "all":
            bouts, swings = (
                table.compress(table["long"] == (kind == "long")) for table in (bouts, swings)
            )
        why = reasons or ([] if len(swings) else ["no swings of this class"])
        row = {"gait": gait, "bouts": kind, "valid": not why, "reason": "; ".join(why)}
        row |= swing_values(swings)
        row["gait_s"] = int((bouts["end"] - bouts["start"]).sum()) / RATE_HZ if pooled else None
        row["free_swing_s"] = _free_s(bouts)
        rows.append(row | shared | ({} if measured else {"swings": None, "free_swing_s": None}))
    return rows


def _worn_enough(day: Day, validity: Validity) -> bool:
    return day.worn_daytime_s >= validity.min_worn_hours * 3600


def _swung_enough(day: Day, validity: Validity) -> bool:
    return _free_s(day.bouts) >= validity.min_free_swing_s


def _free_s(bouts: Bouts) -> float:
    return int(bouts["free_ticks"].sum()) / RATE_HZ


def _quantile(ordered: Floats, q: float) -> float | None:
    """numpy's default, linear between the nearest ranks, without sorting again."""
    if not len(ordered):
        return None
    low, share = divmod(q * (len(ordered) - 1), 1)
    below, above = ordered[int(low)], ordered[min(int(low) + 1, len(ordered) - 1)]
    return round(float(below + share * (above - below)), 4)


def _variability(swings: Swings) -> float | None:
    """The median over bouts of the coefficient of variation of `rom_deg`, in percent."""
    if not len(swings):
        return None
    first = np.flatnonzero(np.diff(swings["bout"], prepend=swings["bout"][0] - 1))
    counts, rom = np.diff(first, append=len(swings)), swings["rom_deg"].astype(np.float64)
    mean = np.add.reduceat(rom, first) / counts
    squares = np.add.reduceat((rom - np.repeat(mean, counts)) ** 2, first)
    enough = counts >= _FEWEST_FOR_VARIABILITY
    return _quantile(
        np.sort(100 * np.sqrt(squares[enough] / (counts[enough] - 1)) / mean[enough]), 0.5
    )


def _rate(swings: Swings) -> float | None:
    """Full cycles a second: the median over each swing together with the one that follows it."""
    start, end = swings["start"], swings["end"]
    return _quantile(np.sort(RATE_HZ / (end[1:] - start[:-1])[start[1:] == end[:-1]]), 0.5)
