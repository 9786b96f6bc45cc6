"""summary.json: the values of a whole recording, and all that its reader should be warned of."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from armswing.models.arrays import join_records
from armswing.models.checks.bandwidth import sampling_rate_hz
from armswing.models.gait import WINDOW as GAIT_WINDOW
from armswing.models.period_values import SwingValues
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import TremorSummary, summarise_tremor
from armswing.offline.joined import FIRST_REAL_DATE, JoinedRecording
from armswing.streams.compute.floor import NEAR_FLOOR
from armswing.streams.compute.parts import WATCHES
from armswing.streams.compute.quality import DISQUALIFYING
from armswing.streams.compute.swing_values import stride_values, swing_values
from armswing.streams.compute.tally import DAMAGE

FORMAT = 1


def summarise(recording: JoinedRecording, reader_warnings: Sequence[str]) -> dict[str, Any]:
    """The content of summary.json. docs/start/analyze.md lists its keys."""
    first_day = recording.days[0]
    tallies = recording.tallies
    measured = recording.has_swing_values
    filtered = swing_values(recording.trusted, "filtered") if measured else SwingValues()
    tremor = summarise_tremor(recording.tremor) if measured else TremorSummary()
    daytime = summarise_tremor(join_records([day.daytime_tremor for day in recording.days]))
    return {
        "format": FORMAT,
        "method": first_day.method,
        "wrist": first_day.placement.wrist,
        "axes": first_day.placement.axes,
        "timezone": recording.timezone,
        "recorded_s": _recorded_s(recording),
        "worn_s": _worn_s(recording),
        "sampling_rate_hz": sampling_rate_hz([day.parts[WATCHES] for day in recording.days]),
        "gait_s": recording.walking.gait_s,
        "free_swing_s": recording.trusted.free_swing_s if measured else None,
        **asdict(filtered),
        "unfiltered": asdict(swing_values(recording.trusted, "unfiltered")) if measured else None,
        **asdict(stride_values(recording.trusted.strides if measured else None)),
        **asdict(tremor),
        "rest_tremor_daytime_percent": daytime.rest_tremor_percent if measured else None,
        **{name: int(tallies[name].sum()) for name in DAMAGE},
        "flags": sorted({*recording.flags, *_disqualifying_flags(recording)}),
        "warnings": [
            *reader_warnings,
            *recording.flags.values(),
            *_warnings_of_days(recording),
            *_remarks(recording, filtered),
        ],
    }


def _recorded_s(recording: JoinedRecording) -> float:
    return int(recording.tallies["recorded_ticks"].sum()) / RATE_HZ


def _worn_s(recording: JoinedRecording) -> float:
    return round(sum(day.worn_s for day in recording.days), 2)


def _disqualifying_flags(recording: JoinedRecording) -> set[str]:
    return {flag for day in recording.days for flag in day.flags if flag in DISQUALIFYING}


def _warnings_of_days(recording: JoinedRecording) -> list[str]:
    """One bad day in a long file does not show in the totals."""
    warnings = []
    first = recording.days[0].date
    if recording.timezone and first < FIRST_REAL_DATE:
        warnings.append(
            f"the clock jumps: part of the recording is dated {first}, as before it was set"
        )
    for day in recording.days:
        label = day.date if recording.timezone else f"day {recording.day_number(day.date)}"
        for flag, text in day.flags.items():
            if flag in DISQUALIFYING and flag not in recording.flags:
                warnings.append(f"{label}: {text}" if len(recording.days) > 1 else text)
    return warnings


def _remarks(recording: JoinedRecording, filtered: SwingValues) -> list[str]:
    remarks = []
    off_wrist_s = _recorded_s(recording) - _worn_s(recording)
    if off_wrist_s >= 1:
        remarks.append(f"the watch was not worn for {off_wrist_s / 60:.0f} min (non-wear)")
    if not recording.walking.gait_ticks:
        remarks.append(_why_no_gait(recording))
    elif NEAR_FLOOR in recording.flags:
        pass  # its own warning says why there are few swings, or none
    elif recording.has_swing_values and not recording.trusted.free_swing_s:
        remarks.append("gait was found, but none of it without other arm activity")
    elif filtered.swings == 0:
        remarks.append("no swing of 2° or more was found")
    return remarks


def _why_no_gait(recording: JoinedRecording) -> str:
    recorded_s = _recorded_s(recording)
    if recorded_s < GAIT_WINDOW / RATE_HZ:
        return (
            f"no gait was found: only {recorded_s:g} s were recorded, and finding gait takes "
            f"{GAIT_WINDOW // RATE_HZ} s. For a scripted walk, add --assume-gait"
        )
    if "gaps" in recording.flags:
        return "because of the gaps no gait could be found, so there is no range of motion"
    return "no gait was found, so there is no range of motion"
