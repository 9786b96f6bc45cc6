"""Alerts about a watch whose days are disqualified: one kind for each such quality flag."""

from collections.abc import Sequence
from dataclasses import replace

from armswing.trial.alerts.findings import Finding
from armswing.trial.response.records import DayChecks


def flagged_runs(flag: str, days: Sequence[DayChecks]) -> list[Finding]:
    """Each run of a wrist's days with that flag. It lasts until a day rules the fault out."""
    ended = []
    by_wrist: dict[str, Finding] = {}
    for day in days:
        if flag in day.faults and day.wrist not in by_wrist:
            by_wrist[day.wrist] = _finding(flag, day)
        elif flag in day.ruled_out and day.wrist in by_wrist:
            ended.append(replace(by_wrist.pop(day.wrist), ended=day.date))
    return [*ended, *by_wrist.values()]


def _finding(flag: str, day: DayChecks) -> Finding:
    what = day.faults[flag]
    corrections = day.corrections if flag == "orientation" else ()
    if corrections:
        fits = ", or ".join(f"the {fit.wrist} wrist with axes {fit.axes}" for fit in corrections)
        what = (
            "the watch seems to be turned round or on the other wrist, so walking is missed. "
            f"What fits: {fits}"
        )
    return Finding(
        kind=flag,
        wrist=day.wrist,
        since=day.date,
        date=day.date,
        message=f"Since {day.date}, on the {day.wrist} wrist: {what}.",
        corrections=corrections,
    )
