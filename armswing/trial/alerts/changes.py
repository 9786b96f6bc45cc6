"""Changes in a wrist's bouts, put into words."""

from dataclasses import replace

from armswing.models.response.changes import Change
from armswing.models.response.evidence import Measure
from armswing.models.response.runs import FollowedRun
from armswing.trial.alerts.findings import Finding

_VERBS = {"decrease": "fell", "increase": "rose"}
_RANGES: dict[Measure, str] = {
    "rom_deg": "range as in Post 2025",
    "rom_calibrated_deg": "calibrated range",
    "stride_rom_deg": "range of each stride",
}


def findings_in(followed: FollowedRun, kind: str) -> list[Finding]:
    """Those of that kind, in one run."""
    return [_finding(change, followed) for change in followed.course.changes if change.kind == kind]


def _finding(change: Change, followed: FollowedRun) -> Finding:
    recent_dates = followed.evidence.dates[change.since : change.fired + 1].tolist()
    doses = followed.source.timed(followed.measure).dose_counts(recent_dates)
    finding = Finding(
        kind=change.kind,
        wrist=followed.source.wrist,
        direction=change.direction,
        since=followed.date_of(change.since),
        date=followed.date_of(change.fired),
        ended=followed.run.ended if change.ended is None else followed.date_of(change.ended),
        message="",
        baseline_days=len(change.baseline),
        recent_days=len(recent_dates),
        doses_reported=doses.reported,
        doses_assumed=doses.assumed,
        basis=followed.run.basis,
    )
    finding = (_in_minutes if change.kind == "wearing_off" else _in_degrees)(finding, change)
    message = (
        f"{finding.message}, since {finding.since} ({finding.recent_days} days against "
        f"{finding.baseline_days} days of baseline; {finding.wrist} wrist, "
        f"{_RANGES[followed.measure]})."
    )
    if doses.reported or doses.assumed:
        message += f" Doses on those days: {doses.reported} reported, {doses.assumed} assumed."
    return replace(finding, message=message)


def _in_degrees(finding: Finding, change: Change) -> Finding:
    before = round(change.before, 1)
    after = round(change.after, 1)
    size = round(after - before, 1)
    moved = f"{_VERBS[change.direction]} by {abs(size):.1f}°, from {before:.1f}° to {after:.1f}°"
    if change.kind == "response":
        news = f"The medication response {moved}"
    elif finding.doses_reported or finding.doses_assumed:
        news = f"Overall arm swing {moved} with no dose in effect"
    else:
        news = f"Overall arm swing {moved}"
    return replace(finding, message=news, baseline_deg=before, recent_deg=after, change_deg=size)


def _in_minutes(finding: Finding, change: Change) -> Finding:
    before = round(change.before, 0)
    after = round(change.after, 0)
    size = after - before
    news = (
        f"The benefit wears off {abs(size):.0f} min {'earlier' if size < 0 else 'later'}, "
        f"{after:.0f} min after a dose instead of {before:.0f}"
    )
    return replace(finding, message=news, baseline_min=before, recent_min=after, change_min=size)
